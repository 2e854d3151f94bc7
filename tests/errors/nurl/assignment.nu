==== without a tilde
: i LIMIT 1
@ main → v {
    : i total 0
    = total 1
    = total 2
    = LIMIT 2
}
==== without a tilde, leniently
// flags: --lenient
@ main → v {
    : i total 0
    = total 1
}
==== what even upstream refuses
// flags: --lenient
@ double i n → i { = n * n 2  n }
@ main → v {
    : i count 0
    : tick \ → v { = count + count 1 }
    ~ n [ i | 1 ] { : reset \ → v { = n 0 } }
}
==== a loop's element
@ main → v { ~ n [ i | 1 ] { = n 2 } }
==== not a variable
: | Way { Left Right }
: Point { i x }
@ origin → Point { @ Point { 0 } }
@ main → v {
    = Left 1
    = origin 1
    = . ( origin ) x 1
}

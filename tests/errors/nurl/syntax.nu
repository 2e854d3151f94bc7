==== an ASCII arrow
@ main -> i { 0 }
==== quotes, commas and other numbers
@ main → v {
    ( nurl_print "plain" )
    ( nurl_print “curly” )
    ( nurl_str_slice `text`, 0x1F 1_000 )
    ( nurl_print_int 18446744073709551616 )
}
==== a stray character
@ main → v { ( nurl_print_int § ) }
==== a string without an end
@ main → v { ( nurl_print `text ) }
==== stray tokens between declarations
@ one → i { 1 }
42
@ main → v {}
==== errors in several declarations
@ one i → i { 1 }
@ two → i { ( one 1 ] }
: i THREE ( two )
@ main → v {}
==== a missing brace
@ main → v {
    ~ T {
        ( nurl_print `again` )
}
==== a missing parenthesis
@ main → v {
    ( nurl_print ( nurl_str_int 1 )
}
==== a type's name as a variable
: Point { i x }
@ main → v { : i Point 1 }
==== a keyword as a variable without a type
@ main → v { : s `text` }
==== a header in an impl
% Show i { @ show i n → s }
@ main → v {}
==== a missing else
@ main → v {
    ? > 2 1 { ( nurl_print `yes` ) }
}
==== missing operands, each before something that cannot be one
@ sum i a → i { ( nurl_iabs + a * a 2 ) ( nurl_iabs - a ) }
@ leave → v { ^ }
@ bind → v {
    : i n
    : i m 2
}
@ store [ i xs → v { = . xs 0 }
@ main → v {}
==== a missing operand that swallows the next statement
@ total i a → i {
    : i sum + a
    ( nurl_print_int sum )
    ^ sum
}
@ sign i n → i {
    ? < n 0 { ( nurl_print `negative` ) }
    ^ n
}
@ main → v {}
==== a missing import
$ `nowhere`
$ `stdlib/core/strng`
@ main → v {}

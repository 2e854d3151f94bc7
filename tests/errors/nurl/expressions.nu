==== unknown names
$ `stdlib/core/mem` m
@ main → v {
    : i total 1
    ( nurl_print_int totl )
    ( nurl_print_bool true )
    ( nurl_prnt `` )
    ( alloc [i] 1 )
    ( string_new )
    : callback main
    ( total 1 )
}
==== an ambiguous variant
: | Door { Open Shut }
: | Shop { Closed Open }
@ main → i { Open }
==== counts of arguments
@ add i a i b → i { + a b }
@ same [T] T x → T { x }
@ main → v {
    ( add 1 )
    ( nurl_str_slice `text` 1 )
    ( same 1 )
    ( add [i] 1 2 )
}
==== no method
% Show [T] { @ show T self → s }
% Show i { @ show i n → s { `` } }
% Show b { @ show b n → s { `` } }
@ main → v { ( show 1.0 ) ( show ) }
==== mismatched types
$ `stdlib/core/string`
: Node { * Node next }
@ main → v {
    : f x 1
    : b same ( nurl_str_eq `a` `b` )
    : i n `1`
    : i m x
    ( nurl_print n ) ( nurl_print x ) ( nurl_print ( string_new ) )
    @ Node { 0 }
    : [ i xs x
    : nothing ( nurl_print `` )
}
==== operands
: | Shape { Circle f }
@ test b flag i mask s text Shape shape → v {
    & flag mask
    + 1 2.0
    == text 0
    == text shape
    | 1.0 2.0
    << text text
    + text text
    == shape shape
    - flag flag
    ~ `text`
}
@ main → v {}
==== conditions and casts
@ main → v {
    ? `text` {} {}
    ~ 1.0 {}
    # f `1.5`
}
==== returns
@ none → i { ^ ( nurl_print `` ) }
@ other → i { `text` }
@ open i n → i { ? > n 0 { ^ 1 } {} }
@ late ? i maybe → v { ; { ^ {} } ; { \ maybe } }
@ main → v {}
==== arms that disagree
@ main → v {
    ? T ( puts `fine` ) {}
    : x ? T 1 `one`
    ( nurl_print_int ?? T { T → 1  F → {} } )
}
==== aggregates
: Point { i x  i y }
: | Shape { Dot  Circle f }
@ main → v {
    @ Point { 1 }
    @ Shape { Circle }
    @ Shape { Cirle 1.0 }
    @ Shape {}
    @ Shape { + 0 1 1.0 }
    @ ? i {}
    @ ! i s { F }
    @ i { 1 }
    : Shape bare Circle
}
==== members
$ `stdlib/core/vec`
: Point { i left  i top }
: | Way { Up }
@ test Point p * Point q [ i xs ? i maybe Way way ( Vec i ) all → v {
    . p lfet
    . q bottom
    . p + 0 1
    . xs len
    . xs 1.5
    . maybe value
    . way 1
    . 5 0
    ~ x all {}
    ~ x p {}
}
@ main → v {}

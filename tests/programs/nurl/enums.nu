// Payloads of every width, in variables and in memory, and every kind of arm.
$ `stdlib/core/vec`

: Point { i x  f y }
: Flags { b one  b two  b three }
: | Shape { Dot  Circle f  At Point s  Marked Flags ? b  Wrapped ! Point s  Code i b }
: | List { Nil  Cons i List }

@ describe Shape shape → v {
    ?? shape {
        Dot → ( nurl_print_str `dot` )
        Circle r → ( nurl_print_str ( nurl_str_float r ) )
        At p name → ( nurl_print_str ( nurl_str_cat3 name ( nurl_str_int . p x ) ( nurl_str_float . p y ) ) )
        Marked flags maybe → ( nurl_print_bool & & ! . flags one . flags three . maybe 1 )
        Wrapped inner → ?? inner { T p → ( nurl_print_int . p x )  F why → ( nurl_print_str why ) }
        Code -1 _ → ( nurl_print_str `minus` )
        Code _ 1 → ( nurl_print_str `set` )
        Code → ( nurl_print_str `code` )
    }
}

@ sum List list → i { ?? list { Nil → 0  Cons head rest → + head ( sum rest ) } }

@ main → v {
    : [ Shape shapes [ Shape |
        Dot
        @ Shape { Circle 1.5 }
        @ Shape { At @ Point { 3 0.5 } `p` }
        @ Shape { Marked @ Flags { F F T } @ ? b { T T } }
        @ Shape { Wrapped @ ! Point s { T @ Point { 9 0.0 } } }
        @ Shape { Wrapped @ ! Point s { F `no` } }
        @ Shape { Code -1 T } @ Shape { Code 4 T } @ Shape { Code 4 F } ]
    ~ shape shapes { ( describe shape ) }
    ( describe @ Shape { At @ Point { 4 2.5 } `q` } )
    ( describe @ Shape { Wrapped @ ! Point s { T @ Point { 8 0.0 } } } )

    : ( Vec Shape ) stack ( vec_new [Shape] )
    ( vec_push [Shape] stack . shapes 2 )
    ( vec_push [Shape] stack Dot )
    ( vec_reverse [Shape] stack )
    ( vec_each [Shape] stack \ Shape shape → v { ( describe shape ) } )

    : ~ List list Nil
    ~ n [ i | 1 2 3 4 ] { = list @ List { Cons n list } }
    ( nurl_print_int ( sum list ) )

    : ~ i dots 0
    ~ shape shapes { ?? shape { Dot → = dots + dots 1  _ → {} } }
    : Point p @ Point { 0 0.0 }
    ?? == dots 1 { F → = . p x 5  T → = . p x 6 }
    ( nurl_print_int . p x )
}

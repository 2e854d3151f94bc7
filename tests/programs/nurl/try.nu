// exit: 0
// `\` in functions that return an option, a result, or something else.
: Fault { i line  s text }
: Point { i x  i y }

@ half i n → ? i { @ ? i { == 0 % n 2 / n 2 } }
@ eighth i n → ? s { @ ? s { T ( nurl_str_int \ ( half \ ( half \ ( half n ) ) ) ) } }

@ positive i n → ! i Fault { ? > n 0 @ ! i Fault { T n } @ ! i Fault { F @ Fault { n `not positive` } } }
@ point i x i y → ! Point Fault {
    ; { ( nurl_print_str `left` ) }
    @ ! Point Fault { T @ Point { \ ( positive x ) \ ( positive y ) } }
}
@ validate i n → ! v Fault { \ ( positive n ) @ ! v Fault { T 0 } }
@ quietly i n → ? i { \ ( validate n ) @ ? i { T n } }
@ number i n → f { # f \ ( half n ) }

@ show ! Point Fault result → v {
    ?? result {
        T p → ( nurl_print_int * . p x . p y )
        F fault → ( nurl_print_str ( nurl_str_cat3 ( nurl_str_int . fault line ) `: ` . fault text ) )
    }
}

@ main → i {
    ( nurl_print_str ?? ( eighth 24 ) { T text → text  F → `none` } )
    ( nurl_print_str ?? ( eighth 20 ) { T text → text  F → `none` } )
    ( show ( point 6 7 ) ) ( show ( point 6 -7 ) )
    ( nurl_print_bool ( quietly 1 ) ) ( nurl_print_bool ( quietly 0 ) )
    ( nurl_print_int # i + ( number 8 ) ( number 7 ) )
    \ ( half 1 )
    9
}

// When `drop` runs, and in what order.
: Guard { i id  s note }
: Holder { Guard guard }
% Drop Guard { @ drop Guard self → v { ( nurl_print_str ( nurl_str_cat . self note ( nurl_str_int . self id ) ) ) } }

@ make i id → Guard { @ Guard { id ( nurl_str_cat `dr` `op` ) } }
@ look Guard guard → v {}
@ either b first → Guard { : a ( make 1 )  : Guard b ( make 2 )  ? first a b }
@ held b wanted → ? Holder {
    : guard ( make 3 )
    ? ! wanted { ^ @ ? Holder { F 0 } } {}
    @ ? Holder { T @ Holder { guard } }
}

@ ordered ? i step → ? i {
    : outer ( make 4 )
    ; { ( nurl_print_str `defer` ) }
    {
        : inner ( make 5 )
        : later ( make 6 )
        \ step
    }
    : last ( make 7 )
    step
}

@ main → v {
    { : kept ( either T ) ( nurl_print_str `kept` ) }
    { : kept ( either F ) : copy kept ( look copy ) ( look ( make 0 ) ) }
    ( held F ) ( held T )
    ( ordered @ ? i { F 0 } ) ( ordered @ ? i { T 0 } )
    ~ id [ i | 8 9 ] { : each ( make id ) }

    : ~ Guard changing ( make 10 )
    = changing ( make 11 )
    : moved { : inner ( make 12 )  inner }
    : borrowed ? T moved ( make 0 )
    : chosen ?? F { T → moved  F → ( make 13 ) }
    : [ Guard all [ Guard | ( make 0 ) moved ]
    { : unused ( make 14 )  unused }
    ( nurl_print_str `end` )
}

// Each string outlives its first owner. A block that was freed too soon would be reused by `churn`.
$ `stdlib/core/vec`

: Named { s name  i n }
: | Token { Word s  End }
: ~ s saved ``

@ fresh i n → s { ( nurl_str_cat `n` ( nurl_str_int n ) ) }
@ churn → v { ~ n [ i | 1 2 3 ] { : a ( fresh 900 )  : s b ( fresh 901 )  : c [ i | n n ]  = saved saved } }
@ check s text → v { ( churn ) ( nurl_print_str text ) }

@ same s text → s { text }
@ keep s text → v { = saved text }
@ named s name → Named { @ Named { name 0 } }
@ in_struct → Named { : text ( fresh 1 )  : whole @ Named { text 0 }  ( nurl_str_len text )  whole }
@ in_option → ? s { : text ( fresh 2 )  @ ? s { T text } }
@ in_enum → Token { : text ( fresh 3 )  @ Token { Word text } }
@ in_slice → [ s { : text ( fresh 4 )  [ s | text ] }
@ by_alias → s { : text ( fresh 5 )  : alias text  alias }
@ by_call → s { : text ( fresh 6 )  ( same text ) }
@ by_field → s { : whole @ Named { ( fresh 7 ) 0 }  . whole name }
@ by_element → s { : text ( fresh 8 )  : all [ s | text ]  . . all ptr 0 }
@ by_view → [ i { : all [ i | 8 9 ]  @ [ i { . all ptr 2 } }
@ by_integer → i { : text ( fresh 10 )  # i text }
@ by_loop → s { : text ( fresh 11 )  ~ item [ s | text ] { ^ item }  `` }
@ by_payload → s { : text ( fresh 12 )  ?? @ ? s { T text } { T inner → inner  F → `` } }
@ even s text i n → s { ? == n 0 text ( odd text - n 1 ) }
@ odd s text i n → s { ( even text - n 1 ) }

@ main → v {
    ( check . ( in_struct ) name ) ( check . ( in_option ) 1 )
    ?? ( in_enum ) { Word text → ( check text )  End → {} }
    ~ text ( in_slice ) { ( check text ) }
    ( check ( by_alias ) ) ( check ( by_call ) ) ( check ( by_field ) ) ( check ( by_element ) )
    : view ( by_view )
    ( churn ) ( nurl_print_int . view + 0 1 )
    ( check # s ( by_integer ) ) ( check ( by_loop ) ) ( check ( by_payload ) )

    ( keep ( fresh 13 ) ) ( check saved )
    : whole ( named ( fresh 14 ) )
    ( check . whole name )
    : texts ( vec_new [s] )
    ( vec_push [s] texts ( fresh 15 ) )
    { : text ( fresh 16 )  ( vec_push [s] texts text ) }
    ( vec_each [s] texts \ s text → v { ( check text ) } )
    : store \ s text → v { = saved text }
    ( store ( fresh 17 ) ) ( check saved )
    : through ( even ( fresh 18 ) 4 )
    ( check through )

    : ~ s outer ``
    { : text ( fresh 19 )  = outer text  ( nurl_str_len text ) }
    ( check outer )
    : ~ s current ( fresh 20 )
    : previous current
    = current ( fresh 21 )
    = current ( same current )
    ( check previous ) ( check current )
    ( check ( nurl_str_cat current { = current ( fresh 22 ) ( churn ) current } ) )
    : ~ s left ( fresh 23 )
    : ~ s right ( fresh 24 )
    ~ n [ i | 1 2 3 ] { : swap left  = left right  = right swap }
    ( check left ) ( check right )
    : ~ [ i rows [ i | 25 26 ]
    ~ n rows { = rows [ i | 0 0 ] ( churn ) ( nurl_print_int n ) }

    // Freeing by hand what would be freed anyway is not a double free.
    : by_hand ( fresh 27 )
    ( check by_hand ) ( nurl_free by_hand )
    : late ( fresh 28 )
    ; { ( check late ) }
}

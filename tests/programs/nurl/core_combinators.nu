$ `stdlib/core/errors`
$ `stdlib/core/option`
$ `stdlib/core/pair`
$ `stdlib/core/result`

// The library's `Empty` is no obstacle.
: | Glass { Full Empty }

@ int i n → v { ( nurl_print_int n ) }
@ truth b x → v { ( nurl_print_bool x ) }

@ options ? i o → v {
    ( truth ( opt_is_some [i] o ) ) ( truth ( opt_is_none [i] o ) ) ( int ( opt_unwrap_or [i] o -1 ) )
    ( puts ( opt_unwrap_or [s] ( opt_map [i s] o \ i n → s { ( nurl_str_int * n 2 ) } ) `-` ) )
    ( truth ( opt_and_then [i f] o \ i n → ? f { @ ? f { > n 3 1.0 } } ) )
}

@ results ! i s r → v {
    ( truth ( res_is_ok [i s] r ) ) ( truth ( res_is_err [i s] r ) ) ( int ( res_unwrap_or [i s] r -1 ) )
    ( puts . ( res_map [i s s] r \ i n → s { ( nurl_str_int + n 1 ) } ) 1 )
    ( puts . ( res_and_then [i s s] r \ i n → ! s s { @ ! s s { F `later` } } ) 1 )
    ( int . ( res_map_err [i s i] r \ s why → i { ( nurl_str_len why ) } ) 1 )
}

@ main → v {
    ( options @ ? i { T 4 } ) ( options @ ? i { F 0 } )
    ( results @ ! i s { T 8 } ) ( results @ ! i s { F `bad` } )

    : pair ( pair_new [i s] 1 `one` )
    ( int ( pair_first [i s] pair ) ) ( puts ( pair_second [i s] pair ) )
    : same_int \ i a i b → b { == a b }
    : same_text \ s a s b → b { == 1 ( nurl_str_eq a b ) }
    ( truth ( pair_eq [i s] pair pair same_int same_text ) )
    ( truth ( pair_eq [i s] pair ( pair_new [i s] 1 `uno` ) same_int same_text ) )
    : show_int \ i n → v { ( int n ) }
    : show_text \ s t → v { ( puts t ) }
    ( pair_free_with [i s] pair show_int show_text ) ( pair_free_a [i s] pair show_int ) ( pair_free_b [i s] pair show_text )

    ( int Empty )
    ~ e [ ParseErr | BadFormat Overflow Underflow Empty TrailingGarbage ] { ( puts ( parse_err_msg e ) ) }
    ~ tag [ i | 0 1 2 3 4 5 6 7 ] { ( puts ( io_err_msg # IoErr tag ) ) }
    ~ e [ BoundsErr | IndexOutOfRange NegativeIndex EmptyCollection ] { ( puts ( bounds_err_msg e ) ) }
}

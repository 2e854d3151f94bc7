@ float f x → v { ( nurl_print_str ( nurl_str_float x ) ) }
@ int i n → v { ( nurl_print_int n ) }

@ main → v {
    ( float ( nurl_sqrt 2.25 ) ) ( float ( nurl_fabs -3.0 ) ) ( float ( nurl_floor -1.5 ) ) ( float ( nurl_ceil -1.5 ) )
    ( float ( nurl_round 2.5 ) ) ( float ( nurl_log 10.0 ) ) ( float ( nurl_exp 1.0 ) ) ( float ( nurl_sin 1.0 ) )
    ( float ( nurl_cos 1.0 ) ) ( float ( nurl_tan 1.0 ) ) ( float ( nurl_pow 2.0 0.5 ) ) ( float ( nurl_atan2 1.0 -1.0 ) )
    ( int ( nurl_is_nan ( nurl_sqrt -1.0 ) ) ) ( int ( nurl_is_nan 1.0 ) )
    ( int ( nurl_is_inf / -1.0 0.0 ) ) ( int ( nurl_is_inf 1.0e308 ) ) ( int ( nurl_is_inf / 0.0 0.0 ) )
    ( int ( nurl_iabs -4 ) ) ( int ( nurl_ipow -3 5 ) ) ( int ( nurl_ipow 7 0 ) ) ( int ( nurl_ipow 1 -1 ) )
}

@ int i n → v { ( nurl_print_int n ) }
@ text s t → v { ( nurl_print_str ( nurl_str_cat3 `[` t `]` ) ) }
@ float f x → v { ( text ( nurl_str_float x ) ) }
@ classes i c → v {
    ~ n [ i | ( nurl_is_alpha c ) ( nurl_is_digit c ) ( nurl_is_space c ) ( nurl_is_alnum_ c ) ] { ( nurl_print ( nurl_str_int n ) ) }
    ( puts `` )
}

@ main → v {
    ( text ( nurl_str_int -9223372036854775808 ) ) ( text ( nurl_str_cat4 `a` `` `bc` `d` ) )
    ( float -0.000012345678 ) ( float 999999.5 ) ( float 100000.0 ) ( float / -1.0 0.0 ) ( float -1.7976931348623157e308 )
    ( text ( nurl_str_slice `hello` 1 3 ) ) ( text ( nurl_str_slice `hello` -2 2 ) ) ( text ( nurl_str_slice `hello` 3 9 ) )
    ( text ( nurl_str_slice `hello` 9 1 ) ) ( text ( nurl_str_slice `hello` 1 -1 ) )
    ( int ( nurl_str_len `é` ) ) ( int ( nurl_str_get `é` 0 ) ) ( int ( nurl_str_get `ab` 2 ) ) ( int ( nurl_str_get `ab` 5 ) )
    ( int ( nurl_str_get `ab` -1 ) )
    ( int ( nurl_str_eq `ab` `ab` ) ) ( int ( nurl_str_eq `ab` `abc` ) )
    ( int ( nurl_str_starts `abc` `ab` ) ) ( int ( nurl_str_starts `ab` `abc` ) )
    ( int ( nurl_str_ends `abc` `bc` ) ) ( int ( nurl_str_ends `bc` `abc` ) ) ( int ( nurl_str_ends `abc` `` ) )
    ( int ( nurl_str_cmp `a` `z` ) ) ( int ( nurl_str_cmp `é` `z` ) ) ( int ( nurl_str_cmp `` `` ) )
    ( int ( nurl_str_find `banana` `nan` ) ) ( int ( nurl_str_find `banana` `x` ) ) ( int ( nurl_str_find `` `` ) )
    ( int ( nurl_str_to_int `  -12ab` ) ) ( int ( nurl_str_to_int `x` ) ) ( float ( nurl_str_to_float ` 2.5e2x` ) )
    ~ c [ i | 65 122 64 91 48 57 95 32 9 13 14 -1 321 ] { ( classes c ) }
}

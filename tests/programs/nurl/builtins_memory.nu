$ `stdlib/core/mem`

@ int i n → v { ( nurl_print_int n ) }

@ main → v {
    : ~ s block ( nurl_realloc # s 0 16 )
    ( nurl_poke block 1 -5 )
    = block ( nurl_realloc block 4000 )
    ( nurl_poke block 499 7 )
    ( int + ( nurl_peek block 1 ) ( nurl_peek block 499 ) )
    ( nurl_free block ) ( nurl_free # s 0 )

    : s text ( nurl_zalloc 8 )
    ( nurl_memset text 45 6 ) ( nurl_memcpy text `ab` 2 ) ( nurl_print_str text )
    ( free text ) ( free ( malloc 1 ) ) ( free ( nurl_malloc 1 ) )

    : * f floats ( alloc [f] 3 )
    : * i zeros ( zalloc [i] 3 )
    = . floats 2 4.0
    ( int + # i . floats 2 . zeros 2 )

    : i map ( nurl_map_new )
    : ~ i n 0
    ~ < n 500 { ( nurl_map_put map ( nurl_str_int n ) * n n )  = n + n 1 }
    ( nurl_map_put map `7` -1 )
    ~ > n 0 { = n - n 2  ( nurl_map_del map ( nurl_str_int n ) ) }
    ( nurl_map_del map `absent` )
    : ~ i sum 0
    : ~ i found 0
    ~ < n 500 {
        = sum + sum ( nurl_map_get map ( nurl_str_int n ) )
        = found + found ( nurl_map_has map ( nurl_str_int n ) )
        = n + n 1
    }
    ( int ( nurl_map_size map ) ) ( int found ) ( int sum )
    ( nurl_map_free map )
}

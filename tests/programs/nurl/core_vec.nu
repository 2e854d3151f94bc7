$ `stdlib/core/vec`

// Fields with the names of the library's variables.
: Entry { i index  i len }

@ show ( Vec i ) vec → v {
    ( vec_each [i] vec \ i n → v { ( nurl_print ( nurl_str_cat ( nurl_str_int n ) `,` ) ) } )
    ( nurl_print_int ( vec_cap [i] vec ) )
}
@ maybe ? i o → v { ?? o { T n → ( nurl_print_int n )  F → ( nurl_print_str `none` ) } }
@ truths [ b all → v { ~ x all { ( nurl_print ? x `T` `F` ) } ( puts `` ) }

@ main → v {
    : ( Vec i ) v ( vec_new [i] )
    ( show v ) ( show ( vec_with_cap [i] 0 ) ) ( show ( vec_with_cap [i] 5 ) ) ( show ( vec_iota 3 3 ) ) ( maybe ( vec_pop [i] v ) )
    ( vec_push [i] v 1 ) ( vec_extend [i] v ( vec_iota 2 4 ) ) ( vec_extend [i] v v ) ( show v )
    ( truths [ b | ( vec_insert [i] v 6 9 ) ( vec_insert [i] v 0 8 ) ( vec_insert [i] v 9 0 ) ( vec_insert [i] v -1 0 )
        ( vec_set [i] v 1 7 ) ( vec_set [i] v 8 0 ) ( vec_swap [i] v 2 3 ) ( vec_swap [i] v 0 -1 ) ( vec_is_empty [i] v ) ] )
    ( show v )
    ( maybe ( vec_remove [i] v 1 ) ) ( maybe ( vec_remove [i] v 7 ) ) ( maybe ( vec_pop [i] v ) )
    ( maybe ( vec_get [i] v 5 ) ) ( maybe ( vec_get [i] v 6 ) ) ( maybe ( vec_get [i] v -1 ) )
    ( vec_reverse [i] v ) ( vec_shrink_to_fit [i] v ) ( show v )
    ( vec_reserve [i] v 7 )
    = . ( vec_data [i] v ) 6 4
    ( truths [ b | ( vec_set_len [i] v 7 ) ( vec_set_len [i] v 25 ) ( vec_set_len [i] v -1 ) ] )
    ( show v )

    : even \ i n → b { == 0 % n 2 }
    : equal \ i a i b → b { == a b }
    : empty ( vec_new [i] )
    ( nurl_print_int ( vec_fold [i i] v 0 \ i sum i n → i { + * sum 10 n } ) )
    ( show ( vec_filter [i] v even ) )
    ( maybe ( vec_find [i] v even ) ) ( maybe ( vec_find [i] empty even ) )
    ( maybe ( vec_index_of [i] v 8 equal ) ) ( maybe ( vec_index_of [i] v 5 equal ) )
    ( truths [ b | ( vec_any [i] v even ) ( vec_all [i] v even ) ( vec_any [i] empty even ) ( vec_all [i] empty even )
        ( vec_contains [i] v 4 equal ) ( vec_contains [i] v 5 equal ) ( vec_eq [i] v v equal ) ( vec_eq [i] v empty equal )
        ( vec_eq [i] ( vec_iota 0 2 ) ( vec_iota 1 3 ) equal ) ] )

    : entries ( vec_map [i Entry] ( vec_iota 1 4 ) \ i n → Entry { @ Entry { n * n n } } )
    ( vec_remove [Entry] entries 0 )
    ( vec_free_with [Entry] entries \ Entry e → v { ( nurl_print_int . e len ) } )
    ( vec_clear [i] v ) ( nurl_print_int ( vec_len [i] v ) ) ( show v )
    ( vec_shrink_to_fit [i] v ) ( vec_push [i] v 1 ) ( show v )
    ( vec_free [i] v )
}

$ `stdlib/core/string`

@ of s text → String { ( string_from text ) }
@ show String string → v { ( nurl_print_str ( nurl_str_cat3 `[` ( string_data string ) `]` ) ) ( string_free string ) }
@ truths [ b all → v { ~ x all { ( nurl_print ? x `T` `F` ) } ( puts `` ) }
@ pieces s text s separator → v {
    ( vec_free_with [String] ( string_split ( of text ) separator ) \ String piece → v { ( show piece ) } )
}

@ main → v {
    : String s ( string_new )
    ( string_push_int s -9223372036854775808 ) ( string_push_char s 32 ) ( string_push_float s 0.1 )
    ( string_push_str s ( string_data s ) ) ( show s )

    : String nul ( string_with_cap 2 )
    ( string_push_str nul `a` ) ( string_push_char nul 0 ) ( string_push_char nul 255 )
    ~ at [ i | -1 0 1 2 3 ] { ( nurl_print_int ( string_get nul at ) ) }
    ( nurl_print_int ( string_len ( string_concat nul nul ) ) )
    : String text ( of `Hello, World` )
    ( truths [ b | ( string_eq nul ( of `a` ) ) ( string_eq nul ( string_from_bytes ( string_data nul ) 3 ) )
        ( string_starts_with text `Hell` ) ( string_starts_with text `World` ) ( string_ends_with text `rld` )
        ( string_ends_with nul `longer` ) ( string_contains text `, ` ) ( string_contains text `dl` ) ( string_contains text `` )
        ( string_index_of text `z` ) ] )
    ( nurl_print_int . ( string_index_of text `or` ) 1 )
    ( string_clear nul ) ( show nul )

    ( show ( string_substr text 7 99 ) ) ( show ( string_substr text -3 2 ) ) ( show ( string_substr text 20 1 ) )
    ( show ( string_to_lower text ) ) ( show ( string_to_upper text ) ) ( show ( string_reverse text ) )
    : String padded ( of ` \t a b\n` )
    ( show ( string_trim padded ) ) ( nurl_print_int ( string_len ( string_trim_start padded ) ) )
    ( nurl_print_int ( string_len ( string_trim_end padded ) ) ) ( show ( string_trim ( of `  ` ) ) )
    ( show ( string_repeat ( of `ab` ) 3 ) ) ( show ( string_repeat text -1 ) )
    ( show ( string_replace ( of `aaaba` ) `aa` `<>` ) ) ( show ( string_replace ( of `abb` ) `b` `` ) )
    ( show ( string_replace ( of `ab` ) `` `x` ) )
    ( pieces `a,,b,` `,` ) ( pieces `` `,` ) ( pieces `a::b` `` ) ( pieces `a::b` `::` )

    ~ digits [ s | `+12` `-7` `` `-` `1 ` ] {
        ?? ( string_to_int ( of digits ) ) { T n → ( nurl_print_int n )  F e → ( puts ( parse_err_msg e ) ) }
    }
    ~ digits [ s | `-1.5e+2` `.5` `1.` `7` `.` `` `1e` `1.5x` ` 1` ] {
        ( puts ?? ( string_to_float ( of digits ) ) { T x → ( nurl_str_float x )  F → `no` } )
    }
}

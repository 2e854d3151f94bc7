// A freed block is the next to be handed out. So if a thousand rounds leak nothing, they leave the
// heap's next addresses within a few blocks of where they were.
$ `stdlib/core/string`

: Inner { s text  [ i numbers }
: Outer { Inner inner  s label }

@ label i n → s { : text ( nurl_str_cat `#` ( nurl_str_int n ) )  text }
@ numbers i n → [ i { [ i | n + n 1 ] }
@ outer i n → Outer { @ Outer { @ Inner { ( label n ) ( numbers n ) } ( label 0 ) } }
@ sometimes i n → s { ? == 0 % n 2 ( label n ) `odd` }
@ scaled i by i plus → (@ i i) { \ i x → i { + * x by plus } }
@ failing i n → ? i { : text ( label n )  @ ? i { T + ( nurl_str_len ( label n ) ) \ @ ? i { F 0 } } }
@ wrapped i n → ! Inner s { @ ! Inner s { T @ Inner { `text` @ [ i { # * i 0 n } } } }

// The library only borrows its arguments.
@ lend i n → v {
    ( nurl_str_slice ( label n ) 1 2 ) ( nurl_str_cat3 ( label n ) ( label n ) ( nurl_str_float # f n ) )
    ( nurl_str_get ( label n ) 0 ) ( nurl_str_cmp ( label n ) ( label n ) ) ( nurl_str_find ( label n ) ( label 1 ) )
    ( nurl_str_starts ( label n ) ( label 1 ) ) ( nurl_str_ends ( label n ) ( label 1 ) )
    ( nurl_str_to_int ( label n ) ) ( nurl_str_to_float ( label n ) ) ( nurl_print ( nurl_str_slice `` 0 0 ) )
    : map ( nurl_map_new )
    ( nurl_map_put map ( label n ) 1 ) ( nurl_map_get map ( label n ) ) ( nurl_map_del map ( label 1 ) )
    ( nurl_map_free map )
    : string ( string_from ( label n ) )
    ( string_push_str string ( label n ) ) ( string_push_float string 1.5 ) ( string_push_int string n )
    ( string_contains string ( label n ) ) ( string_ends_with string ( label n ) )
    ( string_free ( string_replace string ( label n ) ( label 1 ) ) )
    ( vec_free_with [String] ( string_split string ( label n ) ) \ String piece → v { ( string_free piece ) } )
    ( string_free string )
}

@ round i n → i {
    ( lend n )
    : whole ( outer n )
    = . whole label ( label 1 )
    : ~ s text ``
    ~ k ( numbers n ) { = text ( nurl_str_cat text ( sometimes k ) ) }
    ~ < ( nurl_str_len ( nurl_str_cat text `.` ) ) 12 { : next ( nurl_str_cat text `x` )  = text next }
    : both [ s | text . whole label ]
    : scale ( scaled n 1 )
    : measure \ s given → i { ( nurl_str_len given ) }
    ( label n ) ( failing n ) ( wrapped n )
    + + ( measure ( label n ) ) ( scale . both length ) ( nurl_str_len . ( outer n ) label )
}

// The sum of the addresses at which blocks of several sizes are handed out.
@ frontier → i {
    : ~ i sum 0
    ~ size [ i | 8 16 24 32 48 ] {
        : block ( nurl_alloc size )
        = sum + sum # i block
        ( nurl_free block )
    }
    sum
}

@ main → v {
    ( round 1000 ) ( frontier )
    : i before ( frontier )
    : ~ i n 0
    : ~ i total 0
    ~ < n 1000 { = total + total ( round n )  = n + n 1 }
    ( nurl_print_int total )
    ( nurl_print_bool < ( nurl_iabs - ( frontier ) before ) 2000 )
}

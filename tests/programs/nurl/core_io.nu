$ `stdlib/core/io`

@ main → v {
    ( nurl_print_str ( string_data ( read_line ) ) ) ( flush ) ( eflush )
    ( nurl_print_bool ( stdin_eof ) )
    ( nurl_print ( string_data ( read_all_stdin ) ) )
    ( nurl_print_int ( string_len ( read_line ) ) ) ( nurl_print_bool ( stdin_eof ) )
}

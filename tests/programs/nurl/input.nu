@ main → v {
    ( nurl_print_int + ( nurl_read_int ) ( nurl_read_int ) ) ( nurl_print_int ( nurl_read_int ) )
    ( nurl_print_int ( nurl_read_int ) )
    ~ n [ i | 1 2 3 4 ] {
        : s line ( nurl_read_line )
        ( nurl_print_str ( nurl_str_cat3 line `|` ( nurl_str_int ( nurl_stdin_eof ) ) ) )
    }
    ( nurl_print_int ( nurl_str_len ( nurl_read_all_stdin ) ) )
}

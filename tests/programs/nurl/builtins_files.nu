// exit: 1
// stderr: cannot read 'notes.txt'
@ main → v {
    : * v file ( nurl_file_open `notes.txt` `w` )
    ( nurl_file_write file `one ` ) ( nurl_file_write_range file `two three` 4 ) ( nurl_file_write_byte file 51 )
    ( nurl_file_close file )
    ( nurl_print_str ( nurl_read_file `notes.txt` ) )

    : * v more ( nurl_file_open `notes.txt` `ab` )
    : ~ i n 0
    ~ < n 1000 { ( nurl_file_write more `0123456789` )  = n + n 1 }
    ( nurl_file_close more )
    : * v start ( nurl_file_open `notes.txt` `r+` )
    ( nurl_file_write start `ONE` ) ( nurl_file_close start )
    : s all ( nurl_file_read `notes.txt` )
    ( nurl_print_str ( nurl_str_slice all 0 11 ) ) ( nurl_print_int ( nurl_str_len all ) )
    ( nurl_print_int ( nurl_file_size `notes.txt` ) ) ( nurl_print_int ( nurl_file_exists `notes.txt` ) )

    ( nurl_file_del `notes.txt` )
    ( nurl_print_int ( nurl_file_size `notes.txt` ) ) ( nurl_print_int ( nurl_file_exists `notes.txt` ) )
    : * v none ( nurl_file_open `notes.txt` `r` )
    ( nurl_file_write none `ignored` ) ( nurl_file_close none ) ( nurl_print_int # i none )
    ( nurl_read_file `notes.txt` )
}

// Standard input as `String`, and flushing.

$ `stdlib/core/string`

@ read_line → String { ( string_from ( nurl_read_line ) ) }

@ read_all_stdin → String {
    : input ( string_new )
    : ~ i byte ( __next_byte )
    ~ >= byte 0 {
        ( string_push_char input byte )
        = byte ( __next_byte )
    }
    input
}

@ stdin_eof → b { != 0 ( nurl_stdin_eof ) }

@ flush → v { ( nurl_flush_stdout ) }

@ eflush → v { ( nurl_flush_stderr ) }

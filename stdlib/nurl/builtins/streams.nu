// Standard input, output and error.

& `runtime` @ __rt_print_cstr s → v
& `runtime` @ __rt_print_i64 i → v

: i __NEWLINE 10
: i __STANDARD_ERROR 2

@ nurl_print s text → v { ( __rt_print_cstr text ) }

@ nurl_print_str s text → v {
    ( nurl_print text )
    ( __sys_put_byte __NEWLINE )
}

@ puts s text → i {
    ( nurl_print_str text )
    + ( __strlen text ) 1
}

@ nurl_print_int i value → v {
    ( __rt_print_i64 value )
    ( __sys_put_byte __NEWLINE )
}

@ nurl_print_bool b value → v { ( nurl_print_str ? value `true` `false` ) }

@ nurl_eprint s text → v { ( __sys_write __STANDARD_ERROR text ( __strlen text ) ) }

@ nurl_eprintln s text → v {
    ( nurl_eprint text )
    ( nurl_eprint `\n` )
}

@ nurl_flush_stdout → v { ( __sys_flush ) }

// Standard error has no buffer.
@ nurl_flush_stderr → v {}

// The byte that ended the last `nurl_read_int`, until something reads it again; otherwise -1.
: ~ i __unread -1
: ~ b __read_failed F

// The next byte of input, or -1 at its end.
@ __next_byte → i {
    ? < __unread 0 { ^ ( __sys_get_byte ) } {}
    : i byte __unread
    = __unread -1
    byte
}

// Input up to the byte `last`, which is dropped, or to the end.
@ __read_until i last → s {
    : ~ i room 32
    : ~ s text ( __new_text room )
    : ~ i length 0
    : ~ i byte ( __next_byte )
    ? & < byte 0 >= last 0 { = __read_failed T } {}
    ~ & >= byte 0 != byte last {
        ? == length room {
            = room * room 2
            = text ( __widened text length room )
        } {}
        = . text length byte
        = length + length 1
        = byte ( __next_byte )
    }
    text
}

@ __widened s text i length i room → s {
    : s wider ( __new_text room )
    ( __copy wider text length )
    wider
}

@ nurl_read_line → s { ( __read_until __NEWLINE ) }
@ nurl_read_all_stdin → s { ( __unowned ( __read_until -1 ) ) }
@ nurl_stdin_eof → i { # i __read_failed }

@ nurl_read_int → i {
    : ~ i byte ( __next_byte )
    ~ ( nurl_is_space byte ) { = byte ( __next_byte ) }
    : b is_negative == byte 45
    ? | is_negative == byte 43 { = byte ( __next_byte ) } {}
    // As `scanf` does, stop at the largest magnitude that the sign allows.
    : u limit + 9223372036854775807 # u is_negative
    : ~ u magnitude 0
    ~ ( nurl_is_digit byte ) {
        : u digit # u - byte 48
        = magnitude ? > magnitude / - limit digit 10 limit + * magnitude 10 digit
        = byte ( __next_byte )
    }
    = __unread byte
    ? is_negative - 0 # i magnitude # i magnitude
}

// Files. A handle points to its descriptor. Writes are not buffered, so none is lost if it is left open.

: i __SYS_OPEN 2
: i __SYS_CLOSE 3
: i __SYS_LSEEK 8
: i __SYS_UNLINK 87

: i __READ_ONLY 0
: i __WRITE_ONLY 1
: i __READ_WRITE 2
: i __CREATE 64
: i __EXCLUSIVE 128
: i __TRUNCATE 512
: i __APPEND 1024

// A descriptor, or a negative number.
@ __open s path i flags → i {
    : i read_and_write_for_all 438
    ( __sys_syscall __SYS_OPEN path flags read_and_write_for_all )
}

@ __close i descriptor → v { ( __sys_syscall __SYS_CLOSE descriptor ) }

@ __has_letter s mode s letter → b { >= ( nurl_str_find mode letter ) 0 }

@ nurl_file_open s path s mode → * v {
    : ~ i flags ? ( __has_letter mode `+` ) __READ_WRITE ? ( nurl_str_starts mode `r` ) __READ_ONLY __WRITE_ONLY
    ? ( nurl_str_starts mode `w` ) { = flags | flags | __CREATE __TRUNCATE }
    ? ( nurl_str_starts mode `a` ) { = flags | flags | __CREATE __APPEND }
    ? ( nurl_str_starts mode `r` ) {} { ^ # * v 0 }
    ? ( __has_letter mode `x` ) { = flags | flags __EXCLUSIVE } {}
    : i descriptor ( __open path flags )
    ? < descriptor 0 { ^ # * v 0 } {}
    : * v handle # * v ( __allocate Z i )
    ( nurl_poke handle 0 descriptor )
    handle
}

@ nurl_file_write_range * v handle s bytes i count → v {
    ? == 0 # i handle { ^ {} } {}
    : ~ i done 0
    ~ < done count {
        : i written ( __sys_write ( nurl_peek handle 0 ) ( __offset bytes done ) - count done )
        ? <= written 0 { ^ {} } {}
        = done + done written
    }
}

@ nurl_file_write * v handle s text → v { ( nurl_file_write_range handle text ( __strlen text ) ) }

@ nurl_file_write_byte * v handle i byte → v { ( nurl_file_write_range handle . [ i | byte ] ptr 1 ) }

@ nurl_file_close * v handle → v {
    ? != 0 # i handle {
        ( __close ( nurl_peek handle 0 ) )
        ( nurl_free handle )
    } {}
}

@ nurl_read_file s path → s {
    : i descriptor ( __open path __READ_ONLY )
    ? < descriptor 0 ( __cannot_read path ) {}
    : ~ i room 4096
    : ~ s text ( __new_text room )
    : ~ i length 0
    : ~ i count 1
    ~ > count 0 {
        ? == length room {
            = room * room 2
            = text ( __widened text length room )
        } {}
        = count ( __sys_read descriptor ( __offset text length ) - room length )
        = length + length count
    }
    ? < count 0 ( __cannot_read path ) {}
    ( __close descriptor )
    text
}

@ __cannot_read s path → v {
    ( nurl_eprintln ( nurl_str_cat3 `cannot read '` path `'` ) )
    ( nurl_exit 1 )
}

@ nurl_file_read s path → s { ( __unowned ( nurl_read_file path ) ) }

@ nurl_file_exists s path → i {
    : i descriptor ( __open path __READ_ONLY )
    ? >= descriptor 0 ( __close descriptor ) {}
    # i >= descriptor 0
}

@ nurl_file_size s path → i {
    : i descriptor ( __open path __READ_ONLY )
    ? < descriptor 0 { ^ -1 } {}
    : i from_end 2
    : i size ( __sys_syscall __SYS_LSEEK descriptor 0 from_end )
    ( __close descriptor )
    ? < size 0 -1 size
}

@ nurl_file_del s path → v { ( __sys_syscall __SYS_UNLINK path ) }

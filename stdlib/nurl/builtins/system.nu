// The command line, the clocks and the way out.

: i __SYS_NANOSLEEP 35
: i __SYS_CLOCK_GETTIME 228

@ nurl_argc → i {
    : * i arguments # * i ( __sys_args )
    : ~ i count 0
    ~ != 0 . arguments count { = count + count 1 }
    count
}

@ nurl_argv i index → s {
    : * s arguments # * s ( __sys_args )
    : s argument ? & >= index 0 < index ( nurl_argc ) . arguments index ``
    ( __unowned ( __text_of argument ( __strlen argument ) ) )
}

@ nurl_argv_count → i { ( nurl_argc ) }
@ nurl_argv_get i index → s { ( nurl_argv index ) }

@ nurl_exit i status → v { ( __sys_exit status ) }

@ nurl_now_ms → i {
    : i wall_clock 0
    : * i time . [ i | 0 0 ] ptr
    ( __sys_syscall __SYS_CLOCK_GETTIME wall_clock time )
    + * . time 0 1000 / . time 1 1000000
}

@ nurl_now_seconds → i { / ( nurl_now_ms ) 1000 }
@ nurl_monotonic_ns → i { ( __sys_ticks ) }

@ nurl_sleep_ms i duration → v {
    ? > duration 0 ( __sys_syscall __SYS_NANOSLEEP . [ i | / duration 1000 * % duration 1000 1000000 ] ptr ) {}
}

// args: one two
// exit: 7
// stderr: to standard error
: Guard { i id }
% Drop Guard { @ drop Guard self → v { ( nurl_print_str `dropped` ) } }

@ main → i {
    ( nurl_print_int + ( nurl_argc ) ( nurl_argv_count ) )
    ( nurl_print_str ( nurl_str_cat4 ( nurl_argv 1 ) ( nurl_argv_get 2 ) ( nurl_argv 3 ) ( nurl_argv -1 ) ) )
    : i start ( nurl_monotonic_ns )
    ( nurl_sleep_ms 5 )
    ( nurl_print_bool >= - ( nurl_monotonic_ns ) start 5000000 )
    ( nurl_print_bool & > ( nurl_now_seconds ) 1600000000 < ( nurl_iabs - / ( nurl_now_ms ) 1000 ( nurl_now_seconds ) ) 60 )
    ( nurl_eprint `to standard ` ) ( nurl_eprintln `error` ) ( nurl_flush_stdout ) ( nurl_flush_stderr )
    : guard @ Guard { 1 }
    ; { ( nurl_print_str `deferred` ) }
    ( nurl_exit 263 )
}

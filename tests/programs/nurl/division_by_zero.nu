// exit: 134
// stderr: division_by_zero.nu:3
@ divide i a i b → i { / a b }
@ main → i { ( nurl_print_str `before` ) ( divide 1 - ( nurl_argc ) 1 ) }

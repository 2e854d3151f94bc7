// C functions, and built-ins declared again with other types.
& `libc` @ strlen s text → i
& `libc` @ strchr s s i c → s
& `libc` @ write i fd s buffer i count → i
& `libc` @ printf s format i n f x → i
& `libc` @ isdigit i → b
& `libm` @ pow f f → f
& `libm` @ sqrt f → f
& `libc` @ malloc i size → * i
& `libc` @ free * i block → v
& `libc` @ puts s line → v
& `nowhere` @ never_called → v

// A program may also define a built-in's name, and the library does not notice.
@ nurl_print_str s text → v { ( puts `mine` ) }

@ main → v {
    ( nurl_print_int ( strlen ( nurl_str_cat `ab` `c` ) ) )
    ( write 1 `written\n` 8 )
    ( printf `%ld %.2f\n` 7 ( pow ( sqrt 4.0 ) 3.0 ) )
    : rest ( strchr ( nurl_str_cat `key=` `value` ) 61 )
    : noise ( nurl_str_cat `over` `write` )
    ( puts rest )
    : cell ( malloc 8 )
    = . cell 0 5
    ( nurl_print_bool & ( isdigit 55 ) == 5 . cell 0 )
    ( free cell )
    ( nurl_print_str `yours` )
}

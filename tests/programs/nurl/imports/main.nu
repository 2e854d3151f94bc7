// Paths start at the working directory, each file is included once, and an alias renames only functions.
$ `lib/shapes` shapes
$ `lib/count.nu`
$ `stdlib/core/mem` m

@ area → i { -1 }

// The library's `alloc` is behind its alias.
@ alloc → i { -2 }

@ main → v {
    ( nurl_print_int ( shapes::area @ Square { SIDE } ) ) ( nurl_print_int ( shapes__double_area @ Square { 1 } ) )
    ( nurl_print_int ( area ) ) ( nurl_print_int ( alloc ) ) ( nurl_print_int ( count ) )
    ( nurl_free ( m::alloc [i] 1 ) )
}

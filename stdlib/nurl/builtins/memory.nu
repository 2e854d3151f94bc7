// The heap. Names that start with `__` are the library's own; programs cannot see them.
//
// The compiler supplies these to the library:
//   __sys_NAME            the service NAME
//   __owned address       an `s` whose block is freed by whoever receives it
//   __offset text bytes   an `s` further into the same block
//   __address pointer     its address as an `i`, with the promise not to keep it
//   __copy, __fill        as memmove and memset
//   __square_root, __magnitude

@ nurl_alloc i bytes → s { # s ( __sys_alloc bytes ) }
@ nurl_malloc i bytes → s { ( nurl_alloc bytes ) }
@ malloc i bytes → s { ( nurl_alloc bytes ) }

// Every block starts as zeros.
@ nurl_zalloc i bytes → s { ( nurl_alloc bytes ) }

@ nurl_free s block → v { ( __sys_free block ) }
@ free s block → v { ( nurl_free block ) }

@ nurl_realloc s block i bytes → s {
    ? == 0 # i block { ^ ( nurl_alloc bytes ) } {}
    : i room ( __sys_block_size block )
    ? & >= bytes 0 <= bytes room { ^ block } {}
    : s larger ( nurl_alloc bytes )
    ? != 0 # i larger {
        ( __copy larger block room )
        ( nurl_free block )
    } {}
    larger
}

@ nurl_memcpy s to s from i bytes → v { ? > bytes 0 ( __copy to from bytes ) {} }
@ nurl_memset s to i byte i bytes → v { ? > bytes 0 ( __fill to byte bytes ) {} }

@ nurl_peek s words i index → i { . # * i words index }
@ nurl_poke s words i index i value → v { = . # * i words index value }

// A block that the library cannot do without.
@ __allocate i bytes → i {
    : i block ( __sys_alloc bytes )
    ? == block 0 ( __out_of_memory ) {}
    block
}

@ __reallocate s block i bytes → s {
    : s moved ( nurl_realloc block bytes )
    ? == 0 # i moved ( __out_of_memory ) {}
    moved
}

@ __out_of_memory → v { ( __sys_panic `out of memory` 13 ) }

// The same block, which now must be freed by hand.
@ __unowned s block → s { # s # i block }

@ __clamp i value i low i high → i { ? < value low low ? > value high high value }

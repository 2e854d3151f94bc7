// A map from strings to integers: a hash table with linear probing, at most three quarters full.

// An entry with a null key is free.
: __Entry { s key  i hash  i value }
: __Map { * __Entry entries  i mask  i size }

@ nurl_map_new → i {
    : i handle ( __allocate Z __Map )
    ( __map_resize # * __Map handle 8 )
    handle
}

// FNV-1a, with the high bits folded into the low ones that pick an entry.
@ __hash s key → i {
    : ~ u hash 14695981039346656037
    : ~ i at 0
    ~ != 0 . key at {
        : u byte # u . key at
        = hash * - | hash byte & hash byte 1099511628211
        = at + at 1
    }
    # i + hash >> hash 32
}

@ __is_used * __Map map i at → b { != 0 # i . . . map entries at key }

// Where the key is, or else where it belongs.
@ __map_find * __Map map s key i hash → i {
    : ~ i at & hash . map mask
    ~ ( __is_used map at ) {
        : __Entry entry . . map entries at
        ? & == hash . entry hash == 0 ( __strcmp key . entry key ) { ^ at } {}
        = at & + at 1 . map mask
    }
    at
}

@ __map_entries * __Map map → [ __Entry {
    @ [ __Entry { . map entries ? == 0 # i . map entries 0 + . map mask 1 }
}

@ __map_resize * __Map map i capacity → v {
    : [ __Entry old ( __map_entries map )
    = . map entries # * __Entry ( __allocate * capacity Z __Entry )
    = . map mask - capacity 1
    ~ entry old {
        ? != 0 # i . entry key { = . . map entries ( __map_find map . entry key . entry hash ) entry } {}
    }
    ( nurl_free . old ptr )
}

@ nurl_map_put i handle s key i value → v {
    : * __Map map # * __Map handle
    : i hash ( __hash key )
    : i at ( __map_find map key hash )
    ? ( __is_used map at ) {
        = . . . map entries at value value
    } {
        = . . map entries at @ __Entry { ( __text_of key ( __strlen key ) ) hash value }
        = . map size + . map size 1
        ? > * 4 . map size * 3 . map mask ( __map_resize map * 2 + . map mask 1 ) {}
    }
}

// A free entry is all zeros, so a missing key reads as 0.
@ nurl_map_get i handle s key → i {
    : * __Map map # * __Map handle
    . . . map entries ( __map_find map key ( __hash key ) ) value
}

@ nurl_map_has i handle s key → i {
    : * __Map map # * __Map handle
    # i ( __is_used map ( __map_find map key ( __hash key ) ) )
}

// Later entries move back into the gap, unless that would put them before their first choice.
@ nurl_map_del i handle s key → v {
    : * __Map map # * __Map handle
    : i mask . map mask
    : ~ i gap ( __map_find map key ( __hash key ) )
    ? ! ( __is_used map gap ) { ^ {} } {}
    ( nurl_free . . . map entries gap key )
    : ~ i at & + gap 1 mask
    ~ ( __is_used map at ) {
        : __Entry entry . . map entries at
        ? >= & - at . entry hash mask & - at gap mask {
            = . . map entries gap entry
            = gap at
        } {}
        = at & + at 1 mask
    }
    = . . map entries gap # __Entry 0
    = . map size - . map size 1
}

@ nurl_map_size i handle → i { . # * __Map handle size }

@ nurl_map_free i handle → v {
    ? == handle 0 { ^ {} } {}
    : * __Map map # * __Map handle
    ~ entry ( __map_entries map ) { ( nurl_free . entry key ) }
    ( nurl_free . map entries )
    ( nurl_free map )
}

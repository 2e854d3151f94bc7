// A growable array. Copies of the handle share it. Elements are copied bit for bit and never dropped.

$ `stdlib/core/mem`

: Vec [A] { * ( __Items A ) items }
: __Items [A] { * A data  i len  i cap }

// An index with any other name might be taken for a field of `A`.
@ __vec_at [A] ( Vec A ) vec i __index → A { . . . vec items data __index }
@ __vec_put [A] ( Vec A ) vec i __index A element → v { = . . . vec items data __index element }

@ __vec_address [A] ( Vec A ) vec i index → s { ( __offset . . vec items data * index Z A ) }

@ __vec_has [A] ( Vec A ) vec i index → b { < # u index # u ( vec_len [A] vec ) }

@ __vec_grow [A] ( Vec A ) vec i needed → v {
    : i most / 9223372036854775807 * 4 + Z A 1
    ? > needed most ( __out_of_memory ) {}
    : ~ i cap ? == 0 . . vec items cap 4 . . vec items cap
    ~ < cap needed { = cap * cap 2 }
    = . . vec items data ( __reallocate . . vec items data + 1 * cap Z A )
    = . . vec items cap cap
}

@ vec_new [A] → ( Vec A ) { @ ( Vec A ) { # * ( __Items A ) ( __allocate Z ( __Items A ) ) } }

@ vec_with_cap [A] i count → ( Vec A ) {
    : vec ( vec_new [A] )
    ( vec_reserve [A] vec count )
    vec
}

@ vec_iota i first i end → ( Vec i ) {
    : vec ( vec_with_cap [i] ? < first end - end first 0 )
    : ~ i next first
    ~ < next end {
        ( vec_push [i] vec next )
        = next + next 1
    }
    vec
}

@ vec_len [A] ( Vec A ) vec → i { . . vec items len }

@ vec_cap [A] ( Vec A ) vec → i { . . vec items cap }

@ vec_is_empty [A] ( Vec A ) vec → b { == 0 ( vec_len [A] vec ) }

// Valid until the vector grows.
@ vec_data [A] ( Vec A ) vec → * A { . . vec items data }

@ vec_get [A] ( Vec A ) vec i index → ? A {
    ? ( __vec_has [A] vec index ) @ ? A { T ( __vec_at [A] vec index ) } @ ? A { F }
}

@ vec_set [A] ( Vec A ) vec i index A element → b {
    ? ! ( __vec_has [A] vec index ) { ^ F } {}
    ( __vec_put [A] vec index element )
    T
}

@ vec_push [A] ( Vec A ) vec A element → v {
    : i len ( vec_len [A] vec )
    ? == len ( vec_cap [A] vec ) ( __vec_grow [A] vec + len 1 ) {}
    ( __vec_put [A] vec len element )
    = . . vec items len + len 1
}

@ vec_pop [A] ( Vec A ) vec → ? A {
    : i last - ( vec_len [A] vec ) 1
    ? < last 0 { ^ @ ? A { F } } {}
    = . . vec items len last
    @ ? A { T ( __vec_at [A] vec last ) }
}

@ vec_insert [A] ( Vec A ) vec i index A element → b {
    : i len ( vec_len [A] vec )
    ? | < index 0 > index len { ^ F } {}
    ( vec_reserve [A] vec 1 )
    ( __copy ( __vec_address [A] vec + index 1 ) ( __vec_address [A] vec index ) * - len index Z A )
    ( __vec_put [A] vec index element )
    = . . vec items len + len 1
    T
}

@ vec_remove [A] ( Vec A ) vec i index → ? A {
    : A element \ ( vec_get [A] vec index )
    : i len - ( vec_len [A] vec ) 1
    ( __copy ( __vec_address [A] vec index ) ( __vec_address [A] vec + index 1 ) * - len index Z A )
    = . . vec items len len
    @ ? A { T element }
}

@ vec_swap [A] ( Vec A ) vec i one i other → b {
    ? ! & ( __vec_has [A] vec one ) ( __vec_has [A] vec other ) { ^ F } {}
    : A saved ( __vec_at [A] vec one )
    ( __vec_put [A] vec one ( __vec_at [A] vec other ) )
    ( __vec_put [A] vec other saved )
    T
}

@ vec_reverse [A] ( Vec A ) vec → v {
    : ~ i low 0
    : ~ i high - ( vec_len [A] vec ) 1
    ~ < low high {
        ( vec_swap [A] vec low high )
        = low + low 1
        = high - high 1
    }
}

@ vec_clear [A] ( Vec A ) vec → v { = . . vec items len 0 }

// Makes room for `count` more elements.
@ vec_reserve [A] ( Vec A ) vec i count → v {
    : i len ( vec_len [A] vec )
    ? > count - ( vec_cap [A] vec ) len ( __vec_grow [A] vec ? < + len count 0 count + len count ) {}
}

@ vec_shrink_to_fit [A] ( Vec A ) vec → v {
    : i len ( vec_len [A] vec )
    : * A old ( vec_data [A] vec )
    : * A fitted ? == len 0 # * A 0 # * A ( __allocate + 1 * len Z A )
    ( nurl_memcpy fitted old * len Z A )
    ( nurl_free old )
    = . . vec items data fitted
    = . . vec items cap len
}

@ vec_set_len [A] ( Vec A ) vec i len → b {
    ? | < len 0 > len ( vec_cap [A] vec ) { ^ F } {}
    = . . vec items len len
    T
}

@ vec_extend [A] ( Vec A ) vec ( Vec A ) more → v {
    : i len ( vec_len [A] vec )
    : i count ( vec_len [A] more )
    ( vec_reserve [A] vec count )
    ( nurl_memcpy ( __vec_address [A] vec len ) ( vec_data [A] more ) * count Z A )
    = . . vec items len + len count
}

// The index of the first element for which the test gives `wanted`, or -1.
@ __vec_position [A] ( Vec A ) vec (@ b A) test b wanted → i {
    : ~ i index 0
    ~ < index ( vec_len [A] vec ) {
        ? == wanted ( test ( __vec_at [A] vec index ) ) { ^ index } {}
        = index + index 1
    }
    -1
}

@ vec_each [A] ( Vec A ) vec (@ v A) visit → v {
    : ~ i index 0
    ~ < index ( vec_len [A] vec ) {
        ( visit ( __vec_at [A] vec index ) )
        = index + index 1
    }
}

@ vec_fold [A B] ( Vec A ) vec B first (@ B B A) combine → B {
    : ~ B total first
    : ~ i index 0
    ~ < index ( vec_len [A] vec ) {
        = total ( combine total ( __vec_at [A] vec index ) )
        = index + index 1
    }
    total
}

@ vec_map [A B] ( Vec A ) vec (@ B A) convert → ( Vec B ) {
    : converted ( vec_with_cap [B] ( vec_len [A] vec ) )
    : ~ i index 0
    ~ < index ( vec_len [A] vec ) {
        ( vec_push [B] converted ( convert ( __vec_at [A] vec index ) ) )
        = index + index 1
    }
    converted
}

@ vec_filter [A] ( Vec A ) vec (@ b A) test → ( Vec A ) {
    : kept ( vec_new [A] )
    : ~ i index 0
    ~ < index ( vec_len [A] vec ) {
        : A element ( __vec_at [A] vec index )
        ? ( test element ) ( vec_push [A] kept element ) {}
        = index + index 1
    }
    kept
}

@ vec_find [A] ( Vec A ) vec (@ b A) test → ? A { ( vec_get [A] vec ( __vec_position [A] vec test T ) ) }

@ vec_any [A] ( Vec A ) vec (@ b A) test → b { >= ( __vec_position [A] vec test T ) 0 }

@ vec_all [A] ( Vec A ) vec (@ b A) test → b { < ( __vec_position [A] vec test F ) 0 }

@ vec_index_of [A] ( Vec A ) vec A wanted (@ b A A) equal → ? i {
    : ~ i index 0
    ~ < index ( vec_len [A] vec ) {
        ? ( equal ( __vec_at [A] vec index ) wanted ) { ^ @ ? i { T index } } {}
        = index + index 1
    }
    @ ? i { F }
}

@ vec_contains [A] ( Vec A ) vec A wanted (@ b A A) equal → b { ( vec_index_of [A] vec wanted equal ) }

@ vec_eq [A] ( Vec A ) left ( Vec A ) right (@ b A A) equal → b {
    : i len ( vec_len [A] left )
    ? != len ( vec_len [A] right ) { ^ F } {}
    : ~ i index 0
    ~ & < index len ( equal ( __vec_at [A] left index ) ( __vec_at [A] right index ) ) { = index + index 1 }
    == index len
}

@ vec_free [A] ( Vec A ) vec → v {
    ? == 0 # i . vec items { ^ {} } {}
    ( nurl_free ( vec_data [A] vec ) )
    ( nurl_free . vec items )
}

@ vec_free_with [A] ( Vec A ) vec (@ v A) release → v {
    ( vec_each [A] vec release )
    ( vec_free [A] vec )
}

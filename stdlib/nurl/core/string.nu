// Growable bytes that always end in a NUL, and may contain more. Copies of the handle share them.

$ `stdlib/core/errors`
$ `stdlib/core/vec`

: String { * __Bytes bytes }

// `cap` does not count the last NUL.
: __Bytes { s data  i len  i cap }

@ string_with_cap i count → String {
    : * __Bytes bytes # * __Bytes ( __allocate Z __Bytes )
    = . bytes cap ? > count 15 count 15
    = . bytes data # s ( __allocate + . bytes cap 1 )
    @ String { bytes }
}

@ string_new → String { ( string_with_cap 0 ) }

@ string_from_bytes s data i count → String {
    : string ( string_with_cap count )
    ? > count 0 ( __string_append string data count ) {}
    string
}

@ string_from s text → String { ( string_from_bytes text ( __strlen text ) ) }

@ string_len String string → i { . . string bytes len }

// Valid until the next change.
@ string_data String string → s { . . string bytes data }

@ string_get String string i index → i { ? < # u index # u ( string_len string ) . ( string_data string ) index 0 }

@ __string_from String string i start → s { ( __offset ( string_data string ) start ) }

@ __string_end_at String string i len → v {
    = . . string bytes len len
    = . ( string_data string ) len 0
}

// Moves the bytes to a larger block, and gives the old one, which the caller must free.
@ __string_grow String string i needed → s {
    : s old ( string_data string )
    : i doubled + 1 * 2 . . string bytes cap
    = . . string bytes cap ? > needed doubled needed doubled
    = . . string bytes data # s ( __allocate + . . string bytes cap 1 )
    ( __copy ( string_data string ) old ( string_len string ) )
    old
}

// `data` may be the string's own.
@ __string_append String string s data i count → v {
    : i len ( string_len string )
    : b must_grow > + len count . . string bytes cap
    : s old ? must_grow ( __string_grow string + len count ) # s 0
    ( __copy ( __string_from string len ) data count )
    ( __string_end_at string + len count )
    ? must_grow ( nurl_free old ) {}
}

@ string_push_char String string i byte → v {
    : i len ( string_len string )
    ? == len . . string bytes cap ( nurl_free ( __string_grow string + len 1 ) ) {}
    = . ( string_data string ) len byte
    ( __string_end_at string + len 1 )
}

@ string_push_str String string s text → v { ( __string_append string text ( __strlen text ) ) }

@ string_push_int String string i value → v {
    : s digits . [ i | 0 0 0 ] ptr
    ( __string_append string digits ( __rt_format_i64 digits value ) )
}

@ string_push_float String string f value → v { ( string_push_str string ( nurl_str_float value ) ) }

@ string_clear String string → v { ( __string_end_at string 0 ) }

@ string_free String string → v {
    ? == 0 # i . string bytes { ^ {} } {}
    ( nurl_free ( string_data string ) )
    ( nurl_free . string bytes )
}

// Whether `count` bytes of `data` stand at `start`.
@ __string_has String string i start s data i count → b {
    & & >= start 0 <= + start count ( string_len string ) == 0 ( __memcmp ( __string_from string start ) data count )
}

// The first place from `start` on where `count` bytes of `needle` stand, or -1.
@ __string_search String string i start s needle i count → i {
    ? == count 0 { ^ start } {}
    : s data ( string_data string )
    : i last - ( string_len string ) count
    : ~ i at start
    ~ <= at last {
        ? & == . data at . needle 0 ( __string_has string at needle count ) { ^ at } {}
        = at + at 1
    }
    -1
}

@ string_eq String left String right → b {
    & == ( string_len left ) ( string_len right ) ( __string_has left 0 ( string_data right ) ( string_len right ) )
}

@ string_concat String left String right → String {
    : joined ( string_with_cap + ( string_len left ) ( string_len right ) )
    ( __string_append joined ( string_data left ) ( string_len left ) )
    ( __string_append joined ( string_data right ) ( string_len right ) )
    joined
}

@ string_starts_with String string s prefix → b { ( __string_has string 0 prefix ( __strlen prefix ) ) }

@ string_ends_with String string s suffix → b {
    : i count ( __strlen suffix )
    ( __string_has string - ( string_len string ) count suffix count )
}

@ string_index_of String string s needle → ? i {
    : i at ( __string_search string 0 needle ( __strlen needle ) )
    ? < at 0 @ ? i { F } @ ? i { T at }
}

@ string_contains String string s needle → b { ( string_index_of string needle ) }

@ string_substr String string i start i count → String {
    : i first ( __clamp start 0 ( string_len string ) )
    ( string_from_bytes ( __string_from string first ) ( __clamp count 0 - ( string_len string ) first ) )
}

// A copy in which the 26 letters from `first` on are moved by `shift`.
@ __string_shifted String string i first i shift → String {
    : copy ( string_substr string 0 ( string_len string ) )
    : s data ( string_data copy )
    : ~ i at 0
    ~ < at ( string_len copy ) {
        ? ( __is_within . data at first + first 25 ) { = . data at + . data at shift } {}
        = at + at 1
    }
    copy
}

@ string_to_lower String string → String { ( __string_shifted string 65 32 ) }

@ string_to_upper String string → String { ( __string_shifted string 97 -32 ) }

@ string_reverse String string → String {
    : ~ i at ( string_len string )
    : reversed ( string_with_cap at )
    ~ > at 0 {
        = at - at 1
        ( string_push_char reversed ( string_get string at ) )
    }
    reversed
}

@ __string_leading_spaces String string → i {
    : ~ i count 0
    ~ ( nurl_is_space ( string_get string count ) ) { = count + count 1 }
    count
}

@ __string_trimmed_end String string → i {
    : ~ i end ( string_len string )
    ~ ( nurl_is_space ( string_get string - end 1 ) ) { = end - end 1 }
    end
}

@ string_trim String string → String {
    : i start ( __string_leading_spaces string )
    ( string_substr string start - ( __string_trimmed_end string ) start )
}

@ string_trim_start String string → String {
    ( string_substr string ( __string_leading_spaces string ) ( string_len string ) )
}

@ string_trim_end String string → String { ( string_substr string 0 ( __string_trimmed_end string ) ) }

@ string_repeat String string i times → String {
    : repeated ( string_new )
    : ~ i left ? == 0 ( string_len string ) 0 times
    ~ > left 0 {
        ( __string_append repeated ( string_data string ) ( string_len string ) )
        = left - left 1
    }
    repeated
}

// Where the piece that begins at `start` ends: at the next separator, or with the string.
@ __string_piece_end String string i start s separator i count → i {
    : i found ? == count 0 -1 ( __string_search string start separator count )
    ? < found 0 ( string_len string ) found
}

@ string_replace String string s pattern s replacement → String {
    : replaced ( string_with_cap ( string_len string ) )
    : i count ( __strlen pattern )
    : ~ i start 0
    ~ T {
        : i end ( __string_piece_end string start pattern count )
        ( __string_append replaced ( __string_from string start ) - end start )
        ? == end ( string_len string ) { ^ replaced } {}
        ( string_push_str replaced replacement )
        = start + end count
    }
}

@ string_split String string s separator → ( Vec String ) {
    : pieces ( vec_new [String] )
    : i count ( __strlen separator )
    : ~ i start 0
    ~ T {
        : i end ( __string_piece_end string start separator count )
        ( vec_push [String] pieces ( string_substr string start - end start ) )
        ? == end ( string_len string ) { ^ pieces } {}
        = start + end count
    }
}

// Past a `+` or a `-` at `at`, if there is one.
@ __string_skip_sign String string i at → i { ? | == 43 ( string_get string at ) == 45 ( string_get string at ) + at 1 at }

@ __string_skip_digits String string i start → i {
    : ~ i at start
    ~ ( nurl_is_digit ( string_get string at ) ) { = at + at 1 }
    at
}

@ string_to_int String string → ! i ParseErr {
    : i len ( string_len string )
    : ~ i at ( __string_skip_sign string 0 )
    ? == at len { ^ @ ! i ParseErr { F Empty } } {}
    ? < ( __string_skip_digits string at ) len { ^ @ ! i ParseErr { F BadFormat } } {}
    : ~ i value 0
    ~ < at len {
        = value + * value 10 - ( string_get string at ) 48
        = at + at 1
    }
    @ ! i ParseErr { T ? == 45 ( string_get string 0 ) - 0 value value }
}

@ string_to_float String string → ? f {
    : i start ( __string_skip_sign string 0 )
    : ~ i end ( __string_skip_digits string start )
    : b has_point == 46 ( string_get string end )
    ? has_point { = end ( __string_skip_digits string + end 1 ) } {}
    ? == - end start # i has_point { ^ @ ? f { F } } {}
    : i letter_e 101
    ? == letter_e | 32 ( string_get string end ) {
        : i exponent ( __string_skip_sign string + end 1 )
        = end ( __string_skip_digits string exponent )
        ? == end exponent { ^ @ ? f { F } } {}
    } {}
    ? == end ( string_len string ) @ ? f { T ( __atof ( string_data string ) ) } @ ? f { F }
}

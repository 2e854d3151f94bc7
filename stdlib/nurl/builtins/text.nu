// Strings that end in a NUL.

& `libc` @ __strlen s → i
& `libc` @ __strnlen s i → i
& `libc` @ __strcmp s s → i
& `libc` @ __strncmp s s i → i
& `libc` @ __strstr s s → s
& `libc` @ __memcmp s s i → i
& `libc` @ __atoll s → i
& `libc` @ __atof s → f
& `runtime` @ __rt_format_i64 s i → i
& `runtime` @ __rt_format_float s f i i → i

// The longest that `nurl_str_int` and `nurl_str_float` write.
: i __NUMBER_BYTES 20

// Room for that many bytes and a NUL, all zero.
@ __new_text i length → s { ( __owned ( __allocate + length 1 ) ) }

@ __text_of s bytes i length → s {
    : s text ( __new_text length )
    ( __copy text bytes length )
    text
}

@ nurl_str_int i value → s {
    : s text ( __new_text __NUMBER_BYTES )
    ( __rt_format_i64 text value )
    text
}

@ nurl_str_float f value → s {
    : s text ( __new_text __NUMBER_BYTES )
    : i letter_g 103
    ? == value value ( __rt_format_float text value letter_g 6 ) ( __copy text `nan` 3 )
    text
}

@ nurl_str_cat s first s second → s {
    : i first_length ( __strlen first )
    : i second_length ( __strlen second )
    : s text ( __new_text + first_length second_length )
    ( __copy text first first_length )
    ( __copy ( __offset text first_length ) second second_length )
    text
}

@ nurl_str_cat3 s first s second s third → s { ( nurl_str_cat4 first second third `` ) }

@ nurl_str_cat4 s first s second s third s fourth → s {
    : i one ( __strlen first )
    : i two + one ( __strlen second )
    : i three + two ( __strlen third )
    : i four + three ( __strlen fourth )
    : s text ( __new_text four )
    ( __copy text first one )
    ( __copy ( __offset text one ) second - two one )
    ( __copy ( __offset text two ) third - three two )
    ( __copy ( __offset text three ) fourth - four three )
    text
}

@ nurl_str_slice s text i start i length → s {
    : s rest ( __offset text ? > start 0 ( __strnlen text start ) 0 )
    ( __text_of rest ? > length 0 ( __strnlen rest length ) 0 )
}

@ nurl_str_len s text → i { ( __strlen text ) }

@ nurl_str_get s text i index → i { ? & >= index 0 == index ( __strnlen text index ) . text index 0 }

@ nurl_str_eq s left s right → i { # i == 0 ( __strcmp left right ) }

@ nurl_str_cmp s left s right → i { ( __clamp ( __strcmp left right ) -1 1 ) }

@ nurl_str_starts s text s prefix → i { # i == 0 ( __strncmp text prefix ( __strlen prefix ) ) }

@ nurl_str_ends s text s suffix → i {
    : i start - ( __strlen text ) ( __strlen suffix )
    ? < start 0 0 ( nurl_str_eq ( __offset text start ) suffix )
}

@ nurl_str_find s text s needle → i {
    : i found ( __address ( __strstr text needle ) )
    ? == found 0 -1 - found ( __address text )
}

@ nurl_str_to_int s text → i { ( __atoll text ) }
@ nurl_str_to_float s text → f { ( __atof text ) }

@ __is_within i byte i first i last → b { <= # u - byte first # u - last first }

@ nurl_is_digit i byte → i { # i ( __is_within byte 48 57 ) }
@ nurl_is_alpha i byte → i { # i ( __is_within | byte 32 97 122 ) }
@ nurl_is_space i byte → i { # i | == byte 32 ( __is_within byte 9 13 ) }
@ nurl_is_alnum_ i byte → i { | | ( nurl_is_alpha byte ) ( nurl_is_digit byte ) # i == byte 95 }

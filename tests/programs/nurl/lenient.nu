// flags: --lenient
: i calls 0

@ no_value i n → i { = calls + calls n }

@ main → v {
    : i total 0
    : s text ``
    ~ n [ i | 1 2 3 ] {
        = n * n 2
        = total + total n
        = text ( nurl_str_cat text ( nurl_str_int n ) )
    }
    ( nurl_print_int total ) ( nurl_print_str text ) ( nurl_print_int ( no_value 4 ) ) ( nurl_print_int calls )
    ?? @ ? i { F 0 } { T n → ( nurl_print_int n ) }
}

// Builds and drops strings and slices, ten million times unless told how often. With
// `riftvm run --stats churn.nu`, the live heap at the end is 0, as it was at the start.

: Record { s name  [ i scores }

@ record i n → Record { @ Record { ( nurl_str_cat `#` ( nurl_str_int n ) ) [ i | n * n 2 * n 3 ] } }

@ main → v {
    : s argument ( nurl_argv 1 )
    : i rounds ? > ( nurl_argc ) 1 ( nurl_str_to_int argument ) 10000000
    ( nurl_free argument )

    : ~ s latest ``
    : ~ i total 0
    : ~ i n 0
    ~ < n rounds {
        : Record entry ( record n )
        ~ score . entry scores { = total + total score }
        = latest ( nurl_str_slice . entry name 0 4 )
        = n + n 1
    }
    ( nurl_print_str ( nurl_str_cat3 latest ` ` ( nurl_str_int total ) ) )
}

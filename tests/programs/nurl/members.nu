// `.` on structs, pointers, slices, options and results, reading and writing.
: Point { i x  f y }
: Line { Point from  b solid  Point to }
: | Fault { Small Large }

@ int i n → v { ( nurl_print_int n ) }
@ step i n → i { ( int n ) n }
@ line → Line { @ Line { @ Point { 1 2.0 } T @ Point { 3 4.0 } } }

@ main → v {
    : Line a ( line )
    : Line b a
    = . . b to x 30
    ( int . . a to x ) ( int . . b to x ) ( int . . ( line ) from x )

    : * Line lines ( nurl_zalloc * 2 Z Line )
    = . lines 1 b
    = . . lines to x 7
    = . . . lines 1 from y 8.5
    : i second 1
    ( int . . lines to x ) ( int . . . lines second to x ) ( int # i * 2.0 . . . lines 1 from y )
    ( nurl_print_bool . . lines 1 solid ) ( nurl_print_bool . lines solid )
    ( nurl_free lines )

    : [ i xs [ i | 10 11 12 13 14 15 16 17 18 19 ]
    : [ i tail @ [ i { # * i + # i . xs ptr * 8 Z i 2 }
    = . xs 0 5
    = . tail 1 6
    = . xs ( step 2 ) ( step 3 )
    ( int . . xs 0 0 ) ( int . xs 1 ) ( int . xs + 1 1 ) ( int . xs 9 ) ( int . tail length )
    : [ [ b grid [ [ b | [ b | T F ] [ b | ] ]
    ( int . . . grid ptr 0 length ) ( int . . grid second length )

    : ? Point some @ ? Point { T @ Point { 8 9.0 } }
    ( nurl_print_bool . some 0 ) ( int . . some 1 x )
    : ! Point Fault good @ ! Point Fault { T @ Point { 4 5.0 } }
    : ! s Fault bad @ ! s Fault { F Large }
    ( int . . good 1 x ) ( int # i # Fault . bad 1 ) ( int . bad 1 ) ( nurl_print_bool & . good 0 ! . bad 0 )
    ( int ?? . @ Fault { Small } 0 { Small → 0  Large → 1 } )
}

// Casts, implicit conversions and sizes.
: | Level { Low Mid High }
: | Wide { Nothing  Both f Point s }
: Point { i x  i y }
: Padded { b first  i second  b third }
: Bare { i  * i  ? b }

@ rank Level level → i { ?? level { Low → 10  Mid → 20  High → 30 } }
@ int i n → v { ( nurl_print_int n ) }

@ main → v {
    ( int # i -7.9 ) ( int # i # f 3 ) ( int # i T ) ( int # i # u 1.0e19 ) ( int # i # b 256 )
    ( nurl_print_str ( nurl_str_float # f # u -1 ) )
    ( int High ) ( int ( rank Mid ) ) ( int ( rank # Level 2 ) ) ( int # i @ Level { Mid } ) ( int ( rank @ Level { + 0 0 } ) )
    : Level level ? > 2 1 High Low
    ( nurl_print_bool == level High ) ( nurl_print_bool == Low level ) ( nurl_print_bool != Low Mid )
    ( int ?? Mid { Mid → 1  _ → 0 } )

    : ~ i flag > 2 1
    ( int flag )
    = flag F
    ( int flag )

    : * i cells ( nurl_alloc * 2 Z i )
    = . cells 1 16961
    ( nurl_print_str # s + # i cells 8 )
    : s bytes cells
    = . bytes 9 456
    ( int . bytes 9 ) ( int . cells 1 )
    ( nurl_free cells )

    : Point origin # Point 0
    : ? i none @ ? i { F 0 }
    ( int + . origin x . origin y ) ( nurl_print_bool none ) ( int ? @ ! i s { T 1 } 1 0 )
    : Bare bare @ Bare { 5 # * i 0 @ ? b { T T } }
    ( int . bare 0 )
    ( int Z Padded ) ( int Z Bare ) ( int Z Level ) ( int Z Wide ) ( int Z ! Point Padded ) ( int Z ? Point ) ( int Z ? ? b )
    ( int Z [ v ) ( int Z (@ i i) ) ( int Z * v ) ( int Z v )
}

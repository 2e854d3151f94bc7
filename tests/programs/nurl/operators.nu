// Every operator on every type that it takes, and every literal.
@ int i n → v { ( nurl_print_int n ) }
@ float f x → v { ( nurl_print_str ( nurl_str_float x ) ) }
@ truth b x → v { ( nurl_print ? x `T` `F` ) }
@ noisy s tag b value → b { ( nurl_print tag ) value }

@ main → v {
    : i a -23
    : i b 4
    ( int + a b ) ( int - a b ) ( int * a b ) ( int / a b ) ( int % a b )
    ( int & a 15 ) ( int | a 15 ) ( int << b 3 ) ( int >> a 2 ) ( int ~ a ) ( int - 10 -5 )
    ( int + 9223372036854775807 1 ) ( int / -9223372036854775808 -1 )

    : u top 18446744073709551615
    : u half >> top 1
    ( int # i half ) ( int # i / top 16 ) ( int # i % top 10 ) ( int # i - 1 top )
    ( truth > top half ) ( truth < 1 top ) ( truth <= top 0 ) ( truth >= top top ) ( nurl_print `\n` )

    : f x 5.5
    ( float + x 1.0e1 ) ( float - x 0.25 ) ( float * x -2.0 ) ( float / x 2.0E+0 ) ( float % ~ x 2.0 ) ( float 2.5e-7 )
    : f nan / 0.0 0.0
    ( truth == nan nan ) ( truth != nan nan ) ( truth < nan x ) ( truth ! < nan x ) ( truth != x 1.0 ) ( truth != x x )
    ( truth >= x x ) ( truth <= x 1.0 ) ( truth > x 1.0 ) ( nurl_print `\n` )
    ? != nan x ( float 1.0 ) ( float nan )

    ( truth & ( noisy `a` F ) ( noisy `b` T ) ) ( truth | ( noisy `c` T ) ( noisy `d` T ) )
    ( truth | ( noisy `e` F ) & ( noisy `f` T ) ! ( noisy `g` F ) ) ( truth == T F ) ( truth ! 7 ) ( truth ~ F )
    ( nurl_print `\n` )

    : s text `tab\t\\n \r é`
    : s same text
    ( nurl_print_str text ) ( truth == text same ) ( truth != text `other` ) ( nurl_print `\n` )
}

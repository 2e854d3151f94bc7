// Evaluates a formula by recursive descent: mutual recursion through small functions that can fail.
// Size: how many values of x to try.

$ `stdlib/core/errors`
$ `stdlib/core/mem`

: s FORMULA `((x+1)*(x+-2)+3*(x*(x*(x+4)+5)+6))*-(7+(8*(9+-x)))+(((x)))*(2+x*(3+-(x*x)));`

: i OPEN 40
: i CLOSE 41
: i STAR 42
: i PLUS 43
: i MINUS 45
: i ZERO 48
: i NINE 57
: i SEMICOLON 59
: i LETTER_X 120

: Parser { s text  i position  i x }

@ succeed i value → ! i ParseErr { @ ! i ParseErr { T value } }

@ fail → ! i ParseErr { @ ! i ParseErr { F BadFormat } }

@ peek * Parser parser → i { # i . . parser text . parser position }

@ accept * Parser parser i wanted → b {
    ? != ( peek parser ) wanted { ^ F } {}
    = . parser position + . parser position 1
    T
}

@ expect * Parser parser i wanted → ! i ParseErr { ? ( accept parser wanted ) ( succeed 0 ) ( fail ) }

@ digit * Parser parser → ! i ParseErr {
    : i symbol ( peek parser )
    ? | < symbol ZERO > symbol NINE { ^ ( fail ) } {}
    = . parser position + . parser position 1
    ( succeed - symbol ZERO )
}

@ factor * Parser parser → ! i ParseErr {
    ? ( accept parser LETTER_X ) { ^ ( succeed . parser x ) } {}
    ? ( accept parser MINUS ) { ^ ( succeed - 0 \ ( factor parser ) ) } {}
    ? ! ( accept parser OPEN ) { ^ ( digit parser ) } {}
    : i value \ ( sum parser )
    \ ( expect parser CLOSE )
    ( succeed value )
}

@ product * Parser parser → ! i ParseErr {
    : ~ i value \ ( factor parser )
    ~ ( accept parser STAR ) { = value * value \ ( factor parser ) }
    ( succeed value )
}

@ sum * Parser parser → ! i ParseErr {
    : ~ i value \ ( product parser )
    ~ ( accept parser PLUS ) { = value + value \ ( product parser ) }
    ( succeed value )
}

@ tabulate i size → ! i ParseErr {
    : * Parser parser ( alloc [Parser] 1 )
    ; { ( nurl_free parser ) }
    : ~ i checksum 0
    : ~ i x 0
    ~ < x size {
        = . parser 0 @ Parser { FORMULA 0 x }
        : i value \ ( sum parser )
        \ ( expect parser SEMICOLON )
        = checksum + * checksum 31 value
        = x + x 1
    }
    ( succeed checksum )
}

@ main → i {
    ?? ( tabulate ( nurl_read_int ) ) {
        T checksum → { ( nurl_print_int checksum ) 0 }
        F → 1
    }
}

==== missing variants
: | Day { Mon Tue Wed Thu Fri Sat Sun }
: | Reply { Code i  Silent }
@ test Day day Reply reply ? i maybe → v {
    ?? day { Mon → {} }
    ?? reply { Code 200 → {}  Silent → {} }
    ?? maybe { T n → {} }
}
@ main → v {}
==== a variant twice
: | Reply { Code i  Silent }
@ main → v { ?? @ Reply { Silent } { Code n → {}  Code 404 → {}  Silent → {} } }
==== patterns that do not fit
: | Reply { Code i  Text s }
@ test Reply reply ? i maybe → v {
    ?? reply { Cdoe n → ( nurl_print_int n )  Text t → {} }
    ?? reply { Code n m → {}  Text 1 → {}  _ → {} }
    ?? maybe { Some n → {}  F → {} }
    ?? 5 { _ → {} }
}
@ main → v {}
==== try
: | Fault { Broken }
@ text_error → ! i s { @ ! i s { T 1 } }
@ test → ! i Fault {
    \ + 1 2
    @ ! i Fault { T \ ( text_error ) }
}
@ main → v {}

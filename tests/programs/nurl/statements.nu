// exit: 44
// Bindings, globals, blocks, loops and defers.
: i STEP 3
: ~ u mask 255
: ~ f ratio 0.5
: ~ s mode `slow`
: ~ b ready F
: Bag { [ i items  i extra }

@ say s text → v { ( nurl_print_str text ) }

@ deferred i stop → i {
    : ~ i n 0
    ; { ( nurl_print_int n ) }
    ~ < n 5 {
        = n + n 1
        ? == n 2 { : s inner ( nurl_str_cat `in` `ner` )  ; { ( say inner ) } } {}
        ? == n stop { ^ * n 100 } {}
    }
    ; { ; { ( say `nested` ) } = n -1 ( say `last` ) }
    n
}

@ early b leave → v {
    ? leave { ^ {} } {}
    ( say `stayed` )
}

@ first_multiple i of → i {
    : ~ i n 50
    ~ T { ? == 0 % n of { ^ n } { = n + n 1 } }
}

@ main → i {
    = mask >> mask 4
    = ratio * ratio ratio
    = mode ( nurl_str_cat mode `er` )
    = ready ! ready
    ( nurl_print_int # i mask ) ( say ( nurl_str_float ratio ) ) ( say mode ) ( nurl_print_bool ready )

    : x 1
    : x + x STEP
    { : x `shadow` ( say x ) }
    : ~ total { : y * x x  + y 1 }
    : Bag bag @ Bag { [ i | 1 2 3 ] 0 }
    ~ item . bag items { = total + total item }
    ~ v [ i | 100 200 ] { = total + total v }
    = . bag extra total
    ( nurl_print_int . bag extra )

    : ~ i i 3
    ~ i { = i - i 1 }
    ~ ( first_multiple 1 )
    ( nurl_print_int & ~ i 7 )

    ( nurl_print_int ( deferred 1 ) ) ( nurl_print_int ( deferred 3 ) ) ( nurl_print_int ( deferred 9 ) )
    ( early T ) ( early F )
    + 244 ( first_multiple 7 )
}

// Counts collisions among moving boxes by sweep and prune: nested structs in an array, copied and sorted.
// Size: time steps.

$ `stdlib/core/mem`

: i COUNT 256
: i WORLD 65536

: Point { i x  i y }
: Box { Point low  Point high  Point velocity  i hits }

: ~ i seed 1

@ random_below i limit → i {
    = seed % * seed 48271 2147483647
    % seed limit
}

@ random_point i least i range → Point {
    @ Point { + least ( random_below range ) + least ( random_below range ) }
}

@ plus Point a Point b → Point { @ Point { + . a x . b x + . a y . b y } }

@ random_box → Box {
    : Point low ( random_point 0 - WORLD 2048 )
    @ Box { low ( plus low ( random_point 512 1536 ) ) ( random_point -64 129 ) 0 }
}

@ moved Box box → Box {
    : ~ Point velocity . box velocity
    ? | < . . box low x 0 > . . box high x WORLD { = . velocity x - 0 . velocity x } {}
    ? | < . . box low y 0 > . . box high y WORLD { = . velocity y - 0 . velocity y } {}
    @ Box { ( plus . box low velocity ) ( plus . box high velocity ) velocity . box hits }
}

@ share_a_row Box a Box b → b { & <= . . a low y . . b high y <= . . b low y . . a high y }

@ sort_by_left_edge [ Box boxes → v {
    : ~ i i 1
    ~ < i . boxes length {
        : Box box . boxes i
        : ~ i j i
        ~ & > j 0 > . . . boxes - j 1 low x . . box low x {
            = . boxes j . boxes - j 1
            = j - j 1
        }
        = . boxes j box
        = i + i 1
    }
}

@ add_hit [ Box boxes i index → v {
    : ~ Box box . boxes index
    = . box hits + . box hits 1
    = . boxes index box
}

@ count_hits [ Box boxes → v {
    : ~ i i 0
    ~ box boxes {
        : ~ i j + i 1
        ~ & < j . boxes length <= . . . boxes j low x . . box high x {
            ? ( share_a_row box . boxes j ) { ( add_hit boxes i ) ( add_hit boxes j ) } {}
            = j + j 1
        }
        = i + i 1
    }
}

@ update_each [ Box boxes (@ Box Box) change → v {
    : ~ i i 0
    ~ box boxes {
        = . boxes i ( change box )
        = i + i 1
    }
}

@ main → i {
    : ~ i steps ( nurl_read_int )
    : [ Box boxes @ [ Box { ( zalloc [Box] COUNT ) COUNT }
    ( update_each boxes \ Box box → Box { ( random_box ) } )
    ~ > steps 0 {
        ( update_each boxes \ Box box → Box { ( moved box ) } )
        ( sort_by_left_edge boxes )
        ( count_hits boxes )
        = steps - steps 1
    }
    : ~ i checksum 0
    ~ box boxes { = checksum + + * checksum 31 . box hits . . box low y }
    ( nurl_print_int checksum )
    ( nurl_free . boxes ptr )
    ^ 0
}

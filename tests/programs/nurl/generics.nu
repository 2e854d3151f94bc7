// Generic functions and structs, and traits with default methods.
: Box [T] { T value }
: Triple [X Y Z] { X a  Y b  Z c }
: Node [Item] { Item item  * ( Node Item ) next }
: Square { i side }
: | Unit { Metre Foot }

@ wrap [T] T value → ( Box T ) { @ ( Box T ) { value } }
@ rotate [X Y Z] ( Triple X Y Z ) t → ( Triple Y Z X ) { @ ( Triple Y Z X ) { . t b . t c . t a } }
@ size [A] → i { Z A }
@ largest [A] [ A xs → A { : ~ A best . . xs ptr 0  ~ x xs { ? > x best { = best x } {} } best }
@ push [Item] * ( Node Item ) next Item item → * ( Node Item ) {
    : * ( Node Item ) node ( nurl_alloc Z ( Node Item ) )
    = . node 0 @ ( Node Item ) { item next }
    node
}

% Measure [T] {
    @ measure T self → i
    @ doubled T self → i { * 2 ( measure self ) }
    @ apply [R] T self (@ R i) finish → R { ( finish ( measure self ) ) }
}
% Measure Square { @ measure Square self → i { * . self side . self side } }
% Measure [T] s { @ measure T text → i { ( nurl_str_len text ) }  @ doubled s text → i { -1 } }
% Measure Unit { @ measure Unit unit → i { ?? unit { Metre → 100  Foot → 30 } } }
% Measure ( Box i ) { @ measure ( Box i ) box → i { . box value } }
% Measure [ i { @ measure [ i xs → i { . xs length } }

// Used only where no method fits.
@ measure f x → i { # i x }
@ total [A B] A a B b → i { + ( measure a ) ( measure b ) }

@ main → v {
    : nested ( wrap [( Box s )] ( wrap [s] `deep` ) )
    ( nurl_print_str . . nested value value )
    : turned ( rotate [i s b] @ ( Triple i s b ) { 1 `two` T } )
    ( nurl_print_str . turned a ) ( nurl_print_int . turned c )
    ( nurl_print_int ( size [( Triple b b b )] ) ) ( nurl_print_int ( size [? * Square] ) )
    ( nurl_print_int ( largest [i] [ i | 3 9 4 ] ) ) ( nurl_print_str ( nurl_str_float ( largest [f] [ f | 0.5 -1.0 ] ) ) )
    : list ( push [s] ( push [s] # * ( Node s ) 0 `tail` ) `head` )
    ( nurl_print_str . . list next item )

    ( nurl_print_int ( doubled @ Square { 3 } ) ) ( nurl_print_int ( doubled `abc` ) ) ( nurl_print_int ( doubled Foot ) )
    ( nurl_print_int ( total [( Box i ) f] ( wrap [i] 5 ) 2.5 ) ) ( nurl_print_int ( measure [ i | 1 2 ] ) )
    ( nurl_print_str ( apply [s] `four` \ i n → s { ( nurl_str_int n ) } ) )
}

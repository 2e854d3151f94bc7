// Captures are copies; closures nest, escape, and are called by name.
: Point { i x  i y }
: Button { s label  (@ i i) press }
: ~ i shared 0

@ adder i n → (@ i i) { \ i x → i { + x n } }
@ scaler f by → (@ f f) { \ f x → f { * x by } }
@ between i low i high → (@ b i) { \ i x → b { & >= x low < x high } }
@ greeter s name → (@ s) { : s text ( nurl_str_cat `hi ` name )  \ → s { text } }
@ curried i a → (@ (@ i i) i) { \ i b → (@ i i) { \ i c → i { + * 100 a + * 10 b c } } }
@ twice (@ i i) f i x → i { ( f ( f x ) ) }

@ main → v {
    : ~ i count 1
    : tick \ → i { = count + count 1  = shared + shared 1  count }
    = count 50
    ( nurl_print_int ( tick ) ) ( nurl_print_int ( tick ) ) ( nurl_print_int count ) ( nurl_print_int shared )

    : half ( scaler 0.5 )
    : teen ( between 13 20 )
    : greet ( greeter ( nurl_str_cat `A` `da` ) )
    : noise ( nurl_str_cat `over` `written` )
    ( nurl_print_int ( twice ( adder 4 ) 1 ) ) ( nurl_print_str ( nurl_str_float ( half 5.0 ) ) )
    ( nurl_print_bool ( teen 19 ) ) ( nurl_print_bool ( teen 20 ) ) ( nurl_print_str ( greet ) )

    : one ( curried 1 )
    : twelve ( one 2 )
    ( nurl_print_int ( twelve 3 ) )

    : Point p @ Point { 3 4 }
    : Button button @ Button { `ok` \ i n → i { ? > n 0 { ^ . p x } {} . p y } }
    : press . button press
    ( nurl_print_int ( press 1 ) ) ( nurl_print_int ( press 0 ) )

    // Each pass must keep an environment of its own.
    : ~ (@ i) chain \ → i { 0 }
    ~ digit [ i | 1 2 3 ] { : before chain  = chain \ → i { + * 10 ( before ) digit } }
    ( nurl_print_int ( chain ) )

    : by_type \ Point q * i cell ? i maybe [ i xs ! i s result → i { + . q y . xs length }
    ( nurl_print_int ( by_type p # * i 0 @ ? i { F 0 } [ i | 1 ] @ ! i s { T 1 } ) )
}

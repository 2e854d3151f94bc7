==== no main
@ start → i { 0 }
==== main with parameters
@ main i count → i { count }
==== declared twice
$ `stdlib/core/pair`
: Pair { i a }
: Point { i x  i x }
: | Way { Left Left }
: i LIMIT 1
: i LIMIT 2
@ same i a i a → v {}
@ same → v {}
% Show { @ show i n → s }
% Show { @ show i n → s }
@ main → v {}
==== unknown types in signatures
: Point { i x }
@ one Piont p → v {}
@ two ( Vec i ) v → v {}
@ main → v {}
==== unknown types elsewhere
: Line { Point from }
@ first T x → v {}
@ main → v {
    : String text ( nurl_str_int 1 )
    ( nurl_print text )
}
==== type arguments of a struct
: Box [T] { T value }
: Point { i x }
: Odd [i] { f x }
@ one Box b ( Box i i ) c ( Point i ) p → v {}
@ main → v {}
==== a struct that contains itself
: Node { i value  ? Node next }
@ main → v { : Node n # Node 0  ( nurl_print_int . n value ) }
==== a struct that is too large
: Four [T] { T a  T b  T c  T d }
: Many [T] { ( Four ( Four ( Four T ) ) ) all }
@ main → v { ( nurl_print_int Z ( Many ( Many ? i ) ) ) }
==== a global of another type
: f RATE 1
@ main → v {}
==== a missing method
% Shape [T] {
    @ area T self → i
    @ sides T self → i
}
: Square { i side }
% Shape Square { @ area Square self → i { 1 } }
@ main → v {}
==== a method implemented twice
% Show [T] { @ show T self → s }
% Show i { @ show i n → s { `one` } }
% Show i { @ show i n → s { `two` } }
@ main → v {}
==== an impl of no trait
: Guard { i id }
% Dorp Guard { @ drop Guard self → v {} }
@ main → v {}
==== a drop with other parameters
: Guard { i id }
% Drop Guard { @ drop * Guard self → v {} }
@ main → v {}
==== a generic without end
@ deeper [T] T x → v { ( deeper [? T] @ ? T { T x } ) }
@ main → v { ( deeper [i] 1 ) }
==== an error in an instance
@ double [T] T x → T { + x x }
@ main → v { ( double [i] 1 ) ( double [s] `a` ) }
==== an unknown foreign function
& `libc` @ strlne s text → i
@ main → i { ( strlne `` ) }
==== a misspelt type in a binding, and nothing else wrong
: Point { i x }
@ main → i { : Piont p @ Point { 1 }  . p x }

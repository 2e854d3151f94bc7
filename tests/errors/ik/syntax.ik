==== semicolon
target atmega328p
@main {
    @nop();
}
==== open string
target atmega328p
@main {
    ram str $s = "abc
}
==== open character
target atmega328p
@main {
    @burn('a)
}
==== long character
target atmega328p
@main {
    @burn('ab')
}
==== escape
target atmega328p
@main {
    ram str $s = "a\qb"
}
==== binary number
target atmega328p
@main {
    @burn(0b101)
}
==== stray character
target atmega328p
@main {
    @burn(“1”)
}
==== operator at the start of a line
target atmega328p
@main {
    ram imut $x: u8 = 1
        + 2
}
==== global variable
target atmega328p
ram mut $x: u8 = 0
==== no storage space
target atmega328p
@main {
    mut $x: u8 = 0
}
==== assignment with =
target atmega328p
@main {
    $x = 1
}
==== shift
target atmega328p
@main {
    @burn(1 << 2)
}
==== C comment
target atmega328p
@main {
    // wait
}
==== missing operand
target atmega328p
@main {
    @burn(1 + )
}
==== missing type
target atmega328p
@main {
    ram mut $x: int = 0
}
==== computed constant
target atmega328p
const K: u8 = size(X)
==== constant without a number
target atmega328p
const K: u8 = 1.5
==== unclosed block
target atmega328p
@main {

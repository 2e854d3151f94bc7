# Only a product or quotient of two fixed-point numbers is rescaled.
target atmega328p
import support/show

@main {
    @show_init()
    ram imut $x: r16 = 1.5
    ram imut $tiny: r16 = -1
    @i($x * 2.5) @i($x / 0.25) @i($x * 3) @i($x + 1) @i($tiny * $x) @i($tiny * 0.5) @nl()
    ram imut $a: r8 = 1.5
    ram imut $least: r8 = -1
    ram imut $half: r8 = 0.5
    ram imut $product: r8 = $least * $half
    ram imut $quotient: r8 = $a / $half
    ram imut $widened: r16 = $a
    @i($product) @i($quotient) @i($widened) @nl()
    ram imut $pi: r16 = 3.14
    ram imut $rounded: u8 = 2.6
    ram imut $raw: r16 = 3
    ram imut $wrapped: r16 = 100.0 * 2.0
    @i($pi) @u($rounded) @i($raw) @i($wrapped) @nl()
}

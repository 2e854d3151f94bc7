target atmega328p
import std/uart

@main {
    flash str $text = "ik\n"
    @uart_init(8)
    loop 0..3 -> $i {
        @uart_send($text[$i])
    }
    loop * {}
}

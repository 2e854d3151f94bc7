// Blinks the LED of an Arduino Uno, which is on pin 5 of port B.
//
//     riftvm aot blink.zig --board uno --flash

const DDRB = 0x24;
const PORTB = 0x25;
const TIFR0 = 0x35;
const TCCR0B = 0x45;
const LED = 0x20;

fn register(address: usize) -> &u8 {
    return (&u8)(address);
}

// Counting every 1024th cycle of 16 MHz, timer 0 overflows 61 times a second.
fn wait(overflows: u8) {
    var left = overflows;
    while (left > 0) {
        while ((*register(TIFR0) & 1) == 0) {}
        *register(TIFR0) = 1;
        left -= 1;
    }
}

pub fn main(args: [][]u8) -> %void {
    *register(DDRB) |= LED;
    *register(TCCR0B) = 5;
    while (true) {
        *register(PORTB) ^= LED;
        wait(30);
    }
}

// flags: pins.ik
// needs: chip
//
// Flashes a message in Morse code on the LED of an Arduino Uno. Zig spells it, and ik drives the pin.
//
//     riftvm aot main.zig pins.ik --flash

extern fn led_init();
extern fn led_set(level: u8);
extern fn wait_ms(ms: u16);

const message = "HELLO WORLD ";
const dot_ms = 120;

// Morse code as a binary tree, row by row from position 1: a dot leads from n to 2n, and a dash to 2n + 1.
const tree = "**ETIANMSURWDKGOHVF*L*PJBXCYZQ";

fn send_path(position: u8) {
    if (position <= 1) return;
    send_path(position / 2);
    led_set(1);
    wait_ms(if (position % 2 == 0) dot_ms else 3 * dot_ms);
    led_set(0);
    wait_ms(dot_ms);
}

// Three dots of darkness follow a letter, and seven a word.
fn send(letter: u8) {
    if (letter == ' ') return wait_ms(4 * dot_ms);
    for (candidate, tree, position) {
        if (candidate == letter) send_path(u8(position));
    }
    wait_ms(2 * dot_ms);
}

pub fn main(args: [][]u8) -> %void {
    led_init();
    while (true) {
        for (letter, message) send(letter);
    }
}

// flags: checksum.kr statistics.nu units.fe
//
// One program in four languages. Zig decodes a thermometer's packets, KernRift checks them,
// NURL sums up the readings and Ferrule converts their units.
//
//     riftvm build main.zig checksum.kr statistics.nu units.fe -o readings.rbc
//     riftvm run readings.rbc

import "std.zig";

extern fn crc8(bytes: &const u8, count: isize) -> u8; // checksum.kr
extern fn summarise(values: &i64, count: isize); // statistics.nu
extern fn to_fahrenheit(celsius: i64) -> i64; // units.fe

// Two bytes of tenths of a degree Celsius, high byte first, and their CRC.
struct Packet {
    bytes: [3]u8,

    fn tenths(packet: Packet) -> ?i64 {
        if (crc8(packet.bytes.ptr, 2) != packet.bytes[2]) return null;
        i64(i16(packet.bytes[0]) << 8 | i16(packet.bytes[1]))
    }
}

const packets = []Packet{
    Packet{.bytes = []u8{0x00, 0xd7, 0x12}},
    Packet{.bytes = []u8{0xff, 0xdd, 0x48}},
    Packet{.bytes = []u8{0x00, 0xb4, 0xfa}},
    Packet{.bytes = []u8{0x03, 0xe7, 0xfe}},
    Packet{.bytes = []u8{0x01, 0x31, 0x81}},
    Packet{.bytes = []u8{0x00, 0x78, 0xc0}},
};

// statistics.nu calls back to this.
export fn report(label: &const u8, length: isize, tenths: i64) {
    %%stdout.print_str(label[0...length]);
    %%stdout.print_str(": ");
    print_tenths(tenths);
    %%stdout.print_str(" C, ");
    print_tenths(to_fahrenheit(tenths));
    %%stdout.printf(" F\n");
}

fn print_tenths(tenths: i64) {
    if (tenths < 0) {
        %%stdout.print_str("-");
        return print_tenths(-tenths);
    }
    %%stdout.print_i64(tenths / 10);
    %%stdout.print_str(".");
    %%stdout.print_i64(tenths % 10);
}

pub fn main(args: [][]u8) -> %void {
    var readings: [6]i64 = undefined;
    var count: isize = 0;
    for (packet, packets, i) {
        if (const tenths ?= packet.tenths()) {
            readings[count] = tenths;
            count += 1;
        } else {
            %return stdout.print_str("packet ");
            %return stdout.print_i64(i);
            %return stdout.printf(" is damaged\n");
        }
    }
    summarise(readings.ptr, count);
}

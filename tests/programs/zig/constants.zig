// Folding, and declarations that use those after them.

import "support/expect.zig";

const area = side * side;
const side = 1 << 3;
const mask: u16 = ~u16(side - 1);
const half: f32 = 1 / 2;
const truncated = u8(i32(300));
const Cell = @typeof(corner.x);
const corner = Point{.y = -2, .x = side};
const greeting = "hello, " ++ name;
const name = "world";
const names = [][]const u8{name, greeting, ""};
const steps = []@typeof(double){double, Point.norm_of_x};
const nothing: ?Point = null;
const fallback: %i32 = error.Missing;
var grid: [side][area]Cell = undefined;
var text: &const u8 = c"abc";

error Missing;

struct Point {
    x: i16,
    y: i64,

    fn norm_of_x(x: i16) -> i16 { if (x < 0) -x else x }
}

fn double(x: i16) -> i16 { x * 2 }

fn label() -> []const u8 {
    const kept = "outlives the call";
    kept
}

pub fn main(args: [][]u8) -> %void {
    same(area + -7 / 2 + -7 % 2 + (-8 >> 1) + (5 & 3 | 8 ^ 1), 65);
    holds(mask == 0xfff8 && half == 0.5 && truncated == 44 && 7.5 % 2.0 == 1.5);
    holds(1 < 2 && 2 <= 2 && 3 > 2 && 2 >= 2 && 1 != 2 && (false || !false));
    same(@sizeof(@typeof(grid)), 1024);
    same(corner.x + corner.y, 6);
    same_text(names[1], "hello, world");
    same(names[0].len + names[2].len, 5);
    same(steps[0](steps[1](-4)), 8);
    same((nothing ?? corner).y, -2);
    same(fallback %% 9, 9);
    holds(text[2] == 'c' && grid[7][63] == 0);
    same_text(label(), "outlives the call");

    const Local = []const Cell;
    const sizes = []i64{@sizeof(Local), @sizeof(Point), @sizeof(?i32), @sizeof(?&u8), @sizeof(%i64), @sizeof(error), @sizeof(void)};
    for (size, []i64{16, 10, 5, 8, 9, 1, 0}, i) same(sizes[i], size);
    same(@sizeof(c_short) + @sizeof(c_uint) + @sizeof(c_long) + @sizeof(c_ulonglong) + @sizeof(@typeof(label)), 30);
    holds(@min_value(i8) == -128 && @max_value(c_ushort) == 65535 && @max_value(bool) && !@min_value(bool));
    passed();
}

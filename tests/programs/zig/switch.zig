// Switches on integers, errors and enums, with and without payloads.

import "support/expect.zig";

error Low;
error High;

enum Suit { Clubs, Diamonds, Hearts, Spades, }
struct Size { w: i32, h: i32, }
enum Shape {
    Nothing,
    Square: i32,
    Circle: i32,
    Box: Size,
    Named: []const u8,

    fn area(shape: Shape) -> i64 {
        switch (shape) {
            Shape.Square, Shape.Circle : (side) => side * side,
            Shape.Box : (size) => size.w * size.h,
            Shape.Named : (text) => text.len,
            else : (whole) => @sizeof(@typeof(whole)),
        }
    }
}

const origin = Shape.Box(Size{.w = 2, .h = 3});
const ten = 10;

fn class(n: i8) -> i32 {
    switch (n) {
        else => 0,
        -128...-100, 100...127 => 1,
        -1...1 : (value) => 20 + value,
        ten, ten * 2 => { const three: i32 = 3; three },
        50 => return -1,
    }
}

fn is_red(suit: Suit) -> bool {
    switch (suit) {
        Suit.Diamonds...Suit.Hearts => return true,
        Suit.Clubs, Suit.Spades => return false,
    }
}

pub fn main(args: [][]u8) -> %void {
    const inputs = []i8{-128, -100, -99, -1, 1, 2, 10, 20, 50, 127};
    for (wanted, []i32{1, 1, 0, 19, 21, 0, 3, 3, -1, 1}, i) same(class(inputs[i]), wanted);
    holds(is_red(Suit.Hearts) && !is_red(Suit.Spades));
    same(@member_count(Shape) * 100 + @sizeof(Shape) + @sizeof(Suit), 518);

    var side: i32 = 4;
    var total: i64 = 0;
    for (shape, []Shape{Shape.Square(side), Shape.Circle(1), origin, Shape.Named("abc"), Shape.Nothing}) {
        total = total * 100 + shape.area();
    }
    same(total, 1601060317);

    var shape = Shape.Square(3);
    switch (shape) {
        Shape.Square : (old) => {
            shape = Shape.Named("changed");
            same(old, 3);
        },
        else => unreachable{},
    }
    for (e, []error{error.Low, error.High}) {
        switch (e) { error.Low => continue, error.High => side += 1, }
        side *= 2;
    }
    same(side + switch (side > 0) { true => 1, false => 2, }, 11);
    passed();
}

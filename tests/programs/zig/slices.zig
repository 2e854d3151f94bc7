// Slices, pointers, the memory built-ins and arrays of run-time length.

import "support/expect.zig";

fn total(items: []const i32) -> i32 {
    var sum: i32 = 0;
    for (item, items) sum += item;
    sum
}

fn swap(noalias a: &i32, noalias b: &i32) {
    const kept = *a;
    *a = *b;
    *b = kept;
}

/// Each pass gets a fresh array.
fn scratch(length: isize, early: bool) -> i32 {
    var passes: i32 = 0;
    while (passes < 2) {
        var cells: [length]i32 = undefined;
        same(cells[length - 1], 0);
        cells[length - 1] = 5;
        if (early) return cells[length - 1];
        passes += 1;
    }
    passes
}

pub fn main(args: [][]u8) -> %void {
    var items = []i32{1, 2, 3, 4, 5,};
    const middle = items[1...4];
    middle[0] = 20;
    same(total(items) + total(middle[1...]const) + total(items[5...]), 33 + 7);
    same(total((&items[2])[-1...1]), 23);
    same(items.ptr[4] + middle.ptr[-1], 6);

    var view: []i32 = items;
    view.ptr = &items[3];
    view.len -= 3;
    swap(&view[0], &view[1]);
    same(items[3] * 10 + items[4], 54);
    same((&view).len + (&items).len, 7);

    var pointer = &items[0];
    const indirect: &&i32 = &pointer;
    const reader: &&const i32 = indirect;
    *indirect = &items[1];
    same(**reader, 20);
    holds(pointer == middle.ptr && pointer != items.ptr);

    var text = "abcdef";
    @memcpy(&text[1], text.ptr, 3);
    @memset(&text[4], '-', 2);
    same_text(text, "aabc--");

    var sum: i32 = 0;
    var round: i32 = 0;
    while (round < 4) {
        sum += scratch(1000000, round % 2 == 0);
        round += 1;
    }
    same(sum, 14);
    var none: [items.len - 5]u8 = undefined;
    same(none.len, 0);
    passed();
}

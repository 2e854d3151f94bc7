// Structs and arrays are values, whether they travel in registers or in memory.

import "support/expect.zig";

struct Small { a: u8, b: i64, }
struct Empty {}
struct Large {
    tag: u8,
    cells: [8]i32,
    inner: Small,
    nothing: void,
    bare,

    fn make(tag: u8) -> Large {
        Large{.tag = tag, .cells = undefined, .inner = Small{.b = 2, .a = 1}, .nothing = {}, .bare = void{},}
    }

    pub fn sum(large: Large) -> i32 {
        var total: i32 = 0;
        for (cell, large.cells) total += cell;
        total
    }

    fn fill(large: &Large, value: i32) {
        for (cell, large.cells, i) large.cells[i] = value;
    }

    fn first(large: &const Large) -> i32 { large.cells[0] }
}

struct Counter {
    count: i32,

    #attribute("inline")
    fn next(counter: &Counter) -> i32 {
        counter.count += 1;
        counter.count
    }
}

struct Node { value: i32, next: ?&Node, action: @typeof(negate), }

var shared: Large = undefined;

fn negate(x: i32) -> i32 { -x }

fn swapped(small: Small) -> Small { Small{.a = u8(small.b), .b = i64(small.a)} }

fn reversed(cells: [3]i32) -> [3]i32 { []i32{cells[2], cells[1], cells[0]} }

fn before_change(large: Large, target: &Large) -> i32 {
    target.fill(9);
    large.sum()
}

fn scribble(large: Large) -> i32 {
    large.fill(100);
    large.first()
}

fn first_of(large: Large, ignored: void, empty: Empty) -> i32 { large.cells[0] }

fn fresh() -> i32 { (Counter{.count = 10}).next() }

pub fn main(args: [][]u8) -> %void {
    var small = Small{.a = 1, .b = 2};
    small = Small{.a = u8(small.b), .b = i64(small.a)};
    holds(small.a == 2 && swapped(small).b == 2);

    var cells = [3]i32{1, 2, 3};
    cells = []i32{cells[1], cells[2], cells[0]};
    cells = reversed(cells);
    same(cells[0] * 100 + cells[1] * 10 + cells[2], 132);

    var large = Large.make(7);
    large.fill(1);
    const copy = large;
    same(before_change(large, &large), 8);
    same(before_change(shared, &shared), 0);
    same(scribble(copy) + copy.sum() + Large.sum(large) + (&large).sum(), 100 + 8 + 72 + 72);
    var plain = copy;
    same(first_of(plain, { plain.cells[0] = 5; }, Empty{}), 1);
    same(@sizeof(Large) + @sizeof(Empty) + Large.make(0).inner.b, 44);
    large = undefined;
    same(large.sum() + large.inner.b, 0);

    const counter = Counter{.count = 0};
    counter.next();
    same(counter.next() + fresh() + fresh(), 24);

    var last = Node{.value = 2, .next = null, .action = negate};
    const head = Node{.value = 1, .next = &last, .action = negate};
    const action = head.action;
    same(action((head.next ?? unreachable{}).value), -2);
    passed();
}

// Counts collisions among moving boxes by sweep and prune: nested structs in an array, copied and sorted.
// Size: time steps.

import "std.zig";

const count = 256;
const world = 65536;

struct Point {
    x: i64,
    y: i64,

    fn plus(a: Point, b: Point) -> Point { Point{.x = a.x + b.x, .y = a.y + b.y} }
}

struct Box {
    low: Point,
    high: Point,
    velocity: Point,
    hits: i64,

    fn moved(box: Box) -> Box {
        var velocity = box.velocity;
        if (box.low.x < 0 || box.high.x > world) velocity.x = -velocity.x;
        if (box.low.y < 0 || box.high.y > world) velocity.y = -velocity.y;
        Box{.low = box.low.plus(velocity), .high = box.high.plus(velocity), .velocity = velocity, .hits = box.hits}
    }

    fn shares_a_row(a: Box, b: Box) -> bool { a.low.y <= b.high.y && b.low.y <= a.high.y }
}

var seed: i64 = 1;

fn random_below(limit: i64) -> i64 {
    seed = seed * 48271 % 2147483647;
    seed % limit
}

fn random_point(least: i64, range: i64) -> Point {
    Point{.x = least + random_below(range), .y = least + random_below(range)}
}

fn random_box() -> Box {
    const low = random_point(0, world - 2048);
    Box{.low = low, .high = low.plus(random_point(512, 1536)), .velocity = random_point(-64, 129), .hits = 0}
}

fn sort_by_left_edge(boxes: []Box) {
    for (box, boxes, i) {
        var j = i;
        while (j > 0 && boxes[j - 1].low.x > box.low.x) {
            boxes[j] = boxes[j - 1];
            j -= 1;
        }
        boxes[j] = box;
    }
}

fn count_hits(boxes: []Box) {
    for (box, boxes, i) {
        var j = i + 1;
        while (j < boxes.len && boxes[j].low.x <= box.high.x) {
            if (box.shares_a_row(boxes[j])) {
                boxes[i].hits += 1;
                boxes[j].hits += 1;
            }
            j += 1;
        }
    }
}

fn read_size() -> %i64 {
    var line: [32]u8 = undefined;
    var length = %return stdin.read(line);
    if (length > 0 && line[length - 1] == '\n') length -= 1;
    i64(%return parse_u64(line[0...length], 10))
}

pub fn main(args: [][]u8) -> %void {
    var steps = %return read_size();
    var boxes: [count]Box = undefined;
    for (box, boxes, i) boxes[i] = random_box();
    while (steps > 0) {
        for (box, boxes, i) boxes[i] = box.moved();
        sort_by_left_edge(boxes);
        count_hits(boxes);
        steps -= 1;
    }
    var checksum: i64 = 0;
    for (box, boxes) checksum = checksum * 31 + box.hits + box.low.y;
    %return stdout.print_i64(checksum);
    %return stdout.printf("\n");
}

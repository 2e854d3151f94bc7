==== mismatches
fn f(a: i64, b: u8, c: f64, m: ?i32, e: %i32, p: &const u8) {
    const narrower: i32 = a;
    const signed: i64 = b;
    const single: f32 = c;
    const plain: i32 = m;
    const sure: i32 = e;
    const mutable: &u8 = p;
    const text: &const u8 = "text";
    if (0) {}
    while (true) a;
}
==== literals that do not fit
const a: u8 = 300;
const b = u8(256);
const c: i8 = -129;
const d: i32 = 1.5;
const e: u8 = 200 + 100;
const f = 0xffffffffffffffff * 0xffffffffffffffff;
const g = 1 << 64;
const h = 1 << -1;
==== division by zero
const a = 1 / 0;
const b = i32(1) % 0;
const c = 1.0 / 0.0;
==== no peer type
fn f(a: u8, b: i64) {
    a + b;
    b << a;
    2 == 2.0;
    const c = if (a == 0) "one" else "three";
}
==== operands
enum E { A: i32, B, }
fn f(a: bool, b: f64, p: &u8, u: u32, e: E) {
    a + a;
    a < a;
    b & b;
    ~b;
    -u;
    p + p;
    e == e;
    var n: i32 = 0;
    n &&= true;
}
==== casts
struct S {}
fn f(s: S, p: &u8) {
    i32(s);
    i32(p);
    i32(1, 2);
    i32(return);
}
==== the wrong kind of value
fn f(a: i32, p: &u8) {
    a ?? 0;
    a %% 0;
    %%a;
    if (const b ?= a) {}
    a[0];
    a[0...1];
    p[0...];
    *a;
    a();
    for (c, a) {}
    switch (p) { else => {}, }
    var d: a = 0;
    var e: *u8 = p;
}
==== members
struct Point { x: i32, act: @typeof(f), fn length(p: Point) {} fn make() {} }
enum E { First, Second: i32, }
fn f() {
    var p: Point = undefined;
    var m: ?Point = null;
    p.z;
    p.length;
    p.lenght();
    p.act();
    p.make();
    Point.x;
    E.Frist;
    E.Second;
    "text".length;
    m.x;
    i32.max;
}
==== null and undefined
fn f(m: ?i32) {
    const a = null;
    const b = undefined;
    const c: &u8 = null;
    m == null;
}
==== variables that need a type
var a = 1;
var b = 1.5;
var T = u8;
const c = 3;
const d = &c;
const E = @typeof(c);
fn f(yes: bool) { const U = if (yes) u8 else u16; }
==== initialisers
struct S { a: i32, b: i32, }
const unknown = S{.a = 1, .b = 2, .c = 3};
const misspelt = S{.a = 1, .bb = 2};
const repeated = S{.a = 1, .b = 2, .a = 3};
const missing = S{};
const unnamed = S{1, 2};
const named = []u8{.a = 1};
const short = [3]u8{1, 2};
const full = void{1};
const number = i32{1};
==== arrays of run-time length
fn f(n: isize) {
    var a: [n]u8 = "abc";
    var b: [2][n]u8 = undefined;
}
==== calls
extern fn printf(format: &const u8, ...) -> c_int;
fn g(a: i32) {}
fn f(h: @typeof(g)) {
    g();
    h(1, 2);
    printf();
    printf(c"", 1, 2.0, "text", {});
}
==== built-ins
fn f(a: []u8, n: i32) {
    @sizeof(u8, u8);
    @sizeof(unreachable);
    @member_count(u8);
    @max_value(f32);
    @add_with_overflow(bool, true, true, undefined);
    @memset(a, 0, 1);
    @memcpy(a.ptr, n, 1);
    a ++ "x";
}
==== assembly
fn f(a: []u8) {
    asm ("" : [a] "={rax}" (-> isize), [b] "={rbx}" (-> isize) : [c] "{rcx}" (a));
}
==== an instruction with no portable meaning
pub fn main(args: [][]u8) -> %void { asm volatile ("hlt"); }

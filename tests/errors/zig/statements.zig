==== missing values
fn a() -> i32 {}
fn b() -> i32 { 1; }
fn c() -> i32 { if (true) 1 }
fn d() -> i32 { return; }
fn e() -> unreachable { return; }
fn f() -> unreachable {}
==== an if without else whose branch has a value
import "std.zig";
fn f() { if (true) %%stdout.printf("x"); }
==== dropped values
fn g() -> %i32 { 1 }
fn f() {
    g();
    i32;
}
==== unreachable code, reported once
fn f() -> i32 {
    while (true) {}
    f();
    f();
}
==== labels
fn f() {
unused:
    { inner: }
}
==== outside a loop
fn f() { break; }
fn g() { continue; }
==== assignment
struct S { a: i32, }
fn g() -> S { undefined }
fn f(a: i32) {
    const b: i32 = 1;
    a = 1;
    b += 1;
    3 = 3;
    g().a = 1;
    for (c, "x") c = 0;
    &g();
}
==== a change to part of a constant
pub fn main(args: [][]u8) -> %void {
    const cells = []i32{1, 2};
    cells[0] = 3;
}
==== passing a failure on
fn g() -> %i32 { 1 }
fn f(m: ?i32) -> i32 {
    %return g();
    ?return m;
    %return;
}
==== switches
enum E { A: i32, B: bool, }
fn f(n: i32, e: E) {
    switch (n) { else => {}, else => {}, }
    switch (n) { n => {}, 5...1 => {}, E.A => {}, }
    switch (e) { E.A, E.B : (payload) => {}, }
}
==== an error causes no others
fn f() -> i32 {
    const a = missing(null, undefined);
    var b: Unknown = a + 1;
    var c: i32 = a;
    c = true;
    for (d, b) { d.x = a; }
    return a;
}

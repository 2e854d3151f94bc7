==== an empty file
==== main is private
fn main(args: [][]u8) -> %void {}
==== main has the wrong signature
pub fn main() {}
==== an import that is not found hides the names that it might have had
import "stdd.zig";
fn f() { %%stdout.printf(missing); }
==== an unknown header
c_import {
    @c_include("windows.h");
}
fn f() { MessageBox(); }
==== includes
fn f() { @c_include("stdio.h"); }
var header = "stdio.h";
c_import { @c_include(header); }
==== directives
#version("1.2")
#optimise("fast")
export executable "a";
#link("c")
import "std.zig";
#link("c")
extern fn g();
#attribute("cold")
fn f() {}
#attribute("inline")
struct S {}
==== the export line
export program "a";
export library "b";
==== undeclared names
fn f(count: i32) -> i33 {
    cuont;
    stdout;
    puts(c"");
    error.Oops;
    error.Overflow;
    @sizeoff(u8);
    goto nowhere;
}
==== a name that the import does not pass on
import "std.zig";
fn f() { exit(0); }
==== duplicates
fn f() {}
fn f() {}
struct S { a: i32, a: i32, fn m() {} fn m() {} }
enum S { A, A, }
error E;
error E;
var g: i32 = 0;
const g = 1;
==== duplicate locals and labels
fn f(a: i32, a: i32, b: i32) {
    const b = 1;
    for (c, "x") { const c = 2; }
again:
again:
    goto again;
}
==== collisions with an import
import "std.zig";
error Overflow;
fn parse_u64() {}
==== variables named like types
struct S {}
struct u8 {}
var S: i32 = 0;
fn f(bool: i32) { const i64 = 1; }
==== cycles
struct A { b: [2]B, }
struct B { a: ?A, }
const x: @typeof(y) = 0;
const y = x;
fn f(g: @typeof(f)) {}
==== unreachable and type where values are needed
fn f(a: unreachable, T: type) -> type {
    var b: unreachable = undefined;
}
fn g() { const c = return; }
const P = &unreachable;
const A = [2]unreachable;
const M = ?unreachable;
struct S { a: unreachable, }
==== parameters
fn f(...) {}
fn g(noalias a: i32) {}
struct S {}
export fn h(s: S) {}
==== one C function with two signatures
extern fn fmod(a: i32) -> i32;
var x: f64 = 1;
pub fn main(args: [][]u8) -> %void { x %= 2; fmod(1); }
==== an unknown foreign function
extern fn launch();
pub fn main(args: [][]u8) -> %void { launch(); }
==== sizes
var a: [1 << 40]u8 = undefined;
const B = [-1]u8;
struct S { a: [1 << 30]u8, b: u8, }
==== a frame that is too large
pub fn main(args: [][]u8) -> %void { var a: [1 << 29]u8 = undefined; }
==== globals that are not constant
fn f() -> isize { 1 }
const a = f();
var b: [f()]u8 = undefined;
const c = "abc".len;
const d = return;

==== a stray character
const a = 1 $ 2;
==== a curly quote
const a = “text”;
==== a string without an end
const a = "text;
==== a character without an end
const a = 'x;
==== a nested comment without an end
/* one /* two */
==== bad numbers
const a = 1_000;
const b = 0b102;
const c = 0x;
const d = 1e;
const e = 18446744073709551616;
const f = 1e999;
==== bad escapes and characters
const a = "\q";
const b = "\x4";
const c = "\u{110000}";
const d = 'ab';
==== a missing semicolon
fn f() {
    const a = 1
    const b = 2;
}
==== a semicolon before else
fn f() { if (true) f(); else f(); }
==== a semicolon after a struct
struct S {};
==== a missing comma after a field
struct S { a: i32 }
==== a trailing comma in a call
fn f(a: i32) { f(1,); }
==== a declaration as an expression
fn f() { (const a = 0); }
==== a variable without a value
var a: i32;
==== prefix ??
fn f(a: ?i32) -> i32 { ??a }
==== an increment
fn f() { var i: i32 = 0; i++; }
==== a control form after a prefix operator
const a = -if (true) 1 else 2;
==== operators that do not chain
fn f() {
    1 < 2 < 3;
    a = b = c;
    a ?? b ?? c;
}
==== one error in each of two functions
fn f() { 1 +; }
fn g() { (1; }
==== the end of the file
fn f() {

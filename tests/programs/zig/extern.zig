// Foreign functions declared by hand, and one's own function under a header's name.
// exit: 5

#link("c")
export object "extern";

c_import { @c_include("stdlib.h"); }

extern fn printf(format: &const u8, ...) -> c_int;
extern fn puts(text: &const u8);
extern fn never_called(...);

fn rand() -> c_int { 4 }

#attribute("naked")
export fn next(x: c_int) -> c_int { x + 1 }

export fn main() -> c_int {
    var print = printf;
    print(c"%d %s\n", rand(), c"through a value");
    puts(c"no result");
    next(rand())
}

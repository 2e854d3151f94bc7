// C's <ctype.h>.

pub extern fn isalnum(c: c_int) -> c_int;
pub extern fn isalpha(c: c_int) -> c_int;
pub extern fn isascii(c: c_int) -> c_int;
pub extern fn isblank(c: c_int) -> c_int;
pub extern fn iscntrl(c: c_int) -> c_int;
pub extern fn isdigit(c: c_int) -> c_int;
pub extern fn isgraph(c: c_int) -> c_int;
pub extern fn islower(c: c_int) -> c_int;
pub extern fn isprint(c: c_int) -> c_int;
pub extern fn ispunct(c: c_int) -> c_int;
pub extern fn isspace(c: c_int) -> c_int;
pub extern fn isupper(c: c_int) -> c_int;
pub extern fn isxdigit(c: c_int) -> c_int;
pub extern fn tolower(c: c_int) -> c_int;
pub extern fn toupper(c: c_int) -> c_int;

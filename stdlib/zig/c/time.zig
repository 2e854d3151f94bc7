// C's <time.h>.

pub const time_t = c_long;

pub extern fn time(result: ?&time_t) -> time_t;

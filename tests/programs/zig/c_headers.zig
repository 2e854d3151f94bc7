// Every function of every known header.
// args: 42
// exit: 9

#link("c")
#version("1.0.0")
export executable "headers";

import "support/expect.zig";

const standard = "std";

c_import {
    @c_define("_GNU_SOURCE", 1);
    @c_undef("NDEBUG");
    @c_include(standard ++ "io.h");
    @c_include(standard ++ "lib.h");
    @c_include("string.h");
    @c_include("ctype.h");
    @c_include("stdint.h");
}

c_import {
    @c_include("stdio.h");
    @c_include("math.h");
    @c_include("fcntl.h");
    @c_include("unistd.h");
    @c_include("time.h");
}

fn is(text: ?&const u8, wanted: &const u8) { holds(strcmp(text, wanted) == 0); }

fn near(x: f64, wanted: f64) { holds(fabs(x - wanted) < 1e-6); }

fn formats() {
    var text: [32]u8 = undefined;
    var small: int8_t = -3;
    var large: uint16_t = 65535;
    same(sprintf(text.ptr, c"%d %d %d %.1f", small, large, true, f32(0.5)), 14);
    is(text.ptr, c"-3 65535 1 0.5");
    same(snprintf(text.ptr, 4, c"%ld", c_long(123456)), 6);
    is(text.ptr, c"123");
    printf(c"%d %d\n", printf(c"%s", c"inner "), c_int(2));
    dprintf(1, c"%a\n", f64(10.5));
    puts(c"line");
    putchar(getchar());
    putchar('\n');
}

fn conversions() {
    var end: ?&u8 = null;
    same(atol(c"-5") + atoll(c"6") + strtol(c"ffx", &end, 16) + strtoll(c"010", null, 0), 264);
    is(end, c"x");
    holds(strtoul(c"7", null, 10) + strtoull(c"11", null, 2) == 10 && atof(c"1.5") + strtod(c"2e1", null) == 21.5);
    same(abs(-1) + labs(-2) + llabs(-3), 6);
    srand(1);
    same(rand(), 1804289383);
    if (const value ?= getenv(c"NOT_GRANTED")) abort();
}

fn strings() {
    const text = realloc(calloc(4, 1), 32) ?? abort();
    strncat(strcat(strcpy(text, c"ab"), c"ca"), c"bxyz", 1);
    holds(strlen(text) == 5 && strnlen(text, 2) == 2 && strspn(text, c"ab") == 2 && strcspn(text, c"c") == 2);
    is(strchr(text, 'b'), c"bcab");
    is(strrchr(text, 'a'), c"ab");
    is(strstr(text, c"ca"), c"cab");
    is(memchr(text, 'c', 5), c"cab");
    is(strdup(text), c"abcab");
    is(strndup(text, 1), c"a");
    is(memset(memmove(memcpy(strncpy(text, c"12", 2), c"x", 1), &text[1], 2), '-', 1), c"-ccab");
    holds(strncmp(text, c"-cd", 2) == 0 && memcmp(text, c"-cd", 3) < 0);
    free(text);
    free(malloc(1));

    for (class, []@typeof(isalnum){isalnum, isalpha, isascii, isgraph, islower, isprint, isxdigit}) holds(class('f') != 0);
    for (class, []@typeof(isalnum){isblank, iscntrl, isdigit, ispunct, isspace, isupper}) holds(class('f') == 0);
    holds(toupper('a') == 'A' && tolower('A') == 'a');
}

fn mathematics() {
    const doubles = []@typeof(sqrt){
        sqrt, cbrt, fabs, floor, ceil, trunc, round, rint, exp, exp2, log, log2, log10,
        sin, cos, tan, asin, acos, atan, sinh, cosh, tanh,
    };
    const singles = []@typeof(sqrtf){
        sqrtf, cbrtf, fabsf, floorf, ceilf, truncf, roundf, rintf, expf, exp2f, logf, log2f, log10f,
        sinf, cosf, tanf, asinf, acosf, atanf, sinhf, coshf, tanhf,
    };
    const at_half = []f64{
        0.7071068, 0.7937005, 0.5, 0, 1, 0, 1, 0, 1.6487213, 1.4142136, -0.6931472, -1, -0.3010300,
        0.4794255, 0.8775826, 0.5463025, 0.5235988, 1.0471976, 0.4636476, 0.5210953, 1.1276260, 0.4621172,
    };
    for (wanted, at_half, i) {
        near(doubles[i](0.5), wanted);
        near(singles[i](0.5), wanted);
    }
    const double_pairs = []@typeof(pow){fmod, fmin, fmax, copysign, hypot, pow, atan2};
    const single_pairs = []@typeof(powf){fmodf, fminf, fmaxf, copysignf, hypotf, powf, atan2f};
    for (wanted, []f64{1, -3, 4, -4, 5, 0.015625, 2.2142974}, i) {
        near(double_pairs[i](4, -3), wanted);
        near(single_pairs[i](4, -3), wanted);
    }
    var exponent: c_int = 0;
    var whole: f64 = 0;
    holds(ldexp(3, -1) == 1.5 && frexp(6, &exponent) == 0.75 && exponent == 3 && modf(2.5, &whole) == 0.5 && whole == 2);
    same(lround(2.5) + llround(-0.5), 2);
}

fn files() {
    const read_write_create = 0o102;
    const fd = open(c"scratch", read_write_create, 0o600);
    var text: [4]u8 = undefined;
    same(write(fd, c"abcdef", 6) + lseek(fd, 3, 0) + read(fd, text.ptr, 4), 12);
    is(text.ptr, c"def");
    same(close(fd) + unlink(c"scratch") + usleep(1), 0);
    holds(getpid() > 0 && time(null) > 0);
}

export fn main(argc: c_int, argv: &&u8) -> c_int {
    same(argc + atoi(argv[1]), 44);
    formats();
    conversions();
    strings();
    mathematics();
    files();
    exit(9)
}

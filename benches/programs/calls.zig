// Evaluates a formula by recursive descent: mutual recursion through small functions that can fail.
// Size: how many values of x to try.

import "std.zig";

error Syntax;

const formula = "((x+1)*(x+-2)+3*(x*(x*(x+4)+5)+6))*-(7+(8*(9+-x)))+(((x)))*(2+x*(3+-(x*x)));";

struct Parser {
    text: []const u8,
    position: isize,
    x: i64,

    fn peek(self: &Parser) -> u8 { self.text[self.position] }

    fn accept(self: &Parser, wanted: u8) -> bool {
        if (self.peek() != wanted) return false;
        self.position += 1;
        true
    }

    fn expect(self: &Parser, wanted: u8) -> %void {
        if (!self.accept(wanted)) return error.Syntax;
    }

    fn digit(self: &Parser) -> %i64 {
        const symbol = self.peek();
        if (symbol < '0' || symbol > '9') return error.Syntax;
        self.position += 1;
        i64(symbol - '0')
    }

    fn factor(self: &Parser) -> %i64 {
        if (self.accept('x')) return self.x;
        if (self.accept('-')) return -(%return self.factor());
        if (!self.accept('(')) return self.digit();
        const value = %return self.sum();
        %return self.expect(')');
        value
    }

    fn product(self: &Parser) -> %i64 {
        var value = %return self.factor();
        while (self.accept('*')) {
            value *= (%return self.factor());
        }
        value
    }

    fn sum(self: &Parser) -> %i64 {
        var value = %return self.product();
        while (self.accept('+')) {
            value += (%return self.product());
        }
        value
    }
}

fn read_size() -> %i64 {
    var line: [32]u8 = undefined;
    var length = %return stdin.read(line);
    if (length > 0 && line[length - 1] == '\n') length -= 1;
    i64(%return parse_u64(line[0...length], 10))
}

pub fn main(args: [][]u8) -> %void {
    const size = %return read_size();
    var checksum: i64 = 0;
    var x: i64 = 0;
    while (x < size) {
        var parser = Parser{.text = formula, .position = 0, .x = x};
        const value = %return parser.sum();
        %return parser.expect(';');
        checksum = checksum * 31 + value;
        x += 1;
    }
    %return stdout.print_i64(checksum);
    %return stdout.printf("\n");
}

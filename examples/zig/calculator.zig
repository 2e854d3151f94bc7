// A calculator for exact fractions, with variables. It reads one line at a time:
//
//     $ echo 'third = 1 / 3' | riftvm run calculator.zig
//     third = 1/3

import "std.zig";

error BadCharacter;
error BadSyntax;
error DivisionByZero;
error FractionalPower;
error LineTooLong;
error TooManyVariables;
error UnknownVariable;

const longest_line = 200;
const longest_name = 16;
const most_variables = 32;

/// Always in lowest terms, with a positive denominator.
struct Fraction {
    numerator: i64,
    denominator: i64,

    fn whole(value: i64) -> Fraction {
        Fraction{.numerator = value, .denominator = 1}
    }

    fn reduced(numerator: i64, denominator: i64) -> %Fraction {
        if (denominator == 0) return error.DivisionByZero;
        const divisor = gcd(numerator, denominator);
        const sign: i64 = if (denominator / divisor < 0) -1 else 1;
        Fraction{
            .numerator = %return times(numerator / divisor, sign),
            .denominator = %return times(denominator / divisor, sign),
        }
    }

    fn negated(a: Fraction) -> %Fraction {
        a.multiply(Fraction.whole(-1))
    }

    fn inverse(a: Fraction) -> %Fraction {
        Fraction.reduced(a.denominator, a.numerator)
    }

    fn add(a: Fraction, b: Fraction) -> %Fraction {
        const left = %return times(a.numerator, b.denominator);
        const right = %return times(b.numerator, a.denominator);
        var sum: i64 = undefined;
        if (@add_with_overflow(i64, left, right, &sum)) return error.Overflow;
        Fraction.reduced(sum, %return times(a.denominator, b.denominator))
    }

    fn multiply(a: Fraction, b: Fraction) -> %Fraction {
        Fraction.reduced(%return times(a.numerator, b.numerator), %return times(a.denominator, b.denominator))
    }

    fn power(base: Fraction, exponent: Fraction) -> %Fraction {
        if (exponent.denominator != 1) return error.FractionalPower;
        if (exponent.numerator < 0) return (%return base.inverse()).power(%return exponent.negated());
        if (exponent.numerator == 0) return Fraction.whole(1);
        const root = %return base.power(Fraction.whole(exponent.numerator / 2));
        const square = %return root.multiply(root);
        if (exponent.numerator % 2 == 0) square else square.multiply(base)
    }

    fn print(a: Fraction) {
        %%stdout.print_i64(a.numerator);
        if (a.denominator != 1) {
            %%stdout.print_str("/");
            %%stdout.print_i64(a.denominator);
        }
    }
}

/// Up to its sign.
fn gcd(a: i64, b: i64) -> i64 {
    if (b == 0) a else gcd(b, a % b)
}

fn times(a: i64, b: i64) -> %i64 {
    var product: i64 = undefined;
    if (@mul_with_overflow(i64, a, b, &product)) error.Overflow else product
}

struct Variable {
    name: [longest_name]u8,
    name_length: isize,
    value: Fraction,
}

struct Variables {
    items: [most_variables]Variable,
    count: isize,

    fn find(variables: &Variables, name: []const u8) -> ?&Variable {
        for (variable, variables.items[0...variables.count], i) {
            if (equal(variable.name[0...variable.name_length], name)) return &variables.items[i];
        }
        null
    }

    fn set(variables: &Variables, name: []const u8, value: Fraction) -> %void {
        const variable = variables.find(name) ?? {
            if (variables.count == most_variables) return error.TooManyVariables;
            variables.count += 1;
            &variables.items[variables.count - 1]
        };
        @memcpy(variable.name.ptr, name.ptr, name.len);
        variable.name_length = name.len;
        variable.value = value;
    }
}

var variables: Variables = undefined;

fn equal(a: []const u8, b: []const u8) -> bool {
    if (a.len != b.len) return false;
    for (byte, a, i) {
        if (byte != b[i]) return false;
    }
    true
}

enum Token {
    End,
    Number: i64,
    Name: []u8,
    Symbol: u8,
}

fn is_digit(c: u8) -> bool {
    c >= '0' && c <= '9'
}

fn is_letter(c: u8) -> bool {
    switch (c) {
        'a'...'z', 'A'...'Z', '_' => true,
        else => false,
    }
}

fn is_space(c: u8) -> bool {
    c == ' ' || c == '\t' || c == '\r'
}

/// Evaluates as it parses, by recursive descent.
struct Parser {
    rest: []u8,
    token: Token,

    fn start(line: []u8) -> %Parser {
        var parser = Parser{.rest = line, .token = Token.End};
        %return parser.advance();
        parser
    }

    fn take_while(parser: &Parser, belongs: @typeof(is_digit)) -> []u8 {
        var length: isize = 0;
        while (length < parser.rest.len && belongs(parser.rest[length])) length += 1;
        const taken = parser.rest[0...length];
        parser.rest = parser.rest[length...];
        taken
    }

    fn advance(parser: &Parser) -> %void {
        parser.take_while(is_space);
        if (parser.rest.len == 0) {
            parser.token = Token.End;
            return;
        }
        parser.token = switch (parser.rest[0]) {
            '0'...'9' => {
                const value = %return parse_u64(parser.take_while(is_digit), 10);
                if (value > u64(@max_value(i64))) return error.Overflow;
                Token.Number(i64(value))
            },
            '+', '-', '*', '/', '^', '(', ')', '=' : (symbol) => {
                parser.rest = parser.rest[1...];
                Token.Symbol(symbol)
            },
            else => {
                const name = parser.take_while(is_letter);
                if (name.len == 0) return error.BadCharacter;
                Token.Name(if (name.len > longest_name) name[0...longest_name] else name)
            },
        };
    }

    /// Goes past the next token if it is `wanted`.
    fn accept(parser: &Parser, wanted: u8) -> %bool {
        const matches = switch (parser.token) {
            Token.Symbol : (symbol) => symbol == wanted,
            else => false,
        };
        if (matches) %return parser.advance();
        matches
    }

    /// Goes past `name =`, if the line starts that way.
    fn target(parser: &Parser) -> %?[]u8 {
        const name = switch (parser.token) {
            Token.Name : (text) => text,
            else => return null,
        };
        var ahead = *parser;
        %return ahead.advance();
        if (!(%return ahead.accept('='))) return null;
        *parser = ahead;
        name
    }

    fn sum(parser: &Parser) -> %Fraction {
        var total = %return parser.product();
        while (true) {
            const term = if (%return parser.accept('+')) {
                parser.product()
            } else if (%return parser.accept('-')) {
                (%return parser.product()).negated()
            } else {
                return total;
            };
            total = (%return total.add(%return term));
        }
    }

    fn product(parser: &Parser) -> %Fraction {
        var total = %return parser.factor();
        while (true) {
            const factor = if (%return parser.accept('*')) {
                parser.factor()
            } else if (%return parser.accept('/')) {
                (%return parser.factor()).inverse()
            } else {
                return total;
            };
            total = (%return total.multiply(%return factor));
        }
    }

    fn factor(parser: &Parser) -> %Fraction {
        if (%return parser.accept('-')) return (%return parser.factor()).negated();
        const base = %return parser.atom();
        if (%return parser.accept('^')) base.power(%return parser.factor()) else base
    }

    fn atom(parser: &Parser) -> %Fraction {
        if (%return parser.accept('(')) {
            const inner = %return parser.sum();
            return if (%return parser.accept(')')) inner else error.BadSyntax;
        }
        const value = switch (parser.token) {
            Token.Number : (number) => Fraction.whole(number),
            Token.Name : (name) => (variables.find(name) ?? { return error.UnknownVariable; }).value,
            else => return error.BadSyntax,
        };
        %return parser.advance();
        value
    }

    fn is_finished(parser: &Parser) -> bool {
        switch (parser.token) {
            Token.End => true,
            else => false,
        }
    }
}

fn evaluate(line: []u8) -> %void {
    var parser = %return Parser.start(line);
    if (parser.is_finished()) return;
    const target = %return parser.target();
    const value = %return parser.sum();
    if (!parser.is_finished()) return error.BadSyntax;
    if (const name ?= target) {
        %return variables.set(name, value);
        %%stdout.print_str(name);
        %%stdout.print_str(" = ");
    }
    value.print();
    %%stdout.printf("\n");
}

fn report(problem: error) {
    %%stdout.print_str("error: ");
    %%stdout.printf(switch (problem) {
        error.BadCharacter => "unknown character\n",
        error.BadSyntax => "that is not an expression\n",
        error.DivisionByZero => "division by zero\n",
        error.FractionalPower => "a power must be a whole number\n",
        error.LineTooLong => "the line is too long\n",
        error.Overflow => "the numbers are too large\n",
        error.TooManyVariables => "too many variables\n",
        error.UnknownVariable => "unknown variable\n",
        else => "unexpected\n",
    });
}

pub fn main(args: [][]u8) -> %void {
    var chunk: [64]u8 = undefined;
    var line: [longest_line]u8 = undefined;
    var length: isize = 0;
    while (true) {
        const count = %return stdin.read(chunk);
        // The end of the input ends the last line too.
        const bytes: []u8 = if (count == 0) "\n" else chunk[0...count];
        for (byte, bytes) {
            if (byte == '\n') {
                const outcome: %void = if (length > line.len) error.LineTooLong else evaluate(line[0...length]);
                outcome %% |problem| report(problem);
                length = 0;
            } else {
                if (length < line.len) line[length] = byte;
                length += 1;
            }
        }
        if (count == 0) return;
    }
}

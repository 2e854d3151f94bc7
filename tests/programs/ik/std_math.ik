# std/math. Results are raw: 256 is 1.0.
target atmega328p
import support/show
import std/math

# Prints 1 if a result is within 0.01 of the true value, which is rounded here to a 256th.
@near($result: r16, $truth: r16) {
    @u(@isclose($result, $truth, 2) == 1.0)
}

@main {
    @show_init()
    @i(@pi()) @i(@e()) @i(@tau()) @i(@min(-1.0, 0.5)) @i(@max(-1.0, 0.5)) @i(@clamp(9.0, 0.0, 2.0)) @nl()
    @i(@abs(-2.5)) @i(@fabs(2.5)) @i(@copysign(2.0, -0.5)) @i(@map(2.0, 0.0, 8.0, 10.0, 50.0)) @nl()
    @i(@floor(-2.5)) @i(@ceil(-2.5)) @i(@trunc(-2.5)) @i(@ceil(2.5)) @i(@fmod(-1.0, 3.0)) @i(@fmod(1.0, 0.0)) @nl()
    @i(@isnan(1.0)) @i(@isinf(0x7FFF)) @i(@isfinite(1.0)) @i(@isclose(100.0, -100.0, 1.0)) @nl()
    @i(@pow(-1.5, 3)) @i(@pow(0.0, 0)) @i(@pow(-1.0, 65535)) @i(@pow(2.0, 7)) @i(@pow(-2.0, 7)) @nl()
    @i(@sqrt(25.0)) @i(@sqrt(-1.0)) @i(@hypot(-60.0, 80.0)) @i(@dist(1.0, 1.0, 4.0, 5.0)) @nl()
    @i(@exp(0.0)) @i(@exp(5.5)) @i(@log(1.0)) @i(@log(0.0)) @i(@log2(0.125)) @i(@log10(100.0)) @nl()
    @i(@sin(30)) @i(@sin(630)) @i(@cos(120)) @i(@tan(45)) @i(@tan(135)) @i(@tan(90)) @i(@_sin_180(150)) @nl()
    @i(@sinh(0.0)) @i(@cosh(0.0)) @i(@tanh(0.0)) @i(@asinh(0.0)) @i(@acosh(1.0)) @i(@acosh(0.5)) @i(@atanh(1.0)) @nl()
    @near(@sqrt(2.0), 1.4142) @near(@exp(4.75), 115.5843) @near(@log(0.75), -0.2877) @near(@tan(89), 57.29) @nl()
    @near(@sinh(-5.0), -74.2032) @near(@cosh(2.0), 3.7622) @near(@tanh(-0.5), -0.4621) @nl()
    @near(@asinh(100.0), 5.2983) @near(@acosh(2.0), 1.317) @near(@atanh(0.5), 0.5493) @near(@pow(1.125, 40), 111.199) @nl()
    @i(@radians(180)) @u(@degrees(@pi())) @i(@_q88_mul(1.5, 2.0)) @i(@_q88_div(3.0, 2.0)) @i(@_q88_div(1.0, 0.0)) @nl()
    @u(@gcd(48, 36)) @u(@lcm(400, 600)) @u(@factorial(8)) @u(@fibonacci(10)) @u(@gamma(5)) @u(@perm(20, 2)) @nl()
}

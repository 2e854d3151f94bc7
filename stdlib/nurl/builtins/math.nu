// Mathematics. The compiler calls `__fmod` for `%` on floats.

& `libm` @ __fmod f f → f
& `libm` @ __floor f → f
& `libm` @ __ceil f → f
& `libm` @ __round f → f
& `libm` @ __log f → f
& `libm` @ __exp f → f
& `libm` @ __sin f → f
& `libm` @ __cos f → f
& `libm` @ __tan f → f
& `libm` @ __pow f f → f
& `libm` @ __atan2 f f → f

@ nurl_sqrt f x → f { ( __square_root x ) }
@ nurl_fabs f x → f { ( __magnitude x ) }
@ nurl_floor f x → f { ( __floor x ) }
@ nurl_ceil f x → f { ( __ceil x ) }
@ nurl_round f x → f { ( __round x ) }
@ nurl_log f x → f { ( __log x ) }
@ nurl_exp f x → f { ( __exp x ) }
@ nurl_sin f x → f { ( __sin x ) }
@ nurl_cos f x → f { ( __cos x ) }
@ nurl_tan f x → f { ( __tan x ) }
@ nurl_pow f base f exponent → f { ( __pow base exponent ) }
@ nurl_atan2 f y f x → f { ( __atan2 y x ) }

@ nurl_is_nan f x → i { # i ! == x x }
@ nurl_is_inf f x → i { # i > ( __magnitude x ) 1.7976931348623157e308 }

@ nurl_iabs i n → i { ? < n 0 - 0 n n }

@ nurl_ipow i base i exponent → i {
    : ~ i power # i >= exponent 0
    : ~ i square base
    : ~ i rest exponent
    ~ > rest 0 {
        ? & rest 1 { = power * power square } {}
        = square * square square
        = rest >> rest 1
    }
    power
}

# Digital pins, numbered 0 to 7 within each port. A mode of 1 makes a pin an output. Writing 1 drives
# it high, or turns on the pull-up of an input; any other value does the opposite.

# The pin's bit, or 0 if there is no such pin.
@_gpio_mask($pin: u8) -> u8 {
    ram mut $mask: u8 = $pin < 8
    ? $pin & 4 { $mask * 16 -> $mask }
    ? $pin & 2 { $mask * 4 -> $mask }
    ? $pin & 1 { $mask * 2 -> $mask }
    return $mask
}

const %PINA: u8 = chip(PINA)
const %DDRA: u8 = chip(DDRA)
const %PORTA: u8 = chip(PORTA)

@pin_mode_a($pin: u8, $mode: u8) {
    ram imut $mask: u8 = @_gpio_mask($pin)
    ? $mode == 1 { $mask ->| %DDRA } : { ~$mask ->& %DDRA }
}

@digital_write_a($pin: u8, $level: u8) {
    ram imut $mask: u8 = @_gpio_mask($pin)
    ? $level == 1 { $mask ->| %PORTA } : { ~$mask ->& %PORTA }
}

@digital_read_a($pin: u8) -> u8 { return (@_gpio_mask($pin) & %PINA) != 0 }
@toggle_a($pin: u8) { @_gpio_mask($pin) ^ %PORTA -> %PORTA }

const %PINB: u8 = chip(PINB)
const %DDRB: u8 = chip(DDRB)
const %PORTB: u8 = chip(PORTB)

@pin_mode_b($pin: u8, $mode: u8) {
    ram imut $mask: u8 = @_gpio_mask($pin)
    ? $mode == 1 { $mask ->| %DDRB } : { ~$mask ->& %DDRB }
}

@digital_write_b($pin: u8, $level: u8) {
    ram imut $mask: u8 = @_gpio_mask($pin)
    ? $level == 1 { $mask ->| %PORTB } : { ~$mask ->& %PORTB }
}

@digital_read_b($pin: u8) -> u8 { return (@_gpio_mask($pin) & %PINB) != 0 }
@toggle_b($pin: u8) { @_gpio_mask($pin) ^ %PORTB -> %PORTB }

const %PINC: u8 = chip(PINC)
const %DDRC: u8 = chip(DDRC)
const %PORTC: u8 = chip(PORTC)

@pin_mode_c($pin: u8, $mode: u8) {
    ram imut $mask: u8 = @_gpio_mask($pin)
    ? $mode == 1 { $mask ->| %DDRC } : { ~$mask ->& %DDRC }
}

@digital_write_c($pin: u8, $level: u8) {
    ram imut $mask: u8 = @_gpio_mask($pin)
    ? $level == 1 { $mask ->| %PORTC } : { ~$mask ->& %PORTC }
}

@digital_read_c($pin: u8) -> u8 { return (@_gpio_mask($pin) & %PINC) != 0 }
@toggle_c($pin: u8) { @_gpio_mask($pin) ^ %PORTC -> %PORTC }

const %PIND: u8 = chip(PIND)
const %DDRD: u8 = chip(DDRD)
const %PORTD: u8 = chip(PORTD)

@pin_mode_d($pin: u8, $mode: u8) {
    ram imut $mask: u8 = @_gpio_mask($pin)
    ? $mode == 1 { $mask ->| %DDRD } : { ~$mask ->& %DDRD }
}

@digital_write_d($pin: u8, $level: u8) {
    ram imut $mask: u8 = @_gpio_mask($pin)
    ? $level == 1 { $mask ->| %PORTD } : { ~$mask ->& %PORTD }
}

@digital_read_d($pin: u8) -> u8 { return (@_gpio_mask($pin) & %PIND) != 0 }
@toggle_d($pin: u8) { @_gpio_mask($pin) ^ %PORTD -> %PORTD }

const %PINE: u8 = chip(PINE)
const %DDRE: u8 = chip(DDRE)
const %PORTE: u8 = chip(PORTE)

@pin_mode_e($pin: u8, $mode: u8) {
    ram imut $mask: u8 = @_gpio_mask($pin)
    ? $mode == 1 { $mask ->| %DDRE } : { ~$mask ->& %DDRE }
}

@digital_write_e($pin: u8, $level: u8) {
    ram imut $mask: u8 = @_gpio_mask($pin)
    ? $level == 1 { $mask ->| %PORTE } : { ~$mask ->& %PORTE }
}

@digital_read_e($pin: u8) -> u8 { return (@_gpio_mask($pin) & %PINE) != 0 }
@toggle_e($pin: u8) { @_gpio_mask($pin) ^ %PORTE -> %PORTE }

const %PINF: u8 = chip(PINF)
const %DDRF: u8 = chip(DDRF)
const %PORTF: u8 = chip(PORTF)

@pin_mode_f($pin: u8, $mode: u8) {
    ram imut $mask: u8 = @_gpio_mask($pin)
    ? $mode == 1 { $mask ->| %DDRF } : { ~$mask ->& %DDRF }
}

@digital_write_f($pin: u8, $level: u8) {
    ram imut $mask: u8 = @_gpio_mask($pin)
    ? $level == 1 { $mask ->| %PORTF } : { ~$mask ->& %PORTF }
}

@digital_read_f($pin: u8) -> u8 { return (@_gpio_mask($pin) & %PINF) != 0 }
@toggle_f($pin: u8) { @_gpio_mask($pin) ^ %PORTF -> %PORTF }

const %PING: u8 = chip(PING)
const %DDRG: u8 = chip(DDRG)
const %PORTG: u8 = chip(PORTG)

@pin_mode_g($pin: u8, $mode: u8) {
    ram imut $mask: u8 = @_gpio_mask($pin)
    ? $mode == 1 { $mask ->| %DDRG } : { ~$mask ->& %DDRG }
}

@digital_write_g($pin: u8, $level: u8) {
    ram imut $mask: u8 = @_gpio_mask($pin)
    ? $level == 1 { $mask ->| %PORTG } : { ~$mask ->& %PORTG }
}

@digital_read_g($pin: u8) -> u8 { return (@_gpio_mask($pin) & %PING) != 0 }
@toggle_g($pin: u8) { @_gpio_mask($pin) ^ %PORTG -> %PORTG }

const %PINH: u8 = chip(PINH)
const %DDRH: u8 = chip(DDRH)
const %PORTH: u8 = chip(PORTH)

@pin_mode_h($pin: u8, $mode: u8) {
    ram imut $mask: u8 = @_gpio_mask($pin)
    ? $mode == 1 { $mask ->| %DDRH } : { ~$mask ->& %DDRH }
}

@digital_write_h($pin: u8, $level: u8) {
    ram imut $mask: u8 = @_gpio_mask($pin)
    ? $level == 1 { $mask ->| %PORTH } : { ~$mask ->& %PORTH }
}

@digital_read_h($pin: u8) -> u8 { return (@_gpio_mask($pin) & %PINH) != 0 }
@toggle_h($pin: u8) { @_gpio_mask($pin) ^ %PORTH -> %PORTH }

const %PINJ: u8 = chip(PINJ)
const %DDRJ: u8 = chip(DDRJ)
const %PORTJ: u8 = chip(PORTJ)

@pin_mode_j($pin: u8, $mode: u8) {
    ram imut $mask: u8 = @_gpio_mask($pin)
    ? $mode == 1 { $mask ->| %DDRJ } : { ~$mask ->& %DDRJ }
}

@digital_write_j($pin: u8, $level: u8) {
    ram imut $mask: u8 = @_gpio_mask($pin)
    ? $level == 1 { $mask ->| %PORTJ } : { ~$mask ->& %PORTJ }
}

@digital_read_j($pin: u8) -> u8 { return (@_gpio_mask($pin) & %PINJ) != 0 }
@toggle_j($pin: u8) { @_gpio_mask($pin) ^ %PORTJ -> %PORTJ }

const %PINK: u8 = chip(PINK)
const %DDRK: u8 = chip(DDRK)
const %PORTK: u8 = chip(PORTK)

@pin_mode_k($pin: u8, $mode: u8) {
    ram imut $mask: u8 = @_gpio_mask($pin)
    ? $mode == 1 { $mask ->| %DDRK } : { ~$mask ->& %DDRK }
}

@digital_write_k($pin: u8, $level: u8) {
    ram imut $mask: u8 = @_gpio_mask($pin)
    ? $level == 1 { $mask ->| %PORTK } : { ~$mask ->& %PORTK }
}

@digital_read_k($pin: u8) -> u8 { return (@_gpio_mask($pin) & %PINK) != 0 }
@toggle_k($pin: u8) { @_gpio_mask($pin) ^ %PORTK -> %PORTK }

const %PINL: u8 = chip(PINL)
const %DDRL: u8 = chip(DDRL)
const %PORTL: u8 = chip(PORTL)

@pin_mode_l($pin: u8, $mode: u8) {
    ram imut $mask: u8 = @_gpio_mask($pin)
    ? $mode == 1 { $mask ->| %DDRL } : { ~$mask ->& %DDRL }
}

@digital_write_l($pin: u8, $level: u8) {
    ram imut $mask: u8 = @_gpio_mask($pin)
    ? $level == 1 { $mask ->| %PORTL } : { ~$mask ->& %PORTL }
}

@digital_read_l($pin: u8) -> u8 { return (@_gpio_mask($pin) & %PINL) != 0 }
@toggle_l($pin: u8) { @_gpio_mask($pin) ^ %PORTL -> %PORTL }

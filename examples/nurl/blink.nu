// Blinks the LED of an Arduino Uno, which is on pin 5 of port B.
//
//     riftvm aot blink.nu --board uno --flash

: i DDRB 36
: i PORTB 37
: i TIFR0 53
: i TCCR0B 69
: i LED 32

// A string is the type whose elements are bytes.
@ get i register → i { ^ . # s register 0 }
@ set i register i value → v { = . # s register 0 value }

// Counting every 1024th cycle of 16 MHz, timer 0 overflows 61 times a second.
@ wait i overflows → v {
    : ~ i left overflows
    ~ > left 0 {
        ~ == & ( get TIFR0 ) 1 0 {}
        ( set TIFR0 1 )
        = left - left 1
    }
}

@ main → v {
    ( set DDRB | ( get DDRB ) LED )
    ( set TCCR0B 5 )
    ~ T {
        ( set PORTB | ( get PORTB ) LED )
        ( wait 30 )
        ( set PORTB - ( get PORTB ) LED )
        ( wait 30 )
    }
}

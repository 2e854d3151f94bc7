# Files share one namespace, each is read once, and the later of two constants wins.
target atmega168
const LETTER: char = 'a'
import parts/greet
import parts/greet
import std/wdt
import std/atomic

@name() -> str ram { return "main" }

@main { @greet() }

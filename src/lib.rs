//! One bytecode, from a server to an Arduino.

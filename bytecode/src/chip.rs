//! Descriptions of the AVR chips.

// The bits of an `f64`, and its special values.

const sign_bit = 1 << 63;
const infinity_bits = 0x7ff << 52;

pub fn f64_from_bits(bits: u64) -> f64 {
    *(&const f64)(&const bits)
}

pub fn f64_to_bits(f: f64) -> u64 {
    *(&const u64)(&const f)
}

pub fn f64_get_pos_inf() -> f64 {
    f64_from_bits(infinity_bits)
}

pub fn f64_get_neg_inf() -> f64 {
    f64_from_bits(sign_bit | infinity_bits)
}

pub fn f64_is_nan(f: f64) -> bool {
    magnitude_bits(f) > infinity_bits
}

pub fn f64_is_inf(f: f64) -> bool {
    magnitude_bits(f) == infinity_bits
}

fn magnitude_bits(f: f64) -> u64 {
    f64_to_bits(f) & (sign_bit - 1)
}

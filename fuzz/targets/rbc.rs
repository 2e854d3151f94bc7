#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| riftvm_fuzz::container(file));

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &[u8]| riftvm_fuzz::text_form(text));
libfuzzer_sys::fuzz_mutator!(|buffer: &mut [u8], length: usize, most: usize, seed: u32| {
    riftvm_fuzz::mutate_text(buffer, length, most, seed)
});

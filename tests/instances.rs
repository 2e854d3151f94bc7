//! Many instances. This is a test binary of its own because it measures the whole process.
#![cfg(target_os = "linux")]

use std::fs;

use riftvm::{Compiler, Sandbox};

/// Mappings, and resident pages.
fn footprint() -> (usize, usize) {
    let resident = fs::read_to_string("/proc/self/statm").unwrap().split(' ').nth(1).unwrap().parse().unwrap();
    (fs::read_to_string("/proc/self/maps").unwrap().lines().count(), resident)
}

#[test]
fn instances_are_cheap_and_leave_nothing_behind() {
    let source =
        "static u64 kept = 0\nfn swap(u64 new) -> u64 { u64 old = kept  kept = new  dealloc(alloc(new))  return old }";
    let module = Compiler::new().source("swap.kr", source).library().engine(riftvm::Engine::Jit).compile().unwrap();
    let swap = module.function::<u64, u64>("swap").unwrap();
    let start = |value: u64| {
        let mut instance = Sandbox::new().max_memory(64 << 20).instantiate(&module).unwrap();
        assert_eq!(instance.call(&swap, value).unwrap(), 0);
        instance
    };
    let alive: Vec<_> = (0..1000).map(start).collect();
    for (mut instance, value) in alive.into_iter().zip(0..) {
        assert_eq!(instance.call(&swap, 0).unwrap(), value);
    }

    let (mappings, pages) = footprint();
    (0..100_000).for_each(|value| drop(start(value % 200)));
    let (mappings_after, pages_after) = footprint();
    assert!(mappings_after <= mappings, "{mappings} mappings became {mappings_after}");
    assert!(pages_after <= pages + 256, "{pages} resident pages became {pages_after}");
}

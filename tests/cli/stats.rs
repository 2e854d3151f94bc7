//! `run --stats`: promotion, and the heap.

use crate::harness::Scratch;

#[cfg(all(feature = "jit", target_arch = "x86_64", target_os = "linux"))]
mod promotion {
    use crate::harness::Scratch;

    #[test]
    fn a_long_loop_in_main_finishes_in_compiled_code() {
        let scratch = Scratch::with_guests();
        let interpreted = scratch.riftvm("run --stats --engine interp long_loop.kr 100000000");
        interpreted.exits(0).never_says("promoted");
        let promoted = scratch.riftvm("run --stats long_loop.kr 100000000");
        promoted.exits(0).prints(&interpreted.stdout).says("entered in a running loop").says("promoted main at");
    }

    #[test]
    fn jit_compiles_first_and_auto_leaves_cold_code_alone() {
        let scratch = Scratch::with_guests();
        scratch.riftvm("run --stats --engine jit hello.kr").says("promoted main at").never_says("running loop");
        scratch.riftvm("run --stats hello.kr").prints("hello\n").says("compile time: ").never_says("promoted");
    }
}

#[test]
fn the_peak_and_the_final_heap() {
    let scratch = Scratch::with_guests();
    scratch.write(
        "heap.kr",
        "fn main() {
            u64 small = alloc(100)
            u64 large = alloc(100000)
            read(0, small, 1)
            read(0, large, 1)
            dealloc(large)
            read(0, alloc(24), 1)
        }",
    );
    for run in scratch.on_each_engine("--stats heap.kr") {
        run.exits(0).says("peak live heap: 100100 bytes\nfinal live heap: 124 bytes\n");
    }
}

#[test]
fn a_struct_in_a_long_loop_costs_no_heap() {
    let scratch = Scratch::with_guests();
    scratch.write(
        "points.kr",
        "struct Point { u64 x  u64 y }
        fn sum(Point point) -> u64 { return point.x + point.y }
        fn main() {
            u64 total = 0
            for n in 0..100000 {
                Point point
                point.x = n
                point.y += 1
                total += sum(point)
            }
            println(total)
        }",
    );
    for level in ["-O0", "-O2"] {
        for run in scratch.on_each_engine(&format!("--stats --max-memory 512K {level} points.kr")) {
            run.exits(0).prints("5000050000\n").says("peak live heap: 0 bytes\n");
        }
    }
}

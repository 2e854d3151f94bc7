//! Input past the compiler's limits either compiles or gets a quick, short refusal.

use std::path::Path;

use riftvm::Compiler;

use crate::harness::{Outcome, Scratch};

fn build_under_caps(scratch: &Scratch, name: &str) -> Outcome {
    scratch.shell(&format!("ulimit -v 4000000; ulimit -t 60; riftvm build {name}"))
}

#[test]
fn enormous_expressions_compile_or_are_refused_briefly() {
    const COUNT: usize = 200_000;
    let infix = [format!("{}1{}", "(".repeat(COUNT), ")".repeat(COUNT)), format!("{}1", "0 + ".repeat(COUNT))];
    let prefix = [format!("{}1{}", "{ ".repeat(COUNT), " }".repeat(COUNT)), format!("{}1", "+ 0 ".repeat(COUNT))];
    let scratch = Scratch::with_guests();
    for (name, program, expressions) in [
        ("big.kr", "fn main() { println(VALUE) }", &infix),
        ("big.ik", "target atmega328p\n@main { ram mut $x: u16 = VALUE }", &infix),
        ("big.nu", "@ main → v { : i x VALUE }", &prefix),
        ("big.zig", "pub fn main(args: [][]u8) -> %void { const x: i64 = VALUE; }", &infix),
        ("big.fe", "function main() { const x: i64 = VALUE; }", &infix),
    ] {
        for expression in expressions {
            scratch.write(name, program.replace("VALUE", expression));
            let build = build_under_caps(&scratch, name);
            if build.status != Some(0) {
                build.exits(1).says("more than 10000 levels deep");
            }
            build.require(build.stderr.len() < 2000, "no long message");
        }
    }
}

fn expand(template: &str, count: usize) -> String {
    let numbered =
        |part: &str, index: usize| part.replace("№+", &(index + 1).to_string()).replace('№', &index.to_string());
    let parts = template.split(['«', '»']).enumerate();
    parts
        .flat_map(|(at, part)| {
            if at % 2 == 1 { 0..count } else { count..count + 1 }.map(move |index| numbered(part, index))
        })
        .collect()
}

#[test]
fn so_do_statements_types_constants_and_instances() {
    let scratch = Scratch::with_guests();
    for (index, row) in include_str!("enormous.txt").lines().enumerate().filter(|(_, row)| !row.starts_with('#')) {
        let [extension, refusal, template] = row.splitn(3, " | ").collect::<Vec<_>>()[..] else { panic!("{row}") };
        let name = format!("line{}.{extension}", index + 1);
        scratch.write(&name, expand(template, 20_000));
        let build = build_under_caps(&scratch, &name);
        if refusal == "-" {
            build.exits(0)
        } else {
            build.exits(1).says(refusal)
        };
        build.require(build.stderr.lines().all(|line| line.len() < 1000), "no long line");
    }
}

#[test]
fn a_long_chain_of_imports_compiles_and_an_endless_one_is_refused() {
    for (extension, import, main) in [
        ("kr", "import \"f№.kr\"\n", "fn main() {}"),
        ("ik", "import f№\n", "target atmega328p\n@main {}"),
        ("nu", "$ `f№`\n", "@ main → v {}"),
        ("zig", "import \"f№.zig\";\n", "pub fn main(args: [][]u8) -> %void {}"),
        ("fe", "import f№;\n", "function main() {}"),
    ] {
        let chain = |length: usize| {
            let next = move |path: &Path| {
                let number: usize = path.file_stem().unwrap().to_str().unwrap()[1..].parse().unwrap();
                Ok(if number < length { expand(import, number + 1).into() } else { Vec::new() })
            };
            Compiler::new().source(format!("main.{extension}"), expand(import, 0) + main).loader(next).compile()
        };
        chain(5000).unwrap();
        let refusal = chain(usize::MAX).unwrap_err().to_string();
        assert!(refusal.contains("10000") && refusal.len() < 2000, "{extension}: {refusal}");
    }
}

#[test]
fn too_large_a_file_is_refused() {
    let scratch = Scratch::with_guests();
    std::fs::File::create(scratch.path("huge.kr")).unwrap().set_len(65 << 20).unwrap();
    scratch.riftvm("check huge.kr").exits(1).says("`huge.kr` is larger than 64 MiB");
    scratch.shell("ulimit -v 2000000; yes | riftvm check --lang kr -").exits(1).says("is larger than 64 MiB");
}

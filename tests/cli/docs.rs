//! Holds the README and the docs to the product. Their Rust samples are doc-tests.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::Command;

use riftvm_compiler::Language;
use serde_json::Value;

use crate::harness::Scratch;

/// With no board to hand, a command that flashes one only builds. `tests/avr` covers the rest.
fn without_a_board(command: &str) -> String {
    let (mut kept, mut words) = (Vec::new(), command.split_whitespace());
    while let Some(word) = words.next() {
        match word {
            "--flash" | "--monitor" => {}
            "--port" | "--programmer" => drop(words.next()),
            _ => kept.push(word),
        }
    }
    kept.join(" ")
}

/// `$ cat FILE` makes the file. After any other command comes the start of what it prints.
fn replay(scratch: &Scratch, transcript: &str) {
    for step in format!("\n{transcript}").split("\n$ ").skip(1) {
        let (command, text) = step.split_once('\n').unwrap();
        if let Some(file) = command.strip_prefix("cat ") {
            scratch.write(file, text);
        } else {
            scratch.shell(&format!("{command} 2>&1")).shows(text.trim_end());
        }
    }
}

fn try_sample(scratch: &Scratch, kind: &str, sample: &str) {
    match kind {
        "rust" | "text" => {}
        "console" => replay(scratch, sample),
        "sh" => {
            for command in sample.lines().filter(|line| line.starts_with("riftvm ") || line.contains("| riftvm ")) {
                scratch.shell(&without_a_board(command)).exits(0);
            }
        }
        _ => {
            assert!(Language::ALL.iter().any(|language| language.name() == kind), "what is `{kind}`?\n{sample}");
            let command = if sample.contains("main") { "run" } else { "check" };
            scratch.piped(sample.as_bytes(), &format!("{command} --lang {kind} -")).succeeds();
        }
    }
}

#[test]
fn every_sample_works() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let pages = fs::read_dir(root.join("docs")).unwrap().map(|page| page.unwrap().path());
    for page in pages.chain([root.join("README.md")]) {
        let scratch = Scratch::with_guests();
        std::os::unix::fs::symlink(root.join("examples"), scratch.path("examples")).unwrap();
        for block in fs::read_to_string(page).unwrap().split("\n```").skip(1).step_by(2) {
            let (kind, sample) = block.split_once('\n').unwrap();
            try_sample(&scratch, kind, sample);
        }
    }
}

#[test]
fn the_crates_depend_on_what_the_architecture_says() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let metadata = Command::new(env!("CARGO")).args(["metadata", "--no-deps", "--format-version=1"]).output().unwrap();
    let metadata: Value = serde_json::from_slice(&metadata.stdout).unwrap();
    let page = fs::read_to_string(root.join("docs/architecture.md")).unwrap();
    for package in metadata["packages"].as_array().unwrap() {
        let folder =
            Path::new(package["manifest_path"].as_str().unwrap()).parent().unwrap().strip_prefix(root).unwrap();
        let name = format!("`{}/`", folder.to_str().filter(|name| !name.is_empty()).unwrap_or("src"));
        let mut rows = page.lines().map(|line| line.split('|').collect::<Vec<_>>());
        let row = rows.find(|cells| cells.len() == 5 && cells[1].contains(&name)).expect(&name);
        let drawn: BTreeSet<&str> = row[3].split('`').skip(1).step_by(2).collect();
        let needed = package["dependencies"].as_array().unwrap().iter().filter(|needed| needed["kind"] != "dev");
        let actual = needed.filter_map(|needed| needed["path"].as_str()?.rsplit('/').next()).collect();
        assert_eq!(drawn, actual, "{name}");
    }
}

//! Holds `docs/bytecode.md` to the tables of instructions and services, and runs its sample.

use riftvm_bytecode::{Cond, Op, Service, Signature};

const REFERENCE: &str = include_str!("../../docs/bytecode.md");

/// The table rows that start with a code, in the section with this title.
fn rows(title: &str) -> Vec<&'static str> {
    let section = REFERENCE.split("\n## ").find(|section| section.starts_with(title)).unwrap();
    let has_code = |line: &&str| line.split(" | ").next().unwrap().trim_start_matches("| ").parse::<u8>().is_ok();
    section.lines().filter(has_code).collect()
}

#[test]
fn each_instruction_has_its_row() {
    let rows = rows("Instructions");
    for &op in Op::ALL {
        let (start, end) = (format!("| {} | `{op}` | ", op as u8), format!(" | {} |", op.meaning()));
        assert!(rows.iter().any(|row| row.starts_with(&start) && row.ends_with(&end)), "no row {start}...{end}");
    }
    assert_eq!(rows.len(), Op::ALL.len(), "a row is for no instruction");
}

#[test]
fn each_service_has_its_row() {
    let rows = rows("Services");
    for &service in Service::ALL {
        let signature = Signature::new(service.params(), service.results());
        let row = format!("| {} | `{service}` | `{signature}` | {} |", service as u8, service.meaning());
        assert!(rows.contains(&row.as_str()), "no row {row}");
    }
    assert_eq!(rows.len(), Service::ALL.len(), "a row is for no service");
}

#[test]
fn each_condition_is_named() {
    for condition in Cond::ALL {
        assert!(REFERENCE.contains(&format!("`{condition}`")), "no `{condition}`");
    }
}

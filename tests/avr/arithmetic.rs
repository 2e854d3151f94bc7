//! Every pure instruction, on edge values and on seeded random ones, against the host.

use std::fmt::Write;
use std::process::Command;

use riftvm_bytecode::op::{Class, Conversion};
use riftvm_bytecode::{Cond, Form, Op, Type, eval};

use crate::simulator::{Program, Random, STREAMS, UNO, project, said};

/// Each instruction that reads the type, as its text on `%a` and `%b`, and the type that it gives.
fn instructions(ty: Type) -> Vec<(String, Type)> {
    let fits = |class: Class| class != Class::Any && (class == Class::Float) == ty.is_float();
    let mut all = Vec::new();
    for &op in Op::ALL {
        match op.form() {
            Form::Unary(class) if fits(class) => all.push((format!("{op}.{ty} %a"), ty)),
            Form::Binary(class) if fits(class) => {
                all.push((format!("{op}.{ty} %a, {}", if op.is_division() { "%divisor" } else { "%b" }), ty));
            }
            Form::Compare => {
                let conds = Cond::ALL.iter().filter(|cond| cond.is_float() == ty.is_float());
                all.extend(conds.map(|cond| (format!("{op}.{cond}.{ty} %a, %b"), Type::I8)));
            }
            Form::Convert(conversion) => {
                let is_valid = |to: &&Type| match conversion {
                    Conversion::Widen => to.holds(ty) && **to != ty,
                    Conversion::FloatToFloat => ty.is_float() && to.is_float() && **to != ty,
                    Conversion::IntToFloat => ty.is_int() && to.is_float(),
                    Conversion::FloatToInt => ty.is_float() && to.is_int(),
                    Conversion::Narrow | Conversion::SameSize => false,
                };
                all.extend(Type::ALL.iter().filter(is_valid).map(|&to| (format!("{op}.{to}.{ty} %a"), to)));
            }
            _ => {}
        }
    }
    all
}

/// Reads a count and that many pairs of operands, and writes every result for each.
fn program(ty: Type) -> Program {
    let int = ty.as_int();
    let mut text =
        format!("entry @main\n{STREAMS}\nfunc @main() {{\nstart:\n%left:i64 = call @get\njump next\nnext:\n");
    for name in ["a", "b"] {
        let cast = if ty.is_float() { format!("bitcast.{ty}.{int}") } else { format!("copy.{ty}") };
        writeln!(text, "%bits:i64 = call @get\n%{name}:{ty} = {cast} %bits").unwrap();
    }
    if ty.is_int() {
        writeln!(text, "%divisor:{ty} = select.eq.{ty} %b, 0, 1, %b").unwrap();
    }
    for (index, (inst, to)) in instructions(ty).into_iter().enumerate() {
        let cast = if to.is_float() { format!("bitcast.{}.{to}", to.as_int()) } else { format!("copy.{to}") };
        writeln!(text, "%r{index}:{to} = {inst}\n%bits = {cast} %r{index}\ncall @put, %bits, {}", to.bytes()).unwrap();
    }
    Program::new("all.rasm", &(text + "%left = sub.i64 %left, 1\nbr.ne.i64 %left, 0, next, done\ndone:\nret\n}\n"))
}

fn operands(ty: Type) -> Vec<u8> {
    const RANDOM_PAIRS: usize = 120;
    let (sign, mut random) = (ty.sign_bit(), Random(ty.bits().into()));
    let mut edges = vec![0, 1, sign - 1, sign, ty.mask()];
    if ty.is_float() {
        let smallest_normal = 1 << if ty == Type::F32 { 23 } else { 52 };
        let infinity = eval::from_f64(ty, f64::INFINITY);
        edges.extend([smallest_normal, infinity - 1, infinity, infinity + 1]);
        edges.extend([1.0, -128.5, 65535.5, 2f64.powi(63)].map(|value| eval::from_f64(ty, value)));
    } else {
        edges.extend([2, 10, sign + 1, ty.mask() - 1]);
    }
    let mut values: Vec<u64> = edges.iter().flat_map(|&a| edges.iter().flat_map(move |&b| [a, b])).collect();
    values.extend((0..2 * RANDOM_PAIRS).map(|_| match random.below(3) {
        0 => random.bits(),
        _ if ty.is_int() => random.number(),
        _ => eval::from_f64(ty, random.number() as i64 as f64 / (1 + random.below(1000)) as f64),
    }));
    [values.len() as u64 / 2].iter().chain(&values).flat_map(|value| value.to_le_bytes()).collect()
}

fn check(chip: &str, types: &[Type]) {
    for &ty in types {
        program(ty)
            .agrees_with_host(chip, &[], &operands(ty))
            .unwrap_or_else(|difference| panic!("{ty}: {difference}"));
    }
}

#[test]
fn integers_agree_with_the_host() {
    check(UNO, &[Type::I8, Type::I16, Type::I32, Type::I64]);
}

#[test]
fn integers_agree_without_a_multiplier() {
    check("at90usb162", &[Type::I8, Type::I16, Type::I32, Type::I64]);
}

/// Constants and narrow operands each have code of their own, and more of it in a loop.
#[test]
fn narrow_operands_and_constants_agree_with_the_host() {
    let mut text =
        format!("entry @main\n{STREAMS}\nfunc @main() {{\nstart:\n%left:i64 = call @get\njump next\nnext:\n");
    text += "%first:i64 = call @get\n%second:i64 = call @get\n";
    for widen in ["sext.i32.i8", "sext.i32.i16", "zext.i32.i8", "zext.i32.i16"] {
        writeln!(text, "%a:i32 = {widen} %first\n%b:i32 = {widen} %second\n%r:i32 = mul.i32 %a, %b\ncall @put, %r, 4")
            .unwrap();
        for op in ["mul", "div_s", "rem_s", "div_u", "rem_u"] {
            for constant in [1, 7, 10, 64, 256, 1000, -3] {
                writeln!(text, "%r = {op}.i32 %a, {constant}\ncall @put, %r, 4").unwrap();
            }
        }
    }
    text += "%left = sub.i64 %left, 1\nbr.ne.i64 %left, 0, next, done\ndone:\nret\n}\n";
    Program::new("narrow.rasm", &text).agrees_with_host(UNO, &[], &operands(Type::I16)).unwrap();
}

#[test]
fn floats_agree_bit_for_bit() {
    check(UNO, &[Type::F32, Type::F64]);
}

#[test]
fn the_routines_agree_on_many_more_operands_on_a_host() {
    let folder = tempfile::TempDir::new().unwrap();
    let riftvm = || Command::new(env!("CARGO_BIN_EXE_riftvm"));
    let routines = ["float32", "float64", "wide", "heap"].map(|name| project(&format!("asm-avr/runtime/{name}.rasm")));
    let module = folder.path().join("routines.rbc");
    let built = riftvm()
        .arg("build")
        .arg(project("tests/avr/routines.rasm"))
        .args(routines)
        .arg("-o")
        .arg(&module)
        .output()
        .unwrap();
    assert!(built.status.success(), "{}", said(&built));
    let ran = riftvm().arg("run").arg(&module).output().unwrap();
    assert!(ran.status.success(), "{}", said(&ran));
}

//! The table of the built-ins that have a fixed signature.

use riftvm_bytecode::{Cond, Op, Service, Type};

use crate::typed::Cell;

#[derive(Clone, Copy)]
pub struct Builtin {
    pub params: &'static [Param],
    pub result: Outcome,
    pub action: Action,
}

/// What a parameter takes and, since any integer may be an address, what becomes of it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Param {
    /// An integer that is looked at, or an address that is read from, and then forgotten.
    Read,
    /// An address that is written to, and then forgotten.
    Written,
    /// Like `Written`, but it is also the result.
    Filled,
    /// An integer that the result is computed from.
    Operand,
    /// An integer, or the bits of a float, that outlasts the call.
    Kept,
    F32,
    F64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    /// The call counts as 0.
    Nothing,
    Unsigned,
    Signed,
    F32,
    F64,
}

#[derive(Clone, Copy)]
pub enum Action {
    /// Evaluates the arguments, and gives this.
    Constant(u64),
    Load(Cell),
    Store(Cell),
    Convert(Op, Type),
    /// The argument's bits, as the type of the result.
    Reinterpret,
    SquareRoot,
    Binary(Op),
    Compare(Cond),
    Move,
    Fill,
    Sys(Service),
    /// Calls this function of `stdlib/kernrift/builtins.kr`.
    Helper(&'static str),
    /// Calls this function of the run-time library.
    Runtime(&'static str),
}

/// What `s == t` calls with two addresses and a size.
pub const SAME_BYTES: Builtin =
    Builtin { params: &[Param::Read; 3], result: Outcome::Unsigned, action: Action::Helper("same_bytes") };

/// What `%` calls for floats.
pub const FLOAT_REMAINDER: Builtin =
    Builtin { params: &[Param::F64; 2], result: Outcome::F64, action: Action::Runtime("fmod") };

macro_rules! builtins {
    ($($($name:literal)|+ ($($param:ident),*) -> $result:ident = $action:expr;)*) => {
        pub const NAMES: &[&str] = &[$($($name,)+)*];

        fn in_table(name: &str) -> Option<Builtin> {
            use Action::*;
            Some(match name {
                $($($name)|+ => Builtin { params: &[$(Param::$param),*], result: Outcome::$result, action: $action },)*
                _ => return None,
            })
        }
    };
}

const fn volatile(ty: Type) -> Cell {
    Cell { ty, is_volatile: true }
}

builtins! {
    "exit" (Read) -> Nothing = Sys(Service::Exit);
    "print_str" (Read) -> Nothing = Runtime("rt_print_cstr");
    "println_str" (Read) -> Nothing = Helper("println_str");
    "read" | "file_read" (Read, Written, Read) -> Unsigned = Sys(Service::Read);
    "write" | "file_write" (Read, Read, Read) -> Unsigned = Sys(Service::Write);
    "file_open" (Read, Read) -> Unsigned = Helper("file_open");
    "file_close" (Read) -> Unsigned = Helper("file_close");
    "file_size" (Read) -> Unsigned = Helper("file_size");

    "alloc" (Read) -> Unsigned = Sys(Service::Alloc);
    "dealloc" (Kept) -> Nothing = Sys(Service::Free);
    "memcpy" (Filled, Read, Read) -> Unsigned = Helper("memcpy");
    "memset" (Filled, Read, Read) -> Unsigned = Fill;
    "str_len" (Read) -> Unsigned = Helper("str_len");
    "str_eq" (Read, Read) -> Unsigned = Helper("str_eq");
    "fmt_uint" (Written, Read) -> Unsigned = Runtime("rt_format_u64");

    "load8" (Read) -> Unsigned = Load(Cell::plain(Type::I8));
    "load16" (Read) -> Unsigned = Load(Cell::plain(Type::I16));
    "load32" (Read) -> Unsigned = Load(Cell::plain(Type::I32));
    "load64" (Read) -> Unsigned = Load(Cell::plain(Type::I64));
    "vload8" (Read) -> Unsigned = Load(volatile(Type::I8));
    "vload16" (Read) -> Unsigned = Load(volatile(Type::I16));
    "vload32" (Read) -> Unsigned = Load(volatile(Type::I32));
    "vload64" | "atomic_load" (Read) -> Unsigned = Load(volatile(Type::I64));
    "store8" (Written, Kept) -> Nothing = Store(Cell::plain(Type::I8));
    "store16" (Written, Kept) -> Nothing = Store(Cell::plain(Type::I16));
    "store32" (Written, Kept) -> Nothing = Store(Cell::plain(Type::I32));
    "store64" (Written, Kept) -> Nothing = Store(Cell::plain(Type::I64));
    "vstore8" (Written, Kept) -> Nothing = Store(volatile(Type::I8));
    "vstore16" (Written, Kept) -> Nothing = Store(volatile(Type::I16));
    "vstore32" (Written, Kept) -> Nothing = Store(volatile(Type::I32));
    "vstore64" | "atomic_store" (Written, Kept) -> Nothing = Store(volatile(Type::I64));
    "atomic_add" (Written, Kept) -> Unsigned = Helper("atomic_add");
    "atomic_sub" (Written, Kept) -> Unsigned = Helper("atomic_sub");
    "atomic_and" (Written, Kept) -> Unsigned = Helper("atomic_and");
    "atomic_or" (Written, Kept) -> Unsigned = Helper("atomic_or");
    "atomic_xor" (Written, Kept) -> Unsigned = Helper("atomic_xor");
    "atomic_cas" (Written, Read, Kept) -> Unsigned = Helper("atomic_cas");

    "bit_get" (Operand, Operand) -> Unsigned = Helper("bit_get");
    "bit_set" (Operand, Operand) -> Unsigned = Helper("bit_set");
    "bit_clear" (Operand, Operand) -> Unsigned = Helper("bit_clear");
    "bit_toggle" (Operand, Operand) -> Unsigned = Helper("bit_toggle");
    "bit_range" (Operand, Operand, Operand) -> Unsigned = Helper("bit_range");
    "bit_insert" (Operand, Operand, Operand, Operand) -> Unsigned = Helper("bit_insert");
    "signed_lt" (Read, Read) -> Unsigned = Compare(Cond::LtS);
    "signed_le" (Read, Read) -> Unsigned = Compare(Cond::LeS);
    "signed_gt" (Read, Read) -> Unsigned = Compare(Cond::GtS);
    "signed_ge" (Read, Read) -> Unsigned = Compare(Cond::GeS);

    "int_to_f64" (Operand) -> F64 = Convert(Op::FloatFromS, Type::F64);
    "int_to_f32" (Operand) -> F32 = Convert(Op::FloatFromS, Type::F32);
    "f64_to_int" (F64) -> Signed = Convert(Op::FloatToS, Type::I64);
    "f32_to_int" (F32) -> Unsigned = Convert(Op::FloatToS, Type::I64);
    "f32_to_f64" (F32) -> F64 = Convert(Op::FConvert, Type::F64);
    "f64_to_f32" (F64) -> F32 = Convert(Op::FConvert, Type::F32);
    "f32_to_f16" (F32) -> Unsigned = Helper("f32_to_f16");
    "f16_to_f32" (Operand) -> F32 = Helper("f16_to_f32");
    "sqrt" | "sqrt_f64" (F64) -> F64 = SquareRoot;
    "sqrt_f32" (F32) -> F32 = SquareRoot;
    "fma_f64" (F64, F64, F64) -> F64 = Helper("fma_f64");

    "dmb" | "dsb" | "isb" | "get_target_os" () -> Unsigned = Constant(0);
    "dcache_flush" | "icache_invalidate" (Read) -> Unsigned = Constant(0);
    "get_arch_id" () -> Unsigned = Constant(1);
    "get_module_path" (Read, Read) -> Unsigned = Constant(0);
    "time_ns" () -> Unsigned = Sys(Service::Ticks);
    "set_executable" (Read) -> Nothing = Helper("set_executable");
    "exec_process" (Read) -> Unsigned = Helper("exec_process");
    "exec_process_argv" (Read, Read) -> Unsigned = Helper("exec_process_argv");
    "syscall_raw" | "__sys_syscall" (Read, Filled, Written, Written, Written, Written, Written) -> Unsigned =
        Sys(Service::Syscall);

    // For the libraries.
    "__f64_to_bits" (F64) -> Unsigned = Reinterpret;
    "__f32_to_bits" (F32) -> Unsigned = Reinterpret;
    "__f64_from_bits" (Operand) -> F64 = Reinterpret;
    "__f32_from_bits" (Operand) -> F32 = Reinterpret;
    "__mul_high" (Operand, Operand) -> Unsigned = Binary(Op::MulHighU);
    "__mem_move" (Filled, Read, Read) -> Unsigned = Move;
}

pub fn find(name: &str) -> Option<Builtin> {
    in_table(name).or_else(|| service(name.strip_prefix("__sys_")?))
}

/// `__sys_NAME` is the service of that name.
fn service(name: &str) -> Option<Builtin> {
    let service = Service::from_name(name).filter(|service| !service.needs_constant())?;
    let params: &[Param] = match service {
        Service::Read => &[Param::Written; 3],
        Service::Write | Service::Hold | Service::Panic => &[Param::Read; 3],
        _ => &[Param::Kept; 3],
    };
    let result = if service.results().is_empty() { Outcome::Nothing } else { Outcome::Unsigned };
    Some(Builtin { params: params.get(..service.params().len())?, result, action: Action::Sys(service) })
}

impl Outcome {
    pub fn machine_type(self) -> Option<Type> {
        match self {
            Outcome::Nothing => None,
            Outcome::Unsigned | Outcome::Signed => Some(Type::I64),
            Outcome::F32 => Some(Type::F32),
            Outcome::F64 => Some(Type::F64),
        }
    }
}

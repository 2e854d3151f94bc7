//! The riftvm instruction set, its container, verifier and text form.
//!
//! A [`Module`] holds functions and data. A [`Function`] is a list of basic blocks over typed
//! virtual registers, and [`op`] has the one table that declares its instructions.

pub mod chip;
pub mod container;
pub mod eval;
pub mod flow;
mod inst;
mod lines;
pub mod liveness;
mod module;
pub mod moves;
pub mod op;
mod service;
pub mod text;
mod types;
mod verify;

pub use inst::{Access, Detail, Inst, Operand, Operands, Results};
pub use lines::{LineTable, Loc, Name, Position};
pub use module::{
    Block, BlockData, Data, DataFlags, DataId, FuncId, Function, FunctionFlags, MessageId, Module, Reg, Reloc, SigId,
    Slot, SlotId, UniqueNames,
};
pub use op::{Form, Op};
pub use service::{Grants, Service};
pub use types::{Cond, Signature, Space, Type};
pub use verify::{Verified, VerifyError, limits, verify};

/// Declares an enum whose members have a stable number in `.rbc` files and a name in the text form.
macro_rules! coded_enum {
    ($(#[$meta:meta])* $name:ident { $($(#[doc = $doc:literal])* $member:ident = $code:literal $text:literal,)* }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[repr(u8)]
        pub enum $name { $($(#[doc = $doc])* $member = $code,)* }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$member),*];

            /// The spelling in the text form.
            pub fn name(self) -> &'static str {
                match self { $(Self::$member => $text,)* }
            }

            pub fn from_name(name: &str) -> Option<Self> {
                match name { $($text => Some(Self::$member),)* _ => None }
            }

            pub fn from_code(code: u8) -> Option<Self> {
                match code { $($code => Some(Self::$member),)* _ => None }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                out.write_str(self.name())
            }
        }
    };
}
pub(crate) use coded_enum;

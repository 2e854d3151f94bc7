//! What the riftvm front ends share: sources, diagnostics, scopes, layout and the code builder.
//!
//! A front end is one function, a [`FrontEnd`]. It reads files through its [`Session`], reports
//! problems there, and builds a module with [`ModuleBuilder`] and [`FunctionBuilder`].

pub mod asm;
mod build;
mod decode;
mod diagnostic;
mod exits;
mod indices;
mod instances;
mod layout;
mod loader;
mod render;
mod scopes;
mod session;
mod source;
pub mod syntax;

pub use build::{FunctionBuilder, ModuleBuilder, Value, Var};
pub use diagnostic::{Diagnostic, Fix, Severity, nearest};
pub use exits::{ExitDepth, ScopeExits};
pub use instances::Instances;
pub use layout::{Layout, Packing};
pub use loader::{DiskLoader, Loader, MemoryLoader, read_input};
pub use render::{render_human, render_json, visible};
pub use scopes::Scopes;
pub use session::{Descent, Goal, Import, Options, Reported, Session, check_all, library_folder, limits};
pub use source::{FileId, SourceFile, Sources, Span};

/// Compiles the program that starts in a file. After an error the module is not used.
pub type FrontEnd = fn(&mut Session<'_>, FileId) -> Result<riftvm_bytecode::Module, Reported>;

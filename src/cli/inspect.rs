//! `riftvm disasm` and `riftvm info`.

use std::path::PathBuf;

use riftvm_bytecode::{Function, FunctionFlags, Grants, Module, Space, container, text};
use riftvm_compiler::{Goal, plural};

use super::source::{self, SourceFlags};
use super::{Done, output};

#[derive(clap::Args)]
pub struct Inspect {
    /// An .rbc or a source file; `-` is standard input
    file: PathBuf,
    /// Leave out the table of source lines
    #[arg(long)]
    strip: bool,
    /// Need no `main` in a source file
    #[arg(long)]
    lib: bool,
    #[command(flatten)]
    source: SourceFlags,
}

impl Inspect {
    fn module(self) -> Done<Module> {
        let mut module =
            source::load(&self.source.request(&[self.file], if self.lib { Goal::Part } else { Goal::Program }))?
                .module
                .into_inner();
        if self.strip {
            module.strip();
        }
        Ok(module)
    }

    pub fn disassemble(self) -> Done {
        output::print(text::print(&self.module()?))
    }

    pub fn describe(self) -> Done {
        let module = self.module()?;
        let functions = |wanted: fn(&Function) -> bool| {
            let entry = |function: &Function| format!("{}{}", function.name.escape_debug(), function.signature);
            module.functions.values().filter(|function| wanted(function)).map(entry).collect::<Vec<_>>()
        };
        let instructions = module.functions.values().flat_map(Function::insts).count();
        let space = |&space: &Space| {
            let bytes: u64 =
                module.data.values().filter(|data| data.space == space).map(|data| u64::from(data.size)).sum();
            (bytes > 0).then(|| format!("{bytes} bytes in {space} space"))
        };
        let flags = [(Grants::FILES, "files (--dir)"), (Grants::ENVIRONMENT, "environment (--env)")];
        let grants =
            flags.into_iter().filter(|(grant, _)| module.grants().contains(*grant)).map(|(_, words)| words.to_owned());
        let rows: [(&str, Vec<String>); 10] = [
            ("format", vec![format!("version {}", container::VERSION)]),
            ("size", vec![format!("{} bytes", container::write(&module).len())]),
            ("chip", module.chip.iter().map(|chip| chip.escape_debug().to_string()).collect()),
            (
                "entry",
                module.entry.iter().map(|&entry| module.functions[entry].name.escape_debug().to_string()).collect(),
            ),
            (
                "code",
                vec![format!(
                    "{}, {}",
                    plural(functions(|function| !function.is_import()).len(), "function"),
                    plural(instructions, "instruction")
                )],
            ),
            ("data", Space::ALL.iter().filter_map(space).collect()),
            ("lines", vec![if module.lines.positions.is_empty() { "stripped" } else { "present" }.to_owned()]),
            ("imports", functions(Function::is_import)),
            ("exports", functions(|function| function.flags.contains(FunctionFlags::EXPORT))),
            ("grants", grants.collect()),
        ];
        let row = |(name, values): (&str, Vec<String>)| {
            format!("{name:<9}{}\n", if values.is_empty() { "none".to_owned() } else { values.join("\n         ") })
        };
        output::print(rows.map(row).concat())
    }
}

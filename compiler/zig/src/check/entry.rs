//! How a program is entered: `main`, and the functions that others may call.

use riftvm_bytecode::FunctionFlags;
use riftvm_front::{Diagnostic, Goal, ModuleBuilder, Span};
use rustc_hash::FxHashMap;

use super::declare::{Item, Kind, declared_twice};
use super::{Checked, Checker};
use crate::ast::Visibility;
use crate::typed::{Function, FunctionId, NodeId, NodeKind, VariableId};
use crate::types::{FunctionType, TypeId, TypeKind};

const FORMS: &str = "write `pub fn main(args: [][]u8) -> %void`, or `export fn main(argc: c_int, argv: &&u8) -> c_int`";

impl Checker<'_, '_> {
    /// For a program with no other error.
    pub fn entry_point(&mut self) -> Checked<()> {
        let main = match self.namespaces[&self.entry].names.get(&(Kind::Function, "main")).map(|binding| binding.item) {
            Some(Ok(Item::Function(main))) if self.program.functions[main].body.is_some() => Some(main),
            _ => None,
        };
        self.publish(main)?;
        match main {
            Some(main) => self.program.entry = Some(self.start(main)?),
            None if self.session.options.goal == Goal::Part => {}
            None => {
                let error = Diagnostic::error(Span::start_of(self.entry), "there is no `main`");
                return self.fail(error.help(FORMS).help("`--lib` builds a library"));
            }
        }
        Ok(())
    }

    fn publish(&mut self, main: Option<FunctionId>) -> Checked<()> {
        let mut published = FxHashMap::default();
        for id in self.functions.keys().filter(|&id| Some(id) != main) {
            let (name, has_body) = (self.functions[id].syntax.name, self.functions[id].syntax.body.is_some());
            let is_part = self.session.options.goal == Goal::Part && name.file == self.entry;
            self.program.functions[id].flags |= match self.functions[id].visibility {
                Visibility::Export if has_body => FunctionFlags::PUBLIC | FunctionFlags::EXPORT,
                Visibility::Public if has_body && is_part => FunctionFlags::PUBLIC,
                _ => continue,
            };
            if let Some(first) = published.insert(self.text(name), name) {
                return self.fail(declared_twice("exported function", self.text(name), name, first));
            }
        }
        Ok(())
    }

    /// Makes the function that calls `main` and gives the exit status.
    fn start(&mut self, main: FunctionId) -> Checked<FunctionId> {
        let (span, params) = (self.program.functions[main].span, self.program.functions[main].params.clone());
        let (visibility, result) = (self.functions[main].visibility, self.functions[main].result?);
        if visibility == Visibility::Private {
            return self.fail(Diagnostic::error(span, "`main` must be `pub` or `export`").help(FORMS));
        }
        let types = &mut self.program.types;
        let [text, c_text] = [types.slice(TypeId::U8, false), types.pointer(TypeId::U8, false)];
        let [arguments, argv] = [types.slice(text, false), types.pointer(c_text, false)];
        let is_zig = self.kind(result) == TypeKind::Fallible(TypeId::VOID);
        let is_c = visibility == Visibility::Export
            && matches!(self.kind(result), TypeKind::Int { .. } | TypeKind::Void | TypeKind::Unreachable);
        let ty = |param: VariableId| self.program.variables[param].ty;
        let sources: &[&str] = match params[..] {
            [args] if is_zig && self.converts(arguments, ty(args)) => &["arguments"],
            [count, vector] if is_c && self.program.types.is_integer(ty(count)) && self.converts(argv, ty(vector)) => {
                &["argument_count", "argument_vector"]
            }
            [] if is_c => &[],
            _ => return self.fail(Diagnostic::error(span, "`main` has the wrong signature").help(FORMS)),
        };
        let args = params.iter().zip(sources).map(|(&param, source)| self.main_argument(param, source, span));
        let args = args.collect::<Checked<_>>()?;
        let callee = self.function_value(main, span)?;
        let mut body = self.node(NodeKind::Call(callee, args), result, span);
        if is_zig {
            let succeeded = self.has_value(body);
            body = self.node(NodeKind::Not(succeeded), TypeId::BOOL, span);
        }
        let ty =
            self.program.types.function(FunctionType { params: Vec::new(), is_variadic: false, result: self.ty(body) });
        let (name, flags, params, reservations) =
            (ModuleBuilder::WRAPPER.to_owned(), FunctionFlags::empty(), Vec::new(), Vec::new());
        Ok(self.program.functions.push(Function { name, span, ty, flags, params, body: Some(body), reservations }))
    }

    /// Calls `source` in the start-up file, unless `main` has no use for the result: a chip has no arguments to give.
    fn main_argument(&mut self, param: VariableId, source: &str, span: Span) -> Checked<NodeId> {
        let (ty, is_used) = (self.program.variables[param].ty, self.program.variables[param].is_used);
        let is_source = |function: &Function| Some(function.span.file) == self.ast.start && function.name == source;
        match self.program.functions.iter().find(|(_, function)| is_used && is_source(function)).map(|(id, _)| id) {
            Some(source) => {
                let callee = self.function_value(source, span)?;
                let value = self.node(NodeKind::Call(callee, Vec::new()), self.functions[source].result?, span);
                self.cast(value, ty, span)
            }
            None => self.zero(ty, span),
        }
    }
}

//! Calls of functions and built-ins.

use riftvm_front::{Diagnostic, Span, syntax};

use super::function::Checker;
use super::types::{Ty, Typed};
use crate::ast::{self, ExprKind, Name};
use crate::builtins::{self, Builtin, Outcome, Param};
use crate::typed::{Expr, ExprId, FunctionId, SiteKind};

const MAX_ARGUMENTS: usize = 32;

/// The built-ins that no signature describes.
const SPECIAL_FORMS: [&str; 5] = ["print", "println", "fn_addr", "call_ptr", "call_ptr_f64"];

impl Checker<'_, '_> {
    pub fn call(&mut self, span: Span, name: Name, args: &[ast::ExprId]) -> Typed {
        let spelling = self.ast.spelling(name);
        if let Some(function) = self.function(name) {
            return self.call_function(span, name, function, args);
        }
        match spelling {
            "print" => self.print(span, args, false),
            "println" => self.print(span, args, true),
            "fn_addr" => self.function_value(span, name, args),
            "call_ptr" => self.call_pointer(span, name, args, Ty::Unsigned),
            "call_ptr_f64" => self.call_pointer(span, name, args, Ty::F64),
            _ => match builtins::find(spelling) {
                Some(builtin) => self.call_builtin(span, name, builtin, args),
                None => {
                    self.undefined(|checker| checker.undefined_function(name.span, spelling, true));
                    self.abandon(span, args)
                }
            },
        }
    }

    /// A program's function hides a built-in of the same name, but not from the library.
    fn function(&self, name: Name) -> Option<FunctionId> {
        let id = *self.globals.functions.get(&name.symbol)?;
        let is_library = |name: Name| self.session.sources[name.span.file].is_library;
        let spelling = self.ast.spelling(name);
        let means_builtin = is_library(name)
            && !is_library(self.globals.signatures[id].syntax.name)
            && (SPECIAL_FORMS.contains(&spelling) || builtins::find(spelling).is_some());
        (!means_builtin).then_some(id)
    }

    fn undefined_function(&self, span: Span, name: &str, may_be_builtin: bool) -> Diagnostic {
        let error = Diagnostic::error(span, format!("there is no function `{name}`"));
        let definition = format!("\nfn {name}(");
        let mut modules = riftvm_front::library_folder("kernrift/std");
        if let Some((path, _)) = modules.find(|(_, text)| text.contains(&definition)) {
            // A module's parts are in a folder of its name.
            let module = path.split(['/', '.']).next().unwrap_or(path);
            return error.help(format!("the library has one: start the program with `import \"std/{module}.kr\"`"));
        }
        let own = self.globals.functions.keys().map(|&symbol| self.ast.symbols.spelling(symbol));
        let built_in = builtins::NAMES.iter().chain(&SPECIAL_FORMS).copied().filter(|_| may_be_builtin);
        error.suggest(name, own.chain(built_in).filter(|known| !known.starts_with("__")))
    }

    /// Checks the arguments of a call that is wrong.
    fn abandon(&mut self, span: Span, args: &[ast::ExprId]) -> Typed {
        for &arg in args {
            self.expr(arg);
        }
        self.poison(span)
    }

    fn wrong_count(&self, name: Name, wanted: &str, given: usize) -> Diagnostic {
        let verb = if given == 1 { "was" } else { "were" };
        Diagnostic::error(name.span, format!("`{}` takes {wanted}, but {given} {verb} given", self.ast.spelling(name)))
    }

    fn call_function(&mut self, span: Span, name: Name, id: FunctionId, args: &[ast::ExprId]) -> Typed {
        let signature = &self.globals.signatures[id];
        self.body.callees.push(id);
        if args.len() != signature.params.len() {
            let mut error = self.wrong_count(name, &syntax::plural(signature.params.len(), "argument"), args.len());
            if signature.syntax.params.iter().any(|param| param.is_slice) {
                error = error.help("a slice is two arguments: its address and its length");
            }
            self.error(error.related(signature.syntax.name.span, "declared here"));
            return self.abandon(span, args);
        }
        if args.len() > MAX_ARGUMENTS {
            let error = Diagnostic::error(name.span, format!("a call may have at most {MAX_ARGUMENTS} arguments"));
            self.error(error.help("pass some of them in a struct"));
        }
        let args = args.iter().zip(&signature.params).enumerate();
        let args = args.map(|(index, (&arg, &ty))| self.argument(arg, ty, index == 0 && signature.syntax.is_method));
        let args = args.collect();
        let site = match signature.result {
            Ty::Struct(result) => Some(self.site(SiteKind::Result(id), self.globals.structs[result].size)),
            _ => None,
        };
        self.typed(span, signature.result.numeric(), Expr::Call(id, args, site)).appearing_as(signature.result)
    }

    /// A struct in a variable, an element or a field is copied, unless it is a method's receiver.
    fn argument(&mut self, arg: ast::ExprId, ty: Ty, is_receiver: bool) -> ExprId {
        let value = self.value(arg);
        let id = self.fit(value, ty);
        match (value.ty, &self.ast.exprs[arg].kind) {
            (Ty::Struct(layout), ExprKind::Name(_) | ExprKind::Index(..) | ExprKind::Field(..))
                if !is_receiver && !ty.is_float() =>
            {
                let site = self.site(SiteKind::Fresh, self.globals.structs[layout].size);
                self.node(self.span_of(value), Expr::Copy(site, id))
            }
            _ => id,
        }
    }

    fn call_builtin(&mut self, span: Span, name: Name, builtin: Builtin, args: &[ast::ExprId]) -> Typed {
        if args.len() != builtin.params.len() {
            self.error(self.wrong_count(name, &syntax::plural(builtin.params.len(), "argument"), args.len()));
            return self.abandon(span, args);
        }
        let check = |(&arg, param): (&ast::ExprId, &Param)| {
            let value = self.value(arg);
            match param {
                Param::F32 => self.fit(value, Ty::F32),
                Param::F64 => self.fit(value, Ty::F64),
                Param::Kept => self.bits_of(value),
                _ => self.fit(value, Ty::Unsigned),
            }
        };
        let args = args.iter().zip(builtin.params).map(check).collect();
        let ty = match builtin.result {
            Outcome::Nothing | Outcome::Unsigned => Ty::Unsigned,
            Outcome::Signed => Ty::Signed,
            Outcome::F32 => Ty::F32,
            Outcome::F64 => Ty::F64,
        };
        // No declaration gives a float result its width, so `let` looks at the whole expression.
        self.typed(span, ty, Expr::Builtin(builtin, args)).appearing_as(if ty.is_float() { Ty::Unsigned } else { ty })
    }

    fn function_value(&mut self, span: Span, name: Name, args: &[ast::ExprId]) -> Typed {
        let &[arg] = args else {
            self.error(self.wrong_count(name, "1 argument", args.len()));
            return self.abandon(span, args);
        };
        let arg = &self.ast.exprs[arg];
        let ExprKind::Text(text) = arg.kind else {
            let error = Diagnostic::error(arg.span, "`fn_addr` takes a function's name as a string literal");
            return self.fail(span, error.help("write it as in `fn_addr(\"main\")`"));
        };
        let spelling = String::from_utf8_lossy(&self.ast.texts[text]);
        let Some(id) = self.globals.function_named(&spelling) else {
            self.undefined(|checker| checker.undefined_function(arg.span, &spelling, false));
            return self.poison(span);
        };
        self.body.callees.push(id);
        self.typed(span, Ty::Unsigned, Expr::FunctionValue(id))
    }

    /// Floats travel through a function value as their bits.
    fn call_pointer(&mut self, span: Span, name: Name, args: &[ast::ExprId], result: Ty) -> Typed {
        if !(1..=MAX_ARGUMENTS + 1).contains(&args.len()) {
            let wanted = format!("a function's address and up to {MAX_ARGUMENTS} arguments");
            self.error(self.wrong_count(name, &wanted, args.len()));
            return self.abandon(span, args);
        }
        let mut words = vec![self.integer(args[0], "a function's address").id];
        for &arg in &args[1..] {
            let value = self.value(arg);
            words.push(self.bits_of(value));
        }
        let call = self.typed(span, Ty::Unsigned, Expr::CallPointer(words));
        Typed { id: self.reinterpret(call, result), ty: result, apparent: result }
    }
}

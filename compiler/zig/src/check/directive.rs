//! `#name("argument")`, and the `export executable` line.

use riftvm_bytecode::FunctionFlags;
use riftvm_front::Diagnostic;

use super::Checker;
use crate::ast::{Decl, Directive, Name};

impl Checker<'_, '_> {
    /// Nothing here changes the module: the C library is always at hand, and the command names the output.
    pub fn root_export(&mut self, decl: &Decl, product: Name, index: usize) {
        let text = self.text(product);
        if !matches!(text, "executable" | "library" | "object") {
            let message = format!("expected `executable`, `library` or `object`, found `{text}`");
            self.session.error(Diagnostic::error(product, message));
        } else if index > 0 || product.file != self.entry {
            let message = format!("`export {text}` can only be the first declaration of the entry file");
            self.session.error(Diagnostic::error(decl.span, message));
        }
        for directive in &decl.directives {
            match self.text(directive.name) {
                "link" => {}
                "version" if directive.argument.matches('.').count() >= 2 => {}
                "version" => {
                    let error = Diagnostic::error(directive.span, format!("`{}` is not a version", directive.argument));
                    self.session.error(error.help("a version has three parts, such as `1.2.3`"));
                }
                _ => self.refuse(directive, &format!("`export {text}`"), "it takes `#link` and `#version`"),
            }
        }
    }

    pub fn function_directives(&mut self, directives: &[Directive]) -> FunctionFlags {
        let mut flags = FunctionFlags::empty();
        for directive in directives {
            match (self.text(directive.name), directive.argument.as_str()) {
                ("attribute", "inline") => flags |= FunctionFlags::INLINE,
                // Bytecode has no prologue to leave out.
                ("attribute", "naked") => {}
                _ => {
                    self.refuse(directive, "a function", r#"it takes `#attribute("inline")` and `#attribute("naked")`"#)
                }
            }
        }
        flags
    }

    pub fn refuse_directives(&mut self, directives: &[Directive], target: &str) {
        for directive in directives {
            self.refuse(directive, target, r#"it takes none; `#link("c")` goes before `export executable`"#);
        }
    }

    pub fn ignore_directives(&mut self, directives: &[Directive]) {
        for directive in directives {
            self.session.warn(Diagnostic::warning(directive.span, "this directive has no effect here"));
        }
    }

    fn refuse(&mut self, directive: &Directive, target: &str, help: &str) {
        let message = format!("`{}` is not a directive for {target}", self.text(directive.span));
        self.session.error(Diagnostic::error(directive.span, message).help(help));
    }
}

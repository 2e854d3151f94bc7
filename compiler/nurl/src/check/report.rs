//! Reporting errors, with what the checker knows of their circumstances.

use riftvm_front::{Diagnostic, Reported, Span};

use super::types::Ty;
use super::{Checked, Checker};
use crate::ast::{ExprId, ExprKind};
use crate::parse::operand_error;

/// An operator whose last operand is laid out as a statement of its own. That is legal, but if
/// something is wrong there, the likely cause is that the operator is an operand short.
#[derive(Clone, Copy)]
pub struct Swallow {
    operator: ExprId,
    statement: Span,
    reported: Option<Reported>,
}

impl Checker<'_, '_> {
    pub(super) fn error(&mut self, mut error: Diagnostic) -> Reported {
        if let Some(swallow) = self.swallow {
            let reported = swallow.reported.unwrap_or_else(|| self.missing_operand(swallow, &error.message));
            self.swallow = Some(Swallow { reported: Some(reported), ..swallow });
            return reported;
        }
        if !self.reported.insert((error.span, error.message.clone())) {
            return self.earlier_error();
        }
        if let Some((function, call)) = self.origin {
            error = error
                .related(call, format!("in `{}`, which this call asks for", self.program.functions[function].name));
        }
        self.session.error(error)
    }

    /// Rejects what the grammar forbids but upstream's compiler lets through, or warns of it under `--lenient`.
    pub(super) fn deviation(&mut self, error: Diagnostic) {
        if self.session.options.lenient {
            self.session.warn(error);
        } else {
            self.error(error.help("or pass `--lenient`, which accepts this as upstream's compiler does"));
        }
    }

    /// For something that is wrong only because of what has been reported already.
    pub(super) fn earlier_error(&self) -> Reported {
        self.session.status().expect_err("only an error leaves something erroneous behind")
    }

    pub(super) fn sound(&self, ty: Ty) -> Checked<Ty> {
        if ty == Ty::ERROR { Err(self.earlier_error()) } else { Ok(ty) }
    }

    /// A type, between backticks.
    pub(super) fn quote(&self, ty: Ty) -> String {
        format!("`{}`", self.program.types.show(if ty == Ty::NEVER { Ty::VOID } else { ty }))
    }

    pub(super) fn duplicate(&mut self, name: &str, span: Span, first: Span) {
        let (span, first) = if self.is_library(span) { (first, span) } else { (span, first) };
        let error = Diagnostic::error(span, format!("`{name}` is declared twice"));
        self.error(error.related(first, "also declared here"));
    }

    /// Whether the last operand of `operator` starts a line that is indented no further than the operator's.
    pub(super) fn swallowed_by(&self, operator: ExprId) -> Option<Swallow> {
        let expr = &self.ast.exprs[operator];
        let last = &self.ast.exprs[*expr.kind.operands().last()?];
        let source = &self.session.sources[expr.span.file];
        let before = &source.text[..last.span.start as usize];
        let line_start = before.trim_end_matches([' ', '\t']);
        if !line_start.ends_with('\n') || matches!(last.kind, ExprKind::Block(_)) {
            return None;
        }
        let operator_line = &source.text[source.line(expr.span.start).1..];
        let indent = operator_line.len() - operator_line.trim_start_matches([' ', '\t']).len();
        (before.len() - line_start.len() <= indent).then_some(Swallow {
            operator,
            statement: last.span,
            reported: None,
        })
    }

    fn missing_operand(&mut self, swallow: Swallow, consequence: &str) -> Reported {
        let operator = &self.ast.exprs[swallow.operator];
        let error = operand_error(&self.session.sources, operator, operator.kind.operands().len() - 1);
        let error = error.related(swallow.statement, "so it takes this statement as its last");
        self.session.error(error.help(format!("read that way, the error is: {consequence}")))
    }
}

//! Errors and warnings, as values.

use crate::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

/// An edit that an editor can apply.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fix {
    pub span: Span,
    pub replacement: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    pub span: Option<Span>,
    /// Shown under the span.
    pub label: Option<String>,
    /// Other places that explain it.
    pub related: Vec<(Span, String)>,
    pub help: Vec<String>,
    pub fix: Option<Fix>,
}

impl Diagnostic {
    pub fn error(span: impl Into<Option<Span>>, message: impl Into<String>) -> Diagnostic {
        let (message, span) = (message.into(), span.into());
        Diagnostic {
            severity: Severity::Error,
            message,
            span,
            label: None,
            related: Vec::new(),
            help: Vec::new(),
            fix: None,
        }
    }

    pub fn warning(span: impl Into<Option<Span>>, message: impl Into<String>) -> Diagnostic {
        Diagnostic { severity: Severity::Warning, ..Diagnostic::error(span, message) }
    }

    pub fn label(mut self, label: impl Into<String>) -> Diagnostic {
        self.label = Some(label.into());
        self
    }

    pub fn related(mut self, span: Span, label: impl Into<String>) -> Diagnostic {
        self.related.push((span, label.into()));
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Diagnostic {
        self.help.push(help.into());
        self
    }

    /// Advice, with the edit that follows it.
    pub fn fix(mut self, help: impl Into<String>, span: Span, replacement: impl Into<String>) -> Diagnostic {
        self.fix = Some(Fix { span, replacement: replacement.into() });
        self.help(help)
    }

    /// Offers the known name that `unknown`, at this diagnostic's span, may be a slip for.
    pub fn suggest(self, unknown: &str, known: impl IntoIterator<Item: AsRef<str>>) -> Diagnostic {
        match (nearest(unknown, known), self.span) {
            (Some(name), Some(span)) if span.range().len() == unknown.len() => {
                self.fix(format!("did you mean `{name}`?"), span, name)
            }
            (Some(name), _) => self.help(format!("did you mean `{name}`?")),
            (None, _) => self,
        }
    }
}

/// The known name that is a few keystrokes from `unknown`. Ties go to the first in the alphabet.
pub fn nearest(unknown: &str, known: impl IntoIterator<Item: AsRef<str>>) -> Option<String> {
    const LONGEST: usize = 100;
    let tolerance = unknown.len().div_ceil(3).min(3).min(unknown.len().saturating_sub(1));
    let rate = |name: &str| {
        let is_close = unknown.len() <= LONGEST && name != unknown && name.len().abs_diff(unknown.len()) <= tolerance;
        let distance = is_close.then(|| strsim::osa_distance(&name.to_lowercase(), &unknown.to_lowercase()))?;
        (distance <= tolerance).then(|| (distance, name.to_owned()))
    };
    known.into_iter().filter_map(|name| rate(name.as_ref())).min().map(|(_, name)| name)
}

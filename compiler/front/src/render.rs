//! Diagnostics as text for people, and as JSON for editors.

use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use serde_json::{Value, json};

use crate::{Diagnostic, Severity, Sources, Span};

pub fn render_human(diagnostic: &Diagnostic, sources: &Sources, colour: bool) -> String {
    let level = if diagnostic.severity == Severity::Error { Level::ERROR } else { Level::WARNING };
    let mut group = Group::with_title(level.primary_title(visible(&diagnostic.message)));

    let primary = diagnostic.span.map(|span| (AnnotationKind::Primary, span, diagnostic.label.as_deref()));
    let related = diagnostic.related.iter().map(|(span, label)| (AnnotationKind::Context, *span, Some(label.as_str())));
    let mut marks: Vec<_> = primary.into_iter().chain(related).collect();
    while let Some(&(_, Span { file, .. }, _)) = marks.first() {
        let source = &sources[file];
        let here: Vec<_> = marks.extract_if(.., |(_, span, _)| span.file == file).collect();
        let text: &str = &source.text;
        let ranges = || here.iter().map(|(_, span, _)| shown_range(text, *span));
        let (first_line, start) = source.line(ranges().map(|range| range.start).min().unwrap_or(0) as u32);
        let last = ranges().map(|range| range.end).max().unwrap_or(start);
        let end = text[last..].find('\n').map_or(text.len(), |rest| last + rest);
        let annotations = here.iter().zip(ranges()).map(|(&(kind, _, label), range)| {
            // Escaping changes lengths, so the offsets are measured in the escaped text.
            let [from, to] = [range.start, range.end].map(|offset| visible(&text[start..offset]).len());
            kind.span(from..to).label(label.map(visible))
        });
        let snippet =
            Snippet::source(visible(&text[start..end])).line_start(first_line as usize).path(visible(&source.name()));
        group = group.element(snippet.annotations(annotations));
    }
    let group = group.elements(diagnostic.help.iter().map(|help| Level::HELP.message(visible(help))));
    let text = if colour { Renderer::styled() } else { Renderer::plain() }.render(&[group]);
    // With no source to show, the margin's empty line would separate nothing.
    let is_spacer = |index: usize| {
        index == 1 && diagnostic.span.is_none() && diagnostic.related.is_empty() && !diagnostic.help.is_empty()
    };
    text.lines().enumerate().filter(|&(index, _)| !is_spacer(index)).flat_map(|(_, line)| [line, "\n"]).collect()
}

/// A span's first line. The end of the file is shown at the end of its last line of text.
fn shown_range(text: &str, span: Span) -> Range<usize> {
    let start = text.floor_char_boundary((span.start as usize).min(text.trim_end().len()));
    let end = text.ceil_char_boundary((span.end as usize).clamp(start, text.len()));
    start..text[start..end].find('\n').map_or(end, |length| start + length)
}

/// Escapes what would steer a terminal, or reorder the line on it.
pub fn visible(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\n' | '\t' => shown.push(character),
            '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}' => shown.extend(character.escape_unicode()),
            _ if character.is_control() => shown.extend(character.escape_unicode()),
            _ => shown.push(character),
        }
    }
    shown
}

/// One line of JSON.
pub fn render_json(diagnostic: &Diagnostic, sources: &Sources) -> String {
    let place = |span: Span| -> Value {
        let source = &sources[span.file];
        let [(line, column), (end_line, end_column)] =
            [span.start, span.end].map(|offset| source.line_and_column(offset));
        json!({ "file": source.name(), "line": line, "column": column, "end_line": end_line, "end_column": end_column })
    };
    let related: Vec<Value> =
        diagnostic.related.iter().map(|(span, label)| json!({ "span": place(*span), "label": label })).collect();
    let object = json!({
        "severity": if diagnostic.severity == Severity::Error { "error" } else { "warning" },
        "message": diagnostic.message,
        "span": diagnostic.span.map(place),
        "label": diagnostic.label,
        "related": related,
        "help": diagnostic.help,
        "fix": diagnostic.fix.as_ref().map(|fix| json!({ "span": place(fix.span), "replacement": fix.replacement })),
    });
    format!("{object}\n")
}

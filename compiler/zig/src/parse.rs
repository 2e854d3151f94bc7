//! Reads a file and all that it imports.

mod builder;
mod dialect;
mod errors;

use std::path::Path;

pub use builder::{Builder, Lead};
pub use dialect::DIALECT;
use riftvm_front::{FileId, Import, Reported, Session, Span};
use rustc_hash::FxHashSet;

use crate::ast::{Ast, Decl, DeclKind, File};
use crate::grammar::FileParser;
use crate::lexer::{self, Spanned, Token};

/// The C headers that `c_import` knows. `NAME.h` is the library's `c/NAME.zig`.
pub const HEADERS: [&str; 10] =
    ["ctype.h", "fcntl.h", "math.h", "stddef.h", "stdint.h", "stdio.h", "stdlib.h", "string.h", "time.h", "unistd.h"];

/// Fails after a syntax error, but not for a missing import, which leaves the rest worth checking.
pub fn load(session: &mut Session<'_>, entry: FileId) -> Result<Ast, Reported> {
    let root = session.directory_of(entry);
    let mut ast = Ast { start: session.library_file("zig/internal/start.zig"), ..Ast::default() };
    let mut pending: Vec<FileId> = ast.start.into_iter().chain([entry]).collect();
    let mut status = Ok(());
    let mut seen = FxHashSet::default();
    while let Some(id) = pending.pop() {
        if !seen.insert(id) {
            continue;
        }
        let decls = parse(session, &mut ast, id).unwrap_or_else(|reported| {
            status = Err(reported);
            Vec::new()
        });
        // A file of the user's never stands in for one that the library imports.
        let directory = root.as_deref().filter(|_| !session.sources[id].is_library);
        let imports = find_imports(session, &decls, directory);
        pending.extend(imports.iter().rev().filter_map(|(_, file)| file.ok()));
        if ast.headers.is_empty() && decls.iter().any(|decl| matches!(decl.kind, DeclKind::CImport(_))) {
            let find = |header: &'static str| Some((header, header_file(session, header)?));
            ast.headers = HEADERS.into_iter().filter_map(find).collect();
            pending.extend(ast.headers.iter().map(|&(_, file)| file));
        }
        ast.files.push(File { id, decls, imports });
    }
    status.map(|()| ast)
}

pub fn header_file(session: &mut Session<'_>, header: &str) -> Option<FileId> {
    session.library_file(&format!("zig/c/{}", header.replace(".h", ".zig")))
}

fn find_imports(
    session: &mut Session<'_>,
    decls: &[Decl],
    directory: Option<&Path>,
) -> Vec<(Span, Result<FileId, Reported>)> {
    let find = |decl: &Decl| {
        let DeclKind::Import(path) = &decl.kind else { return None };
        Some((decl.span, session.import(decl.span, Import { names: &[path], directory, library: "zig" })))
    };
    decls.iter().filter_map(find).collect()
}

/// After a syntax error it starts again at the next function or type, to report that one's too.
fn parse(session: &mut Session<'_>, ast: &mut Ast, file: FileId) -> Result<Vec<Decl>, Reported> {
    let text = session.sources[file].text.clone();
    ast.texts[file] = text.clone();
    let tokens = lexer::tokenize(&text);
    if let Some(error) = dialect::modern_import(file, &text, &tokens) {
        return Err(session.error(error));
    }
    let mut status = Ok(());
    for &(start, token, end) in &tokens {
        if matches!(token, Token::String | Token::CString | Token::Character) {
            status = status.and(session.check_literal(Span::new(file, start, end)));
        }
    }
    status?;

    let mut builder = Builder::new(std::mem::take(&mut ast.exprs), file, text.clone());
    let mut rest = &tokens[..];
    let decls = loop {
        let failure = match FileParser::new().parse(&mut builder, rest.iter().copied()) {
            Ok(decls) => break decls,
            Err(error) => errors::Failure::new(file, &text, rest, error),
        };
        // What follows a sign of today's Zig would only repeat the news.
        if let Some(error) = dialect::modern_syntax(&failure) {
            builder.errors.push(error);
            break Vec::new();
        }
        let skipped = failure.index.max(1).min(rest.len());
        builder.errors.push(failure.explain(&session.sources));
        rest = &rest[skipped..];
        rest = &rest[rest.iter().position(|token| starts_declaration(&text, token)).unwrap_or(rest.len())..];
    };
    ast.exprs = builder.exprs;
    for error in builder.errors {
        status = Err(session.error(error));
    }
    status.map(|()| decls)
}

fn starts_declaration(text: &str, &(start, token, _): &Spanned) -> bool {
    matches!(token, Token::Fn | Token::Pub | Token::Export | Token::Extern | Token::Struct | Token::Enum)
        && text[..start].ends_with('\n')
}

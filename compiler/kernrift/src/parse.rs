//! Reads a file and all that it imports into one tree.

use lalrpop_util::ParseError;
use riftvm_front::{Diagnostic, FileId, Import, Reported, Session, Span, syntax};
use rustc_hash::FxHashSet;

use crate::ast::Ast;
use crate::grammar::ItemParser;
use crate::lexer::classify::{Classifier, TypeNames};
use crate::lexer::{self, Lexeme, Token, items};

pub fn load(session: &mut Session<'_>, entry: FileId) -> Result<Ast, Reported> {
    let mut reader = Reader { session, ast: Ast::default(), seen: FxHashSet::default(), files: Vec::new() };
    reader.include(entry)?;
    let Reader { session, mut ast, files, .. } = reader;

    // The program's type names must not change how the library reads.
    let (mut all_types, mut library_types) = (TypeNames::default(), TypeNames::default());
    for (file, lexemes) in &files {
        all_types.collect(lexemes);
        if session.sources[*file].is_library {
            library_types.collect(lexemes);
        }
    }
    let mut status = Ok(());
    for (file, lexemes) in files {
        let types = if session.sources[file].is_library { &library_types } else { &all_types };
        status = status.and(parse_file(session, &mut ast, file, &lexemes, types));
    }
    status.map(|()| ast)
}

struct Reader<'a, 's> {
    session: &'a mut Session<'s>,
    ast: Ast,
    seen: FxHashSet<FileId>,
    /// The tokens that follow each file's imports. A file comes after those that it imports.
    files: Vec<(FileId, Vec<Lexeme>)>,
}

impl Reader<'_, '_> {
    fn include(&mut self, file: FileId) -> Result<(), Reported> {
        if !self.seen.insert(file) {
            return Ok(());
        }
        let _descent = self.session.descend(Span::start_of(file))?;
        let mut lexemes = lexer::tokenize(self.session, &mut self.ast, file)?;
        let (imports, length) = items::imports(&lexemes, file);
        let directory = self.session.directory_of(file);
        let mut status = Ok(());
        for (path, span) in imports {
            let path = String::from_utf8_lossy(&self.ast.texts[path]).into_owned();
            let import = Import { names: &[&path], directory: directory.as_deref(), library: "kernrift" };
            status = status.and(self.session.import(span, import).and_then(|imported| self.include(imported)));
        }
        lexemes.drain(..length);
        self.files.push((file, lexemes));
        status
    }
}

fn parse_file(
    session: &mut Session<'_>,
    ast: &mut Ast,
    file: FileId,
    lexemes: &[Lexeme],
    types: &TypeNames,
) -> Result<(), Reported> {
    let text = session.sources[file].text.clone();
    let mut classified = Vec::new();
    let mut status = Ok(());
    for item in items::split(session, file, lexemes, ast.symbols.find("export")) {
        Classifier::run(&item, &text, &ast.symbols, types, &mut classified);
        let tokens = classified.iter().map(|lexeme| (lexeme.start as usize, lexeme.token, lexeme.end as usize));
        if let Err(error) = ItemParser::new().parse(ast, file, tokens) {
            status = Err(session.error(syntax_error(session, file, error)));
        }
    }
    status
}

fn syntax_error(session: &Session<'_>, file: FileId, error: ParseError<usize, Token, Diagnostic>) -> Diagnostic {
    let (found, expected) = match &error {
        ParseError::UnrecognizedToken { token, expected } => (Some(*token), expected.clone()),
        _ => (None, Vec::new()),
    };
    let expects = |terminal: &str| expected.iter().any(|quoted| quoted.trim_matches('"') == terminal);
    let (wants_statement, wants_expression) = (expects("while"), expects("sizeof"));
    let describe = |terminal: &str| {
        Some(match terminal {
            "}" | ")" | "]" | "{" | "=>" => format!("`{terminal}`"),
            "hole end" => "`}`".to_owned(),
            _ if wants_statement => "a statement".to_owned(),
            "," | ":" | ".." | "at" | "fn" => format!("`{terminal}`"),
            _ if wants_expression => "an expression".to_owned(),
            "name" if expects("type keyword") => "a type".to_owned(),
            "type keyword" => "a type".to_owned(),
            "name" => "a name".to_owned(),
            "integer" => "an integer".to_owned(),
            "string" => "a string".to_owned(),
            "call (" if expects("?") => return None,
            "call (" | "(" => "`(`".to_owned(),
            "=" | "->" => format!("`{terminal}`"),
            "*" if expected.len() == 1 => "`*`".to_owned(),
            _ => return None,
        })
    };
    let diagnostic = syntax::parse_error(&session.sources, file, error, describe);
    let Some((start, token, end)) = found else { return diagnostic };
    let spelling = session.sources.text(Span::new(file, start, end));
    let is_keyword = spelling.starts_with(char::is_alphabetic)
        && !matches!(token, Token::Name(_) | Token::LocalType(_) | Token::LiteralType(_) | Token::FormatStart);
    match token {
        Token::ItemEnd if expects("}") => diagnostic.help("a `{` above has no `}`"),
        Token::Comma | Token::Semicolon if wants_expression && !wants_statement && expects("}") => {
            diagnostic.fix("remove it: nothing separates the arms of a `match`", Span::new(file, start, end), "")
        }
        Token::Dot | Token::LeftBracket if expects("?") => {
            diagnostic.help("an index follows a name, and so does a chain of fields; put this value in a variable")
        }
        _ if is_keyword && expects("name") && !wants_expression => {
            diagnostic.help(format!("`{spelling}` is a keyword"))
        }
        _ => diagnostic,
    }
}

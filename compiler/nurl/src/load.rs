//! Finds and lexes every file of a program. Parsing must wait, since it needs the names of all types.

use std::path::Path;

use riftvm_front::{FileId, Import, Reported, Session, Span};
use rustc_hash::FxHashMap;

use crate::lexer::{self, Lexeme, Token};

/// The files of `stdlib/nurl/builtins/`, whose functions every program has.
const BUILTINS: [&str; 7] = ["memory", "text", "streams", "files", "map", "math", "system"];

pub struct Unit {
    pub file: FileId,
    pub text: String,
    pub lexemes: Vec<Lexeme>,
    /// Whether some import lets the file's functions keep their names.
    pub is_plain: bool,
    pub aliases: Vec<String>,
}

/// The built-in functions' files, then the entry file, then what it imports.
pub fn load(session: &mut Session<'_>, entry: FileId) -> Result<Vec<Unit>, Reported> {
    let mut units = Units::default();
    for name in BUILTINS {
        let file = session.library_file(&format!("nurl/builtins/{name}.nu")).expect("the library is embedded");
        units.include(session, file, None);
    }
    units.include(session, entry, None);
    let mut next = 0;
    while let Some(unit) = units.list.get(next) {
        for (path, span, alias) in imports(unit) {
            if let Ok(file) = find(session, &path, span) {
                units.include(session, file, alias);
            }
        }
        next += 1;
    }
    session.status().map(|()| units.list)
}

#[derive(Default)]
struct Units {
    list: Vec<Unit>,
    positions: FxHashMap<FileId, usize>,
}

impl Units {
    fn include(&mut self, session: &mut Session<'_>, file: FileId, alias: Option<String>) {
        let position = *self.positions.entry(file).or_insert_with(|| {
            let (lexemes, text) = lexer::lex(session, file);
            self.list.push(Unit { file, text, lexemes, is_plain: false, aliases: Vec::new() });
            self.list.len() - 1
        });
        let unit = &mut self.list[position];
        match alias {
            None => unit.is_plain = true,
            Some(alias) if !unit.aliases.contains(&alias) => unit.aliases.push(alias),
            Some(_) => {}
        }
    }
}

/// Each import's path, where that stands, and its alias.
fn imports(unit: &Unit) -> Vec<(String, Span, Option<String>)> {
    let import = |index: usize| {
        let [(_, Token::Dollar, _), (start, Token::Text, end), ref rest @ ..] = unit.lexemes[index..] else {
            return None;
        };
        let alias = rest.first().filter(|(_, token, _)| matches!(token, Token::Word | Token::Keyword));
        let alias = alias.map(|&(start, _, end)| unit.text[start..end].to_owned());
        Some((lexer::unquote(&unit.text[start..end]), Span::new(unit.file, start, end), alias))
    };
    (0..unit.lexemes.len()).filter_map(import).collect()
}

fn find(session: &mut Session<'_>, path: &str, span: Span) -> Result<FileId, Reported> {
    let path = if path.ends_with(".nu") { path.to_owned() } else { format!("{path}.nu") };
    let name_in_library = path.trim_start_matches("./").strip_prefix("stdlib/");
    let (name, directory) = match name_in_library {
        Some(name) if name.starts_with("core/") => (name, None),
        _ => (path.as_str(), Some(Path::new(""))),
    };
    session.import(span, Import { names: &[name], directory, library: "nurl" })
}

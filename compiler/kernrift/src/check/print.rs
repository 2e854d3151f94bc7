//! `print`, `println` and f-strings, which all become a flat list of pieces.

use riftvm_front::Span;

use super::function::Checker;
use super::types::{Ty, Typed};
use crate::ast::{self, ExprKind};
use crate::typed::{Expr, Notation, Piece, SiteKind};

impl Checker<'_, '_> {
    pub fn print(&mut self, span: Span, args: &[ast::ExprId], ends_line: bool) -> Typed {
        let mut pieces = Vec::new();
        for (index, &arg) in args.iter().enumerate() {
            if index > 0 {
                add_text(&mut pieces, b" ");
            }
            self.add_piece(&mut pieces, arg);
        }
        if ends_line {
            add_text(&mut pieces, b"\n");
        }
        self.typed(span, Ty::Unsigned, Expr::Print(pieces))
    }

    /// An f-string that is a value: the address of new memory with its text.
    pub fn format(&mut self, span: Span, parts: &[ast::ExprId]) -> Typed {
        let mut pieces = Vec::new();
        parts.iter().for_each(|&part| self.add_piece(&mut pieces, part));
        let site = self.site(SiteKind::Fresh, pieces.iter().map(longest_text).sum::<u32>() + 1);
        self.typed(span, Ty::Unsigned, Expr::Format(site, pieces))
    }

    fn add_piece(&mut self, pieces: &mut Vec<Piece>, id: ast::ExprId) {
        let ast::Expr { ref kind, span } = self.ast.exprs[id];
        let Ok(_descent) = self.session.descend(span) else { return };
        match *kind {
            ExprKind::Text(text) => {
                add_text(pieces, self.ast.texts[text].split(|&byte| byte == 0).next().unwrap_or_default());
            }
            ExprKind::Format(ref parts) => parts.iter().for_each(|&part| self.add_piece(pieces, part)),
            _ => {
                let value = self.value(id);
                pieces.push(match value.ty {
                    Ty::F32 | Ty::F64 => Piece::Value(Notation::Float, self.as_float(value, Ty::F64)),
                    Ty::Signed => Piece::Value(Notation::Signed, value.id),
                    Ty::Bool => Piece::Value(Notation::Bool, value.id),
                    Ty::Char => Piece::Value(Notation::Char, value.id),
                    _ => Piece::Value(Notation::Unsigned, value.id),
                });
            }
        }
    }
}

fn add_text(pieces: &mut Vec<Piece>, text: &[u8]) {
    match pieces.last_mut() {
        Some(Piece::Text(before)) => before.extend_from_slice(text),
        _ if text.is_empty() => {}
        _ => pieces.push(Piece::Text(text.to_vec())),
    }
}

fn longest_text(piece: &Piece) -> u32 {
    let length = match piece {
        Piece::Text(text) => text.len(),
        Piece::Value(Notation::Unsigned | Notation::Signed, _) => "18446744073709551615".len(),
        Piece::Value(Notation::Float, _) => "-999999999999999999.999999".len(),
        Piece::Value(Notation::Bool, _) => "false".len(),
        Piece::Value(Notation::Char, _) => 1,
    };
    length as u32
}

//! `print`, `println` and f-strings, which all become a flat list of pieces.

use riftvm_front::Span;

use super::function::Checker;
use super::types::{Ty, Typed};
use crate::ast::{self, ExprKind};
use crate::typed::{Expr, Notation, Piece, SiteKind};

impl Checker<'_, '_> {
    pub fn print(&mut self, span: Span, args: &[ast::ExprId], ends_line: bool) -> Typed {
        let mut pieces = Pieces::default();
        for (index, &arg) in args.iter().enumerate() {
            if index > 0 {
                pieces.add_text(b" ");
            }
            self.add_piece(&mut pieces, arg);
            pieces.is_cut = false;
        }
        if ends_line {
            pieces.add_text(b"\n");
        }
        self.typed(span, Ty::Unsigned, Expr::Print(pieces.list))
    }

    /// An f-string that is a value: the address of new memory with its text.
    pub fn format(&mut self, span: Span, parts: &[ast::ExprId]) -> Typed {
        let mut pieces = Pieces::default();
        parts.iter().for_each(|&part| self.add_piece(&mut pieces, part));
        let site = self.site(SiteKind::Fresh, pieces.list.iter().map(longest_text).sum::<u32>() + 1);
        self.typed(span, Ty::Unsigned, Expr::Format(site, pieces.list))
    }

    fn add_piece(&mut self, pieces: &mut Pieces, id: ast::ExprId) {
        let ast::Expr { ref kind, span } = self.ast.exprs[id];
        let Ok(_descent) = self.session.descend(span) else { return };
        match *kind {
            ExprKind::Text(text) => pieces.add_text(&self.ast.texts[text]),
            ExprKind::Format(ref parts) => parts.iter().for_each(|&part| self.add_piece(pieces, part)),
            _ => {
                let value = self.value(id);
                pieces.list.push(match value.ty {
                    _ if pieces.is_cut => Piece::Value(Notation::Omitted, value.id),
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

#[derive(Default)]
struct Pieces {
    list: Vec<Piece>,
    /// Whether a NUL has ended the text of the current string or f-string.
    is_cut: bool,
}

impl Pieces {
    fn add_text(&mut self, text: &[u8]) {
        let shown = text.split(|&byte| byte == 0).next().filter(|_| !self.is_cut).unwrap_or_default();
        self.is_cut |= shown.len() < text.len();
        match self.list.last_mut() {
            Some(Piece::Text(before)) => before.extend_from_slice(shown),
            _ if shown.is_empty() => {}
            _ => self.list.push(Piece::Text(shown.to_vec())),
        }
    }
}

fn longest_text(piece: &Piece) -> u32 {
    let length = match piece {
        Piece::Text(text) => text.len(),
        Piece::Value(Notation::Unsigned | Notation::Signed, _) => "18446744073709551615".len(),
        Piece::Value(Notation::Float, _) => "-999999999999999999.999999".len(),
        Piece::Value(Notation::Bool, _) => "false".len(),
        Piece::Value(Notation::Char, _) => 1,
        Piece::Value(Notation::Omitted, _) => 0,
    };
    length as u32
}

//! The `.` operator, whose second operand is a field, a selector or an index, by the type of its first.

use riftvm_front::{Diagnostic, Span};

use super::types::{Ty, TyKind};
use super::{Checked, Checker};
use crate::ast::{ExprId, ExprKind};
use crate::typed::{Kind, NodeId};

impl Checker<'_, '_> {
    pub(super) fn member(&mut self, object: ExprId, member: ExprId, hint: Option<Ty>, span: Span) -> Checked {
        let object = self.value(object, None)?;
        let ty = self.ty(object);
        let selector = match self.ast.exprs[member].kind {
            ExprKind::Int(number @ (0 | 1)) => Some(number as usize),
            ExprKind::Name(name) if matches!(self.program.types.kind(ty), TyKind::Slice(_)) => {
                ["ptr", "length"].iter().position(|selector| *selector == name.text)
            }
            _ => None,
        };
        match (self.program.types.kind(ty), selector) {
            (TyKind::Option(_) | TyKind::Result { .. } | TyKind::Enum(_), Some(0)) => Ok(object),
            (TyKind::Option(_) | TyKind::Slice(_), Some(position)) => self.field(object, position, span),
            (&TyKind::Result { ok, error }, Some(_)) => self.result_payload(object, ok, error, hint, span),
            _ => {
                let place = self.place(object, member, span)?;
                if self.ty(place) == Ty::BYTE { self.convert(place, Ty::INT) } else { Ok(place) }
            }
        }
    }

    /// `. result 1` is an untyped word upstream. It is the Ok value, unless its use says otherwise.
    fn result_payload(&mut self, result: NodeId, ok: Ty, error: Ty, hint: Option<Ty>, span: Span) -> Checked {
        let wants_word = hint == Some(Ty::INT) && !matches!(ok, Ty::INT | Ty::FLOAT);
        if hint == Some(error) && error != ok {
            self.add(Kind::Payload { result, tag: 0 }, error, span)
        } else if wants_word || ok == Ty::VOID {
            self.add(Kind::Word(result), Ty::INT, span)
        } else {
            self.add(Kind::Payload { result, tag: 1 }, ok, span)
        }
    }

    /// The left side of `= . object member value`.
    pub(super) fn assigned_member(&mut self, object: ExprId, member: ExprId, span: Span) -> Checked {
        let object = self.value(object, None)?;
        let place = self.place(object, member, span)?;
        let mut root = place;
        while let Kind::Field(whole, _) = self.node(root).kind {
            root = whole;
        }
        match self.node(root).kind {
            Kind::Element { .. } => {}
            Kind::Local(local) => self.frame().body.locals[local].is_assigned = true,
            _ => {
                let error = Diagnostic::error(self.node(root).span, "cannot assign to a field of a temporary value");
                return Err(self.error(error.help("bind it to a name first")));
            }
        }
        Ok(place)
    }

    /// A field of a struct or of one that is pointed to, or an element.
    fn place(&mut self, object: NodeId, member: ExprId, span: Span) -> Checked {
        let (ty, types) = (self.ty(object), &self.program.types);
        let element = if let TyKind::Slice(element) = *types.kind(ty) { Some(element) } else { types.pointee(ty) };
        let record = types.pointee(ty).unwrap_or(ty);
        let written = &self.ast.exprs[member];
        if let Some(declared) = types.as_struct(record) {
            let position = match written.kind {
                ExprKind::Name(name) => declared.positions.get(name.text).copied(),
                ExprKind::Int(number) if record == ty => {
                    usize::try_from(number).ok().filter(|&at| at < declared.fields.len())
                }
                _ => None,
            };
            let is_index = record != ty && !matches!(written.kind, ExprKind::Name(name) if !self.is_known(name));
            match position {
                Some(position) if record == ty => return self.field(object, position, span),
                Some(position) => {
                    let index = self.bits(0, Ty::INT, written.span)?;
                    let whole = self.add(Kind::Element { base: object, index }, record, span)?;
                    return self.field(whole, position, span);
                }
                None if is_index => {}
                None => {
                    let (ExprKind::Name(_) | ExprKind::Int(_)) = written.kind else {
                        let message = format!("expected the name of a field of {}", self.quote(record));
                        return Err(self.error(Diagnostic::error(written.span, message)));
                    };
                    let name = self.session.sources.text(written.span);
                    let error =
                        Diagnostic::error(written.span, format!("{} has no field `{name}`", self.quote(record)));
                    let error = error.suggest(name, declared.positions.keys());
                    return Err(self.error(error));
                }
            }
        }
        let Some(element) = element else {
            let error = self.no_members(ty, span.to(written.span));
            return Err(self.error(error));
        };
        let index = self.index(ty, member)?;
        self.add(Kind::Element { base: object, index }, element, span)
    }

    fn field(&mut self, whole: NodeId, position: usize, span: Span) -> Checked {
        // A struct that could not be measured has no fields.
        let field = self.program.types.shape(self.ty(whole)).fields().get(position);
        self.add(Kind::Field(whole, position), field.map_or(Ty::ERROR, |field| field.ty), span)
    }

    fn index(&mut self, of: Ty, index: ExprId) -> Checked {
        if let ExprKind::Name(name) = self.ast.exprs[index].kind
            && matches!(name.text, "len" | "length" | "size" | "count")
            && !self.is_known(name)
        {
            let error = Diagnostic::error(name.span, format!("{} has no field `{}` here", self.quote(of), name.text));
            return Err(
                self.error(error.help("a slice's count is read as `. xs length`, and a string's with `nurl_str_len`"))
            );
        }
        let index = self.value(index, None)?;
        if self.ty(index).is_integer() { Ok(index) } else { self.coerce(index, Ty::INT) }
    }

    fn no_members(&self, ty: Ty, span: Span) -> Diagnostic {
        let error = Diagnostic::error(span, format!("{} has no such field or element", self.quote(ty)));
        match self.program.types.kind(ty) {
            TyKind::Option(_) | TyKind::Result { .. } => {
                error.help("take it apart with `??`, or read its payload as `. x 1`")
            }
            TyKind::Enum(_) => error.help("take it apart with `??`"),
            _ => error,
        }
    }
}

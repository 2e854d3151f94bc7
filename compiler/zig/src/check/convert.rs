//! Implicit conversions, peer types and casts.

use riftvm_front::{Diagnostic, Span, check_all};

use super::{Checked, Checker, Expected};
use crate::typed::{Constant, NodeId, NodeKind};
use crate::types::{TypeId, TypeKind};

impl Checker<'_, '_> {
    // Which types convert

    /// Whether `to` is `from`, but for `const` added to its pointers and slices.
    pub fn adds_const(&self, mut from: TypeId, mut to: TypeId) -> bool {
        use TypeKind::{Fallible, Maybe, Pointer, Slice};
        while from != to {
            (from, to) = match (self.kind(from), self.kind(to)) {
                (Pointer { target: a, is_const: was_const }, Pointer { target: b, is_const })
                | (Slice { element: a, is_const: was_const }, Slice { element: b, is_const })
                    if is_const || !was_const =>
                {
                    (a, b)
                }
                (Maybe(a), Maybe(b)) | (Fallible(a), Fallible(b)) => (a, b),
                _ => return false,
            };
        }
        true
    }

    /// Whether a number converts without loss. A literal may still turn out not to fit.
    fn widens(&self, from: TypeId, to: TypeId) -> bool {
        use TypeKind::{Float, FloatLiteral, Int, IntLiteral};
        match (self.kind(from), self.kind(to)) {
            (Int { width: narrow, is_signed: was_signed }, Int { width, is_signed }) => {
                is_signed == was_signed && width.holds(narrow)
            }
            (Float(narrow), Float(width)) => width.bytes() >= narrow.bytes(),
            (IntLiteral, Int { .. }) | (IntLiteral | FloatLiteral, Float(_)) => true,
            _ => false,
        }
    }

    pub fn converts(&self, from: TypeId, to: TypeId) -> bool {
        self.route(from, to).is_some()
    }

    /// The type that `from` converts to in one step, and the maybes and error unions around that, outermost first.
    fn route(&self, from: TypeId, mut to: TypeId) -> Option<(TypeId, Vec<TypeId>)> {
        let mut wrappers = Vec::new();
        while !(from == TypeId::UNREACHABLE || self.adds_const(from, to) || self.widens(from, to)) {
            match (self.kind(from), self.kind(to)) {
                (TypeKind::Array { element: a, .. }, TypeKind::Slice { element: b, .. }) if self.adds_const(a, b) => {
                    break;
                }
                (TypeKind::Error, TypeKind::Fallible(_)) => break,
                (_, TypeKind::Maybe(value) | TypeKind::Fallible(value)) => {
                    wrappers.push(std::mem::replace(&mut to, value))
                }
                _ => return None,
            }
        }
        Some((to, wrappers))
    }

    /// The type at which two operands or branches meet when none is expected.
    pub fn peer(&self, a: TypeId, b: TypeId) -> Option<TypeId> {
        let yields = |from: TypeId, to: TypeId| match self.kind(to) {
            _ if from.is_literal() || from == TypeId::UNREACHABLE => self.converts(from, to),
            TypeKind::Fallible(value) if from == TypeId::ERROR || self.adds_const(from, value) => true,
            _ => self.adds_const(from, to) || self.widens(from, to),
        };
        if yields(b, a) { Some(a) } else { yields(a, b).then_some(b) }
    }

    // Implicit conversions

    pub fn conform(&mut self, value: NodeId, expected: Expected) -> Checked<NodeId> {
        match expected {
            Expected::Nothing => Ok(value),
            Expected::Type(ty) => self.coerce(value, ty),
            Expected::Unknown(reported) => Err(reported),
        }
    }

    pub fn coerce(&mut self, value: NodeId, to: TypeId) -> Checked<NodeId> {
        let (from, span) = (self.ty(value), self.span(value));
        if from == to {
            return Ok(value);
        }
        let Some((inner, wrappers)) = self.route(from, to) else { return self.fail(self.mismatch(value, to)) };
        self.shape(to, span)?;
        let value = match self.kind(inner) {
            _ if from == TypeId::UNREACHABLE => {
                self.zero(inner, span).map(|zero| self.sequence(vec![value], zero, span))?
            }
            _ if from == inner => value,
            _ if self.adds_const(from, inner) => self.retype(value, inner, span),
            TypeKind::Fallible(_) => self.aggregate(inner, vec![(0, value)], span)?,
            TypeKind::Slice { is_const, .. } => self.whole_slice(value, inner, is_const)?,
            _ if from.is_literal() => self.give_type(value, inner)?,
            _ => self.convert(value, inner, span),
        };
        wrappers.into_iter().try_rfold(value, |value, wrapper| self.wrap(value, wrapper, span))
    }

    pub fn retype(&mut self, value: NodeId, to: TypeId, span: Span) -> NodeId {
        self.node(self.program.constant(value).map_or(NodeKind::Retype(value), NodeKind::Constant), to, span)
    }

    /// Types a literal, or an expression such as `if (c) 1 else 2` that chooses among literals.
    fn give_type(&mut self, value: NodeId, to: TypeId) -> Checked<NodeId> {
        let span = self.span(value);
        let kind = match (self.program.constant(value), self.program.nodes[value].kind.clone()) {
            (Some(Constant::Int(number)), _) if self.program.types.is_integer(to) => return self.fit(number, to, span),
            (Some(_), _) => return Ok(self.convert(value, to, span)),
            (_, NodeKind::Complement(operand)) => {
                let operand = self.coerce(operand, to)?;
                return self.complement(operand, span);
            }
            (_, NodeKind::Block(statements, last)) => NodeKind::Block(statements, self.coerce(last, to)?),
            (_, NodeKind::If(condition, then, otherwise)) => {
                let (then, otherwise) = (self.coerce(then, to), self.coerce(otherwise, to));
                NodeKind::If(condition, then?, otherwise?)
            }
            (_, NodeKind::Switch { subject, mut cases, otherwise }) => {
                check_all(cases.iter_mut().map(|case| self.coerce(case.body, to).map(|body| case.body = body)))?;
                NodeKind::Switch { subject, cases, otherwise: self.coerce(otherwise, to)? }
            }
            _ => unreachable!("every other form settles its literals"),
        };
        Ok(self.node(kind, to, span))
    }

    /// Gives a literal the widest type, where a value is needed at run time and nothing else decides.
    pub fn settle(&mut self, value: NodeId) -> Checked<NodeId> {
        match (self.ty(value), self.program.constant(value)) {
            (TypeId::INT_LITERAL, Some(Constant::Int(number))) if number > i64::MAX.into() => {
                self.coerce(value, TypeId::U64)
            }
            (ty, _) => self.coerce(value, ty.settled()),
        }
    }

    pub fn mismatch(&self, value: NodeId, to: TypeId) -> Diagnostic {
        const MOST_QUOTED: usize = 40;
        let (from, span, types) = (self.ty(value), self.span(value), &self.program.types);
        let error = self.found(value, &format!("expected {}", self.show(to)));
        match self.kind(from) {
            TypeKind::Int { .. } | TypeKind::Float(_) if types.is_number(to) && span.range().len() <= MOST_QUOTED => {
                let cast = format!("{}({})", types.name(to), self.text(span));
                error.fix(format!("convert it with `{cast}`"), span, cast)
            }
            _ if to == TypeId::BOOL && types.is_integer(from) => error.help("compare it with 0"),
            _ if to == TypeId::VOID => {
                error.help("to drop the value, make it a statement: put it in braces, with a `;`")
            }
            TypeKind::Fallible(inner) if self.converts(inner, to) => {
                error.help("get the value with `%%x`, `%return x` or `x %% default`")
            }
            TypeKind::Maybe(inner) if self.converts(inner, to) => {
                error.help("get the value with `x ?? default` or `if (const y ?= x)`")
            }
            TypeKind::Array { .. } if self.text(span).starts_with('"') && types.is_address(to) => {
                error.fix("a C string is written `c\"...\"`", Span { end: span.start, ..span }, "c")
            }
            _ if self.adds_const(to, from) => error.help("a conversion can add `const`, but not remove it"),
            _ => error,
        }
    }

    // Casts

    pub fn cast(&mut self, value: NodeId, to: TypeId, span: Span) -> Checked<NodeId> {
        use TypeKind::{Bool, Error, Fallible, Float, Int, Pointer};
        let from = self.ty(value);
        self.shape(to, span)?;
        let is_address_sized = |ty| ty == TypeId::ISIZE || ty == TypeId::USIZE;
        let is_numbered = |ty| matches!(self.kind(ty), Bool) || self.program.types.is_plain_enum(ty);
        match (self.kind(from), self.kind(to)) {
            _ if from != TypeId::UNREACHABLE && self.converts(from, to) => self.coerce(value, to),
            (Int { .. } | Float(_), Int { .. } | Float(_)) | (Error, Int { .. }) => Ok(self.convert(value, to, span)),
            (Int { .. }, _) if is_numbered(to) => Ok(self.convert(value, to, span)),
            (_, Int { .. }) if is_numbered(from) => Ok(self.convert(value, to, span)),
            (Fallible(TypeId::VOID), Int { .. }) => {
                let error = self.error_in(value);
                Ok(self.convert(error, to, span))
            }
            (Pointer { .. }, Pointer { .. }) => Ok(self.retype(value, to, span)),
            (_, Pointer { .. }) if is_address_sized(from) => Ok(self.retype(value, to, span)),
            (Pointer { .. }, _) if is_address_sized(to) => Ok(self.node(NodeKind::Retype(value), to, span)),
            (source, target) => {
                let error = Diagnostic::error(span, format!("cannot cast {} to {}", self.show(from), self.show(to)));
                self.fail(match (source, target) {
                    (Pointer { .. }, Int { .. }) | (Int { .. } | TypeKind::IntLiteral, Pointer { .. }) => {
                        error.help("go by way of `usize`")
                    }
                    _ => error,
                })
            }
        }
    }
}

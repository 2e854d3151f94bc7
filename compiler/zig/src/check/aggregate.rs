//! Values made of parts: strings, and the literals of structs, arrays and enums.

use riftvm_front::{Diagnostic, Reported, Span, check_all, nearest, syntax::plural};

use super::resolve::Subject;
use super::{Checked, Checker, Expected};
use crate::ast::{Entries, ExprId, Name};
use crate::typed::{Constant, Image, ImageId, NodeId, NodeKind, Symbol};
use crate::types::{ContainerId, TypeId, TypeKind};

/// Constants can be built from constants, and so double on every line.
const MOST_IMAGE_BYTES: usize = 256 << 20;

impl Checker<'_, '_> {
    /// A value of an aggregate type, from parts at their offsets. It is a constant if they all are.
    pub fn aggregate(&mut self, ty: TypeId, parts: Vec<(u32, NodeId)>, span: Span) -> Checked<NodeId> {
        self.shape(ty, span)?;
        let constants: Option<Vec<_>> = parts.iter().map(|&(_, part)| self.program.constant(part)).collect();
        let Some(constants) = constants else { return Ok(self.node(NodeKind::Aggregate(parts), ty, span)) };
        let mut image = Image::zeroed(ty);
        for ((offset, part), constant) in parts.into_iter().zip(constants) {
            self.program.write(&mut image, offset, constant, self.ty(part));
        }
        let image = self.keep(image, span)?;
        Ok(self.constant(Constant::Image(image), ty, span))
    }

    fn keep(&mut self, image: Image, span: Span) -> Checked<ImageId> {
        if self.image_bytes > MOST_IMAGE_BYTES {
            self.session.status()?;
        }
        self.image_bytes += image.bytes.len() + size_of_val(&image.symbols[..]);
        if self.image_bytes > MOST_IMAGE_BYTES {
            let message = format!("the program's constants take more than {} MiB", MOST_IMAGE_BYTES >> 20);
            return self.fail(Diagnostic::error(span, message));
        }
        Ok(self.program.images.push(image))
    }

    /// The value whose bytes are all zero, which is what `undefined` is.
    pub fn zero(&mut self, ty: TypeId, span: Span) -> Checked<NodeId> {
        self.shape(ty, span)?;
        match ty {
            TypeId::VOID | TypeId::TYPE => Ok(self.constant(Constant::Void, ty, span)),
            _ if self.program.types.is_float(ty) => Ok(self.rounded(0.0, ty, span)),
            _ if ty == TypeId::INT_LITERAL || self.program.types.scalar(ty).is_some() => Ok(self.integer(0, ty, span)),
            _ => self.aggregate(ty, Vec::new(), span),
        }
    }

    // Strings

    fn text_image(&mut self, bytes: Vec<u8>, span: Span) -> Checked<ImageId> {
        let ty = self.program.types.intern(TypeKind::Array { element: TypeId::U8, length: bytes.len() as u64 });
        self.shape(ty, span)?;
        self.keep(Image { bytes, ..Image::zeroed(ty) }, span)
    }

    pub fn string(&mut self, bytes: &[u8], span: Span) -> Checked<NodeId> {
        let image = self.text_image(bytes.to_vec(), span)?;
        Ok(self.constant(Constant::Image(image), self.program.images[image].ty, span))
    }

    pub fn c_string(&mut self, bytes: &[u8], span: Span) -> Checked<NodeId> {
        let image = self.text_image([bytes, &[0]].concat(), span)?;
        let ty = self.program.types.pointer(TypeId::U8, true);
        Ok(self.constant(Constant::Symbol(Symbol::Image(image)), ty, span))
    }

    pub fn concatenate(&mut self, left: ExprId, right: ExprId, span: Span) -> Checked<NodeId> {
        let [left, right] = [left, right].map(|side| self.constant_string(side, "each side of `++`"));
        let bytes = [left?, right?].concat();
        let (length, image) = (bytes.len() as u64, self.text_image(bytes, span)?);
        let ty = self.program.types.slice(TypeId::U8, true);
        Ok(self.constant(Constant::Slice(image, length), ty, span))
    }

    pub fn constant_string(&mut self, id: ExprId, role: &str) -> Checked<Vec<u8>> {
        let ty = self.program.types.slice(TypeId::U8, true);
        let string = self.expect(id, ty)?;
        // The only other constant slice is `undefined`, which is empty.
        let Constant::Slice(image, length) = self.required_constant(string, role)? else { return Ok(Vec::new()) };
        let mut bytes = self.program.images[image].bytes.clone();
        bytes.resize(length as usize, 0);
        Ok(bytes)
    }

    // `T{...}`

    pub fn init(&mut self, ty: ExprId, entries: &Entries, braces: Span, span: Span) -> Checked<NodeId> {
        let ty = self.type_expr(ty);
        let failure = match ty.map(|ty| (ty, self.kind(ty), entries)) {
            Ok((_, TypeKind::Struct(container), Entries::Fields(fields))) => {
                return self.struct_literal(container, fields, braces, span);
            }
            Ok((_, TypeKind::Slice { element, .. }, Entries::Elements(values))) => {
                return self.array_literal(element, values, span);
            }
            Ok((_, TypeKind::Array { element, length }, Entries::Elements(values)))
                if values.len() as u64 == length =>
            {
                return self.array_literal(element, values, span);
            }
            Ok((_, kind, Entries::Elements(values))) if values.is_empty() && has_empty_literal(kind) => {
                return match kind {
                    TypeKind::Struct(container) => self.struct_literal(container, &[], braces, span),
                    TypeKind::Void => Ok(self.void(span)),
                    _ => Ok(self.trap("reached `unreachable{}`", span)),
                };
            }
            Ok((ty, ..)) => self.session.error(self.bad_literal(ty, entries, braces)),
            Err(reported) => reported,
        };
        let values: Vec<ExprId> = match entries {
            Entries::Fields(fields) => fields.iter().map(|&(_, value)| value).collect(),
            Entries::Elements(values) => values.clone(),
        };
        self.abandon(&values, failure)
    }

    /// Looks for errors of their own in expressions whose context has failed.
    pub fn abandon(&mut self, values: &[ExprId], failure: Reported) -> Checked<NodeId> {
        check_all(values.iter().map(|&value| self.expr(value, Expected::Unknown(failure))))?;
        Err(failure)
    }

    fn bad_literal(&self, ty: TypeId, entries: &Entries, braces: Span) -> Diagnostic {
        let error = |problem: &str| Diagnostic::error(braces, format!("{} {problem}", self.show(ty)));
        match (self.kind(ty), entries) {
            (TypeKind::Array { length, .. }, Entries::Elements(values)) => {
                error(&format!("has {}, not {}", plural(length as usize, "element"), values.len()))
            }
            (TypeKind::Array { .. } | TypeKind::Slice { .. }, _) => {
                error("has no fields to name").help("list the elements, as in `[]u8{1, 2}`")
            }
            (TypeKind::Struct(_), _) => error("needs the names of its fields").help("write each as `.name = value`"),
            (TypeKind::Void | TypeKind::Unreachable, _) => error("takes nothing between its braces"),
            _ => error("has no literal with braces"),
        }
    }

    fn struct_literal(
        &mut self,
        id: ContainerId,
        fields: &[(Name, ExprId)],
        braces: Span,
        span: Span,
    ) -> Checked<NodeId> {
        self.require(Subject::Container(id)).ok();
        let mut given: Vec<Option<Name>> = vec![None; self.containers[id].fields.len()];
        let parts = check_all(fields.iter().map(|&(name, value)| {
            let field = self.member(id, name).and_then(|(number, field)| match given[number].replace(name) {
                Some(first) => {
                    let error = Diagnostic::error(name, format!("the field `{}` is given twice", field.name));
                    self.fail(error.related(first, "first given here"))
                }
                None => Ok(field),
            });
            let value = self.expect(value, field.map(|field| field.ty))?;
            Ok((field?.offset, value))
        }));
        let container = &self.containers[id];
        let missing = container.fields.iter().zip(given).filter(|(_, given)| given.is_none());
        let missing: Vec<&str> = missing.map(|(field, _)| field.name).collect();
        // A misspelt field has been reported already.
        let mut unknown =
            fields.iter().map(|&(name, _)| self.text(name)).filter(|name| !container.field_numbers.contains_key(name));
        if !missing.is_empty() && !unknown.any(|name| nearest(name, &missing).is_some()) {
            let error = Diagnostic::error(
                braces,
                format!("this {} lacks `.{}`", self.show(container.ty), missing.join("`, `.")),
            );
            return self.fail(error.help("every field needs a value, if only `undefined`"));
        }
        self.aggregate(container.ty, parts?, span)
    }

    fn array_literal(&mut self, element: TypeId, values: &[ExprId], span: Span) -> Checked<NodeId> {
        let values = check_all(values.iter().map(|&value| self.expect(value, element)))?;
        let ty = self.program.types.intern(TypeKind::Array { element, length: values.len() as u64 });
        self.shape(ty, span)?;
        let stride = self.program.types.shape(element).size;
        self.aggregate(ty, values.into_iter().zip(0..).map(|(value, index)| (index * stride, value)).collect(), span)
    }

    // Enums

    pub fn tag_type(&self, id: ContainerId) -> TypeId {
        TypeId::counting(self.containers[id].fields.len())
    }

    /// `E.name`, or `E.name(payload)`.
    pub fn enum_value(&mut self, id: ContainerId, name: Name, args: &[ExprId], span: Span) -> Checked<NodeId> {
        let (number, member) = match self.member(id, name) {
            Ok(found) => found,
            Err(reported) => return self.abandon(args, reported),
        };
        let payload = match *args {
            [] if member.ty == TypeId::VOID => self.void(span),
            [payload] => self.expect(payload, member.ty)?,
            _ => {
                let message = format!("`{}` takes one value, of type {}", member.name, self.show(member.ty));
                let failure = self.session.error(Diagnostic::error(span, message));
                return self.abandon(args, failure);
            }
        };
        let ty = self.containers[id].ty;
        if self.program.types.is_plain_enum(ty) && self.program.constant(payload).is_some() {
            return Ok(self.integer(number as u64, ty, span));
        }
        let tag = self.integer(number as u64, self.tag_type(id), span);
        self.aggregate(ty, vec![(0, tag), (member.offset, payload)], span)
    }
}

fn has_empty_literal(kind: TypeKind) -> bool {
    matches!(kind, TypeKind::Struct(_) | TypeKind::Void | TypeKind::Unreachable)
}

//! Places: fields, elements, slicing, addresses, and what may be assigned.

use riftvm_front::{Diagnostic, Span};

use super::declare::Field;
use super::resolve::Subject;
use super::{Checked, Checker};
use crate::ast::{Arithmetic, ExprId, ExprKind, Name, PrefixOp, Slice};
use crate::typed::{Constant, Exposure, NodeId, NodeKind};
use crate::types::{ContainerId, SLICE_LENGTH_OFFSET, TypeId, TypeKind};

impl<'a> Checker<'a, '_> {
    // Fields

    pub fn field(&mut self, base: NodeId, name: Name, span: Span) -> Checked<NodeId> {
        if self.ty(base) == TypeId::TYPE {
            let ty = self.as_type(base)?;
            return self.member_of_type(ty, name, span);
        }
        let base = self.follow_pointer(base)?;
        match (self.kind(self.ty(base)), self.text(name)) {
            (TypeKind::Struct(container), _) => {
                let (_, field) = self.member(container, name)?;
                Ok(self.node(NodeKind::Part(base, field.offset), field.ty, span))
            }
            (TypeKind::Slice { .. }, "ptr") => Ok(self.slice_pointer(base, span)),
            (TypeKind::Slice { .. }, "len") => Ok(self.slice_length(base, span)),
            (TypeKind::Array { element, .. }, "ptr") => Ok(self.array_pointer(base, element, false, span)),
            (TypeKind::Array { length, .. }, "len") => {
                let length = self.integer(length, TypeId::ISIZE, span);
                Ok(self.sequence(vec![base], length, span))
            }
            (kind, text) => {
                let error = Diagnostic::error(name, format!("{} has no field `{text}`", self.show(self.ty(base))));
                self.fail(match kind {
                    TypeKind::Slice { .. } | TypeKind::Array { .. } => error.help("its fields are `len` and `ptr`"),
                    TypeKind::Maybe(_) => error.help("first get the value, with `??` or `if (const y ?= x)`"),
                    TypeKind::Fallible(_) => error.help("first get the value, as in `(%%x).field`"),
                    _ => error,
                })
            }
        }
    }

    fn member_of_type(&mut self, ty: TypeId, name: Name, span: Span) -> Checked<NodeId> {
        let text = self.text(name);
        match self.kind(ty) {
            TypeKind::Error => self.error_value(name, span),
            TypeKind::Struct(id) | TypeKind::Enum(id) if self.containers[id].methods.contains_key(text) => {
                self.function_value(self.containers[id].methods[text], span)
            }
            TypeKind::Enum(container) => self.enum_value(container, name, &[], span),
            TypeKind::Struct(container) => self.fail(self.no_function(container, name)),
            _ => self.fail(Diagnostic::error(name, format!("the type {} has no members", self.show(ty)))),
        }
    }

    /// A field of a struct or a member of an enum, and its number.
    pub fn member(&mut self, id: ContainerId, name: Name) -> Checked<(usize, Field<'a>)> {
        self.require(Subject::Container(id))?;
        let text = self.text(name);
        if let Some(&number) = self.containers[id].field_numbers.get(text) {
            return Ok((number, self.containers[id].fields[number]));
        }
        let may_suggest = self.session.shows_more_errors();
        let container = &self.containers[id];
        let noun = if container.syntax.is_enum { "member" } else { "field" };
        let error = Diagnostic::error(name, format!("{} has no {noun} `{text}`", self.show(container.ty)));
        let error = if container.methods.contains_key(text) {
            error.help(format!("it is a function: call it, or write `{}.{text}`", self.text(container.syntax.name)))
        } else {
            error.suggest(text, container.fields.iter().take_while(|_| may_suggest).map(|field| field.name))
        };
        self.fail(error)
    }

    pub fn no_function(&self, id: ContainerId, name: Name) -> Diagnostic {
        let (container, text) = (&self.containers[id], self.text(name));
        let error = Diagnostic::error(name, format!("{} has no function `{text}`", self.show(container.ty)));
        if container.field_numbers.contains_key(text) {
            error.help("it is a field of each value; to call what it holds, first copy that to a `const`")
        } else {
            error.suggest(text, container.methods.keys())
        }
    }

    // Pointers

    pub fn deref(&mut self, pointer: ExprId, span: Span) -> Checked<NodeId> {
        let pointer = self.value(pointer)?;
        match self.kind(self.ty(pointer)) {
            TypeKind::Pointer { target, .. } => Ok(self.node(NodeKind::Deref(pointer), target, span)),
            TypeKind::Type => {
                self.fail(self.found(pointer, "`*` needs a pointer").help("a pointer type is written `&T`"))
            }
            _ => self.fail(self.found(pointer, "`*` needs a pointer")),
        }
    }

    /// What a pointer points at, or any other value as it is.
    pub fn follow_pointer(&mut self, value: NodeId) -> Checked<NodeId> {
        let TypeKind::Pointer { target, .. } = self.kind(self.ty(value)) else { return Ok(value) };
        self.shape(target, self.span(value))?;
        Ok(self.node(NodeKind::Deref(value), target, self.span(value)))
    }

    /// `&` makes a pointer to a place, and a pointer type of a type.
    pub fn ampersand(&mut self, operand: ExprId, is_const: bool, span: Span) -> Checked<NodeId> {
        let value = self.value(operand)?;
        if self.ty(value) == TypeId::TYPE {
            let target = self.as_type(value)?;
            self.storable(target, span, "the target of a pointer")?;
            let pointer = self.program.types.pointer(target, is_const);
            Ok(self.type_value(pointer, span))
        } else if self.ty(value).is_literal() {
            let error = Diagnostic::error(self.span(value), format!("{} has no address", self.show(self.ty(value))));
            self.fail(error.help("declare it with a type, as in `const x: i32 = 1`"))
        } else if self.names_place(operand, value) {
            Ok(self.address_of(value, is_const, span))
        } else {
            let error = Diagnostic::error(self.span(value), "this value has no address");
            self.fail(error.help("put it in a variable first"))
        }
    }

    pub fn address_of(&mut self, place: NodeId, is_const: bool, span: Span) -> NodeId {
        self.expose(place, !is_const);
        let ty = self.program.types.pointer(self.ty(place), is_const);
        self.node(NodeKind::AddressOf(place), ty, span)
    }

    /// Notes that the program has a pointer into the variable or constant that holds `place`.
    pub fn expose(&mut self, place: NodeId, may_write: bool) {
        let root = self.program.root(place);
        if let NodeKind::Variable(id) = self.program.nodes[root].kind {
            let exposure = &mut self.program.variables[id].exposure;
            *exposure = (*exposure).max(if may_write { Exposure::Written } else { Exposure::Read });
        }
        if let Some(Constant::Image(image)) = self.program.constant(root) {
            self.program.images[image].is_writable |= may_write;
        }
    }

    /// A cast to its own type gives the node of a place too, so the syntax has a say.
    fn names_place(&self, syntax: ExprId, node: NodeId) -> bool {
        use ExprKind::{Field, Index, Name, Prefix};
        use NodeKind::{Deref, Element, Part, Variable};
        matches!(self.syntax(syntax).kind, Name(_) | Field(..) | Index(..) | Prefix(PrefixOp::Deref, _))
            && matches!(self.program.nodes[node].kind, Variable(_) | Deref(_) | Part(..) | Element(..))
    }

    pub fn assignable(&mut self, target: ExprId) -> Checked<NodeId> {
        let place = self.value(target)?;
        let (root, span) = (self.program.root(place), self.span(place));
        match self.program.nodes[root].kind {
            NodeKind::Variable(id) if self.names_place(target, place) && self.program.variables[id].is_const => {
                let declared = self.program.variables[id].name;
                let name = self.text(declared);
                if root == place {
                    let error = Diagnostic::error(span, format!("cannot assign to `{name}`, which is constant"));
                    return self.fail(error.related(declared, "declared here").help("only a `var` can change"));
                }
                let warning = Diagnostic::warning(span, format!("this changes part of `{name}`, which is constant"));
                self.session.warn(warning.related(declared, "declared here"));
                self.expose(place, true);
            }
            NodeKind::Variable(_) | NodeKind::Deref(_) | NodeKind::Element(..) if self.names_place(target, place) => {}
            _ => {
                let error = Diagnostic::error(span, "cannot assign to this");
                return self.fail(error.help("a target is a variable, a field or an element of one, or `*pointer`"));
            }
        }
        Ok(place)
    }

    // Arrays and slices

    pub fn slice_pointer(&mut self, slice: NodeId, span: Span) -> NodeId {
        let TypeKind::Slice { element, is_const } = self.kind(self.ty(slice)) else { return slice };
        let ty = self.program.types.pointer(element, is_const);
        self.node(NodeKind::Part(slice, 0), ty, span)
    }

    pub fn slice_length(&mut self, slice: NodeId, span: Span) -> NodeId {
        self.node(NodeKind::Part(slice, SLICE_LENGTH_OFFSET), TypeId::ISIZE, span)
    }

    fn array_pointer(&mut self, array: NodeId, element: TypeId, is_const: bool, span: Span) -> NodeId {
        self.expose(array, !is_const);
        let ty = self.program.types.pointer(element, is_const);
        self.node(NodeKind::AddressOf(array), ty, span)
    }

    /// The element type of an array, a slice or a pointer.
    fn element_type(&mut self, base: NodeId, wanted: &str) -> Checked<TypeId> {
        match self.kind(self.ty(base)) {
            TypeKind::Array { element, .. }
            | TypeKind::Slice { element, .. }
            | TypeKind::Pointer { target: element, .. } => self.shape(element, self.span(base)).map(|_| element),
            _ => self.fail(self.found(base, wanted)),
        }
    }

    pub fn index(&mut self, base: ExprId, index: ExprId, span: Span) -> Checked<NodeId> {
        let base = self.value(base);
        let element = base.and_then(|base| self.element_type(base, "`[]` needs an array, a slice or a pointer"));
        let index = self.expect(index, TypeId::ISIZE);
        let base = self.slice_pointer(base?, span);
        Ok(self.node(NodeKind::Element(base, index?), element?, span))
    }

    /// An array as a slice of type `ty`.
    pub fn whole_slice(&mut self, array: NodeId, ty: TypeId, is_const: bool) -> Checked<NodeId> {
        let span = self.span(array);
        let TypeKind::Array { element, length } = self.kind(self.ty(array)) else { return Ok(array) };
        let pointer = self.array_pointer(array, element, is_const, span);
        if let Some(Constant::Image(image)) = self.program.constant(array) {
            return Ok(self.constant(Constant::Slice(image, length), ty, span));
        }
        let length = self.integer(length, TypeId::ISIZE, span);
        self.aggregate(ty, vec![(0, pointer), (SLICE_LENGTH_OFFSET, length)], span)
    }

    pub fn slice(&mut self, Slice { base, start, end, is_const }: Slice, span: Span) -> Checked<NodeId> {
        let base = self.value(base);
        let element = base.and_then(|base| self.element_type(base, "slicing needs an array, a slice or a pointer"));
        let (start, end) = (self.expect(start, TypeId::ISIZE), end.map(|end| self.expect(end, TypeId::ISIZE)));
        let (base, element, start, end) = (base?, element?, start?, end.transpose()?);
        if end.is_none() && self.program.types.is_pointer(self.ty(base)) {
            return self.fail(Diagnostic::error(span, "a pointer has no length, so a slice of it needs an end"));
        }
        let (ty, mut steps) = (self.program.types.slice(element, is_const), Vec::new());
        let base = self.whole_slice(base, ty, is_const)?;
        let (base, start) = (self.temporary(base, &mut steps), self.temporary(start, &mut steps));
        let pointer = self.slice_pointer(base, span);
        let first = self.node(NodeKind::Element(pointer, start), element, span);
        let pointer = self.address_of(first, is_const, span);
        let end = end.unwrap_or_else(|| self.slice_length(base, span));
        let length = self.compute(Arithmetic::Subtract, end, start, span)?;
        let slice = self.aggregate(ty, vec![(0, pointer), (SLICE_LENGTH_OFFSET, length)], span)?;
        Ok(self.sequence(steps, slice, span))
    }
}

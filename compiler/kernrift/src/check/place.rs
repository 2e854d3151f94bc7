//! Names, elements and fields: what can be read, and perhaps assigned.

use riftvm_bytecode::{Op, Type};
use riftvm_front::{Diagnostic, Span};

use super::function::{Binding, Checker, Shape};
use super::globals::{Field, Global, Member};
use super::types::{Declared, StructId, Ty, Typed};
use crate::ast::{self, ExprKind, Name, Pointer};
use crate::typed::{Cell, Expr, ExprId, Stmt};

#[derive(Clone, Copy)]
pub enum Place {
    Local(Binding),
    /// A scalar static.
    Static(Global),
    Memory(Memory),
    /// Not assignable.
    Value(Typed),
}

#[derive(Clone, Copy)]
pub struct Memory {
    pub address: ExprId,
    pub declared: Declared,
    pub apparent: Ty,
    pub is_volatile: bool,
}

impl Memory {
    /// Memory whose integers read as unsigned, which is all but a field.
    fn unsigned(address: ExprId, declared: Declared, is_volatile: bool) -> Place {
        let ty = declared.ty.unsigned();
        Place::Memory(Memory { address, declared: Declared { ty, ..declared }, apparent: ty.scalar(), is_volatile })
    }

    pub fn cell(self) -> Cell {
        Cell { ty: self.declared.stored, is_volatile: self.is_volatile }
    }
}

impl Checker<'_, '_> {
    pub fn place(&mut self, id: ast::ExprId) -> Place {
        let ast::Expr { ref kind, span } = self.ast.exprs[id];
        let Ok(_descent) = self.session.descend(span) else { return Place::Value(self.poison(span)) };
        match *kind {
            ExprKind::Name(name) => self.variable(name),
            ExprKind::Index(name, index) => self.element(span, name, index, false),
            ExprKind::Field(owner, name) => self.member(span, owner, name),
            _ => Place::Value(self.value(id)),
        }
    }

    pub fn is_variable(&self, name: Name) -> bool {
        self.scopes.get(&name.symbol).is_some() || self.globals.statics.contains_key(&name.symbol)
    }

    pub fn variable(&mut self, name: Name) -> Place {
        if let Some(&binding) = self.scopes.get(&name.symbol) {
            return Place::Local(binding);
        }
        let Some(&global) = self.globals.statics.get(&name.symbol) else {
            self.undefined(|checker| checker.undeclared(name));
            return Place::Value(self.poison(name.span));
        };
        if self.statics[global.id].scalar.is_some() {
            return Place::Static(global);
        }
        let address = self.typed(name.span, Ty::Unsigned, Expr::StaticAddress(global.id));
        let Global { declared, is_array, .. } = global;
        match is_array {
            true => Place::Value(address),
            false => Place::Memory(Memory { address: address.id, declared, apparent: declared.ty, is_volatile: false }),
        }
    }

    fn undeclared(&self, name: Name) -> Diagnostic {
        let spelling = self.ast.spelling(name);
        let message = format!("`{spelling}` is not declared");
        let owners = self.globals.groups.iter().filter(|(_, members)| members.contains_key(&name.symbol));
        if let Some(owner) = owners.map(|(&owner, _)| self.ast.symbols.spelling(owner)).min() {
            let path = format!("{owner}.{spelling}");
            return Diagnostic::error(name.span, message).fix(format!("write `{path}`"), name.span, path);
        }
        if self.globals.functions.contains_key(&name.symbol) {
            let help = format!("it is a function: call it, or take its address with `fn_addr(\"{spelling}\")`");
            return Diagnostic::error(name.span, message).help(help);
        }
        let known = self.scopes.names().chain(self.globals.statics.keys()).chain(self.globals.groups.keys());
        self.unknown(name, message, known)
    }

    /// `name[index]`, which is a byte unless `name` is an array. Before a field, a struct variable or
    /// a slice of structs counts as an array too.
    fn element(&mut self, span: Span, name: Name, index: ast::ExprId, has_field: bool) -> Place {
        let place = self.variable(name);
        let base = self.read(place, name.span);
        let base = self.require_integer(base, "what is indexed");
        let global = self.globals.statics.get(&name.symbol);
        let element = match (place, base.ty) {
            (_, Ty::Error) => Declared { ty: Ty::Error, ..Declared::BYTE },
            (Place::Local(Binding { shape: Shape::Array(element), .. }), _) => element,
            (Place::Value(_), _) => global.map_or(Declared::BYTE, |array| array.declared),
            (Place::Local(Binding { shape: Shape::Slice { element: ty @ Ty::Struct(_), .. }, .. }), _)
            | (_, ty @ Ty::Struct(_))
                if has_field =>
            {
                Declared { ty, ..Declared::WORD }
            }
            _ => Declared::BYTE,
        };
        let mut offset = self.integer(index, "an index").id;
        let size = self.globals.size_of(element);
        if size != 1 {
            let size = self.word(span, size.into());
            offset = self.node(span, Expr::Binary(Op::Mul, offset, size));
        }
        Memory::unsigned(self.node(span, Expr::Binary(Op::Add, base.id, offset)), element, false)
    }

    /// `owner.name`: a field, a slice's length, an enum's member or a device's register.
    fn member(&mut self, span: Span, owner: ast::ExprId, name: Name) -> Place {
        let ast::Expr { ref kind, span: owner_span } = self.ast.exprs[owner];
        let place = match *kind {
            ExprKind::Name(group) if !self.is_struct(group) && self.globals.groups.contains_key(&group.symbol) => {
                return self.group_member(span, group, name);
            }
            ExprKind::Index(array, index) => self.element(owner_span, array, index, true),
            _ => self.place(owner),
        };
        if let Place::Local(Binding { shape: Shape::Slice { length, .. }, .. }) = place
            && self.ast.spelling(name) == "len"
        {
            let id = self.read_local(length, span);
            return Place::Value(Typed { id, ty: Ty::Unsigned, apparent: Ty::Unsigned });
        }
        let owner = self.read(place, owner_span);
        let field = match owner.ty {
            Ty::Struct(id) => self.field(id, name),
            Ty::Error => None,
            ty => {
                let (found, field) = (self.describe(ty), self.ast.spelling(name));
                let error = Diagnostic::error(name.span, format!("{found} has no field `{field}`"));
                let help = "to view an address as a struct, assign it to a struct variable or pass it for a struct";
                self.error(if ty.is_float() { error } else { error.help(help) });
                None
            }
        };
        let Some(Field { declared, offset }) = field else { return Place::Value(self.poison(span)) };
        let offset = self.word(span, offset.into());
        let address = self.node(span, Expr::Binary(Op::Add, owner.id, offset));
        Place::Memory(Memory { address, declared, apparent: declared.ty, is_volatile: false })
    }

    /// Whether `name` is a struct variable.
    pub fn is_struct(&self, name: Name) -> bool {
        let global = || self.globals.statics.get(&name.symbol).filter(|global| !global.is_array);
        let local = self.scopes.get(&name.symbol).map(|binding| binding.ty);
        matches!(local.or_else(|| Some(global()?.declared.ty)), Some(Ty::Struct(_)))
    }

    pub fn field(&mut self, owner: StructId, name: Name) -> Option<Field> {
        let layout = &self.globals.structs[owner];
        let field = layout.by_name.get(&name.symbol).copied();
        if field.is_none() && self.globals.may_report_unknown() {
            let message = format!("{} has no field `{}`", self.describe(Ty::Struct(owner)), self.ast.spelling(name));
            self.error(self.unknown(name, message, layout.by_name.keys()).related(layout.name.span, "declared here"));
        }
        field
    }

    fn group_member(&mut self, span: Span, group: Name, name: Name) -> Place {
        let members = &self.globals.groups[&group.symbol];
        match members.get(&name.symbol) {
            Some(&Member::Constant(value)) => {
                Place::Value(self.typed(span, Ty::Unsigned, Expr::Constant(Type::I64, value)))
            }
            Some(&Member::Register { address, declared }) => Memory::unsigned(self.word(span, address), declared, true),
            None => {
                let message = format!("`{}` has no member `{}`", self.ast.spelling(group), self.ast.spelling(name));
                self.undefined(|checker| checker.unknown(name, message, members.keys()));
                Place::Value(self.poison(span))
            }
        }
    }

    /// The `*(address as T)` of an `unsafe` or `volatile` block. A struct's name stands for `u64`.
    pub fn pointee(&mut self, pointer: Pointer) -> Place {
        let address = self.integer(pointer.address, "an address").id;
        let declared = self.globals.resolve(pointer.ty);
        Memory::unsigned(address, Declared { ty: declared.ty.scalar(), ..declared }, pointer.is_volatile)
    }

    pub fn read(&mut self, place: Place, span: Span) -> Typed {
        match place {
            Place::Local(Binding { local, ty, apparent, .. }) => {
                Typed { id: self.read_local(local, span), ty, apparent }
            }
            Place::Static(Global { id, declared, .. }) => {
                self.typed(span, declared.ty.unsigned(), Expr::Static(id)).appearing_as(declared.ty)
            }
            Place::Memory(Memory { address, declared: Declared { ty: ty @ Ty::Struct(_), .. }, apparent, .. }) => {
                Typed { id: address, ty, apparent }
            }
            Place::Memory(memory) => {
                let load = Expr::Load(memory.cell(), memory.address);
                self.typed(span, memory.declared.ty.numeric(), load).appearing_as(memory.apparent)
            }
            Place::Value(value) => value,
        }
    }

    /// Assigns to the place that is written at `span`.
    pub fn write(&mut self, place: Place, span: Span, value: Typed) {
        let stmt = match place {
            Place::Local(binding) => {
                self.body.locals[binding.local].is_fixed = false;
                Stmt::Assign(binding.local, self.fit(value, binding.ty))
            }
            Place::Static(global) => {
                if global.is_const {
                    let message = format!("this changes the `const` `{}`", self.statics[global.id].name);
                    self.session.warn(Diagnostic::warning(span, message).help("declare it `static`"));
                }
                self.statics[global.id].is_assigned = true;
                Stmt::AssignStatic(global.id, self.fit(value, global.declared.ty))
            }
            Place::Memory(memory) => {
                Stmt::Store(memory.address, self.content(value, memory.declared, memory.is_volatile))
            }
            Place::Value(Typed { ty: Ty::Error, .. }) => return,
            Place::Value(_) => {
                let error = Diagnostic::error(span, "cannot assign to this");
                return self.error(error.help("only a variable, an array's element or a field can be assigned"));
            }
        };
        self.emit(span, stmt);
    }
}

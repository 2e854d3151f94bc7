//! The declarations of a program: its types, statics and function signatures.

use std::cell::Cell;
use std::collections::hash_map::Entry;

use cranelift_entity::PrimaryMap;
use riftvm_bytecode::{FunctionFlags, Type, eval};
use riftvm_front::{Diagnostic, Layout, Session, limits};
use rustc_hash::FxHashMap;

use super::types::{Declared, StructId, Ty};
use crate::ast::{self, Ast, Declarator, Item, Literal, Name, Primitive, Symbol, TypeName, UnaryOp};
use crate::typed::{Body, Function, FunctionId, Interface, Preset, Program, Scalar, Static, StaticId};

pub struct Globals<'a> {
    pub ast: &'a Ast,
    pub structs: PrimaryMap<StructId, Struct>,
    pub signatures: PrimaryMap<FunctionId, Signature<'a>>,
    pub types: FxHashMap<Symbol, NamedType>,
    pub functions: FxHashMap<Symbol, FunctionId>,
    pub statics: FxHashMap<Symbol, Global>,
    /// Enums and devices.
    pub groups: FxHashMap<Symbol, FxHashMap<Symbol, Member>>,
    searches: Cell<usize>,
}

#[derive(Clone, Copy)]
pub enum NamedType {
    Struct(StructId),
    /// An alias keeps neither the width nor the sign of an integer.
    Alias(Ty),
}

pub struct Struct {
    pub name: Name,
    pub size: u32,
    pub fields: Vec<Field>,
    pub by_name: FxHashMap<Symbol, Field>,
}

#[derive(Clone, Copy)]
pub struct Field {
    pub declared: Declared,
    pub offset: u32,
}

pub struct Signature<'a> {
    pub syntax: &'a ast::Function,
    /// One for each argument, so two for a slice.
    pub params: Vec<Ty>,
    pub result: Ty,
}

#[derive(Clone, Copy)]
pub struct Global {
    pub id: StaticId,
    pub declared: Declared,
    pub is_array: bool,
    pub is_const: bool,
}

#[derive(Clone, Copy)]
pub enum Member {
    Constant(u64),
    Register { address: u64, declared: Declared },
}

impl<'a> Globals<'a> {
    pub fn collect(session: &mut Session<'_>, ast: &'a Ast, program: &mut Program) -> Globals<'a> {
        let mut globals = Globals {
            ast,
            structs: PrimaryMap::new(),
            signatures: PrimaryMap::new(),
            types: FxHashMap::default(),
            functions: FxHashMap::default(),
            statics: FxHashMap::default(),
            groups: FxHashMap::default(),
            searches: Cell::new(0),
        };
        // A field's type must be declared above it, so no struct contains itself. All else may look ahead.
        for item in &ast.items {
            match item {
                Item::Struct { name, fields } => globals.add_struct(session, *name, fields),
                Item::Alias(Declarator { ty, name }) => {
                    let alias = NamedType::Alias(globals.resolve(*ty).ty.unsigned());
                    define(session, ast, &mut globals.types, *name, alias);
                }
                _ => {}
            }
        }
        for item in &ast.items {
            match item {
                Item::Function(function) if function.body.is_some() => globals.add_function(session, program, function),
                Item::Static(syntax) => globals.add_static(session, program, syntax),
                Item::Enum { name, members } => globals.add_enum(*name, members),
                Item::Device { name, base, registers } => globals.add_device(*name, *base, registers),
                _ => {}
            }
        }
        // An `extern fn` may repeat another, or announce a function that the program defines.
        for item in &ast.items {
            if let Item::Function(function) = item
                && !globals.functions.contains_key(&function.name.symbol)
            {
                globals.add_function(session, program, function);
            }
        }
        globals
    }

    /// Whether to report one more unknown name. Each is compared with all the known ones, for a
    /// suggestion, which is not worth doing once the session shows no more errors.
    pub fn may_report_unknown(&self) -> bool {
        self.searches.replace(self.searches.get() + 1) < limits::DIAGNOSTICS
    }

    pub fn function_named(&self, name: &str) -> Option<FunctionId> {
        self.functions.get(&self.ast.symbols.find(name)?).copied()
    }

    /// A name that is no type, such as a generic parameter or an enum, means `u64`.
    pub fn resolve(&self, ty: TypeName) -> Declared {
        let ty = match ty {
            TypeName::Primitive(primitive) => return primitive.into(),
            TypeName::Named(name) => match self.types.get(&name.symbol) {
                Some(&NamedType::Struct(id)) => Ty::Struct(id),
                Some(&NamedType::Alias(ty)) => ty,
                None => Ty::Unsigned,
            },
        };
        Declared { ty, stored: ty.machine() }
    }

    pub fn is_alias(&self, ty: TypeName) -> bool {
        matches!(ty, TypeName::Named(name) if matches!(self.types.get(&name.symbol), Some(NamedType::Alias(_))))
    }

    pub fn size_of(&self, declared: Declared) -> u32 {
        if let Ty::Struct(id) = declared.ty { self.structs[id].size } else { declared.stored.bytes() }
    }

    /// The size of the array `name`, after an error if it is too large.
    pub fn array_size(&self, session: &mut Session<'_>, name: Name, element: Declared, length: u64) -> u32 {
        let layout = Layout { size: self.size_of(element), align: 1 }.array(length);
        layout.map_or_else(|| self.too_large(session, name), |layout| layout.size)
    }

    fn too_large(&self, session: &mut Session<'_>, name: Name) -> u32 {
        let message = format!("`{}` is larger than {} MiB", self.ast.spelling(name), Layout::MAX_SIZE >> 20);
        session.error(Diagnostic::error(name.span, message));
        0
    }

    fn add_struct(&mut self, session: &mut Session<'_>, name: Name, declarators: &[Declarator]) {
        let mut layout = Struct { name, size: 0, fields: Vec::new(), by_name: FxHashMap::default() };
        for declarator in declarators {
            let mut declared = self.resolve(declarator.ty);
            if self.is_alias(declarator.ty) {
                declared.ty = declared.ty.scalar();
            } else if matches!(declarator.ty, TypeName::Primitive(Primitive::F16)) {
                declared = Declared::WORD;
            }
            let field = Field { declared, offset: layout.size };
            layout.fields.push(field);
            define(session, self.ast, &mut layout.by_name, declarator.name, field);
            // The language gives a float field 8 bytes, whatever its width.
            layout.size += if declared.ty.is_float() { 8 } else { self.size_of(declared) };
            if layout.size >= Layout::MAX_SIZE {
                layout.size = self.too_large(session, name);
            }
        }
        let id = self.structs.push(layout);
        define(session, self.ast, &mut self.types, name, NamedType::Struct(id));
    }

    fn add_enum(&mut self, name: Name, members: &[(Name, Option<u64>)]) {
        let group = self.groups.entry(name.symbol).or_default();
        let mut next = 0;
        for &(member, value) in members {
            let value = value.unwrap_or(next);
            group.entry(member.symbol).or_insert(Member::Constant(value));
            next = value.wrapping_add(1);
        }
    }

    fn add_device(&mut self, name: Name, base: u64, registers: &[(Declarator, u64)]) {
        for &(register, offset) in registers {
            let member = Member::Register { address: base.wrapping_add(offset), declared: self.resolve(register.ty) };
            self.groups.entry(name.symbol).or_default().entry(register.name.symbol).or_insert(member);
        }
    }

    fn add_static(&mut self, session: &mut Session<'_>, program: &mut Program, syntax: &ast::Static) {
        let Declarator { ty, name } = syntax.declarator;
        let declared = self.resolve(ty);
        let machine = declared.ty.machine();
        let (size, scalar) = match (syntax.length, declared.ty) {
            (Some(length), _) => (self.array_size(session, name, declared, length), None),
            (None, Ty::Struct(id)) => (self.structs[id].size, None),
            (None, _) => (machine.bytes(), Some((machine, syntax.value.map_or(0, |value| constant(machine, value))))),
        };
        let spelling = self.ast.spelling(name);
        let preset = match spelling {
            _ if scalar.is_none() || machine.is_float() => None,
            "cli_argc" => Some(Preset::ArgumentCount),
            "cli_argv" => Some(Preset::Arguments),
            "cli_envp" => Some(Preset::Environment),
            _ => None,
        };
        let id = program.statics.next_key();
        let global = Global { id, declared, is_array: syntax.length.is_some(), is_const: syntax.is_const };
        if define(session, self.ast, &mut self.statics, name, global) {
            program.statics.push(Static { name: spelling.to_owned(), size, scalar, is_assigned: false, preset });
        }
    }

    fn add_function(&mut self, session: &mut Session<'_>, program: &mut Program, syntax: &'a ast::Function) {
        let (name, span) = (self.ast.spelling(syntax.name), syntax.name.span);
        if let Some(&first) = self.functions.get(&syntax.name.symbol) {
            let first = self.signatures[first].syntax;
            let mut error = Diagnostic::error(span, format!("the function `{name}` is defined twice"));
            if syntax.is_method || first.is_method {
                error = error.help("methods share one namespace with each other and with functions");
            }
            session.error(error.related(first.name.span, "first defined here"));
        }
        let mut params = Vec::with_capacity(syntax.params.len());
        for param in &syntax.params {
            match param.is_slice {
                true => params.extend([Declared::WORD; 2]),
                false => params.push(self.resolve(param.declarator.ty)),
            }
        }
        let result = syntax.result.map(|ty| self.resolve(ty));
        let scalar = |declared: Declared| Scalar { ty: declared.stored, is_signed: declared.ty == Ty::Signed };
        let interface = Interface { params: params.iter().copied().map(scalar).collect(), result: result.map(scalar) };
        let params: Vec<Ty> = params.iter().map(|param| param.ty).collect();
        let id = program.functions.push(Function {
            name: name.to_owned(),
            span,
            flags: FunctionFlags::empty(),
            params: params.iter().map(|ty| ty.machine()).collect(),
            result: result.map(|result| result.ty.machine()),
            result_size: result.filter(|result| matches!(result.ty, Ty::Struct(_))).map(|result| self.size_of(result)),
            interface,
            is_extern: syntax.body.is_none(),
            body: Body::default(),
        });
        self.signatures.push(Signature { syntax, params, result: result.map_or(Ty::Void, |result| result.ty) });
        self.functions.entry(syntax.name.symbol).or_insert(id);
    }
}

/// Gives a name its meaning, unless it has one: the language lets the first declaration stand.
fn define<T>(session: &mut Session<'_>, ast: &Ast, table: &mut FxHashMap<Symbol, T>, name: Name, meaning: T) -> bool {
    let Entry::Vacant(entry) = table.entry(name.symbol) else {
        let warning = Diagnostic::warning(name.span, format!("`{}` is already declared", ast.spelling(name)));
        session.warn(warning.help("the name keeps its first meaning"));
        return false;
    };
    entry.insert(meaning);
    true
}

/// The bits of a static's initialiser.
fn constant(ty: Type, (op, literal): (Option<UnaryOp>, Literal)) -> u64 {
    let (whole, real) = match literal {
        Literal::Int(value) => (value, value as f64),
        Literal::Bool(value) => (value.into(), value.into()),
        Literal::Char(value) => (value.into(), value.into()),
        Literal::F32(value) => (value as u64, value.into()),
        Literal::F64(value) => (value as u64, value),
    };
    let (whole, real) = match op {
        Some(UnaryOp::Negate) => (whole.wrapping_neg(), 0.0 - real),
        Some(_) => (!whole, !whole as i64 as f64),
        None => (whole, real),
    };
    if ty.is_float() { eval::from_f64(ty, real) } else { whole }
}

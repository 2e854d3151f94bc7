//! Gives each file its top-level names: its own, those it imports, and those of C headers.

use riftvm_bytecode::FunctionFlags;
use riftvm_front::{Diagnostic, FileId, Reported, Span};
use rustc_hash::FxHashMap;

use super::resolve::Subject;
use super::{Body, Checked, Checker};
use crate::ast::{self, Decl, DeclKind, Directive, ExprId, Member, Name, Visibility};
use crate::typed::{Function, FunctionId, VariableId};
use crate::types::{TypeId, TypeKind};

/// Only names of one kind collide.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kind {
    Variable,
    Type,
    Function,
    Error,
}

impl Kind {
    /// What a bare name may mean, in the order in which it is looked up.
    pub const VALUES: [Kind; 3] = [Kind::Variable, Kind::Type, Kind::Function];

    fn noun(self) -> &'static str {
        match self {
            Kind::Variable => "variable",
            Kind::Type => "type",
            Kind::Function => "function",
            Kind::Error => "error",
        }
    }
}

#[derive(Clone, Copy)]
pub enum Item {
    Variable(VariableId),
    Type(TypeId),
    Function(FunctionId),
    /// With its number.
    Error(u32),
}

#[derive(Clone, Copy)]
pub struct Binding {
    pub item: Checked<Item>,
    pub span: Name,
}

#[derive(Default)]
pub struct Namespace<'a> {
    pub names: FxHashMap<(Kind, &'a str), Binding>,
    pub exports: Vec<(Kind, &'a str)>,
    /// An import failed, so any name might have been declared.
    pub gap: Option<Reported>,
}

pub struct FunctionDecl<'a> {
    pub syntax: &'a ast::Function,
    pub visibility: Visibility,
    /// Kept one by one, so that a body is checked even if part of its signature is wrong.
    pub params: Vec<Checked<TypeId>>,
    pub result: Checked<TypeId>,
}

pub struct ContainerDecl<'a> {
    pub syntax: &'a ast::Container,
    pub ty: TypeId,
    pub methods: FxHashMap<&'a str, FunctionId>,
    /// Filled in when the container is resolved.
    pub fields: Vec<Field<'a>>,
    pub field_numbers: FxHashMap<&'a str, usize>,
}

/// A field of a struct, or a member of an enum with its payload.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    pub name: &'a str,
    pub ty: TypeId,
    pub offset: u32,
}

pub fn declared_twice(noun: &str, text: &str, name: Name, first: Name) -> Diagnostic {
    Diagnostic::error(name, format!("the {noun} `{text}` is declared twice")).related(first, "first declared here")
}

impl<'a> Checker<'a, '_> {
    /// Gives what is left to resolve.
    pub fn declare_all(&mut self) -> Vec<Subject> {
        let files = &self.ast.files;
        let mut subjects = Vec::new();
        for file in files {
            self.namespaces.insert(file.id, Namespace::default());
            for (index, decl) in file.decls.iter().enumerate() {
                self.declaration(decl, index, &mut subjects);
            }
        }
        let error_shape = self.program.types.shape(TypeId::counting(self.error_count + 1)).clone();
        self.program.types.set_shape(TypeId::ERROR, error_shape);
        for &(span, imported) in files.iter().flat_map(|file| &file.imports) {
            self.import(span, imported);
        }
        for decl in files.iter().flat_map(|file| &file.decls) {
            match &decl.kind {
                DeclKind::CImport(block) => self.c_import(*block, decl.span),
                DeclKind::Variable(variable) => self.keep_global_from_type(variable.name),
                _ => {}
            }
        }
        subjects.extend(self.functions.keys().map(Subject::Signature));
        subjects
    }

    pub fn binding(&self, kind: Kind, name: Name) -> Option<Binding> {
        self.namespaces[&name.file].names.get(&(kind, self.text(name))).copied()
    }

    fn namespace(&mut self, file: FileId) -> &mut Namespace<'a> {
        self.namespaces.entry(file).or_default()
    }

    fn declaration(&mut self, decl: &'a Decl, index: usize, subjects: &mut Vec<Subject>) {
        let (kind, name, item) = match &decl.kind {
            DeclKind::Root(product) => return self.root_export(decl, *product, index),
            DeclKind::Import(_) | DeclKind::CImport(_) => return self.refuse_directives(&decl.directives, "an import"),
            DeclKind::Function(function) => {
                let id =
                    self.function(function, self.text(function.name).to_owned(), decl.visibility, &decl.directives);
                return self.bind(Kind::Function, function.name, Item::Function(id), decl.visibility);
            }
            DeclKind::Error(name) => {
                self.error_count += 1;
                (Kind::Error, *name, Item::Error(self.error_count as u32))
            }
            DeclKind::Variable(variable) => {
                let id = self.variable(variable.name, TypeId::VOID, variable.is_const);
                self.program.variables[id].is_global = true;
                self.globals.insert(id, variable);
                subjects.push(Subject::Global(id));
                (Kind::Variable, variable.name, Item::Variable(id))
            }
            DeclKind::Container(container) => {
                (Kind::Type, container.name, Item::Type(self.container(container, subjects)))
            }
        };
        self.ignore_directives(&decl.directives);
        self.bind(kind, name, item, decl.visibility);
    }

    fn function(
        &mut self,
        syntax: &'a ast::Function,
        name: String,
        visibility: Visibility,
        directives: &[Directive],
    ) -> FunctionId {
        let flags = if syntax.body.is_some() {
            self.function_directives(directives)
        } else {
            self.refuse_directives(directives, "an `extern fn`");
            FunctionFlags::empty()
        };
        let (params, reservations) = (Vec::new(), Vec::new());
        let function = Function { name, span: syntax.name, ty: TypeId::VOID, flags, params, body: None, reservations };
        self.program.functions.push(function);
        self.functions.push(FunctionDecl { syntax, visibility, params: Vec::new(), result: Ok(TypeId::VOID) })
    }

    fn container(&mut self, syntax: &'a ast::Container, subjects: &mut Vec<Subject>) -> TypeId {
        let name = self.text(syntax.name);
        if TypeId::primitive(name).is_some() {
            self.session.error(Diagnostic::error(syntax.name, format!("`{name}` is already a built-in type")));
        }
        let mut methods = FxHashMap::default();
        for (directives, member) in &syntax.members {
            let Member::Function(function) = member else {
                self.ignore_directives(directives);
                continue;
            };
            let text = self.text(function.name);
            let id = self.function(function, format!("{name}.{text}"), Visibility::Private, directives);
            let first = *methods.entry(text).or_insert(id);
            if first != id {
                self.session.error(declared_twice("function", text, function.name, self.functions[first].syntax.name));
            }
        }
        let id = self.program.types.container_names.push(name.to_owned());
        let ty = self.program.types.intern(if syntax.is_enum { TypeKind::Enum(id) } else { TypeKind::Struct(id) });
        self.containers.push(ContainerDecl {
            syntax,
            ty,
            methods,
            fields: Vec::new(),
            field_numbers: FxHashMap::default(),
        });
        subjects.push(Subject::Container(id));
        ty
    }

    fn bind(&mut self, kind: Kind, name: Name, item: Item, visibility: Visibility) {
        let text = self.text(name);
        let binding = match self.binding(kind, name) {
            Some(first) => Binding { item: self.fail(declared_twice(kind.noun(), text, name, first.span)), ..first },
            None => Binding { item: Ok(item), span: name },
        };
        let namespace = self.namespace(name.file);
        namespace.names.insert((kind, text), binding);
        if visibility != Visibility::Private {
            namespace.exports.push((kind, text));
        }
    }

    fn keep_global_from_type(&mut self, name: Name) {
        if let Err(reported) = self.keep_from_type(name) {
            let key = (Kind::Variable, self.text(name));
            self.namespace(name.file).names.insert(key, Binding { item: Err(reported), span: name });
        }
    }

    /// A variable may not take the name of a type.
    pub fn keep_from_type(&mut self, name: Name) -> Checked<()> {
        let text = self.text(name);
        let error = || Diagnostic::error(name, format!("a variable cannot have the name of the type `{text}`"));
        match self.binding(Kind::Type, name) {
            Some(binding) => self.fail(error().related(binding.span, "the type is declared here")),
            None if TypeId::primitive(text).is_some() => self.fail(error()),
            None => Ok(()),
        }
    }

    fn exports(&self, file: FileId) -> Vec<((Kind, &'a str), Binding)> {
        let namespace = &self.namespaces[&file];
        namespace.exports.iter().map(|key| (*key, namespace.names[key])).collect()
    }

    fn import(&mut self, span: Span, imported: Checked<FileId>) {
        let exports = imported.map(|file| self.exports(file));
        let namespace = self.namespaces.entry(span.file).or_default();
        namespace.gap = namespace.gap.or(imported.err());
        for ((kind, text), binding) in exports.unwrap_or_default() {
            let known = namespace.names.entry((kind, text)).or_insert(binding);
            if known.span != binding.span {
                let message = format!("this import brings a second {} named `{text}`", kind.noun());
                let error = Diagnostic::error(span, message).related(known.span, "the first is declared here");
                known.item =
                    Err(self.session.error(error.help("imported names are not qualified, so one must be renamed")));
            }
        }
    }

    /// A header's names give way to the file's own, since C's library has so many.
    fn c_import(&mut self, block: ExprId, span: Span) {
        let body = Body { includes: Some(Vec::new()), ..Body::default() };
        let (checked, body) = self.within(body, |checker| checker.expect(block, TypeId::VOID));
        let keyword = Span { end: span.start + "c_import".len() as u32, ..span };
        let mut gap = checked.err();
        // Every header uses the types of this one.
        for (name, span) in body.includes.into_iter().flatten().chain([("stddef.h".to_owned(), keyword)]) {
            let Some(&(_, header)) = self.ast.headers.iter().find(|(known, _)| *known == name) else {
                let known = self.ast.headers.iter().map(|&(known, _)| known).collect::<Vec<_>>().join(", ");
                let error =
                    Diagnostic::error(keyword, format!("unknown C header `{name}`")).related(span, "included here");
                let help = format!("the known headers are {known}; declare other functions with `extern fn`");
                gap = Some(self.session.error(error.help(help)));
                continue;
            };
            for ((kind, text), binding) in self.exports(header) {
                let names = &mut self.namespace(keyword.file).names;
                if !Kind::VALUES.into_iter().any(|kind| names.contains_key(&(kind, text))) {
                    names.insert((kind, text), binding);
                }
            }
        }
        let namespace = self.namespace(span.file);
        namespace.gap = namespace.gap.or(gap);
    }
}

//! Variables. They have function scope: a later declaration of a name changes its type from there
//! on, but uses the same storage.

use riftvm_bytecode::{Space, Type};
use riftvm_front::{Diagnostic, Span};
use rustc_hash::FxHashMap;

use super::types::{Ty, is_void};
use super::{Checked, Checker, Value};
use crate::ast::{self, Declaration, ExprId, Integer, Mutability, Name, StmtKind, Symbol, TypeId, TypeKind};
use crate::typed::{self, Holder, Local, LocalId, Place, TextId};

/// The variables of one function.
#[derive(Default)]
pub struct Variables {
    surveys: FxHashMap<Symbol, Survey>,
    bindings: FxHashMap<Symbol, Checked<Variable>>,
    /// The storage of a name: one for each space, and apart for arrays and scalars.
    locals: FxHashMap<(Symbol, Space, bool), LocalId>,
    /// The names declared in the blocks that are still open.
    open: Vec<Symbol>,
}

/// What all the declarations of a name say together.
#[derive(Clone, Copy)]
struct Survey {
    first: Span,
    widest: Type,
    /// Where it is declared `imut`, which holds for the whole function.
    immutable: Option<Span>,
}

#[derive(Clone, Copy)]
pub struct Variable {
    /// An array's is a pointer to its elements.
    pub ty: Ty,
    pub storage: Storage,
    /// Whether the block that declared it is over, and so may not have run.
    is_stale: bool,
}

#[derive(Clone, Copy)]
pub enum Storage {
    Scalar(LocalId),
    Array(LocalId),
    /// A `flash` scalar is a plain value. It is put in flash only for `&`, which needs a constant.
    FlashScalar(LocalId, Option<u64>),
    FlashArray(TextId),
}

impl Variables {
    pub fn names(&self) -> impl Iterator<Item = Symbol> {
        self.bindings.keys().copied()
    }

    pub fn get(&self, name: Name) -> Option<Variable> {
        self.bindings.get(&name.symbol)?.ok()
    }

    /// Starts a block, and gives what `close_block` needs.
    pub fn open_block(&self) -> usize {
        self.open.len()
    }

    pub fn close_block(&mut self, start: usize) {
        for name in self.open.drain(start..) {
            if let Some(Ok(variable)) = self.bindings.get_mut(&name) {
                variable.is_stale = true;
            }
        }
    }

    fn bind(&mut self, name: Name, meaning: Checked<(Ty, Storage)>) {
        self.bindings.insert(name.symbol, meaning.map(|(ty, storage)| Variable { ty, storage, is_stale: false }));
        self.open.push(name.symbol);
    }

    fn note(&mut self, name: Name, machine: Type, access: Mutability) {
        let survey = Survey { first: name.span, widest: machine, immutable: None };
        let survey = self.surveys.entry(name.symbol).or_insert(survey);
        survey.first = survey.first.min(name.span);
        survey.widest = survey.widest.max(machine);
        if let Mutability::Immutable(span) = access {
            survey.immutable.get_or_insert(span);
        }
    }
}

impl Checker<'_, '_> {
    /// Starts a function by looking at all its declarations.
    pub(super) fn survey_variables(&mut self, function: &ast::Function) {
        let mut variables = Variables::default();
        for &(name, ty) in &function.params {
            variables.note(name, Ty::of(self.ast, ty).machine(), Mutability::Mutable);
        }
        let mut pending = vec![function.body];
        while let Some(block) = pending.pop() {
            for stmt in &self.ast.blocks[block] {
                match stmt.kind {
                    StmtKind::Declare(Declaration { name, ty, access, .. }) => {
                        variables.note(name, Ty::pointee(self.ast, Some(ty)).machine(), access);
                    }
                    StmtKind::Range { counter, body, .. } => {
                        variables.note(counter, Ty::U16.machine(), Mutability::Mutable);
                        pending.push(body);
                    }
                    StmtKind::If { then, otherwise, .. } => pending.extend(otherwise.into_iter().chain([then])),
                    StmtKind::ForTarget(chip, body) if chip.symbol == self.unit.target => pending.push(body),
                    StmtKind::Loop(body) => pending.push(body),
                    StmtKind::Switch { ref arms, .. } => pending.extend(arms.iter().map(|arm| arm.body)),
                    _ => {}
                }
            }
        }
        self.variables = variables;
    }

    pub(super) fn variable(&mut self, name: Name) -> Checked<Variable> {
        let Some(&variable) = self.variables.bindings.get(&name.symbol) else {
            let error = match self.variables.surveys.get(&name.symbol) {
                Some(survey) => {
                    let message = format!("`{}` is used before it is declared", self.text_of(name));
                    Diagnostic::error(name.span, message).related(survey.first, "declared here")
                }
                None => self.undefined("variable", name, self.variables.names().map(|name| &self.ast[name])),
            };
            let reported = self.session.error(error);
            self.variables.bind(name, Err(reported));
            return Err(reported);
        };
        let variable = variable?;
        if let Storage::Scalar(local) | Storage::Array(local) = variable.storage {
            self.program.locals[local].may_be_unset |= variable.is_stale;
        }
        Ok(variable)
    }

    /// Refuses to assign to a variable that is `imut`, or to its elements. `target` is the whole place.
    pub(super) fn require_mutable(&mut self, name: Name, target: Span) -> Checked<()> {
        let Some(keyword) = self.variables.surveys.get(&name.symbol).and_then(|survey| survey.immutable) else {
            return Ok(());
        };
        let message = format!("cannot assign to `{}`, which is declared `imut`", self.text_of(name));
        let error = Diagnostic::error(target, message).related(keyword, "declared here");
        Err(self.session.error(match self.variables.get(name).map(|variable| variable.storage) {
            Some(Storage::FlashScalar(..) | Storage::FlashArray(_)) => error.help("declare it `ram mut` instead"),
            _ => error.fix("write `mut` to allow assignment", keyword, "mut"),
        }))
    }

    /// The parameter's local, and whether it is signed.
    pub(super) fn declare_param(&mut self, name: Name, ty: TypeId) -> (LocalId, bool) {
        let is_valid = self.require_value_type(ty);
        let ty = Ty::of(self.ast, ty);
        let local = self.local(name, Space::Data, None);
        self.variables.bind(name, is_valid.map(|()| (ty, Storage::Scalar(local))));
        (local, ty.is_signed())
    }

    pub(super) fn declare_counter(&mut self, name: Name) -> LocalId {
        let local = self.local(name, Space::Data, None);
        self.variables.bind(name, Ok((Ty::U16, Storage::Scalar(local))));
        local
    }

    /// Binds the name, and gives the statement that sets it, if one is needed.
    pub(super) fn declare(&mut self, declaration: &Declaration) -> Checked<Option<typed::StmtKind>> {
        let declared = self.check_form(declaration).and_then(|()| match self.ast.types[declaration.ty].kind {
            TypeKind::Array(element, length) => self.declare_array(declaration, element, length),
            _ => self.declare_scalar(declaration),
        });
        declared.inspect_err(|&reported| self.variables.bind(declaration.name, Err(reported)))
    }

    fn check_form(&mut self, declaration: &Declaration) -> Checked<()> {
        let ty = &self.ast.types[declaration.ty];
        let error = match (declaration.space, declaration.access, &ty.kind) {
            (Space::Flash, Mutability::Mutable, _) => {
                Diagnostic::error(declaration.name.span, "a variable in flash cannot be `mut`")
                    .help("declare it `flash imut`, or `ram mut` if it must change")
            }
            (_, _, TypeKind::Pointer(Space::Eeprom, None)) => {
                Diagnostic::error(ty.span, "a string cannot be in EEPROM").help("use `ram str` or `flash str`")
            }
            (_, _, &TypeKind::Array(element, _)) => return self.require_value_type(element),
            _ => return self.require_value_type(declaration.ty),
        };
        Err(self.session.error(error))
    }

    fn require_value_type(&mut self, ty: TypeId) -> Checked<()> {
        if is_void(self.ast, ty) {
            return Err(self.error(self.ast.types[ty].span, "a variable cannot be `void`"));
        }
        Ok(())
    }

    fn declare_scalar(&mut self, declaration: &Declaration) -> Checked<Option<typed::StmtKind>> {
        let Declaration { space, name, ty, value, .. } = *declaration;
        let ty = Ty::of(self.ast, ty);
        let node = self.converted(value, ty)?;
        let local = self.local(name, if space == Space::Flash { Space::Data } else { space }, None);
        let storage = match space {
            Space::Flash => Storage::FlashScalar(local, self.program.constant_value(node)),
            _ => Storage::Scalar(local),
        };
        self.variables.bind(name, Ok((ty, storage)));
        Ok(Some(self.store(Place::Local(local), Value { node, ty })))
    }

    fn declare_array(
        &mut self,
        declaration: &Declaration,
        element: TypeId,
        length: Integer,
    ) -> Checked<Option<typed::StmtKind>> {
        let Declaration { space, name, value, .. } = *declaration;
        let ty = Ty::of(self.ast, element);
        let size = u16::try_from(length.value.saturating_mul(ty.machine().bytes().into()))
            .map_err(|_| self.error(length.span, "this array is larger than the 64 KiB that an address can reach"))?;
        let (storage, fill) = match space {
            Space::Flash => (Storage::FlashArray(self.flash_table(value, ty, length)?), None),
            _ => {
                let node = self.converted(value, ty)?;
                let local = self.local(name, space, Some(size.into()));
                // An array in EEPROM keeps what it had.
                let fill = (space == Space::Data).then_some(typed::StmtKind::Fill(local, length.value as u32, node));
                (Storage::Array(local), fill)
            }
        };
        self.variables.bind(name, Ok((Ty::Pointer(space, Some(element)), storage)));
        Ok(fill)
    }

    fn flash_table(&mut self, value: ExprId, element: Ty, length: Integer) -> Checked<TextId> {
        let node = self.converted(value, element)?;
        let bits = self.program.constant_value(node);
        let bits = bits.ok_or_else(|| self.error(self.ast.exprs[value].span, "an array in flash needs a constant"))?;
        let bytes = bits.to_le_bytes()[..element.machine().bytes() as usize].repeat(length.value as usize);
        self.text(Space::Flash, bytes, length.span)
    }

    /// The storage for a declaration of a scalar, or of an array of so many bytes.
    fn local(&mut self, name: Name, space: Space, array_size: Option<u32>) -> LocalId {
        let ty = self.variables.surveys[&name.symbol].widest;
        let is_array = array_size.is_some();
        let id = *self.variables.locals.entry((name.symbol, space, is_array)).or_insert_with(|| {
            self.program.locals.push(Local {
                name: self.ast[name.symbol][1..].to_owned(),
                span: name.span,
                function: self.current,
                space,
                ty,
                size: 1,
                is_address_taken: is_array,
                may_be_unset: false,
            })
        });
        let local = &mut self.program.locals[id];
        local.size = local.size.max(array_size.unwrap_or(ty.bytes()));
        id
    }

    /// The statement that stores a value which has the type of its place.
    pub(super) fn store(&mut self, place: Place, value: Value) -> typed::StmtKind {
        let Place::Local(local) = place else { return typed::StmtKind::Assign(place, value.node) };
        let node = self.program.resize(value.node, self.program.locals[local].ty, value.ty.is_signed());
        self.program.flows.push((node, Holder::Local(local)));
        typed::StmtKind::Assign(place, node)
    }
}

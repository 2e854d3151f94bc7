//! Works out the types of declarations, each when it is first needed, so that any order will do.

use riftvm_bytecode::limits;
use riftvm_front::{Diagnostic, Layout, Span, check_all};
use rustc_hash::FxHashMap;

use super::declare::{Field, declared_twice};
use super::{Body, Checked, Checker};
use crate::ast::{Member, Name, Param, Visibility};
use crate::typed::{FunctionId, VariableId};
use crate::types::{ContainerId, FunctionType, Shape, TypeId, TypeKind};

/// Something that other declarations may depend on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Subject {
    /// Its type and value.
    Global(VariableId),
    Signature(FunctionId),
    /// Its fields and shape.
    Container(ContainerId),
}

impl Checker<'_, '_> {
    pub fn require(&mut self, subject: Subject) -> Checked<()> {
        match self.resolved.get(&subject) {
            Some(&Some(outcome)) => return outcome,
            Some(None) => return self.cycle(subject),
            None => {}
        }
        let _depth = self.session.descend(self.name_of(subject))?;
        self.resolved.insert(subject, None);
        self.resolving.push(subject);
        let (outcome, _) = self.within(Body::default(), |checker| match subject {
            Subject::Global(variable) => checker.resolve_global(variable),
            Subject::Signature(function) => checker.resolve_signature(function),
            Subject::Container(container) => checker.resolve_container(container),
        });
        self.resolving.pop();
        self.resolved.insert(subject, Some(outcome));
        outcome
    }

    fn name_of(&self, subject: Subject) -> Name {
        match subject {
            Subject::Global(variable) => self.program.variables[variable].name,
            Subject::Signature(function) => self.functions[function].syntax.name,
            Subject::Container(container) => self.containers[container].syntax.name,
        }
    }

    fn cycle(&mut self, subject: Subject) -> Checked<()> {
        const MOST_SHOWN: usize = 8;
        let members = &self.resolving[self.resolving.iter().rposition(|&other| other == subject).unwrap_or(0)..];
        let last = members.iter().map(|&member| self.name_of(member)).max().unwrap_or(self.name_of(subject));
        let mut error = if members.iter().all(|member| matches!(member, Subject::Container(_))) {
            Diagnostic::error(last, format!("`{}` contains itself", self.text(last)))
                .help(format!("hold it through a pointer, such as `?&{}`", self.text(last)))
        } else {
            Diagnostic::error(last, format!("`{}` depends on itself", self.text(last)))
        };
        for name in members.iter().map(|&member| self.name_of(member)).filter(|&name| name != last).take(MOST_SHOWN) {
            error = error.related(name, format!("by way of `{}`", self.text(name)));
        }
        let outcome = self.fail(error);
        self.resolved.insert(subject, Some(outcome));
        outcome
    }

    fn resolve_global(&mut self, id: VariableId) -> Checked<()> {
        let syntax = self.globals[&id];
        let declared = syntax.ty.map(|ty| self.variable_type(ty));
        let value = self.initialiser(syntax, declared)?;
        let constant = self.required_constant(value, "the initialiser of a global")?;
        let ty = self.ty(value);
        let variable = &mut self.program.variables[id];
        (variable.ty, variable.value) = (ty, Some(constant));
        Ok(())
    }

    fn resolve_signature(&mut self, id: FunctionId) -> Checked<()> {
        let (syntax, visibility) = (self.functions[id].syntax, self.functions[id].visibility);
        let params: Vec<_> = syntax.params.iter().map(|param| self.param_type(param, visibility)).collect();
        let result = syntax.result.map_or(Ok(TypeId::VOID), |result| match self.type_expr(result)? {
            TypeId::UNREACHABLE => Ok(TypeId::UNREACHABLE),
            ty => self.storable(ty, self.syntax(result).span, "a result"),
        });
        let types = check_all(params.iter().copied());
        (self.functions[id].params, self.functions[id].result) = (params, result);
        if let Some(ellipsis) = syntax.ellipsis.filter(|_| syntax.body.is_some()) {
            let error = Diagnostic::error(ellipsis, "only an `extern fn` can take `...`");
            return self.fail(error.help("pass a slice instead"));
        }
        let function = FunctionType { params: types?, is_variadic: syntax.ellipsis.is_some(), result: result? };
        self.program.functions[id].ty = self.program.types.function(function);
        Ok(())
    }

    fn param_type(&mut self, param: &Param, visibility: Visibility) -> Checked<TypeId> {
        let span = self.syntax(param.ty).span;
        let ty = self.type_expr(param.ty)?;
        self.storable(ty, span, "a parameter")?;
        if let Some(noalias) = param.noalias.filter(|_| !self.program.types.is_pointer(ty)) {
            let message = format!("`noalias` is for pointers, and this parameter is {}", self.show(ty));
            self.session.error(Diagnostic::error(noalias, message).fix("remove `noalias`", noalias, ""));
        }
        if visibility == Visibility::Export && matches!(self.kind(ty), TypeKind::Struct(_)) {
            let pointer = format!("&const {}", self.text(span));
            let error = Diagnostic::error(span, "an `export fn` cannot take a struct by value");
            self.session.error(error.fix(format!("take a `{pointer}`"), span, pointer));
        }
        Ok(ty)
    }

    /// Lays out the parameters and the result, which a signature alone does not need.
    pub fn lay_out_signature(&mut self, id: FunctionId) -> Checked<()> {
        /// One for the address of the result, and one for that of variadic arguments.
        const HIDDEN_PARAMS: usize = 2;
        let (name, result) = (self.functions[id].syntax.name, self.functions[id].result);
        let mut count = HIDDEN_PARAMS;
        for param in self.functions[id].params.clone() {
            count += self.shape(param?, name)?.scalars.as_ref().map_or(1, |scalars| scalars.len());
        }
        self.shape(result?, name)?;
        if count > limits::ARGUMENTS {
            let error = Diagnostic::error(name, format!("`{}` has too many parameters", self.text(name)));
            return self.fail(error.help("put them in a struct"));
        }
        Ok(())
    }

    fn resolve_container(&mut self, id: ContainerId) -> Checked<()> {
        let syntax = self.containers[id].syntax;
        let mut first_names = FxHashMap::default();
        let declared = syntax.members.iter().filter_map(|(_, member)| match *member {
            Member::Field(name, ty) => Some((name, ty)),
            Member::Function(_) => None,
        });
        let fields = check_all(declared.map(|(name, ty)| {
            let (text, first) = (self.text(name), *first_names.entry(self.text(name)).or_insert(name));
            if first != name {
                return self.fail(declared_twice(if syntax.is_enum { "member" } else { "field" }, text, name, first));
            }
            let ty = ty.map_or(Ok(TypeId::VOID), |ty| self.storable_type(ty, "a field"))?;
            Ok(((text, ty), self.shape(ty, name)?.clone()))
        }))?;
        let (fields, shapes): (Vec<_>, Vec<_>) = fields.into_iter().unzip();
        let laid_out = if syntax.is_enum {
            let tag = self.program.types.shape(TypeId::counting(fields.len()));
            tag.tagged(&shapes).map(|(shape, offset)| (shape, vec![offset; fields.len()]))
        } else {
            Shape::record(&shapes)
        };
        let Some((shape, offsets)) = laid_out else { return self.too_large(self.containers[id].ty, syntax.name) };
        let container = &mut self.containers[id];
        container.field_numbers = fields.iter().enumerate().map(|(number, &(name, _))| (name, number)).collect();
        container.fields =
            fields.into_iter().zip(offsets).map(|((name, ty), offset)| Field { name, ty, offset }).collect();
        self.program.types.set_shape(container.ty, shape);
        Ok(())
    }

    /// The shape of a type, which the code at `span` needs.
    pub fn shape(&mut self, ty: TypeId, span: Span) -> Checked<&Shape> {
        if self.program.types.known_shape(ty).is_none() {
            self.lay_out(ty, span)?;
        }
        Ok(self.program.types.shape(ty))
    }

    fn lay_out(&mut self, ty: TypeId, span: Span) -> Checked<()> {
        let _depth = self.session.descend(span)?;
        let kind = self.kind(ty);
        let mut pair = |first, second| -> Checked<Option<Shape>> {
            let parts = [self.shape(first, span)?.clone(), self.shape(second, span)?.clone()];
            Ok(Shape::record(&parts).map(|(shape, _)| shape))
        };
        let shape = match kind {
            TypeKind::Maybe(value) => pair(value, TypeId::BOOL)?,
            TypeKind::Fallible(value) => pair(TypeId::ERROR, value)?,
            TypeKind::Array { element, length } => self.shape(element, span)?.array(length),
            TypeKind::Struct(container) | TypeKind::Enum(container) => {
                return self.require(Subject::Container(container));
            }
            _ => unreachable!("every other type has its shape from the start"),
        };
        let Some(shape) = shape else { return self.too_large(ty, span) };
        self.program.types.set_shape(ty, shape);
        Ok(())
    }

    fn too_large(&mut self, ty: TypeId, span: Span) -> Checked<()> {
        let error = Diagnostic::error(span, format!("{} is too large", self.show(ty)));
        self.fail(error.help(format!("a value may take at most {} MiB", Layout::MAX_SIZE >> 20)))
    }
}

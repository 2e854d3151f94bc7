//! `@name(...)`, and inline assembly.

use riftvm_bytecode::Service;
use riftvm_front::{Diagnostic, Span, check_all, syntax::plural};

use super::{Checked, Checker};
use crate::ast::{self, Arithmetic, AsmOutput, ExprId, Name};
use crate::parse::DIALECT;
use crate::typed::{Asm, Intrinsic, NodeId, NodeKind};
use crate::types::{TypeId, TypeKind};

#[derive(Clone, Copy)]
enum Builtin {
    SizeOf,
    TypeOf,
    MemberCount,
    Limit {
        is_max: bool,
    },
    WithOverflow(Arithmetic),
    MemCopy,
    MemSet,
    CInclude,
    /// The known headers have no macros, so defining one changes nothing.
    CMacro,
}

/// Each with how many arguments it takes.
const BUILTINS: [(&str, usize, Builtin); 13] = [
    ("sizeof", 1, Builtin::SizeOf),
    ("typeof", 1, Builtin::TypeOf),
    ("member_count", 1, Builtin::MemberCount),
    ("min_value", 1, Builtin::Limit { is_max: false }),
    ("max_value", 1, Builtin::Limit { is_max: true }),
    ("add_with_overflow", 4, Builtin::WithOverflow(Arithmetic::Add)),
    ("sub_with_overflow", 4, Builtin::WithOverflow(Arithmetic::Subtract)),
    ("mul_with_overflow", 4, Builtin::WithOverflow(Arithmetic::Multiply)),
    ("memcpy", 3, Builtin::MemCopy),
    ("memset", 3, Builtin::MemSet),
    ("c_include", 1, Builtin::CInclude),
    ("c_define", 2, Builtin::CMacro),
    ("c_undef", 1, Builtin::CMacro),
];

impl Checker<'_, '_> {
    pub fn builtin(&mut self, name: Name, args: &[ExprId], span: Span) -> Checked<NodeId> {
        let text = self.text(name);
        // The library, and only it, reaches the service `NAME` as `@sys_NAME`.
        if let Some(service) = text.strip_prefix("sys_").and_then(Service::from_name)
            && self.session.sources[name.file].is_library
        {
            return self.service(service, args, span);
        }
        let error = match BUILTINS.iter().find(|(known, ..)| *known == text) {
            Some(&(_, count, builtin)) if args.len() == count => return self.known_builtin(builtin, name, args, span),
            Some(&(_, count, _)) => {
                Diagnostic::error(span, format!("`@{text}` takes {}, not {}", plural(count, "argument"), args.len()))
            }
            None => {
                let error = Diagnostic::error(name, format!("there is no built-in `@{text}`"));
                let error = error.suggest(text, BUILTINS.map(|(known, ..)| known));
                let looks_modern = text == "as" || text.contains(char::is_uppercase);
                if looks_modern { error.help(format!("{DIALECT}, not today's")) } else { error }
            }
        };
        let failure = self.session.error(error);
        self.abandon(args, failure)
    }

    fn known_builtin(&mut self, builtin: Builtin, name: Name, args: &[ExprId], span: Span) -> Checked<NodeId> {
        let text = self.text(name);
        match builtin {
            Builtin::SizeOf => {
                let ty = self.type_argument(name, args[0], "a type that has values", |kind| {
                    !matches!(kind, TypeKind::Unreachable | TypeKind::Type)
                })?;
                let size = self.shape(ty, span)?.size;
                Ok(self.integer(size, TypeId::INT_LITERAL, span))
            }
            Builtin::TypeOf => {
                let value = self.value(args[0])?;
                if self.ty(value).is_literal() {
                    return self.fail(self.found(value, "`@typeof` needs a value that has a type"));
                }
                Ok(self.type_value(self.ty(value), span))
            }
            Builtin::MemberCount => {
                let ty = self.type_argument(name, args[0], "an enum", |kind| matches!(kind, TypeKind::Enum(_)))?;
                self.shape(ty, span)?;
                let count = if let TypeKind::Enum(id) = self.kind(ty) { self.containers[id].fields.len() } else { 0 };
                Ok(self.integer(count as u64, TypeId::INT_LITERAL, span))
            }
            Builtin::Limit { is_max } => {
                let has_limits = |kind| matches!(kind, TypeKind::Int { .. } | TypeKind::Bool);
                let ty = self.type_argument(name, args[0], "an integer type or `bool`", has_limits)?;
                let (least, most) = self.program.types.range(ty).into_inner();
                Ok(self.integer(if is_max { most } else { least }, ty, span))
            }
            Builtin::WithOverflow(op) => {
                let ty =
                    self.type_argument(name, args[0], "an integer type", |kind| matches!(kind, TypeKind::Int { .. }));
                let pointer = ty.map(|ty| self.program.types.pointer(ty, false));
                let args = check_all(args[1..].iter().zip([ty, ty, pointer]).map(|(&arg, ty)| self.expect(arg, ty)))?;
                Ok(self.node(NodeKind::Intrinsic(Intrinsic::WithOverflow(op), args), TypeId::BOOL, span))
            }
            Builtin::MemCopy | Builtin::MemSet => {
                let target = self.pointer_argument(name, args[0]);
                let (intrinsic, source) = match builtin {
                    Builtin::MemCopy => (Intrinsic::MemCopy, self.pointer_argument(name, args[1])),
                    _ => (Intrinsic::MemFill, self.expect(args[1], TypeId::U8)),
                };
                let length = self.expect(args[2], TypeId::ISIZE);
                Ok(self.node(NodeKind::Intrinsic(intrinsic, vec![target?, source?, length?]), TypeId::VOID, span))
            }
            Builtin::CInclude | Builtin::CMacro if self.body.includes.is_none() => {
                self.fail(Diagnostic::error(span, format!("`@{text}` can stand only in a `c_import` block")))
            }
            Builtin::CInclude => {
                let header =
                    String::from_utf8_lossy(&self.constant_string(args[0], "the name of a header")?).into_owned();
                self.body.includes.get_or_insert_default().push((header, span));
                Ok(self.void(span))
            }
            Builtin::CMacro => check_all(args.iter().map(|&arg| self.value(arg))).map(|_| self.void(span)),
        }
    }

    fn type_argument(
        &mut self,
        name: Name,
        arg: ExprId,
        wanted: &str,
        is_fit: impl Fn(TypeKind) -> bool,
    ) -> Checked<TypeId> {
        let ty = self.type_expr(arg)?;
        if is_fit(self.kind(ty)) {
            return Ok(ty);
        }
        let message = format!("`@{}` needs {wanted}, found {}", self.text(name), self.show(ty));
        self.fail(Diagnostic::error(self.syntax(arg).span, message))
    }

    fn pointer_argument(&mut self, name: Name, arg: ExprId) -> Checked<NodeId> {
        let value = self.value(arg)?;
        let error = || self.found(value, &format!("`@{}` needs a pointer", self.text(name)));
        match self.kind(self.ty(value)) {
            TypeKind::Pointer { .. } => Ok(value),
            TypeKind::Array { .. } | TypeKind::Slice { .. } => self.fail(error().help("pass its `.ptr`")),
            _ => self.fail(error()),
        }
    }

    fn service(&mut self, service: Service, args: &[ExprId], span: Span) -> Checked<NodeId> {
        let args = check_all(args.iter().map(|&arg| self.word(arg)))?;
        let ty = match service.results() {
            _ if service.ends_program() => TypeId::UNREACHABLE,
            [] => TypeId::VOID,
            _ => TypeId::ISIZE,
        };
        Ok(self.node(NodeKind::Intrinsic(Intrinsic::Service(service), args), ty, span))
    }

    // Assembly

    pub fn asm(&mut self, asm: &ast::Asm, span: Span) -> Checked<NodeId> {
        let register = |constraint: &str| constraint.trim_matches(['=', '&', '{', '}']).to_owned();
        let (mut outputs, mut result) = (Vec::new(), None);
        let checked = check_all(asm.outputs.iter().map(|(constraint, output)| {
            match *output {
                AsmOutput::Variable(variable) => {
                    let place = self.assignable(variable)?;
                    self.require_word(self.ty(place), self.span(place))?;
                    outputs.push((register(constraint), place));
                }
                AsmOutput::Result(ty) => {
                    let (span, ty) = (self.syntax(ty).span, self.type_expr(ty)?);
                    self.require_word(ty, span)?;
                    if result.replace((register(constraint), ty)).is_some() {
                        return self.fail(Diagnostic::error(span, "assembly can have only one `->` output"));
                    }
                }
            }
            Ok(())
        }));
        let inputs =
            check_all(asm.inputs.iter().map(|(constraint, input)| Ok((register(constraint), self.word(*input)?))))?;
        checked?;
        let (result, ty) = result.unzip();
        let asm = Asm { template: asm.template.clone(), inputs, outputs, result };
        Ok(self.node(NodeKind::Asm(Box::new(asm)), ty.unwrap_or(TypeId::VOID), span))
    }

    /// A value for a general register.
    fn word(&mut self, id: ExprId) -> Checked<NodeId> {
        let value = self.value(id).and_then(|value| self.settle(value))?;
        self.require_word(self.ty(value), self.span(value)).map(|()| value)
    }

    fn require_word(&mut self, ty: TypeId, span: Span) -> Checked<()> {
        if self.program.types.is_integer(ty) || self.program.types.is_address(ty) {
            return Ok(());
        }
        self.fail(Diagnostic::error(span, format!("a register holds an integer or a pointer, not {}", self.show(ty))))
    }
}

//! The built-ins whose names start with `__`. Only the library has them; its README lists them.

use riftvm_bytecode::{Op, Service};

use super::call::Call;
use super::{Checked, Checker};
use crate::ast::Name;
use crate::typed::{Intrinsic, NodeId, NodeKind};
use crate::types::{TypeId, counted};

impl Checker<'_, '_> {
    pub(super) fn intrinsic(&mut self, name: Name, call: Call<'_>) -> Checked<NodeId> {
        let (name, span) = (&self.text(name)[2..], call.span);
        if let ("is", &[subject, bound]) = (name, call.generics) {
            let subject = self.resolve(subject)?;
            let holds = match self.class(bound) {
                Some(class) => self.lacks(subject, class, span)?.is_none(),
                None => self.resolve(bound)? == subject,
            };
            return self.integer(holds.into(), TypeId::BOOL, span);
        }
        let ty = call.generics.first().map_or(Ok(TypeId::UNIT), |&ty| self.resolve(ty))?;
        self.complete(ty, span)?;
        let (layout, int) = (self.program.types.facts(ty).layout, self.program.types.int(ty));
        let mut args = self.each(call.args, |this, &arg| this.operand(arg, Some(TypeId::I64)))?;
        let (intrinsic, ty) = match (name, int) {
            ("size_of", _) => return self.integer(layout.size.into(), TypeId::USIZE, span),
            ("align_of", _) => return self.integer(layout.align.into(), TypeId::USIZE, span),
            ("max", Some(int)) => return self.integer(int.max(), ty, span),
            ("trap", _) => {
                let message = self.literal_argument(&mut args, call)?;
                return self.node(NodeKind::Trap(message), TypeId::NEVER, span);
            }
            ("runtime", _) => (Intrinsic::Runtime(self.literal_argument(&mut args, call)?), ty),
            ("sqrt", _) => (Intrinsic::Float(Op::FSqrt), ty),
            ("abs", _) => (Intrinsic::Float(Op::FAbs), ty),
            ("address", _) => (Intrinsic::Leaf(counted::ADDRESS), TypeId::USIZE),
            ("owner", _) => (Intrinsic::Leaf(counted::OWNER), TypeId::U32),
            ("compose", _) => (Intrinsic::Compose, ty),
            ("copy", _) => (Intrinsic::CopyBytes, ty),
            ("fill", _) => (Intrinsic::FillBytes, ty),
            ("wipe", _) => (Intrinsic::Wipe, ty),
            _ => match name.strip_prefix("sys_").and_then(Service::from_name) {
                Some(service) if service.ends_program() => (Intrinsic::Service(service), TypeId::NEVER),
                Some(service) if service.results().is_empty() => (Intrinsic::Service(service), TypeId::UNIT),
                Some(service) => (Intrinsic::Service(service), TypeId::I64),
                None => return self.fail(call.callee, "there is no such built-in"),
            },
        };
        self.node(NodeKind::Intrinsic(intrinsic, args), ty, span)
    }

    /// Takes the first argument, which is a string literal.
    fn literal_argument(&mut self, args: &mut Vec<NodeId>, call: Call<'_>) -> Checked<String> {
        match args.drain(..args.len().min(1)).next().map(|first| &self.program.nodes[first].kind) {
            Some(NodeKind::Text(text)) => Ok(String::from_utf8_lossy(text).into_owned()),
            _ => self.fail(call.span, "the first argument must be a string literal"),
        }
    }
}

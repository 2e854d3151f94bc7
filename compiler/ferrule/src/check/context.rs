//! What is in scope where the checker stands: generic arguments, locals and enclosing functions.

use std::rc::Rc;

use cranelift_entity::EntityRef;
use riftvm_front::{Reported, Scopes, Span};

use super::{Checked, Checker};
use crate::ast::{ItemId, Name};
use crate::typed::{FunctionId, Local, LocalId, LocalKind, NodeId, NodeKind, PatternId, PatternKind};
use crate::types::{Effects, TypeId};

#[derive(Default)]
pub struct Context<'a> {
    pub generics: Vec<Binding<'a>>,
    /// The named function, for its effect variables.
    pub function: Option<ItemId>,
    /// With the place that asked for it.
    pub generic_instance: Option<(FunctionId, Span)>,
    pub scopes: Scopes<&'a str, Meaning>,
    /// The innermost is last.
    pub frames: Vec<Frame>,
}

/// A generic parameter with its argument.
#[derive(Clone, Copy)]
pub struct Binding<'a> {
    pub name: &'a str,
    pub argument: TypeId,
    /// The type of a `const` parameter.
    pub value_type: Option<TypeId>,
}

#[derive(Clone)]
pub enum Meaning {
    Local(LocalId),
    Pack(Rc<[LocalId]>),
    /// The `s` of `task.scope(s => …)`: the local that keeps the first error.
    TaskScope(LocalId),
    /// Its declaration had an error.
    Broken(Reported),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FrameKind {
    Function,
    Test,
    /// An expression that is evaluated while compiling.
    Constant,
    Predicate,
}

/// A function whose body is being checked.
pub struct Frame {
    pub kind: FrameKind,
    /// Its name, or its start.
    pub span: Span,
    pub result: TypeId,
    pub has_error_clause: bool,
    /// `None` allows any.
    pub allowed: Option<Effects>,
    pub effect_clause: Option<Span>,
    pub used: Effects,
    /// Locals before this one belong to enclosing functions.
    pub first_local: LocalId,
    pub captures: Vec<LocalId>,
    /// For each enclosing loop, whether a `break` leaves it.
    pub loops: Vec<bool>,
    pub is_unsafe: bool,
    /// How many `defer`s enclose the present place.
    pub defers: usize,
    pub is_returning: bool,
}

impl<'a> Checker<'a, '_> {
    /// Checks something that is written elsewhere, and so sees nothing of the present place.
    pub(super) fn elsewhere<T>(&mut self, generics: Vec<Binding<'a>>, check: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.context, Context { generics, ..Context::default() });
        let outcome = check(self);
        self.context = outer;
        outcome
    }

    pub(super) fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        self.context.scopes.enter();
        let outcome = check(self);
        self.context.scopes.leave();
        outcome
    }

    /// A frame that allows no effects and no errors.
    pub(super) fn new_frame(&self, kind: FrameKind, span: Span, result: TypeId) -> Frame {
        Frame {
            kind,
            span,
            result,
            has_error_clause: false,
            allowed: Some(Effects::new()),
            effect_clause: None,
            used: Effects::new(),
            first_local: LocalId::new(self.program.locals.len()),
            captures: Vec::new(),
            loops: Vec::new(),
            is_unsafe: self.context.frames.last().is_some_and(|outer| outer.is_unsafe),
            defers: 0,
            is_returning: false,
        }
    }

    pub(super) fn framed<T>(
        &mut self,
        frame: Frame,
        check: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<(T, Frame)> {
        self.context.frames.push(frame);
        let outcome = self.scoped(check);
        let frame = self.context.frames.pop().expect("it was just pushed");
        Ok((outcome?, frame))
    }

    pub(super) fn frame(&self) -> &Frame {
        self.context.frames.last().expect("expressions are checked in a frame")
    }

    pub(super) fn frame_mut(&mut self) -> &mut Frame {
        self.context.frames.last_mut().expect("expressions are checked in a frame")
    }

    /// Checks with one of the frame's flags set.
    pub(super) fn flagged<T>(&mut self, flag: fn(&mut Frame) -> &mut bool, check: impl FnOnce(&mut Self) -> T) -> T {
        let before = std::mem::replace(flag(self.frame_mut()), true);
        let outcome = check(self);
        *flag(self.frame_mut()) = before;
        outcome
    }

    pub(super) fn generic(&self, name: &str) -> Option<Binding<'a>> {
        self.context.generics.iter().rev().find(|binding| binding.name == name).copied()
    }

    pub(super) fn new_local(&mut self, name: Span, ty: TypeId, kind: LocalKind) -> Checked<LocalId> {
        self.complete(ty, name)?;
        Ok(self.program.locals.push(Local { name, ty, kind, is_exposed: false, is_sliced: false }))
    }

    pub(super) fn declare(&mut self, name: Name, meaning: Meaning) {
        self.context.scopes.declare(self.ast.text(name), meaning);
    }

    /// If the type had an error, uses of the name will add no more.
    pub(super) fn declare_local(&mut self, name: Name, ty: Checked<TypeId>, kind: LocalKind) -> Checked<LocalId> {
        let local = ty.and_then(|ty| self.new_local(name, ty, kind));
        self.declare(name, local.map_or_else(Meaning::Broken, Meaning::Local));
        local
    }

    /// A pattern that binds a local without a name, and a use of that local.
    pub(super) fn hidden_binding(&mut self, ty: TypeId, span: Span) -> Checked<(PatternId, NodeId)> {
        let local = self.new_local(span, ty, LocalKind::Bound)?;
        Ok((self.new_pattern(PatternKind::Bind(local, None), ty), self.use_local(local, span)?))
    }

    /// Every function between the use and the declaration captures the local.
    pub(super) fn use_local(&mut self, local: LocalId, span: Span) -> Checked<NodeId> {
        for frame in self.context.frames.iter_mut().rev().take_while(|frame| local < frame.first_local) {
            if !frame.captures.contains(&local) {
                frame.captures.push(local);
            }
            if frame.kind == FrameKind::Constant {
                break;
            }
        }
        self.node(NodeKind::Local(local), self.program.locals[local].ty, span)
    }
}

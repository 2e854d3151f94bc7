//! Code that must run when a scope is left: defers and drops.

/// A stack of pending actions, by scope. The front end emits them wherever control leaves.
pub struct ScopeExits<Action>(Vec<Action>);

/// How many actions were pending when a scope, a loop or a function began.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ExitDepth(usize);

impl<Action> Default for ScopeExits<Action> {
    fn default() -> Self {
        ScopeExits(Vec::new())
    }
}

impl<Action: Clone> ScopeExits<Action> {
    pub fn depth(&self) -> ExitDepth {
        ExitDepth(self.0.len())
    }

    pub fn push(&mut self, action: Action) {
        self.0.push(action);
    }

    /// What a jump out to `depth` must run, the last registered first. All of it stays pending.
    pub fn crossed(&self, depth: ExitDepth) -> Vec<Action> {
        self.0[depth.0..].iter().rev().cloned().collect()
    }

    /// Ends the scopes within `depth`, and gives what their end must run.
    pub fn leave(&mut self, depth: ExitDepth) -> Vec<Action> {
        self.0.drain(depth.0..).rev().collect()
    }
}

//! A definition or an expression whose value has not been expanded yet.

use std::rc::Rc;

use stklos_syntax::Symbol;
use stklos_syntax::reader::Syntax;
use stklos_syntax::source::Span;

use super::{Env, Local, Module, Variable};

/// What the first pass leaves for the second.
#[derive(Clone)]
pub struct Item {
    pub(crate) target: Target,
    pub(crate) value: Syntax,
    pub(crate) env: Env,
    pub(crate) span: Span,
    /// It comes from the same macro use as the item before it, and shares that one's fuel.
    pub(crate) shares_limits: bool,
}

#[derive(Clone)]
pub(crate) enum Target {
    Effect,
    Local(Rc<Local>, Symbol),
    /// A second definition of a local.
    Again(Rc<Local>),
    Global {
        variable: Rc<Variable>,
        is_constant: bool,
    },
    /// The module of the item's environment becomes the current one.
    EnterModule,
}

impl Item {
    pub fn variable(&self) -> Option<&Rc<Variable>> {
        match &self.target {
            Target::Global { variable, .. } => Some(variable),
            _ => None,
        }
    }

    pub fn module(&self) -> &Rc<Module> {
        &self.env.module
    }

    pub fn enters_module(&self) -> bool {
        matches!(self.target, Target::EnterModule)
    }

    pub fn span(&self) -> Span {
        self.span
    }
}

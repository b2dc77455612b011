//! The bytecode that linked code was made from, and the variables that it refers to.

use std::cell::{OnceCell, RefCell};
use std::ops::Range;
use std::rc::Rc;

use stklos_codegen::bytecode::{self, Code, PendingCall};
use stklos_syntax::Symbol;
use stklos_syntax::reader::Syntax;
use stklos_syntax::source::Span;

use super::{Global, Variable};
use crate::heap::Root;

/// A constant of linked code. A module is given by its name and its object.
pub type Constant = bytecode::Constant<Syntax, Variable, (Symbol, Root)>;

pub struct Unit {
    pub code: Code,
    pub constants: Vec<Constant>,
    /// The variables that [`Services::bind`](crate::vm::Services::bind) has put in the place of
    /// those among the constants. Instructions hold their addresses.
    redirections: RefCell<Vec<Variable>>,
    /// The calls of variables that had no value when an error was last raised here.
    calls_without_value: OnceCell<RefCell<Vec<PendingCall>>>,
}

impl Unit {
    pub fn new(code: Code, constants: Vec<Constant>) -> Unit {
        Unit {
            code,
            constants,
            redirections: RefCell::default(),
            calls_without_value: OnceCell::new(),
        }
    }

    pub(super) fn variable(&self, index: usize) -> Option<&Variable> {
        match self.constants.get(index)? {
            Constant::Variable(variable) => Some(variable),
            _ => None,
        }
    }

    pub(super) fn variables(&self) -> impl Iterator<Item = &Variable> {
        (0..self.constants.len()).filter_map(|index| self.variable(index))
    }

    /// Whether the code refers to this variable. A call that became an instruction does not.
    pub fn uses(&self, global: &Global) -> bool {
        self.find_variable(|other| std::ptr::eq(other, global)).is_some()
    }

    pub(in crate::vm) fn find_variable(&self, is_it: impl Fn(&Global) -> bool) -> Option<Variable> {
        let redirections = self.redirections.borrow();
        self.variables().chain(&*redirections).find(|variable| is_it(&variable.global)).cloned()
    }

    /// Keeps a variable alive as long as this unit, since an instruction is about to hold its
    /// address.
    pub(in crate::vm) fn keep_alive(&self, variable: &Variable) {
        if self.find_variable(|global| std::ptr::eq(global, Rc::as_ptr(&variable.global))).is_none()
        {
            self.redirections.borrow_mut().push(variable.clone());
        }
    }

    /// The calls whose operands are being computed at `address`, and whose operator is a global
    /// with no value: each such variable, with its call's span. The outermost is first.
    pub(in crate::vm) fn operators_without_value(
        &self,
        address: usize,
        procedure: &Range<usize>,
    ) -> Vec<(Variable, Span)> {
        let lacks_value = |variable: &&Variable| variable.global.value().is_none();
        let operator = |call: &PendingCall| self.variable(call.callee).filter(lacks_value);
        let mut calls =
            self.calls_without_value.get_or_init(|| self.code.global_calls().into()).borrow_mut();
        calls.retain(|call| operator(call).is_some());
        let is_pending = |call: &&PendingCall| {
            call.operands.contains(&address) && procedure.contains(&call.operands.end)
        };
        let with_span = |call: &PendingCall| {
            Some((operator(call)?.clone(), self.code.debug.span(call.operands.end as u32)))
        };
        calls.iter().rev().filter(is_pending).filter_map(with_span).collect()
    }
}

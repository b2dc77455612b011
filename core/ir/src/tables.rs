//! How a pass looks up the indexes in an expression.

use stklos_syntax::Symbol;

use crate::expr::{Expr, ExprKind};
use crate::index::{GlobalId, LiteralId, LocalId, ModuleId};
use crate::primitive::{Description, Intrinsic};

/// What a pass may ask about the indexes in an expression.
pub trait Tables {
    /// `None` for a variable that the user did not write.
    fn local_name(&self, local: LocalId) -> Option<Symbol>;

    fn global_name(&self, global: GlobalId) -> Symbol;

    /// The primitive that the variable holds, unless the program assigns or redefines it.
    fn primitive(&self, global: GlobalId) -> Option<&'static Description>;

    fn module_name(&self, module: ModuleId) -> Symbol;

    /// As `write` shows it.
    fn literal_text(&self, literal: LiteralId) -> String;

    /// The intrinsic that `callee` refers to, if it does.
    fn intrinsic(&self, callee: &Expr) -> Option<Intrinsic> {
        match callee.kind {
            ExprKind::Global(global) => self.primitive(global)?.intrinsic,
            _ => None,
        }
    }
}

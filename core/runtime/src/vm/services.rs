//! What the VM asks of the layers above it: the module system, the printer and the conditions.

use std::path::PathBuf;

use stklos_syntax::Symbol;
use stklos_syntax::reader::{MakeValue, Syntax};
use stklos_syntax::source::{FileId, Span};

use super::Vm;
use super::link::Variable;
use crate::heap::Value;
use crate::throw::{Failure, Result};

/// `stklos-core` implements this, and registers it as it does a primitive. So `Vm::default()` can
/// make a whole VM, though this crate cannot name the implementation.
pub trait Services: Sync {
    /// The value of a built-in, which is loaded if need be.
    fn builtin(&self, vm: &mut Vm, name: Symbol) -> Result<Value>;

    /// Gives a value to a variable that has none, or finds the variable that it stands for.
    fn bind(&self, vm: &mut Vm, variable: &Variable) -> Result<Variable>;

    /// The error to raise for a call of this variable, if nothing binds it.
    fn unbound_operator(&self, vm: &mut Vm, variable: &Variable, call: Span) -> Option<Failure>;

    /// The source file or shared library that `load` takes for this name while it loads `from`.
    fn find_file(&self, vm: &Vm, name: &str, from: FileId) -> Option<PathBuf>;

    fn literal(&self, vm: &mut Vm, datum: &Syntax, immutable: bool) -> Result<Value>;

    /// The condition that a failure is raised as.
    fn condition(&self, vm: &mut Vm, failure: Failure, backtrace: Value) -> Value;

    /// Gives a backtrace to a condition that has none.
    fn set_backtrace(&self, vm: &mut Vm, raised: Value, backtrace: Value);

    /// The value's text, cut short for a message.
    fn abbreviated(&self, vm: &mut Vm, value: Value) -> String;
}

inventory::collect!(&'static dyn Services);

pub fn services() -> &'static dyn Services {
    let first = inventory::iter::<&'static dyn Services>.into_iter().next();
    *first.expect("a program that runs Scheme code links `stklos-core`")
}

impl MakeValue<Vm> for Syntax {
    type Output = Result<Value>;

    fn make_value(&self, vm: &mut Vm, immutable: bool) -> Result<Value> {
        services().literal(vm, self, immutable)
    }
}

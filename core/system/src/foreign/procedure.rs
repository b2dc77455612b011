//! Procedures whose code is foreign: C functions, and those of extensions.

use std::rc::Rc;

use stklos_runtime::primitive::{Result, primitive};
use stklos_runtime::vm::{ForeignProcedure, wrong_count};
use stklos_runtime::{Value, Vm};

/// <doc EXT %call-foreign
/// (%call-foreign procedure argument ...)
///
/// What the VM calls in the place of a procedure whose code is foreign.
/// doc>
#[primitive("%call-foreign")]
fn call_foreign(
    vm: &mut Vm,
    procedure: Rc<ForeignProcedure>,
    arguments: &[Value],
) -> Result<Value> {
    let ForeignProcedure { name, required, most, .. } = *procedure;
    let outcome = if (required..=most.unwrap_or(usize::MAX)).contains(&arguments.len()) {
        (procedure.body)(vm, arguments)
    } else {
        Err(wrong_count(required, most, arguments.len()))
    };
    outcome.map_err(|throw| throw.blaming(name))
}

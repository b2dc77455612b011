//! The setters that procedures have from the start, for the generalised `set!`.

use stklos_runtime::Value;
use stklos_runtime::heap::Kind;
use stklos_runtime::primitive::{Intrinsic, Primitive, Reply, primitive};
use stklos_syntax::{Symbol, sym};

/// <doc EXT %builtin-setter
/// (%builtin-setter procedure)
///
/// Returns the setter that |procedure| has without being given one, or |#f|.
/// doc>
#[primitive("%builtin-setter", safe)]
fn builtin_setter(procedure: Value) -> Reply {
    let Some((last_step, first_steps)) = composition(procedure) else {
        return Reply::value(existing_setter(procedure).unwrap_or(Value::FALSE));
    };
    let name = Value::symbol(Symbol::intern(last_step));
    Reply::call_builtin("%composed-setter", &[name, first_steps])
}

/// For `cadr` and the like: whether `car` or `cdr` is applied last, and the rest as a procedure.
fn composition(procedure: Value) -> Option<(&'static str, Value)> {
    let Intrinsic::Cxr(path) = procedure.as_primitive()?.intrinsic()? else {
        return None;
    };
    let first_steps = Primitive::named(&format!("c{}r", &path[1..]))?;
    Some((if path.starts_with('a') { "car" } else { "cdr" }, Value::primitive(first_steps)))
}

fn existing_setter(procedure: Value) -> Option<Value> {
    if let Some(getter) = procedure.as_primitive() {
        return Primitive::named(Primitive::describe(getter.name)?.setter?).map(Value::primitive);
    }
    if let Some(getter) = procedure.as_record_procedure() {
        let setters = getter.record_type().property(sym!("setters"))?;
        let mut entries = setters.elements().filter_map(Value::as_pair);
        return entries.find(|entry| entry.car() == procedure).map(|entry| entry.cdr());
    }
    // Parameters and generic functions take the new value as one more argument.
    let is_generic = procedure.is_procedure() && super::equivalence::is_instance(procedure);
    (procedure.is(Kind::Parameter) || is_generic).then_some(procedure)
}

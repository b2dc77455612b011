//! Errors: raising them, turning the failures of primitives into them, and asking about them.

use std::io;
use std::rc::Rc;

use stklos_runtime::heap::{Kind, NativeCopier, NativeObject, RecordType};
use stklos_runtime::primitive::{
    ErrorKind, Failure, FromValue, Result, Throw, UNBOUND_VARIABLE, primitive,
};
use stklos_runtime::{Value, Vm};
use stklos_syntax::{Diagnostic, Symbol, sym};

use super::types::{ConditionType, derive};
use super::{Condition, Standard, inherits, posix};
use crate::family::family;
use crate::print::{self, Style};

/// The condition that a failure is raised as.
pub fn from_failure(vm: &mut Vm, failure: Failure, backtrace: Value) -> Value {
    let Failure { kind, who, message, irritants } = failure;
    let condition = condition_of_kind(vm, kind);
    let text = with_irritants(vm, &message, &irritants);
    set_message(vm, condition, &text, &message, &irritants);
    condition.fill(vm, sym!("location"), who.map_or(Value::FALSE, Value::symbol));
    condition.fill(vm, sym!("backtrace"), backtrace);
    condition.0.value()
}

/// Fills the slot `backtrace`, if what was raised is a condition with an empty one.
pub fn set_backtrace(vm: &mut Vm, raised: Value, backtrace: Value) {
    if let Some(condition) = Condition::from_value(raised)
        && matches!(condition.get(sym!("backtrace")), Value::FALSE | Value::NIL)
    {
        condition.fill(vm, sym!("backtrace"), backtrace);
    }
}

/// `who: message irritants`, or the nearest thing for whatever else was raised.
pub fn describe(vm: &mut Vm, raised: Value) -> String {
    let Some(condition) = Condition::from_value(raised) else {
        return format!("uncaught exception: {}", print::abbreviated(vm, raised));
    };
    let message = match condition.get(sym!("message")) {
        Value::FALSE => describe_slots(vm, condition),
        message => print::to_string(vm, message, Style::Display),
    };
    match condition.get(sym!("location")) {
        Value::FALSE => message,
        who if message.is_empty() => print::to_string(vm, who, Style::Display),
        who => format!("{}: {message}", print::to_string(vm, who, Style::Display)),
    }
}

fn describe_slots(vm: &mut Vm, condition: Condition) -> String {
    let condition_type = condition.0.record_type();
    let mut text = format!("uncaught condition {}", print::abbreviated(vm, condition_type.name()));
    let standard = Standard::ErrorMessage.get(vm).fields();
    for (index, name) in condition_type.fields().iter().enumerate() {
        // A thread that dies keeps the report of its error here, which is no use as text.
        let is_report =
            name == Value::symbol(sym!("report")) && condition.0.get(index).is(Kind::Native);
        if standard.iter().all(|one| one != name) && !is_report {
            let [name, value] = [name, condition.0.get(index)].map(|v| print::abbreviated(vm, v));
            text.push_str(&format!(" ({name} {value})"));
        }
    }
    text
}

struct Diagnostics(Vec<Diagnostic>);

impl NativeObject for Diagnostics {
    fn type_name(&self) -> &str {
        "diagnostics"
    }

    fn copier(&self) -> Option<NativeCopier> {
        let diagnostics = self.0.clone();
        Some(Box::new(move || Some(Rc::new(Diagnostics(diagnostics.clone())))))
    }
}

/// What the compiler said, if that is why this was raised.
pub fn diagnostics(raised: Value) -> Option<Vec<Diagnostic>> {
    let slot = Condition::from_value(raised)?.get(sym!("diagnostics"));
    Some(slot.as_native::<Diagnostics>()?.0.clone())
}

/// The variable that is not bound, if that is why this was raised.
pub fn unbound_name(raised: Value) -> Option<Symbol> {
    let condition = Condition::from_value(raised)?;
    let message = String::from_value(condition.get(sym!("r7rs-msg")))?;
    let name = condition.get(sym!("r7rs-irritants")).elements().next()?.as_symbol();
    name.filter(|_| message == UNBOUND_VARIABLE)
}

fn condition_of_kind(vm: &mut Vm, kind: ErrorKind) -> Condition {
    let (standard, slot, value) = match kind {
        ErrorKind::General | ErrorKind::NoRoom | ErrorKind::CallersArguments => {
            (Standard::ErrorMessage, sym!("location"), Value::FALSE)
        }
        ErrorKind::Read => (Standard::Read, sym!("line"), Value::FALSE),
        ErrorKind::PortRead(port) => (Standard::PortRead, sym!("port"), port),
        ErrorKind::PortWrite(port) => (Standard::PortWrite, sym!("port"), port),
        ErrorKind::PortClosed(port) => (Standard::PortClosed, sym!("port"), port),
        ErrorKind::BadIoParameter(given) => (Standard::BadParameter, sym!("parameter"), given),
        ErrorKind::Compile(diagnostics) => return compile_condition(vm, diagnostics),
        ErrorKind::File { name, cause } => return file_condition(vm, &name, &cause),
        ErrorKind::Posix { errno, arguments } => {
            let posix_error = Standard::Posix.get(vm);
            return posix::condition(vm, posix_error, errno, &arguments);
        }
    };
    let condition_type = standard.get(vm);
    let condition = Condition::blank(vm, condition_type);
    condition.fill(vm, slot, value);
    condition
}

fn compile_condition(vm: &mut Vm, diagnostics: Vec<Diagnostic>) -> Condition {
    let parent = Standard::ErrorMessage.get(vm);
    let [name, slot] = [sym!("&compile-error"), sym!("diagnostics")].map(Value::symbol);
    let condition_type = derive(&mut vm.heap, name, &[parent], &[slot]);
    let condition = Condition::blank(vm, condition_type);
    let diagnostics = vm.heap.native(Rc::new(Diagnostics(diagnostics)), &[]);
    condition.fill(vm, sym!("diagnostics"), diagnostics.value());
    condition
}

/// R7RS wants a file error where SRFI 170 wants a POSIX error, so this is both.
fn file_condition(vm: &mut Vm, name: &str, cause: &io::Error) -> Condition {
    let file_error = match cause.kind() {
        io::ErrorKind::NotFound => Standard::NoSuchFile,
        io::ErrorKind::AlreadyExists => Standard::AlreadyExists,
        io::ErrorKind::PermissionDenied => Standard::Protection,
        io::ErrorKind::ReadOnlyFilesystem => Standard::ReadOnly,
        io::ErrorKind::InvalidFilename | io::ErrorKind::InvalidInput => Standard::MalformedName,
        _ => Standard::File,
    }
    .get(vm);
    let name = vm.heap.string(name);
    let condition = match cause.raw_os_error() {
        Some(errno) => {
            let parents = [file_error, Standard::Posix.get(vm)];
            let both = derive(&mut vm.heap, file_error.name(), &parents, &[]);
            posix::condition(vm, both, errno, &[name])
        }
        None => Condition::blank(vm, file_error),
    };
    condition.fill(vm, sym!("filename"), name);
    condition
}

fn with_irritants(vm: &mut Vm, message: &str, irritants: &[Value]) -> String {
    let mut text = message.to_owned();
    for &irritant in irritants {
        if !text.is_empty() {
            text.push(' ');
        }
        text.push_str(&print::abbreviated(vm, irritant));
    }
    text
}

fn set_message(vm: &mut Vm, condition: Condition, text: &str, message: &str, irritants: &[Value]) {
    let slots = [
        (sym!("message"), vm.heap.string(text)),
        (sym!("r7rs-msg"), vm.heap.string(message)),
        (sym!("r7rs-irritants"), vm.heap.list(irritants)),
    ];
    slots.into_iter().for_each(|(slot, value)| condition.fill(vm, slot, value));
}

fn raise_error(vm: &mut Vm, condition_type: RecordType, arguments: &[Value]) -> Throw {
    let (who, arguments) = match arguments {
        [who, rest @ ..] if who.as_symbol().is_some() || *who == Value::FALSE => (*who, rest),
        _ => (Value::FALSE, arguments),
    };
    let message = arguments.first().and_then(|first| first.as_string());
    if let Some(Err(refusal)) = message.map(|message| vm.heap.reserve_text(message)) {
        return refusal;
    }
    let (message, irritants) = match message {
        Some(message) => (message.to_string(), &arguments[1..]),
        None => (String::new(), arguments),
    };
    // If the message is not a valid template for these irritants, its tildes are plain text, as
    // R7RS requires.
    let formatted =
        message.contains('~').then(|| print::format_error(vm, &message, irritants).ok());
    let text = formatted.flatten().unwrap_or_else(|| with_irritants(vm, &message, irritants));
    let condition = Condition::blank(vm, condition_type);
    set_message(vm, condition, &text, &message, irritants);
    condition.fill(vm, sym!("location"), who);
    Throw::raise(condition.0.value())
}

/// <doc R7RS error
/// (error message irritant ...)
/// (error who message irritant ...)
///
/// Raises an error object. The symbol |who| names the procedure at fault. When |message| is a
/// |format| template that uses up the irritants, the error's text is what that gives; otherwise
/// the irritants are written after the message.
/// @lisp
/// (guard (e (#t (error-object-irritants e))) (error "too big:" 7 8)) => (7 8)
/// (guard (e (#t (error-message e))) (error 'weigh "~a is too big" 7)) => "7 is too big"
/// @end lisp
/// doc>
#[primitive("error", safe, result = NONE)]
fn error(vm: &mut Vm, arguments: &[Value]) -> Result<Value> {
    let condition_type = Standard::ErrorMessage.get(vm);
    Err(raise_error(vm, condition_type, arguments))
}

/// <doc EXT signal-error
/// (signal-error type message irritant ...)
/// (signal-error type who message irritant ...)
///
/// As |error|, but raises a condition of |type|, which must descend from |&error-message|.
/// @lisp
/// (guard (e (#t (read-error? e))) (signal-error &read-error "bad token")) => #t
/// @end lisp
/// doc>
#[primitive("signal-error", safe, result = NONE)]
fn signal_error(vm: &mut Vm, wanted: ConditionType, arguments: &[Value]) -> Result<Value> {
    if !inherits(wanted.0, Standard::ErrorMessage.get(vm)) {
        return Err(Throw::expected("a subtype of &error-message", wanted.0.value()));
    }
    Err(raise_error(vm, wanted.0, arguments))
}

family! {
    /// <doc R7RS error-object? read-error? file-error?
    /// (error-object? obj)
    /// (read-error? obj)
    /// (file-error? obj)
    ///
    /// Tell whether |obj| is an error such as |error| and the built-ins raise, one raised by the
    /// reader, or one about a file that could not be opened, made or removed.
    /// @lisp
    /// (guard (e (#t (error-object? e))) (car 0)) => #t
    /// @end lisp
    /// doc>
    fn(vm: &mut Vm, value: Value) -> bool;
    "error-object?" => Standard::ErrorMessage.includes(vm, value);
    "read-error?" => Standard::Read.includes(vm, value);
    "file-error?" => Standard::File.includes(vm, value);
}

fn error_object(vm: &mut Vm, value: Value) -> Result<Condition> {
    Condition::of_type(vm, value, Standard::ErrorMessage, "an error object")
}

/// <doc R7RS error-object-message
/// (error-object-message error-object)
///
/// Returns the message that |error-object| was made with, without its irritants.
/// @lisp
/// (guard (e (#t (error-object-message e))) (error "too big:" 7)) => "too big:"
/// @end lisp
/// doc>
#[primitive("error-object-message", safe)]
fn error_object_message(vm: &mut Vm, value: Value) -> Result<Value> {
    let condition = error_object(vm, value)?;
    let mut messages = [sym!("r7rs-msg"), sym!("message")].into_iter().map(|s| condition.get(s));
    Ok(messages.find(|message| message.is_true()).unwrap_or_else(|| vm.heap.string("")))
}

/// <doc R7RS error-object-irritants
/// (error-object-irritants error-object)
///
/// Returns the list of the objects that followed the message of |error-object|.
/// doc>
#[primitive("error-object-irritants", safe)]
fn error_object_irritants(vm: &mut Vm, value: Value) -> Result<Value> {
    let irritants = error_object(vm, value)?.get(sym!("r7rs-irritants"));
    Ok(if irritants.is_true() { irritants } else { Value::NIL })
}

/// <doc EXT error-object-location error-location
/// (error-object-location error-object)
/// (error-location error-object)
///
/// Return the name of the procedure that raised |error-object|, or |#f|.
/// @lisp
/// (guard (e (#t (error-object-location e))) (error 'weigh "too big")) => weigh
/// @end lisp
/// doc>
#[primitive("error-object-location", "error-location", safe)]
fn error_object_location(vm: &mut Vm, value: Value) -> Result<Value> {
    Ok(error_object(vm, value)?.get(sym!("location")))
}

#[cfg(test)]
mod tests {
    use super::*;
    use stklos_runtime::primitive::Signal;

    fn raised(vm: &mut Vm, throw: Throw) -> Value {
        match *throw.0 {
            Signal::Error(failure) => from_failure(vm, failure, Value::NIL),
            Signal::Raise(object) => object,
            other => panic!("not an error: {other:?}"),
        }
    }

    #[test]
    fn whatever_is_raised_is_described_in_a_line() {
        let vm = &mut Vm::default();
        let five = Value::fixnum(5);
        let failure = raised(vm, Throw::expected("a pair", five).blaming(sym!("car")));
        assert_eq!(describe(vm, failure), "car: expected a pair, given 5");
        assert_eq!(describe(vm, five), "uncaught exception: 5");
        let uncaught = Standard::Uncaught.get(vm);
        let condition = vm.heap.record(uncaught, &[five]).value();
        assert_eq!(describe(vm, condition), "uncaught condition &uncaught-exception (reason 5)");
    }

    #[test]
    fn a_missing_file_is_a_file_error_and_a_posix_error() {
        let vm = &mut Vm::default();
        let cause = stklos_os::error::not_found();
        let kind = ErrorKind::File { name: "absent".into(), cause };
        let condition = raised(vm, Throw::error("cannot open").with_kind(kind));
        assert!(Standard::NoSuchFile.includes(vm, condition));
        assert!(Standard::Posix.includes(vm, condition));
        assert!(!Standard::Read.includes(vm, condition));
    }
}

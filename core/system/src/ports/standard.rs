//! The standard streams, the parameters that hold the current ports, and flushing at exit.

use std::cell::RefCell;
use std::rc::{Rc, Weak};

use stklos_os::descriptor::{self, Descriptor};
use stklos_runtime::heap::Root;
use stklos_runtime::primitive::{FromValue, Result, Throw, convert, primitive};
use stklos_runtime::vm::Parameter;
use stklos_runtime::{Value, Vm};

use super::port::{Access, AnyPort, Buffering, Content, Input, Medium, Output, Port};
use crate::family;

/// The parameters.
pub(super) struct Standard {
    input: Root,
    output: Root,
    error: Root,
}

/// The ports that write to a descriptor, which must be flushed at exit.
#[derive(Default)]
struct Writers(RefCell<Vec<Weak<Port>>>);

thread_local! {
    /// The first failure to write where no error could be raised, as in a finalizer.
    static LOST_OUTPUT: RefCell<Option<String>> = const { RefCell::new(None) };
}

fn standard_port(vm: &Vm, stream: Descriptor, name: &str, access: Access) -> Port {
    let file = (!vm.is_sandboxed()).then(|| descriptor::duplicate(stream).ok()).flatten();
    match file {
        Some(file) => Port::over_file(file, name, access, Content::Both),
        None => Port::without_file(Medium::Standard, name, access),
    }
    .on(Medium::Standard)
}

impl Standard {
    fn of(vm: &mut Vm) -> Rc<Standard> {
        vm.state(|vm| {
            let input = standard_port(vm, 0, "*stdin*", Access::Read);
            let mut output = standard_port(vm, 1, "*stdout*", Access::Write);
            if family::is_worker(vm) {
                // Or its lines would be cut in two by those of the other workers.
                output = output.buffered(Buffering::Line);
            }
            let error = standard_port(vm, 2, "*stderr*", Access::Write);
            let mut parameter = |port: Port, check: &str| {
                let (port, check) = (port.into_object(vm), vm.primitive_value(check));
                let parameter = Parameter::new(vm, port, check.unwrap_or(Value::FALSE));
                vm.heap.root(parameter.value())
            };
            Standard {
                input: parameter(input, "%as-input-port"),
                output: parameter(output, "%as-output-port"),
                error: parameter(error.buffered(Buffering::None), "%as-output-port"),
            }
        })
    }

    fn current<T: FromValue>(vm: &mut Vm, which: fn(&Standard) -> &Root) -> Result<T> {
        let parameter: Parameter = convert(which(&Standard::of(vm)).get())?;
        convert(parameter.get(vm))
    }

    pub(super) fn current_input(vm: &mut Vm) -> Result<Input> {
        Standard::current(vm, |standard| &standard.input)
    }

    pub(super) fn current_output(vm: &mut Vm) -> Result<Output> {
        Standard::current(vm, |standard| &standard.output)
    }

    pub(super) fn current_error(vm: &mut Vm) -> Result<Output> {
        Standard::current(vm, |standard| &standard.error)
    }
}

/// The name of the parameter that at first holds this port, if it is on a standard stream.
pub fn parameter_of_standard_port(value: Value) -> Option<&'static str> {
    let port = AnyPort::from_value(value).filter(|port| port.medium == Medium::Standard)?;
    Some(match port.name.as_str() {
        "*stdin*" => "current-input-port",
        "*stdout*" => "current-output-port",
        _ => "current-error-port",
    })
}

pub(super) fn register(vm: &mut Vm, port: &Rc<Port>) {
    let writers = vm.state(|_| Writers::default());
    let mut writers = writers.0.borrow_mut();
    if writers.len() == writers.capacity() {
        writers.retain(|port| port.upgrade().is_some_and(|port| port.descriptor().is_some()));
    }
    writers.push(Rc::downgrade(port));
}

pub(super) fn note_lost_output(message: String) {
    // Fails only while the thread is ending, when nobody is left to tell.
    let _ = LOST_OUTPUT.try_with(|lost| lost.replace(lost.take().or(Some(message))));
}

fn flush(port: &Port) {
    let outcome = port.stream.borrow_mut().flush();
    if let Some(error) = outcome.err().filter(|error| !port.is_closed_standard_pipe(error)) {
        note_lost_output(port.write_failure(&error));
    }
}

fn writers_where(vm: &mut Vm, is_wanted: fn(&Port) -> bool) -> Vec<Rc<Port>> {
    let writers = vm.state(|_| Writers::default());
    writers.0.borrow().iter().filter_map(Weak::upgrade).filter(|port| is_wanted(port)).collect()
}

fn is_standard_output(port: &Port) -> bool {
    port.medium == Medium::Standard && port.buffering != Buffering::None
}

/// For code that flushes standard output too often to search for it each time.
#[derive(Clone)]
pub(crate) struct StandardOutput(Weak<Port>);

impl StandardOutput {
    pub fn of(vm: &mut Vm) -> StandardOutput {
        Standard::of(vm);
        let ports = writers_where(vm, is_standard_output);
        StandardOutput(ports.first().map(Rc::downgrade).unwrap_or_default())
    }

    pub fn flush(&self) {
        if let Some(port) = self.0.upgrade().filter(|it| !it.stream.borrow().output.is_empty()) {
            flush(&port);
        }
    }
}

/// Shows what standard output holds, as before the program waits. `flush_all` reports a failure.
pub fn flush_output(vm: &mut Vm) {
    writers_where(vm, is_standard_output).iter().for_each(|port| flush(port));
}

/// Flushes every file port. Also reports output that was lost earlier, when a port was collected.
pub fn flush_all(vm: &mut Vm) -> Result<()> {
    writers_where(vm, |_| true).iter().for_each(|port| flush(port));
    // An interpreter that is itself thread-local may be dropped after this variable.
    let lost = LOST_OUTPUT.try_with(RefCell::take).ok().flatten();
    lost.map_or(Ok(()), |message| Err(Throw::error(message)))
}

/// <doc R57RS current-input-port
/// (current-input-port)
///
/// A parameter that holds the port to read from when none is given: at first, standard input.
/// @lisp
/// (parameterize ((current-input-port (open-input-string "ab"))) (read-char)) => #\a
/// @end lisp
/// doc>
/// @signature current-input-port () -> input-port
/// @signature current-input-port (input-port) ~> any
#[primitive("current-input-port", safe, constant)]
fn current_input_port(vm: &mut Vm) -> Value {
    Standard::of(vm).input.get()
}

/// <doc R57RS current-output-port
/// (current-output-port)
///
/// A parameter that holds the port to write to when none is given: at first, standard output.
/// That is flushed at each newline on a terminal, and whenever the program waits or ends.
/// doc>
/// @signature current-output-port () -> output-port
/// @signature current-output-port (output-port) ~> any
#[primitive("current-output-port", safe, constant)]
fn current_output_port(vm: &mut Vm) -> Value {
    Standard::of(vm).output.get()
}

/// <doc R7RS current-error-port
/// (current-error-port)
///
/// A parameter that holds the port for errors and warnings: at first, standard error, which has
/// no buffer.
/// doc>
/// @signature current-error-port () -> output-port
/// @signature current-error-port (output-port) ~> any
#[primitive("current-error-port", safe, constant)]
fn current_error_port(vm: &mut Vm) -> Value {
    Standard::of(vm).error.get()
}

/// <doc EXT %as-input-port Returns its argument, which must be an input port. doc>
#[primitive("%as-input-port", safe)]
fn as_input_port(port: Input) -> Value {
    port.value
}

/// <doc EXT %as-output-port Returns its argument, which must be an output port. doc>
#[primitive("%as-output-port", safe)]
fn as_output_port(port: Output) -> Value {
    port.value
}

/// <doc EXT %port-descriptor Returns a port's file descriptor, or false. doc>
#[primitive("%port-descriptor")]
fn port_descriptor(port: AnyPort) -> Option<i64> {
    port.descriptor().map(i64::from)
}

//! What `boot/port-waits.stk` needs to run virtual ports and idle handlers.

use stklos_runtime::primitive::{List, Result, convert, primitive};
use stklos_runtime::{Value, Vm};
use stklos_syntax::source::Charset;

use super::port::{Access, AnyPort, Input, Medium, Output, Port, Slot};
use super::text;
use crate::ports::waiting::Retry;

/// <doc EXT %open-virtual Makes an input or output port from a keyword list of procedures. doc>
#[primitive("%open-virtual", safe)]
fn open_virtual(vm: &mut Vm, is_input: bool, procedures: List) -> Result<Value> {
    let access = if is_input { Access::Read } else { Access::Write };
    let port: AnyPort = convert(Port::without_file(Medium::Virtual, "", access).into_object(vm))?;
    port.set_slot(vm, Slot::Procedures, procedures.value);
    Ok(port.value)
}

/// <doc EXT %port-procedures Returns the keyword list of a virtual port. doc>
#[primitive("%port-procedures", safe)]
fn port_procedures(port: AnyPort) -> Value {
    port.slot(Slot::Procedures)
}

/// <doc EXT %port-feed! Adds a character, or else the end of file, to a port's input. doc>
#[primitive("%port-feed!", safe)]
fn port_feed(port: Input, item: Value) -> Result<()> {
    port.check_open()?;
    let text = item.as_char().map(String::from).unwrap_or_default();
    port.stream.borrow_mut().feed(text.as_bytes());
    Ok(())
}

/// <doc EXT %port-take-output! Moves the whole characters of a port's output to a string. doc>
#[primitive("%port-take-output!", safe)]
fn port_take_output(vm: &mut Vm, port: Output) -> Result<Value> {
    let output = &mut port.stream.borrow_mut().output;
    let decoded = Charset::Utf8.decode(output, false, false);
    let size = if decoded.malformed == 0 { decoded.size } else { output.len() };
    let bytes: Vec<u8> = output.drain(..size).collect();
    Ok(vm.heap.string(&text::decode(&bytes, "what was written to a virtual port")?))
}

/// <doc EXT %port-drain! Sends a port's buffered output. doc>
#[primitive("%port-drain!", safe)]
fn port_drain(vm: &mut Vm, port: Output) -> Result<()> {
    port.drain(vm, Retry::NOTHING)
}

/// <doc EXT %port-idle Returns the list of a port's idle handlers, or replaces it. doc>
#[primitive("%port-idle", safe)]
fn port_idle(vm: &mut Vm, port: Input, handlers: Option<List>) -> Value {
    if let Some(handlers) = handlers {
        port.set_slot(vm, Slot::IdleHandlers, handlers.value);
    }
    port.slot(Slot::IdleHandlers)
}

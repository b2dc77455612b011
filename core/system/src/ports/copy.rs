//! The steps of `copy-port`, which moves bytes unless their meaning would change on the way.

use stklos_runtime::primitive::{Bytevector, Result, primitive};
use stklos_runtime::{Value, Vm};
use stklos_syntax::source::{Charset, os_text};

use super::input::{end_of_file, or_end, read_chars, read_raw};
use super::port::{Content, Input, Output};
use crate::ports::waiting::Retry;

/// <doc EXT %copies-text? Tells whether a copy between two ports must decode and encode. doc>
#[primitive("%copies-text?", safe)]
fn copies_text(input: Input, output: Output) -> bool {
    input.content != Content::Bytes
        && output.content != Content::Bytes
        && (output.holds_characters()
            || !input.stream.borrow().codec().is_verbatim()
            || output.stream.borrow().codec().charset != Charset::Utf8)
}

/// <doc EXT %read-available Reads the bytes or the text at hand, or the end of file. doc>
#[primitive("%read-available", safe)]
fn read_available(vm: &mut Vm, port: Input, is_text: Option<bool>) -> Result<Value> {
    let is_text = is_text == Some(true);
    let arguments = [port.value, Value::boolean(is_text)];
    let retry = Retry::new("%read-available", &arguments);
    if is_text {
        return port.read_text(vm, retry, |vm, stream| match end_of_file(stream) {
            Some(end) => Ok(end),
            None => Ok(vm.heap.string(&stream.take_available()?)),
        });
    }
    port.read(vm, retry, |vm, stream| {
        end_of_file(stream).or_else(|| {
            let count = stream.next_byte().map(|_| stream.unread().len())?;
            let bytes = vm.heap.bytevector(stream.unread());
            stream.consume(count);
            Some(bytes)
        })
    })
}

/// <doc EXT %read-counted Reads so many characters, as text or as their bytes. doc>
#[primitive("%read-counted", safe)]
fn read_counted(vm: &mut Vm, count: usize, port: Input, is_text: bool) -> Result<Value> {
    let arguments = [Value::fixnum(count as i64), port.value, Value::boolean(is_text)];
    let read = if is_text { read_chars } else { read_raw };
    let text = read(vm, &port, count, Retry::new("%read-counted", &arguments))?;
    let part = match is_text {
        true => vm.heap.string(&text),
        false if port.escapes_stray_bytes() => vm.heap.bytevector(&os_text::to_bytes(&text)),
        false => vm.heap.bytevector(text.as_bytes()),
    };
    Ok(or_end(text.len(), count, part))
}

/// <doc EXT %write-raw Writes a bytevector to any output port. doc>
#[primitive("%write-raw", safe)]
fn write_raw(vm: &mut Vm, bytes: Bytevector, port: Output) -> Result<()> {
    port.write_bytes(vm, &bytes.0.to_bytes())
}

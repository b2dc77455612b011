//! Reading what is typed at the REPL as source code, so that errors can quote it.

use std::cell::Cell;
use std::path::Path;

use super::input::end_of_file;
use super::port::Input;
use super::read::{read_ahead, read_options};
use crate::builtins::loading::loading;
use crate::builtins::waiting::Retry;
use crate::module::Loader;
use crate::primitive::{Result, Throw, primitive};
use crate::source::{FileId, Source};
use crate::syntax::{self, Parsed, ReadOptions, ReadOutcome, Syntax};
use crate::{Symbol, Value, Vm};

#[derive(Default)]
struct EntryCount(Cell<usize>);

/// The name in a form such as `(define (name) ...)`.
fn defined_name(form: &Syntax) -> Option<Symbol> {
    let head = form.children().first()?.as_symbol()?.stem();
    if !head.starts_with("define") || ["define-values", "define-library"].contains(&head) {
        return None;
    }
    std::iter::successors(form.children().get(1), |it| it.children().first()).last()?.as_symbol()
}

/// The text of the next datum, be it sound or not. It is empty at the end of file.
fn next_text(vm: &mut Vm, port: &Input, options: ReadOptions) -> Result<String> {
    let mut is_first_try = true;
    port.read_text(vm, Retry::new("%read-entry", &[port.value]), |_, stream| {
        if !std::mem::take(&mut is_first_try) {
            read_ahead(port, stream);
        }
        let (text, start, at_end) = stream.unread_text()?;
        let text = &text[start..];
        match syntax::read_one(text, FileId::NONE, &mut { options }, at_end) {
            ReadOutcome::Incomplete => Err(stream.halt_after_text()),
            ReadOutcome::Datum { consumed, .. } | ReadOutcome::Error { consumed, .. } => {
                stream.consume_text(&text[..consumed]);
                Ok(text[..consumed].to_owned())
            }
            ReadOutcome::End { consumed } => {
                stream.consume_text(&text[..consumed]);
                end_of_file(stream);
                Ok(String::new())
            }
        }
    })
}

/// <doc EXT %read-entry
/// (%read-entry port)
///
/// Reads one form. Returns a pair of a loader for it and the name that it defines, if any; or the
/// end-of-file object.
/// doc>
#[primitive("%read-entry")]
fn read_entry(vm: &mut Vm, port: Input) -> Result<Value> {
    let before = port.read_options.get().unwrap_or_else(|| read_options(vm));
    let text = next_text(vm, &port, before)?;
    if text.is_empty() {
        return Ok(Value::EOF);
    }
    let count = vm.state(|_| EntryCount::default());
    count.0.set(count.0.get() + 1);
    let file = FileId::of(Path::new(&format!("<repl-{}>", count.0.get())));
    let (mut parsed, mut options) = (Parsed::default(), before);
    match syntax::read_one(&text, file, &mut options, true) {
        ReadOutcome::Datum { syntax, .. } => parsed.forms.push(syntax),
        ReadOutcome::Error { diagnostic, .. } => parsed.errors.push(diagnostic),
        ReadOutcome::End { .. } | ReadOutcome::Incomplete => {}
    }
    if options != before {
        port.read_options.set(Some(options));
    }
    vm.modules.files.read.insert(file, Source::new(file, text));
    let name = parsed.forms.first().and_then(defined_name).map_or(Value::FALSE, Value::symbol);
    let loader = loading(vm, Loader::of_parsed(parsed));
    Ok(vm.heap.cons(loader, name))
}

/// <doc EXT %feed-input! Adds text to what a port has read ahead, as if it had been typed. doc>
#[primitive("%feed-input!")]
fn feed_input(port: Input, text: String) -> Result<()> {
    let (mut stream, mut bytes) = (port.stream.borrow_mut(), Vec::new());
    let codec = stream.codec();
    // The port will decode it, so it must be in the port's encoding.
    codec
        .encode(&text, &mut bytes)
        .map_err(|c| Throw::about(format!("{} has no", codec.charset.name()), &[Value::char(c)]))?;
    stream.feed(&bytes);
    Ok(())
}

/// <doc EXT %has-read-ahead? Tells whether a port holds input that nothing has taken. doc>
#[primitive("%has-read-ahead?")]
fn has_read_ahead(port: Input) -> bool {
    port.stream.borrow().next_byte().is_some()
}

/// <doc EXT %drop-read-ahead! Drops the input that a port holds. doc>
#[primitive("%drop-read-ahead!")]
fn drop_read_ahead(port: Input) {
    let mut stream = port.stream.borrow_mut();
    let held = stream.unread().len();
    stream.consume(held);
}

/// <doc EXT %drop-malformed-line! Drops input through a line that is not text, if any is. doc>
#[primitive("%drop-malformed-line!")]
fn drop_malformed_line(port: Input) -> bool {
    port.stream.borrow_mut().drop_malformed_line()
}

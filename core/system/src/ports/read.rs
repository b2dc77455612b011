//! `read`.

use stklos_builtins::reader_settings::{is_reader_customised, read_options};
use stklos_runtime::heap::Str;
use stklos_runtime::primitive::{ErrorKind, Result, Throw, convert, primitive};
use stklos_runtime::{Value, Vm};
use stklos_syntax::reader::{self, ReadOptions, ReadOutcome, Syntax};
use stklos_syntax::source::FileId;

use super::decoding::Attempt;
use super::input::end_of_file;
use super::port::{Content, Input, Medium, Port};
use super::stream::{CHUNK, Stream};
use super::text;
use crate::ports::waiting::{self, Retry};

/// The next datum, or `None` at the end of file.
fn parse(
    port: &Port,
    stream: &mut Stream,
    options: &mut ReadOptions,
) -> Attempt<Result<Option<Syntax>>> {
    let (text, start, at_end) = stream.unread_text()?;
    let text = &text[start..];
    match reader::read_one(text, FileId::NONE, options, at_end) {
        ReadOutcome::Incomplete => Err(stream.halt_after_text()),
        ReadOutcome::Datum { syntax, consumed } => {
            stream.consume_text(&text[..consumed]);
            Ok(Ok(Some(syntax)))
        }
        ReadOutcome::End { consumed } => {
            stream.consume_text(&text[..consumed]);
            end_of_file(stream);
            Ok(Ok(None))
        }
        ReadOutcome::Error { diagnostic, consumed } => {
            let before = text.floor_char_boundary(consumed.min(diagnostic.span.start as usize));
            stream.consume_text(&text[..before]);
            let place = match (stream.line(), port.name.as_str()) {
                (Some(line), "") => format!(", on line {line}"),
                (Some(line), name) => format!(", on line {line} of {name:?}"),
                (None, "") => String::new(),
                (None, name) => format!(", in {name:?}"),
            };
            stream.consume_text(&text[before..consumed]);
            Ok(Err(Throw::error(diagnostic.message + &place).with_kind(ErrorKind::Read)))
        }
    }
}

/// Takes what a fast writer has ready, so that a long datum in a pipe is not parsed again for
/// every chunk.
pub(super) fn read_ahead(port: &Port, stream: &mut Stream) {
    let Some(descriptor) = stream.descriptor().filter(|_| port.can_block) else { return };
    let enough = 2 * stream.unread().len();
    while (CHUNK..enough).contains(&stream.unread().len())
        && !stream.at_end
        && waiting::is_readable_soon(descriptor)
        && stream.fill().is_ok()
    {}
}

/// <doc EXT %read-plainly Reads a datum, maybe folding case, with no handlers or directives. doc>
#[primitive("%read-plainly", safe)]
fn read_plainly(vm: &mut Vm, port: Input, folds_case: bool) -> Result<Value> {
    read_datum(
        vm,
        &port,
        folds_case,
        Retry::new("%read-plainly", &[port.value, Value::boolean(folds_case)]),
    )
}

fn read_datum(vm: &mut Vm, port: &Input, folds_case: bool, retry: Retry) -> Result<Value> {
    let mut before = port.read_options.get().unwrap_or_else(|| read_options(vm));
    before.fold_case |= folds_case;
    let (mut options, mut is_first_try) = (before, true);
    let datum = port.read_text(vm, retry, |_, stream| {
        if !std::mem::take(&mut is_first_try) {
            read_ahead(port, stream);
        }
        parse(port, stream, &mut options)
    })?;
    if options != before {
        port.read_options.set(Some(options));
    }
    datum?.map_or(Ok(Value::EOF), |syntax| syntax.to_value(vm, false))
}

fn read_as(vm: &mut Vm, port: Option<Input>, folds_case: bool) -> Result<Value> {
    let port = Input::of(vm, port, Content::Text)?;
    if is_reader_customised(vm) {
        return Err(Throw::bail_out("%custom-read", &[port.value, Value::boolean(folds_case)]));
    }
    let name = if folds_case { "read-ci" } else { "read" };
    read_datum(vm, &port, folds_case, Retry::new(name, &[port.value]))
}

/// <doc R57RS read read-with-shared-structure read/ss
/// (read)
/// (read port)
///
/// Reads the next datum, or returns the end-of-file object. Bad or unfinished syntax raises an
/// error that satisfies |read-error?|. A directive such as |#!fold-case| holds for the rest of
/// the port. SRFI 38 calls this |read-with-shared-structure| and |read/ss|.
/// @lisp
/// (read (open-input-string "(1 . two) three")) => (1 . two)
/// @end lisp
/// doc>
#[primitive("read", "read-with-shared-structure", "read/ss", safe)]
fn read(vm: &mut Vm, port: Option<Input>) -> Result<Value> {
    read_as(vm, port, false)
}

/// <doc EXT read-ci
/// (read-ci)
/// (read-ci port)
///
/// As |read|, but folds the case of symbols.
/// doc>
#[primitive("read-ci", safe)]
fn read_ci(vm: &mut Vm, port: Option<Input>) -> Result<Value> {
    read_as(vm, port, true)
}

fn read_string_as(vm: &mut Vm, string: Str, folds_case: bool) -> Result<Value> {
    let port = Port::over_bytes(Medium::String, Content::Text, text::to_utf8(string));
    let port = convert(port.into_object(vm))?;
    read_as(vm, Some(port), folds_case)
}

/// <doc EXT read-from-string
/// (read-from-string string)
///
/// Returns the first datum in |string|, or the end-of-file object.
/// @lisp
/// (read-from-string "Hello world") => Hello
/// @end lisp
/// doc>
#[primitive("read-from-string", safe)]
fn read_from_string(vm: &mut Vm, string: Str) -> Result<Value> {
    read_string_as(vm, string, false)
}

/// <doc EXT read-from-string-ci
/// (read-from-string-ci string)
///
/// As |read-from-string|, but folds the case of symbols.
/// @lisp
/// (read-from-string-ci "Hello") => hello
/// @end lisp
/// doc>
#[primitive("read-from-string-ci", safe)]
fn read_from_string_ci(vm: &mut Vm, string: Str) -> Result<Value> {
    read_string_as(vm, string, true)
}

/// The text of the next datum, be it sound or not. It is empty at the end of file.
/// If it would block, `%read-entry` is called again later.
pub fn read_form_text(vm: &mut Vm, port: &Input, options: ReadOptions) -> Result<String> {
    let mut is_first_try = true;
    port.read_text(vm, Retry::new("%read-entry", &[port.value]), |_, stream| {
        if !std::mem::take(&mut is_first_try) {
            read_ahead(port, stream);
        }
        let (text, start, at_end) = stream.unread_text()?;
        let text = &text[start..];
        match reader::read_one(text, FileId::NONE, &mut { options }, at_end) {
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

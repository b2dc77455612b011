//! `read`, and the parameters that govern it.

use super::decoding::Attempt;
use super::input::end_of_file;
use super::port::{Content, Input, Medium, Port};
use super::stream::{CHUNK, Stream};
use super::text;
use crate::builtins::waiting::{self, Retry};
use crate::heap::{Root, Str};
use crate::primitive::{ErrorKind, FromValue, Result, Throw, convert, primitive};
use crate::source::FileId;
use crate::syntax::{self, ColonPosition, ReadOptions, ReadOutcome, Syntax};
use crate::vm::Parameter;
use crate::{Symbol, Value, Vm};

/// The parameters.
struct Settings {
    is_case_sensitive: Root,
    colon_position: Root,
    underscore_numbers: Root,
    uniform_vectors: Root,
    bracket_handler: Root,
    brace_handler: Root,
    /// An association list from the names of the program's own directives to their procedures.
    directives: Root,
}

impl Settings {
    fn of(vm: &mut Vm) -> std::rc::Rc<Settings> {
        vm.state(|vm| {
            let mut parameter = |value: Value, check: &str| {
                let check = vm.primitive_value(check).unwrap_or(Value::FALSE);
                let parameter = Parameter::new(vm, value, check);
                vm.heap.root(parameter.value())
            };
            let both = Value::symbol(Symbol::intern(ColonPosition::Both.name()));
            Settings {
                is_case_sensitive: parameter(Value::TRUE, "%as-boolean"),
                colon_position: parameter(both, "%as-colon-position"),
                underscore_numbers: parameter(Value::TRUE, "%as-boolean"),
                uniform_vectors: parameter(Value::TRUE, "%as-boolean"),
                bracket_handler: parameter(Value::TRUE, "%as-read-handler"),
                brace_handler: parameter(Value::FALSE, "%as-read-handler"),
                directives: parameter(Value::NIL, "%as-list"),
            }
        })
    }

    fn is_customised(&self, vm: &Vm) -> bool {
        current(vm, &self.bracket_handler) != Value::TRUE
            || current(vm, &self.brace_handler).is_true()
            || !current(vm, &self.directives).is_nil()
    }
}

fn current(vm: &Vm, parameter: &Root) -> Value {
    Parameter::from_value(parameter.get()).map_or(Value::FALSE, |parameter| parameter.get(vm))
}

fn colon_position(value: Value) -> Option<ColonPosition> {
    ColonPosition::named(value.as_symbol().or(value.as_keyword())?.stem())
}

/// The options that the parameters now give.
pub(crate) fn read_options(vm: &mut Vm) -> ReadOptions {
    let settings = Settings::of(vm);
    ReadOptions {
        fold_case: !current(vm, &settings.is_case_sensitive).is_true(),
        colon_keywords: colon_position(current(vm, &settings.colon_position)).unwrap_or_default(),
        underscore_numbers: current(vm, &settings.underscore_numbers).is_true(),
        uniform_vectors: current(vm, &settings.uniform_vectors).is_true(),
    }
}

/// The next datum, or `None` at the end of file.
fn parse(
    port: &Port,
    stream: &mut Stream,
    options: &mut ReadOptions,
) -> Attempt<Result<Option<Syntax>>> {
    let (text, start, at_end) = stream.unread_text()?;
    let text = &text[start..];
    match syntax::read_one(text, FileId::NONE, options, at_end) {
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

/// Whether the program has handlers for brackets, or directives, that only `read` can call.
pub(crate) fn is_reader_customised(vm: &mut Vm) -> bool {
    Settings::of(vm).is_customised(vm)
}

fn read_as(vm: &mut Vm, port: Option<Input>, folds_case: bool) -> Result<Value> {
    let port = Input::of(vm, port, Content::Text)?;
    if is_reader_customised(vm) {
        return Err(Throw::call_builtin("%custom-read", &[port.value, Value::boolean(folds_case)]));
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

/// <doc EXT read-case-sensitive
/// (read-case-sensitive)
/// (read-case-sensitive flag)
///
/// A parameter. While it is true, as it is at first, the reader keeps the case of symbols.
/// doc>
#[primitive("read-case-sensitive", safe, constant)]
fn read_case_sensitive(vm: &mut Vm) -> Value {
    Settings::of(vm).is_case_sensitive.get()
}

/// <doc EXT keyword-colon-position
/// (keyword-colon-position)
/// (keyword-colon-position position)
///
/// A parameter that says where a colon makes the reader take a name for a keyword: |none|,
/// |before|, |after| or, at first, |both|. |#:name| is always a keyword.
/// @lisp
/// (parameterize ((keyword-colon-position 'none)) (symbol? (read-from-string "a:"))) => #t
/// @end lisp
/// doc>
#[primitive("keyword-colon-position", safe, constant)]
fn keyword_colon_position(vm: &mut Vm) -> Value {
    Settings::of(vm).colon_position.get()
}

/// <doc EXT accept-srfi-169-numbers
/// (accept-srfi-169-numbers)
/// (accept-srfi-169-numbers flag)
///
/// A parameter. While it is true, as it is at first, the reader takes |1_000| for a number.
/// doc>
#[primitive("accept-srfi-169-numbers", safe, constant)]
fn accept_srfi_169_numbers(vm: &mut Vm) -> Value {
    Settings::of(vm).underscore_numbers.get()
}

/// <doc EXT accept-uvector-syntax
/// (accept-uvector-syntax)
/// (accept-uvector-syntax flag)
///
/// A parameter. While it is true, as it is at first, the reader accepts uniform vectors such as
/// |#f64(1.5)|. It always accepts bytevectors.
/// doc>
#[primitive("accept-uvector-syntax", safe, constant)]
fn accept_uvector_syntax(vm: &mut Vm) -> Value {
    Settings::of(vm).uniform_vectors.get()
}

/// <doc EXT read-bracket-handler
/// (read-bracket-handler)
/// (read-bracket-handler handler)
///
/// A parameter that says how |read| treats square brackets: as parentheses (|#t|, at first), as
/// letters (|#f|), or by calling a procedure. That gets the port, with the bracket still unread,
/// and returns the datum. It does not apply to source code.
/// doc>
#[primitive("read-bracket-handler", safe, constant)]
fn read_bracket_handler(vm: &mut Vm) -> Value {
    Settings::of(vm).bracket_handler.get()
}

/// <doc EXT read-brace-handler
/// (read-brace-handler)
/// (read-brace-handler handler)
///
/// As |read-bracket-handler|, for curly braces. At first it is |#f|.
/// @lisp
/// (parameterize ((read-brace-handler #t)) (read-from-string "{1 {2}}")) => (1 (2))
/// @end lisp
/// doc>
#[primitive("read-brace-handler", safe, constant)]
fn read_brace_handler(vm: &mut Vm) -> Value {
    Settings::of(vm).brace_handler.get()
}

/// <doc EXT %read-directives A parameter: the program's directives, as an association list. doc>
#[primitive("%read-directives", safe, constant)]
fn read_directives(vm: &mut Vm) -> Value {
    Settings::of(vm).directives.get()
}

/// <doc EXT %as-boolean Returns whether its argument is true. doc>
#[primitive("%as-boolean", safe)]
fn as_boolean(truth: bool) -> bool {
    truth
}

/// <doc EXT %as-list Returns its argument, which must be a list. doc>
#[primitive("%as-list", safe)]
fn as_list(list: crate::primitive::List) -> Value {
    list.value
}

/// <doc EXT %as-colon-position Checks a value for |keyword-colon-position|. doc>
#[primitive("%as-colon-position", safe)]
fn as_colon_position(value: Value) -> Result<Symbol> {
    colon_position(value).map(|position| Symbol::intern(position.name())).ok_or_else(|| {
        Throw::expected("none, before, after or both", value)
            .blaming(Symbol::intern("keyword-colon-position"))
    })
}

/// <doc EXT %as-read-handler Checks a value for |read-brace-handler| and its twin. doc>
#[primitive("%as-read-handler", safe)]
fn as_read_handler(value: Value) -> Result<Value> {
    let is_valid = value.is_boolean() || value.is_procedure();
    is_valid.then_some(value).ok_or_else(|| Throw::expected("a boolean or a procedure", value))
}

//! The printer: values as text, for `write`, `display`, `format` and error messages.

mod atom;
mod fixed;
mod format;
mod labels;
#[cfg(test)]
mod tests;

use std::fmt::Write;

use stklos_runtime::heap::{Heap, Kind, Object, Pair, Record};
use stklos_runtime::primitive::{FromValue, Result, Throw, primitive};
use stklos_runtime::vm::Parameter;
use stklos_runtime::{Value, Vm};
use stklos_syntax::reader::ReadOptions;
use stklos_syntax::{Symbol, sym};

use labels::{Labels, Records, Visit};

pub use format::format;
pub(crate) use format::format_error;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Style {
    /// For people. Cycles get labels.
    Display,
    DisplayShared,
    DisplaySimple,
    /// For `read`. Cycles get labels.
    Write,
    /// Whatever occurs twice gets a label.
    WriteShared,
    /// No labels, so a cycle is an error.
    WriteSimple,
}

impl Style {
    #[doc(hidden)]
    pub fn is_write(self) -> bool {
        matches!(self, Style::Write | Style::WriteShared | Style::WriteSimple)
    }
}

/// The most bytes that `abbreviated` shows.
const ABBREVIATED_LENGTH: usize = 200;

/// The value as text. A record appears as `#[type id]` even if it has a writer, since that is
/// Scheme code and cannot be run from here.
pub fn to_string(vm: &mut Vm, value: Value, style: Style) -> String {
    let mut printer = Printer::new(vm);
    printer.print(value, style);
    printer.text
}

/// The values as `display` shows them, with `separator` between them.
pub fn joined(vm: &mut Vm, values: &[Value], separator: &str) -> Result<String> {
    let mut printer = Printer::new(vm);
    for (index, &value) in values.iter().enumerate() {
        if index > 0 {
            printer.text.push_str(separator);
        }
        printer.print(value, Style::Display);
    }
    printer.check_whole().map(|()| printer.text)
}

/// As the REPL shows the value, but cut short. The cost does not depend on the value's size.
pub fn abbreviated(vm: &mut Vm, value: Value) -> String {
    shown(vm, value, ABBREVIATED_LENGTH)
}

/// As `Printer::show` gives it, but with no writer called.
pub fn shown(vm: &mut Vm, value: Value, length: usize) -> String {
    let mut printer = Printer::new(vm);
    printer.show(value, Some(length));
    printer.text
}

/// A place in the text that Scheme code must fill in.
pub struct Hole {
    pub at: usize,
    /// A procedure of the object, a port and `is_write`; `#f` asks for the pretty-printer.
    pub writer: Value,
    pub object: Value,
    pub is_write: bool,
}

pub struct Printer<'vm> {
    vm: &'vm mut Vm,
    pub text: String,
    /// `None` when the caller cannot run writers.
    pub holes: Option<Vec<Hole>>,
    /// Printing stops soon after the text is longer than this.
    limit: usize,
    /// The search for shared parts was refused memory.
    lacks_memory: bool,
    /// They decide which symbols need bars, and are looked up when the first one is printed.
    read_options: Option<ReadOptions>,
    records: Records,
}

/// What is left to print of an enclosing datum.
enum Pending {
    Datum(Value),
    /// The cdr of a pair whose car has been printed.
    Tail(Value),
    Elements(Object, usize),
    Fields(Record, usize),
    Close,
}

impl<'vm> Printer<'vm> {
    fn new(vm: &'vm mut Vm) -> Printer<'vm> {
        // Half the heap's limit, since the text grows by doubling and is then copied.
        let limit = vm.heap.limit() / 2;
        Printer {
            vm,
            text: String::new(),
            holes: None,
            limit,
            lacks_memory: false,
            read_options: None,
            records: Records::Opaque,
        }
    }

    /// A printer that leaves holes for the records that have a writer.
    pub fn with_holes(vm: &'vm mut Vm) -> Printer<'vm> {
        Printer { holes: Some(Vec::new()), ..Printer::new(vm) }
    }

    /// Whether the text was cut short.
    fn is_full(&self) -> bool {
        self.text.len() > self.limit || self.lacks_memory
    }

    pub fn check_whole(&self) -> Result<()> {
        if self.is_full() { Err(Throw::error("not enough memory for the text")) } else { Ok(()) }
    }

    /// As `write`, for a person to look at: a record shows its fields. With a `length`, the text is
    /// cut short after that many bytes.
    pub fn show(&mut self, value: Value, length: Option<usize>) {
        self.records = Records::WithFields;
        match length {
            Some(length) => self.write_part(value, length),
            None => self.print(value, Style::Write),
        }
    }

    fn write_part(&mut self, value: Value, length: usize) {
        let length = length.min(self.limit);
        let limit = std::mem::replace(&mut self.limit, length);
        self.print(value, Style::Write);
        self.limit = limit;
        if self.text.len() > length {
            let end = self.text.floor_char_boundary(length);
            self.text.truncate(end);
            self.text.push_str("...");
            self.holes.iter_mut().for_each(|holes| holes.retain(|hole| hole.at <= end));
        }
    }

    pub fn print(&mut self, value: Value, style: Style) {
        if self.is_full() {
            return;
        }
        if !labels::is_compound(value, self.records) {
            return self.atom(value, style);
        }
        let labels = match style {
            Style::DisplayShared | Style::WriteShared => Labels::of_shared(value),
            _ => Labels::of_cycles(&self.vm.heap, value, self.records, self.limit),
        };
        let Some(mut labels) = labels else {
            self.lacks_memory = true;
            return;
        };
        let mut pending = vec![Pending::Datum(value)];
        while let Some(next) = pending.pop().filter(|_| !self.is_full()) {
            match next {
                Pending::Datum(value) => self.open(value, style, &mut labels, &mut pending),
                Pending::Tail(tail) => match tail.as_pair() {
                    Some(pair) if !labels.has(tail) => {
                        self.text.push(' ');
                        pending.extend([Pending::Tail(pair.cdr()), Pending::Datum(pair.car())]);
                    }
                    _ if tail.is_nil() => self.text.push(')'),
                    _ => {
                        self.text.push_str(" . ");
                        pending.extend([Pending::Close, Pending::Datum(tail)]);
                    }
                },
                Pending::Elements(vector, index) if index < vector.len() => {
                    if index > 0 {
                        self.text.push(' ');
                    }
                    pending.push(Pending::Elements(vector, index + 1));
                    pending.push(Pending::Datum(vector.get(index)));
                }
                Pending::Fields(record, index) => self.field(record, index, &mut pending),
                Pending::Elements(..) | Pending::Close => self.text.push(')'),
            }
        }
    }

    /// Prints the start of a datum, and queues its parts.
    fn open(&mut self, value: Value, style: Style, labels: &mut Labels, rest: &mut Vec<Pending>) {
        if !labels::is_compound(value, self.records) {
            return self.atom(value, style);
        }
        match labels.mark(value) {
            Some(Visit::Reference(label)) => return self.put(format_args!("#{label}#")),
            Some(Visit::Definition(label)) => self.put(format_args!("#{label}=")),
            None => {}
        }
        if let Some(pair) = value.as_pair() {
            if let Some((prefix, quoted)) = self.abbreviation(pair, labels) {
                self.text.push_str(prefix);
                rest.push(Pending::Datum(quoted));
            } else {
                self.text.push('(');
                rest.extend([Pending::Tail(pair.cdr()), Pending::Datum(pair.car())]);
            }
        } else if let Some(vector) = value.as_kind(Kind::Vector) {
            self.text.push_str("#(");
            rest.push(Pending::Elements(vector, 0));
        } else if let Some(contents) = value.as_kind(Kind::Box) {
            self.text.push_str("#&");
            rest.push(Pending::Datum(contents.get(0)));
        } else if let Some(record) = value.as_record() {
            self.put(format_args!("#[{}", atom::type_name(record.record_type().name())));
            rest.push(Pending::Fields(record, 0));
        }
    }

    /// Prints the name of a record's field, and queues its value and the fields after it.
    fn field(&mut self, record: Record, index: usize, rest: &mut Vec<Pending>) {
        if index == record.field_count() {
            return self.text.push(']');
        }
        rest.push(Pending::Fields(record, index + 1));
        let name = record.record_type().fields().get(index);
        // A condition's backtrace would bury its message.
        let is_condition = || inherited_property(record, sym!("condition")).is_some();
        if name != Value::symbol(sym!("backtrace")) || !is_condition() {
            self.text.push(' ');
            self.atom(name, Style::Display);
            self.text.push_str(": ");
            rest.push(Pending::Datum(record.get(index)));
        }
    }

    /// The prefix and the datum of a list such as `(quote x)`.
    fn abbreviation(&mut self, pair: Pair, labels: &Labels) -> Option<(&'static str, Value)> {
        let head = pair.car().as_symbol()?;
        let rest = pair.cdr().as_pair().filter(|rest| rest.cdr().is_nil())?;
        let starts_with_at = || rest.car().as_symbol().is_some_and(|s| s.stem().starts_with('@'));
        let prefix = match head.stem() {
            "quote" => "'",
            "quasiquote" => "`",
            "unquote" if !starts_with_at() => ",",
            "unquote-splicing" => ",@",
            _ => return None,
        };
        let wanted = Parameter::from_value(self.vm.primitive_value("write-pretty-quotes").ok()?)?;
        (head.is_interned() && !labels.has(rest.value()) && wanted.get(self.vm).is_true())
            .then_some((prefix, rest.car()))
    }

    /// Leaves a hole for a record that has a writer, if holes can be filled.
    fn defer_to_writer(&mut self, object: Value, style: Style) -> Option<()> {
        let holes = self.holes.as_mut()?;
        let writer = writer_of(object)?;
        holes.push(Hole { at: self.text.len(), writer, object, is_write: style.is_write() });
        Some(())
    }

    fn put(&mut self, text: std::fmt::Arguments<'_>) {
        // Writing to a string cannot fail.
        let _ = self.text.write_fmt(text);
    }
}

/// The procedure that prints this record, if its type has one.
fn writer_of(record: Value) -> Option<Value> {
    inherited_property(record.as_record()?, sym!("writer")).filter(|writer| writer.is_procedure())
}

fn inherited_property(record: Record, key: Symbol) -> Option<Value> {
    std::iter::successors(Some(record.record_type()), |it| it.parent())
        .find_map(|it| it.property(key))
}

/// Whether the value contains itself.
pub fn is_circular(heap: &Heap, value: Value) -> Result<bool> {
    if !labels::is_compound(value, Records::Opaque) {
        return Ok(false);
    }
    let labels = Labels::of_cycles(heap, value, Records::Opaque, usize::MAX);
    labels.map(|it| !it.is_empty()).ok_or_else(|| Throw::error("not enough memory to find cycles"))
}

/// <doc EXT write-pretty-quotes
/// (write-pretty-quotes)
/// (write-pretty-quotes flag)
///
/// A parameter. While it is true, as it is at first, lists such as |(quote x)| are printed in
/// their short form.
/// @lisp
/// (parameterize ((write-pretty-quotes #f)) (format "~s" ''a)) => "(quote a)"
/// @end lisp
/// doc>
/// @signature write-pretty-quotes parameter
#[primitive("write-pretty-quotes", safe, constant)]
fn write_pretty_quotes(vm: &mut Vm) -> Value {
    Parameter::new(vm, Value::TRUE, Value::FALSE).value()
}

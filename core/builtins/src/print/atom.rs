//! The printed forms of values whose parts need no labels.
//!
//! Results of `fmt::Write` are dropped here: writing to a string cannot fail.

use std::borrow::Cow;

use stklos_runtime::Value;
use stklos_runtime::heap::{Kind, Object};
use stklos_runtime::primitive::FromValue;
use stklos_syntax::number::Number;
use stklos_syntax::{Symbol, reader};

use super::{Printer, Style};
use crate::numbers::{self, Real};
use crate::reader_settings::read_options;
use crate::uniform_vectors;

impl Printer<'_> {
    pub(super) fn atom(&mut self, value: Value, style: Style) {
        if let Some(n) = value.as_fixnum() {
            self.put(format_args!("{n}"));
        } else if let Some(name) = value.as_symbol().or(value.as_keyword()) {
            self.name(name, value.as_keyword().is_some(), style);
        } else if let Some(string) = value.as_string() {
            let chars = string.chars().take(self.limit.saturating_add(1));
            if style.is_write() {
                let _ = reader::write_string(&mut self.text, chars);
            } else {
                self.text.extend(chars);
            }
        } else if let Some(c) = value.as_char() {
            if style.is_write() {
                let _ = reader::write_char(&mut self.text, c);
            } else {
                self.text.push(c);
            }
        } else if let Some(bits) = self.bits_if_too_long(value) {
            self.put(format_args!("#[number of {bits} bits]"));
        } else if let Some(number) = Number::from_value(value) {
            let text = self.number_text(&number, 10);
            self.text.push_str(&text);
        } else if let Some(primitive) = value.as_primitive() {
            self.put(format_args!("#[primitive {}]", primitive.name));
        } else if let Some(object) = value.as_object() {
            self.object(object, style);
        } else {
            self.text.push_str(match value {
                Value::FALSE => "#f",
                Value::TRUE => "#t",
                Value::NIL => "()",
                Value::VOID => "#void",
                Value::EOF => "#eof",
                _ => "#[unbound]",
            });
        }
    }

    /// The size of a number that is too long to show. Even its first digits would take as long to
    /// compute as all of them, which can be seconds.
    fn bits_if_too_long(&self, value: Value) -> Option<u64> {
        Some(Real::from_value(value)?.bits()).filter(|bits| bits / 1024 > self.limit as u64)
    }

    pub(super) fn number_text(&mut self, number: &Number, radix: u32) -> String {
        number.to_text(radix, numbers::precision(self.vm))
    }

    fn name(&mut self, name: Symbol, is_keyword: bool, style: Style) {
        if !style.is_write() {
            return self.put(format_args!("{name}"));
        }
        let options = *self.read_options.get_or_insert_with(|| read_options(self.vm));
        let name: Cow<str> =
            if name.is_interned() { name.stem().into() } else { name.to_string().into() };
        let write = if is_keyword { reader::write_keyword } else { reader::write_symbol };
        let _ = write(&mut self.text, &name, options);
    }

    fn object(&mut self, object: Object, style: Style) {
        let value = object.value();
        if let Some(record) = value.as_record() {
            if self.records == super::Records::Abbreviated {
                let text = super::abbreviated(self.vm, value);
                self.text.push_str(&text);
            } else if self.defer_to_writer(value, style).is_none() {
                self.opaque(&type_name(record.record_type().name()), value);
            }
        } else if let Some(record_type) = value.as_record_type() {
            self.put(format_args!("#[struct-type {}]", type_name(record_type.name())));
        } else if let Some(tag) = uniform_vectors::tag(value) {
            self.uniform_vector(tag, value);
        } else if let Some(native) = value.as_any_native() {
            match native.print() {
                Some(text) => self.text.push_str(&text),
                None => self.opaque(native.type_name(), value),
            }
        } else {
            match object.kind() {
                Kind::Closure | Kind::CaseLambda | Kind::RecordProcedure => {
                    match value.procedure_name() {
                        Some(name) => self.put(format_args!("#[closure {name}]")),
                        None => self.opaque("closure", value),
                    }
                }
                Kind::Parameter => self.opaque("parameter", value),
                Kind::Continuation => self.opaque("continuation", value),
                Kind::HashTable => self.opaque("hash-table", value),
                Kind::Box => self.opaque(&format!("box ({})", object.len()), value),
                other => self.opaque(&format!("{other:?}").to_lowercase(), value),
            }
        }
    }

    fn uniform_vector(&mut self, tag: &str, vector: Value) {
        self.put(format_args!("#{tag}("));
        let mut index = 0;
        while !self.is_full()
            && let Some(element) = uniform_vectors::element(&mut self.vm.heap, vector, index)
        {
            if index > 0 {
                self.text.push(' ');
            }
            self.atom(element, Style::Write);
            index += 1;
        }
        self.text.push(')');
    }

    fn opaque(&mut self, type_name: &str, value: Value) {
        let identity = self.vm.heap.identity_hash(value);
        self.put(format_args!("#[{type_name} {identity:x}]"));
    }
}

pub(super) fn type_name(name: Value) -> String {
    let symbol = name.as_symbol().map(|symbol| symbol.to_string());
    symbol.or_else(|| Some(name.as_string()?.to_string())).unwrap_or_else(|| "struct".to_owned())
}

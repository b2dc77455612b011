//! Reading and writing text through a port's encoding, and the errors that this can raise.

use std::io;

use stklos_runtime::Vm;
use stklos_runtime::primitive::Result;
use stklos_syntax::source::{Charset, Utf32};

use super::decoding::{Attempt, Halt};
use super::port::{Content, Input, Medium, Output};
use super::stream::Stream;
use crate::ports::waiting::Retry;

impl Input {
    /// As `read`, for text. Input that cannot be decoded is an error, and stays unread.
    #[inline]
    pub(super) fn read_text<T>(
        &self,
        vm: &mut Vm,
        retry: Retry,
        mut attempt: impl FnMut(&mut Vm, &mut Stream) -> Attempt<T>,
    ) -> Result<T> {
        self.check_open()?;
        loop {
            let mut stream = self.stream.borrow_mut();
            match stream.pass_mark().and_then(|()| attempt(vm, &mut stream)) {
                Ok(answer) => return Ok(answer),
                Err(Halt::Starved) => drop(stream),
                Err(Halt::Utf32) => return Err(self.read_error(Utf32::CAUSE)),
                Err(Halt::Malformed { at, size }) => {
                    let cause = stream.describe_malformed(at, size);
                    return Err(self.read_error(&(cause + self.encoding_advice())));
                }
            }
            self.fill(vm, retry)?;
        }
    }

    fn encoding_advice(&self) -> &'static str {
        match self.medium {
            _ if self.holds_characters() || self.content == Content::Bytes => "",
            _ if self.command.get().is_some() => {
                "; to name its encoding, use run-process and port-encoding-set!"
            }
            Medium::File if self.content == Content::Text => {
                "; open it with its :encoding, or with :on-error 'replace"
            }
            _ => "; name its encoding with port-encoding-set!",
        }
    }

    /// Gives `make` all the text that is left.
    pub(crate) fn read_text_to_end<T>(
        &self,
        vm: &mut Vm,
        retry: Retry,
        make: impl Fn(&mut Vm, &str) -> T,
    ) -> Result<T> {
        self.read_text(vm, retry, |vm, stream| {
            let size = stream.at_end.then(|| stream.unread().len()).ok_or(Halt::Starved)?;
            let made = stream.take_text(size, |text| make(vm, text))?;
            stream.consume_end();
            Ok(made)
        })
    }
}

impl Output {
    /// As `write`, for an `add` that appends UTF-8, which goes out in the port's encoding.
    #[inline]
    pub(crate) fn write_text(&self, vm: &mut Vm, add: impl FnOnce(&mut Vec<u8>)) -> Result<()> {
        if matches!(self.stream.borrow().codec().charset, Charset::Utf8) {
            return self.write(vm, add);
        }
        let mut text = Vec::new();
        add(&mut text);
        self.write_encoded(vm, &text)
    }

    /// Writes all of the text, or none of it.
    #[inline(never)]
    fn write_encoded(&self, vm: &mut Vm, text: &[u8]) -> Result<()> {
        let (codec, mut bytes) = (self.stream.borrow().codec(), Vec::new());
        if codec.writes_mark() && self.stream.borrow().is_at_start() {
            codec.charset.encode('\u{feff}', &mut bytes);
        }
        codec.encode(&super::text::decode(text, "the text")?, &mut bytes).map_err(|c| {
            let cause = format!("{} has no {c:?} (U+{:04X})", codec.charset.name(), u32::from(c));
            self.write_error(&io::Error::other(cause))
        })?;
        self.write_bytes(vm, &bytes)
    }
}

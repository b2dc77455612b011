//! The port object, and how reading and writing wait for a device.
//!
//! Rust never calls Scheme. So input is consumed only once the buffer can satisfy the whole
//! request, and output is buffered whole before any is sent. When a virtual port's procedure must
//! run, or other threads should while this one waits, the primitive hands over to
//! `boot/port-waits.stk`, which does that and calls the primitive again.

use std::cell::{Cell, OnceCell, RefCell};
use std::fs::File;
use std::io::{self, Cursor, IsTerminal};
use std::ops::Deref;
use std::rc::Rc;

use stklos_builtins::os_error;
use stklos_os::descriptor::{self, NONBLOCKING_WRITE_BYTES};
use stklos_os::process::BROKEN_PIPE_STATUS;
use stklos_runtime::heap::NativeObject;
use stklos_runtime::primitive::{ErrorKind, FromValue, Kinds, Result, Throw};
use stklos_runtime::{Value, Vm};
use stklos_syntax::reader::ReadOptions;
use stklos_syntax::source::Charset;

use super::standard::{self, Standard};
use super::stream::{CHUNK, Device, Stream};
use crate::ports::waiting::{self, Direction, Retry};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Medium {
    File,
    /// One of the three standard streams.
    Standard,
    Socket,
    String,
    Bytevector,
    Virtual,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
    Both,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Content {
    Text,
    Bytes,
    Both,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Buffering {
    None,
    Line,
    Block,
}

/// The slots of a port object.
#[derive(Clone, Copy)]
pub(super) enum Slot {
    CloseHook = 1,
    IdleHandlers,
    /// A virtual port's procedures, as a keyword list.
    Procedures,
}

pub struct Port {
    pub(super) medium: Medium,
    pub(super) access: Access,
    pub(super) content: Content,
    pub(super) buffering: Buffering,
    pub(super) name: String,
    /// The command whose output `exec` reads. The program never sees such a port.
    pub(super) command: OnceCell<String>,
    /// A pipe, a socket or a terminal, for which there may be a wait.
    pub(super) can_block: bool,
    /// As the directives read so far have left them.
    pub read_options: Cell<Option<ReadOptions>>,
    pub(super) stream: RefCell<Stream>,
}

impl Port {
    fn new(medium: Medium, access: Access, content: Content, stream: Stream) -> Port {
        Port {
            medium,
            access,
            content,
            buffering: if medium == Medium::Virtual { Buffering::None } else { Buffering::Block },
            name: String::new(),
            command: OnceCell::new(),
            can_block: false,
            read_options: Cell::new(None),
            stream: RefCell::new(stream),
        }
    }

    pub(super) fn over_bytes(medium: Medium, content: Content, bytes: Vec<u8>) -> Port {
        Port::new(medium, Access::Read, content, Stream::new(Device::Nothing, bytes))
    }

    pub(super) fn collecting(medium: Medium, content: Content) -> Port {
        let device = Device::Memory(Cursor::default());
        Port::new(medium, Access::Write, content, Stream::new(device, Vec::new()))
    }

    pub(super) fn without_file(medium: Medium, name: &str, access: Access) -> Port {
        let (device, content) = match medium {
            Medium::Virtual => (Device::Virtual, Content::Text),
            _ => (Device::Nothing, Content::Both),
        };
        let mut port = Port::new(medium, access, content, Stream::new(device, Vec::new()));
        port.name = name.to_owned();
        port
    }

    pub(crate) fn over_file(file: File, name: &str, access: Access, content: Content) -> Port {
        let can_block = !file.metadata().is_ok_and(|metadata| metadata.is_file());
        let is_terminal = can_block && file.is_terminal();
        let stream = Stream::new(Device::File(file), Vec::new());
        let mut port = Port::new(Medium::File, access, content, stream);
        (port.name, port.can_block) = (name.to_owned(), can_block);
        if is_terminal { port.buffered(Buffering::Line) } else { port }
    }

    pub(crate) fn buffered(mut self, buffering: Buffering) -> Port {
        self.buffering = buffering;
        self
    }

    pub fn on(mut self, medium: Medium) -> Port {
        self.medium = medium;
        self
    }

    pub(crate) fn into_object(self, vm: &mut Vm) -> Value {
        let port = Rc::new(self);
        if port.access != Access::Read && port.stream.borrow().descriptor().is_some() {
            standard::register(vm, &port);
        }
        vm.heap.native(port, &[Value::FALSE, Value::NIL, Value::NIL]).value()
    }

    pub fn descriptor(&self) -> Option<i32> {
        self.stream.borrow().descriptor()
    }

    /// Closes without waiting for other threads or calling hooks.
    pub(super) fn close_now(&self) -> io::Result<()> {
        self.stream.borrow_mut().close()
    }

    /// Ends this port's direction of a socket, even where a forked process shares it.
    pub(super) fn shut_down(&self) {
        let Some(socket) = self.descriptor().filter(|_| self.medium == Medium::Socket) else {
            return;
        };
        let direction =
            if self.access == Access::Read { Direction::Read } else { Direction::Write };
        let _unless_the_peer_is_gone = descriptor::shut_down(socket, direction);
    }

    /// Closes a socket's port. The peer may be gone already, which is then no error.
    pub(crate) fn hang_up(&self) {
        let _ = self.stream.borrow_mut().flush();
        self.shut_down();
        let _ = self.close_now();
    }

    /// What an error calls the port.
    fn label(&self) -> String {
        match self.command.get() {
            Some(command) => format!("the output of {command:?}"),
            None if self.name.is_empty() => "the port".to_owned(),
            None => format!("{:?}", self.name),
        }
    }

    /// Whether its bytes are only a way to hold characters, and must therefore be UTF-8.
    pub(super) fn holds_characters(&self) -> bool {
        matches!(self.medium, Medium::String | Medium::Virtual)
    }

    /// Whether `read-bytes` and `write-chars` carry invalid UTF-8 through it, as the escapes of
    /// `os_text`.
    pub(super) fn escapes_stray_bytes(&self) -> bool {
        !self.holds_characters() && self.stream.borrow().codec().is_verbatim()
    }

    pub(super) fn write_failure(&self, error: &io::Error) -> String {
        format!("cannot write to {}: {}", self.label(), os_error::describe(error))
    }

    pub(super) fn is_closed_standard_pipe(&self, error: &io::Error) -> bool {
        self.medium == Medium::Standard && error.kind() == io::ErrorKind::BrokenPipe
    }
}

impl NativeObject for Port {
    fn type_name(&self) -> &str {
        match (self.medium, self.access) {
            (Medium::String, Access::Read) => "input-string-port",
            (Medium::String, _) => "output-string-port",
            (Medium::Bytevector, Access::Read) => "input-bytevector-port",
            (Medium::Bytevector, _) => "output-bytevector-port",
            (Medium::Virtual, Access::Read) => "input-virtual-port",
            (Medium::Virtual, _) => "output-virtual-port",
            (_, Access::Read) => "input-port",
            (_, Access::Write) => "output-port",
            (_, Access::Both) => "input-output-port",
        }
    }

    fn print(&self) -> Option<String> {
        (!self.name.is_empty()).then(|| format!("#[{} {:?}]", self.type_name(), self.name))
    }

    /// A descriptor counts as a lot of memory, so that unused ports are collected before the
    /// process runs out of descriptors.
    fn external_bytes(&self) -> usize {
        let stream = self.stream.borrow();
        match &stream.device {
            Device::File(_) => 4 * CHUNK,
            Device::Memory(memory) => memory.get_ref().len() + size_of::<Port>(),
            Device::Nothing | Device::Virtual => stream.unread().len() + size_of::<Port>(),
        }
    }
}

impl Drop for Port {
    fn drop(&mut self) {
        if self.descriptor().is_some()
            && let Err(error) = self.close_now()
            && !self.is_closed_standard_pipe(&error)
        {
            standard::note_lost_output(self.write_failure(&error));
        }
        if let Some(child) = &mut self.stream.get_mut().child {
            // Reaps a command that has ended; the collector must not wait for one that has not.
            let _ = child.try_wait();
        }
    }
}

/// A port as an argument.
pub struct AnyPort {
    pub value: Value,
    port: Rc<Port>,
}

impl Deref for AnyPort {
    type Target = Port;

    #[inline]
    fn deref(&self) -> &Port {
        &self.port
    }
}

impl FromValue for AnyPort {
    const EXPECTED: &'static str = "a port";
    const KINDS: Kinds = Kinds::PORT;

    #[inline]
    fn from_value(value: Value) -> Option<AnyPort> {
        value.as_native().map(|port| AnyPort { value, port })
    }
}

impl AnyPort {
    pub(super) fn slot(&self, slot: Slot) -> Value {
        self.value.as_object().map_or(Value::FALSE, |object| object.get(slot as usize))
    }

    pub(super) fn set_slot(&self, vm: &mut Vm, slot: Slot, value: Value) {
        if let Some(object) = self.value.as_object() {
            vm.heap.set(object, slot as usize, value);
        }
    }

    pub(crate) fn check_open(&self) -> Result<()> {
        if self.stream.borrow().is_open {
            return Ok(());
        }
        let error = Throw::about("the port is closed:", &[self.value]);
        Err(error.with_kind(ErrorKind::PortClosed(self.value)))
    }

    /// Fails if the port cannot carry what is `wanted`. Any port passes for `Content::Both`.
    #[inline]
    fn check_content(&self, wanted: Content) -> Result<()> {
        let expected = match (wanted, self.content) {
            (Content::Text, Content::Bytes) => "a textual port",
            (Content::Bytes, Content::Text) => "a binary port",
            _ => return Ok(()),
        };
        Err(Throw::expected(expected, self.value).with_kind(ErrorKind::BadIoParameter(self.value)))
    }

    pub(super) fn write_error(&self, error: &io::Error) -> Throw {
        if self.is_closed_standard_pipe(error) {
            return Throw::exit(BROKEN_PIPE_STATUS);
        }
        Throw::error(self.write_failure(error)).with_kind(ErrorKind::PortWrite(self.value))
    }

    /// Sends all buffered output. If that needs Scheme code to run, it bails out to a built-in that
    /// waits for the device, or feeds a virtual port, and then calls `retry`.
    pub(super) fn drain(&self, vm: &mut Vm, retry: Retry) -> Result<()> {
        let hand_over = || retry.after("%await-output", &[self.value]);
        if self.medium == Medium::Standard && self.buffering == Buffering::None {
            // This is standard error. Flush standard output first, so that the two stay in order.
            standard::flush_output(vm);
        }
        let mut stream = self.stream.borrow_mut();
        match &stream.device {
            _ if stream.output.is_empty() => return Ok(()),
            // The first bytes of a character wait for the rest.
            Device::Virtual if is_partial_character(&stream.output) => return Ok(()),
            Device::Virtual => return Err(hand_over()),
            Device::Memory(_) => vm.heap.note_external_growth(stream.output.len()),
            Device::Nothing | Device::File(_) => {}
        }
        let shared = stream.descriptor().filter(|_| self.can_block && waiting::others_can_run(vm));
        let Some(descriptor) = shared else {
            return stream.flush().map_err(|error| self.write_error(&error));
        };
        while !stream.output.is_empty() {
            if !waiting::is_ready(descriptor, Direction::Write) {
                return Err(hand_over());
            }
            stream.flush_part(NONBLOCKING_WRITE_BYTES).map_err(|error| self.write_error(&error))?;
        }
        Ok(())
    }
}

fn is_partial_character(bytes: &[u8]) -> bool {
    str::from_utf8(bytes).is_err_and(|it| it.valid_up_to() == 0 && it.error_len().is_none())
}

macro_rules! directed_port {
    ($name:ident, $expected:literal, $kinds:ident, $refused:path, $current:ident) => {
        pub struct $name(AnyPort);

        impl Deref for $name {
            type Target = AnyPort;

            #[inline]
            fn deref(&self) -> &AnyPort {
                &self.0
            }
        }

        impl FromValue for $name {
            const EXPECTED: &'static str = $expected;
            const KINDS: Kinds = Kinds::$kinds;

            #[inline]
            fn from_value(value: Value) -> Option<$name> {
                AnyPort::from_value(value).filter(|port| port.access != $refused).map($name)
            }
        }

        impl $name {
            /// The given port or else the current one, which must carry `content`.
            #[inline]
            pub fn of(vm: &mut Vm, given: Option<$name>, content: Content) -> Result<$name> {
                let port = match given {
                    Some(port) => port,
                    None => Standard::$current(vm)?,
                };
                port.check_content(content)?;
                Ok(port)
            }
        }
    };
}

directed_port!(Input, "an input port", INPUT_PORT, Access::Write, current_input);
directed_port!(Output, "an output port", OUTPUT_PORT, Access::Read, current_output);

impl Input {
    /// Adds to the buffer until `attempt` gives an answer, as it must once the stream is at its end.
    #[inline]
    pub(super) fn read<T>(
        &self,
        vm: &mut Vm,
        retry: Retry,
        mut attempt: impl FnMut(&mut Vm, &mut Stream) -> Option<T>,
    ) -> Result<T> {
        self.check_open()?;
        loop {
            if let Some(answer) = attempt(vm, &mut self.stream.borrow_mut()) {
                return Ok(answer);
            }
            self.fill(vm, retry)?;
        }
    }

    #[cold]
    pub(super) fn read_error(&self, cause: &str) -> Throw {
        Throw::error(format!("cannot read {}: {cause}", self.label()))
            .with_kind(ErrorKind::PortRead(self.value))
    }

    pub(super) fn fill(&self, vm: &mut Vm, retry: Retry) -> Result<()> {
        let hand_over = || retry.after("%await-input", &[self.value]);
        vm.heap.reserve(self.stream.borrow().unread().len(), 2)?;
        if self.medium == Medium::Virtual {
            return Err(hand_over());
        }
        if let Some(descriptor) = self.descriptor().filter(|_| self.can_block) {
            let is_ready = if self.slot(Slot::IdleHandlers).is_nil() {
                waiting::until_ready(vm, descriptor, Direction::Read)
            } else {
                waiting::is_ready(descriptor, Direction::Read)
            };
            if !is_ready {
                return Err(hand_over());
            }
        }
        let outcome = self.stream.borrow_mut().fill();
        outcome.map_err(|error| self.read_error(&os_error::describe(&error)))
    }

    /// All that is left, up to the end of file.
    pub fn read_to_end(&self, vm: &mut Vm, retry: Retry) -> Result<Vec<u8>> {
        self.read(vm, retry, |_, stream| {
            let bytes = stream.at_end.then(|| stream.unread().to_vec())?;
            stream.consume(bytes.len());
            stream.consume_end();
            Some(bytes)
        })
    }
}

impl Output {
    /// Writes a character, if that takes no more than adding one byte to the buffer.
    #[inline(always)]
    pub(super) fn try_buffer(&self, c: char) -> bool {
        let stream = &mut *self.stream.borrow_mut();
        let is_plain = c.is_ascii()
            && stream.is_writing
            && matches!(stream.codec().charset, Charset::Utf8)
            && !matches!((self.buffering, c), (Buffering::None, _) | (Buffering::Line, '\n'))
            && stream.output.len() < stream.output.capacity().min(CHUNK - 1);
        if is_plain {
            stream.output.push(c as u8);
        }
        is_plain
    }

    /// Has `add` append to the buffer. It must be the last thing that a primitive does, since it
    /// may bail out, and then the primitive is not called again.
    #[inline]
    pub fn write(&self, vm: &mut Vm, add: impl FnOnce(&mut Vec<u8>)) -> Result<()> {
        if !self.stream.borrow().is_writing {
            self.check_open()?;
            self.stream.borrow_mut().start_writing();
        }
        let is_due = {
            let output = &mut self.stream.borrow_mut().output;
            let start = output.len();
            add(output);
            output.len() >= CHUNK
                || match self.buffering {
                    Buffering::Block => false,
                    Buffering::Line => output[start..].contains(&b'\n'),
                    Buffering::None => true,
                }
        };
        if is_due { self.drain(vm, Retry::NOTHING) } else { Ok(()) }
    }

    pub fn write_bytes(&self, vm: &mut Vm, bytes: &[u8]) -> Result<()> {
        self.write(vm, |output| output.extend_from_slice(bytes))
    }
}

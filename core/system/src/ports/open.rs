//! Opening and closing ports.

use std::fs::{File, OpenOptions};
use std::io::{self, Read};
use std::process::Stdio;

use stklos_os::descriptor::into_file;
use stklos_os::vfs;
use stklos_runtime::heap::Str;
use stklos_runtime::primitive::{Bytevector, Callable, Result, Throw, convert, primitive};
use stklos_runtime::{Value, Vm};
use stklos_syntax::source::os_text;
use stklos_syntax::{REGULAR_FILES_ONLY, is_special, sym};

use super::codec::Codec;
use super::port::{Access, AnyPort, Content, Input, Medium, Output, Port, Slot};
use super::stream::Device;
use super::{flush_all, offload, text};
use crate::file_names::FileName;
use crate::ports::waiting::Retry;

fn open_pipe(command: &str, name: &str, access: Access) -> io::Result<Port> {
    let mut shell = stklos_os::process::shell(&os_text::to_os(command));
    let mut child = match access {
        Access::Read => shell.stdout(Stdio::piped()).spawn()?,
        Access::Write => shell.stdin(Stdio::piped()).spawn()?,
        Access::Both => return Err(io::Error::other("a pipe goes one way only")),
    };
    let pipe = child.stdout.take().map(into_file).or(child.stdin.take().map(into_file));
    let pipe = pipe.ok_or(io::ErrorKind::BrokenPipe)?;
    let port = Port::over_file(pipe, name, access, Content::Both);
    port.stream.borrow_mut().child = Some(child);
    Ok(port)
}

/// Text that is added to a file goes in the encoding that the file's byte-order mark says.
fn follow_mark_of(name: &FileName, codec: &mut Codec) {
    let mut start = Vec::new();
    if name.path.is_file() {
        // A file that may only be written has no mark that we can know of.
        let _ = File::open(&name.path).and_then(|file| file.take(4).read_to_end(&mut start));
        let _ = codec.follow_mark(&start);
    }
}

/// `mode` is one of `open-file`'s, and `settings` are the keyword arguments.
fn open(
    vm: &mut Vm,
    name: &FileName,
    mode: &str,
    content: Content,
    settings: &[Value],
) -> Result<io::Result<Value>> {
    let mut codec = Codec::of_options(settings)?;
    if content == Content::Bytes && !settings.is_empty() {
        return Err(Throw::error("a binary port has no encoding"));
    }
    let mut options = OpenOptions::new();
    let access = match mode {
        "r" => Access::Read,
        "w" | "a" => Access::Write,
        "r+" | "w+" | "a+" => Access::Both,
        _ => return Err(Throw::error(format!("expected r, w, a, r+, w+ or a+, given {mode:?}"))),
    };
    options.read(access != Access::Write).write(access != Access::Read);
    options.create(!mode.starts_with('r')).truncate(mode.starts_with('w'));
    options.append(mode.starts_with('a'));

    let command = name.text.strip_prefix("| ");

    let port = if vm.is_sandboxed() && (command.is_some() || is_special(&name.path)) {
        Err(io::Error::other(REGULAR_FILES_ONLY))
    } else if let Some(command) = command {
        flush_all(vm)?;
        open_pipe(command, &name.text, access)
    } else if vfs::is_carried(&name.path) {
        let file =
            if access == Access::Read { vfs::open(&name.path) } else { Err(vfs::read_only()) };
        file.map(|file| Port::over_file(file, &name.text, access, content))
    } else if name.path.is_dir() {
        Err(stklos_os::error::is_a_directory())
    } else {
        options.open(&name.path).map(|file| Port::over_file(file, &name.text, access, content))
    };
    Ok(port.map(|port| {
        if content == Content::Text && matches!(mode, "a" | "a+" | "r+") {
            follow_mark_of(name, &mut codec);
        }
        port.stream.borrow_mut().set_codec(codec);
        if mode.starts_with('a') {
            // A device with no positions is at its end already.
            let _ = port.stream.borrow_mut().seek(io::SeekFrom::End(0));
        }
        port.into_object(vm)
    }))
}

fn open_or_fail(
    vm: &mut Vm,
    name: &FileName,
    mode: &str,
    content: Content,
    settings: &[Value],
) -> Result<Value> {
    open(vm, name, mode, content, settings)?.map_err(|cause| name.error("open", cause))
}

/// <doc R57RS open-input-file
/// (open-input-file name)
/// (open-input-file name :key encoding on-error)
///
/// Opens a file of text for reading, or raises an error that satisfies |file-error?|.
/// A name that starts with a bar and a space is a shell command, whose output the port reads.
///
/// The text is UTF-8, or what a byte-order mark says, unless |encoding| names another encoding,
/// such as |latin-1|, |windows-1252|, |utf-16| or |shift_jis|. To read bytes that are no character
/// raises an |&i/o-read-error|, and leaves them unread. With |:on-error 'replace| they give U+FFFD.
/// @lisp
/// (read-line (open-input-file "| printf 'caf\\351'" :encoding 'latin-1)) => "café"
/// @end lisp
/// doc>
#[primitive("open-input-file", safe, result = INPUT_ONLY_PORT)]
fn open_input_file(vm: &mut Vm, name: FileName, options: &[Value]) -> Result<Value> {
    open_or_fail(vm, &name, "r", Content::Text, options)
}

/// <doc R7RS open-binary-input-file
/// (open-binary-input-file name)
///
/// As |open-input-file|, but the port gives bytes.
/// doc>
#[primitive("open-binary-input-file", safe, result = INPUT_ONLY_PORT)]
fn open_binary_input_file(vm: &mut Vm, name: FileName) -> Result<Value> {
    open_or_fail(vm, &name, "r", Content::Bytes, &[])
}

/// <doc R57RS open-output-file
/// (open-output-file name)
/// (open-output-file name :key encoding on-error)
///
/// Creates or empties a file, and opens it for writing text. Failure raises an error that
/// satisfies |file-error?|. A name that starts with a bar and a space is a shell command, whose
/// input the port writes.
///
/// The text is UTF-8 unless |encoding| names another, as for |open-input-file|. Only |utf-16| gets
/// a byte-order mark. Text with a character that the encoding lacks raises an |&i/o-write-error|,
/// and is not written. With |:on-error 'replace| a question mark stands for the character.
/// doc>
#[primitive("open-output-file", result = OUTPUT_ONLY_PORT)]
fn open_output_file(vm: &mut Vm, name: FileName, options: &[Value]) -> Result<Value> {
    open_or_fail(vm, &name, "w", Content::Text, options)
}

/// <doc R7RS open-binary-output-file
/// (open-binary-output-file name)
///
/// As |open-output-file|, but the port takes bytes.
/// doc>
#[primitive("open-binary-output-file", result = OUTPUT_ONLY_PORT)]
fn open_binary_output_file(vm: &mut Vm, name: FileName) -> Result<Value> {
    open_or_fail(vm, &name, "w", Content::Bytes, &[])
}

/// <doc EXT open-file
/// (open-file name mode)
/// (open-file name mode :key encoding on-error)
///
/// Opens a file, or returns |#f| if it cannot. The string |mode| is |"r"| to read, |"w"| to
/// create or empty the file, or |"a"| to add to its end. With a |+| after the letter, the port
/// both reads and writes. With a |b|, it is binary. The keywords are those of |open-input-file|.
/// Text that is added to a file with a byte-order mark is in the encoding that the mark says.
/// @lisp
/// (open-file "/no/such/file" "r") => #f
/// @end lisp
/// doc>
#[primitive("open-file", result = PORT | FALSE)]
fn open_file(
    vm: &mut Vm,
    name: FileName,
    mode: String,
    options: &[Value],
) -> Result<Option<Value>> {
    let content = if mode.contains('b') { Content::Bytes } else { Content::Text };
    Ok(open(vm, &name, &mode.replace('b', ""), content, options)?.ok())
}

/// <doc R7RS open-input-string
/// (open-input-string string)
///
/// Returns a port that reads the characters that |string| has now.
/// @lisp
/// (read (open-input-string "(a b) c")) => (a b)
/// @end lisp
/// doc>
#[primitive("open-input-string", safe, result = INPUT_ONLY_PORT)]
fn open_input_string(vm: &mut Vm, string: Str) -> Value {
    Port::over_bytes(Medium::String, Content::Text, text::to_utf8(string)).into_object(vm)
}

/// <doc R7RS open-input-bytevector
/// (open-input-bytevector bytevector)
///
/// Returns a binary port that reads the bytes that |bytevector| has now.
/// @lisp
/// (read-u8 (open-input-bytevector #u8(7 8))) => 7
/// @end lisp
/// doc>
#[primitive("open-input-bytevector", safe, result = INPUT_ONLY_PORT)]
fn open_input_bytevector(vm: &mut Vm, bytes: Bytevector) -> Value {
    Port::over_bytes(Medium::Bytevector, Content::Bytes, bytes.0.to_bytes()).into_object(vm)
}

/// <doc R7RS open-output-string
/// (open-output-string)
///
/// Returns a port that collects text for |get-output-string|.
/// doc>
#[primitive("open-output-string", safe, result = OUTPUT_ONLY_PORT)]
fn open_output_string(vm: &mut Vm) -> Value {
    Port::collecting(Medium::String, Content::Text).into_object(vm)
}

/// <doc R7RS open-output-bytevector
/// (open-output-bytevector)
///
/// Returns a binary port that collects bytes for |get-output-bytevector|.
/// doc>
#[primitive("open-output-bytevector", safe, result = OUTPUT_ONLY_PORT)]
fn open_output_bytevector(vm: &mut Vm) -> Value {
    Port::collecting(Medium::Bytevector, Content::Bytes).into_object(vm)
}

fn collected<T>(port: &Output, medium: Medium, make: impl FnOnce(&[u8]) -> T) -> Option<T> {
    let mut stream = port.stream.borrow_mut();
    (port.medium == medium).then(|| stream.flush().ok())??;
    let Device::Memory(memory) = &stream.device else { return None };
    Some(make(memory.get_ref()))
}

/// <doc R7RS get-output-string
/// (get-output-string port)
///
/// Returns all the text written so far to a port made by |open-output-string|.
/// @lisp
/// (let ((port (open-output-string))) (write 'a port) (get-output-string port)) => "a"
/// @end lisp
/// doc>
#[primitive("get-output-string", safe, result = STRING)]
fn get_output_string(vm: &mut Vm, port: Output) -> Result<Value> {
    collected(&port, Medium::String, |bytes| {
        vm.heap.reserve_string(bytes)?;
        Ok(vm.heap.string(&text::decode(bytes, "what was written to the port")?))
    })
    .ok_or_else(|| Throw::expected("an output string port", port.value))?
}

/// <doc R7RS get-output-bytevector
/// (get-output-bytevector port)
///
/// Returns all the bytes written so far to a port made by |open-output-bytevector|.
/// @lisp
/// (let ((port (open-output-bytevector))) (write-u8 7 port) (get-output-bytevector port)) => #u8(7)
/// @end lisp
/// doc>
#[primitive("get-output-bytevector", safe, result = BYTEVECTOR)]
fn get_output_bytevector(vm: &mut Vm, port: Output) -> Result<Value> {
    collected(&port, Medium::Bytevector, |bytes| {
        vm.heap.reserve(bytes.len(), 1)?;
        Ok(vm.heap.bytevector(bytes))
    })
    .ok_or_else(|| Throw::expected("an output bytevector port", port.value))?
}

/// <doc R7RS close-port
/// (close-port port)
///
/// Flushes and closes |port|, then calls its close hook. Closing a pipe port waits for its
/// command to end. A port that is closed already is left alone.
/// doc>
#[primitive("close-port", safe)]
fn close_port(vm: &mut Vm, port: AnyPort) -> Result<()> {
    close(vm, &port)
}

/// <doc R57RS close-input-port
/// (close-input-port port)
///
/// As |close-port|, for an input port.
/// doc>
#[primitive("close-input-port", safe)]
fn close_input_port(vm: &mut Vm, port: Input) -> Result<()> {
    close(vm, &port)
}

/// <doc R57RS close-output-port
/// (close-output-port port)
///
/// As |close-port|, for an output port.
/// doc>
#[primitive("close-output-port", safe)]
fn close_output_port(vm: &mut Vm, port: Output) -> Result<()> {
    close(vm, &port)
}

fn close(vm: &mut Vm, port: &AnyPort) -> Result<()> {
    if port.check_open().is_err() {
        return Ok(());
    }
    let drained = port.drain(vm, Retry::new("close-port", &[port.value]));
    if drained.as_ref().is_err_and(|throw| throw.failure().is_none()) {
        return drained;
    }
    if port.access == Access::Write {
        port.shut_down();
    }
    let closed = port.close_now().map_err(|error| port.write_error(&error));
    let child = port.stream.borrow_mut().child.take();
    // As with a shell's pipeline, the command's status is not the port's concern.
    let wait = child.map(|mut child| move || _ = child.wait());
    match (drained.and(closed), wait) {
        (Ok(()), Some(wait)) => {
            let port = vm.heap.root(port.value);
            let finish =
                move |_: &mut Vm, ()| after_close(&convert(port.get())?).map(|()| Value::VOID);
            offload::while_others_run(vm, sym!("close-port"), wait, finish).map(drop)
        }
        (outcome, wait) => {
            wait.into_iter().for_each(|mut wait| wait());
            outcome.and_then(|()| after_close(port))
        }
    }
}

fn after_close(port: &AnyPort) -> Result<()> {
    if port.medium == Medium::Virtual || port.slot(Slot::CloseHook).is_true() {
        return Err(Throw::bail_out("%after-close", &[port.value]));
    }
    Ok(())
}

/// <doc EXT port-close-hook-set!
/// (port-close-hook-set! port thunk)
///
/// Arranges for |thunk| to be called when the program closes |port|.
/// doc>
#[primitive("port-close-hook-set!", safe)]
fn port_close_hook_set(vm: &mut Vm, port: AnyPort, thunk: Callable) {
    port.set_slot(vm, Slot::CloseHook, thunk.0);
}

/// <doc EXT port-close-hook
/// (port-close-hook port)
///
/// Returns the procedure given to |port-close-hook-set!|, or |#f|.
/// doc>
#[primitive("port-close-hook", safe)]
fn port_close_hook(port: AnyPort) -> Value {
    port.slot(Slot::CloseHook)
}

/// <doc EXT %set-port-command! Has errors call a port the output of this command. doc>
#[primitive("%set-port-command!")]
fn set_port_command(port: AnyPort, command: String) {
    port.command.get_or_init(|| command);
}

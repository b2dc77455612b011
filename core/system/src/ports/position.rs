//! Where a port stands, and moving it.

use std::io::{self, SeekFrom};

use stklos_builtins::os_error;
use stklos_runtime::primitive::{ErrorKind, Keyword, Result, Throw, primitive};
use stklos_runtime::{Value, Vm};

use super::port::{AnyPort, Content, Input};

fn no_position(port: &AnyPort) -> Throw {
    Throw::expected("a port that has positions", port.value)
        .with_kind(ErrorKind::BadIoParameter(port.value))
}

fn position(port: &AnyPort) -> Result<i64> {
    port.check_open()?;
    let position = port.stream.borrow_mut().position();
    position.map(|position| position as i64).map_err(|_| no_position(port))
}

/// <doc EXT port-position port-current-position
/// (port-position port)
/// (port-current-position)
/// (port-current-position port)
///
/// Returns the number of bytes from the start of the port's data to where it stands. The
/// default is the current input port.
/// @lisp
/// (let ((port (open-input-string "abc"))) (read-char port) (port-position port)) => 1
/// @end lisp
/// doc>
#[primitive("port-position", "port-current-position", safe)]
fn port_position(vm: &mut Vm, port: Option<AnyPort>) -> Result<i64> {
    match port {
        Some(port) => position(&port),
        None => position(&*Input::of(vm, None, Content::Both)?),
    }
}

/// <doc EXT port-has-port-position? port-has-set-port-position!?
/// (port-has-port-position? port)
/// (port-has-set-port-position!? port)
///
/// Tells whether |port| has a position to ask for and to set. Pipes, sockets, terminals and
/// virtual ports have none.
/// doc>
#[primitive("port-has-port-position?", "port-has-set-port-position!?", safe)]
fn has_position(port: AnyPort) -> bool {
    position(&port).is_ok()
}

/// <doc EXT port-seek
/// (port-seek port offset)
/// (port-seek port offset whence)
///
/// Moves |port| to |offset| bytes from |whence|, which is |:start| (the default), |:current|
/// or |:end|. Returns the new position.
/// @lisp
/// (let ((port (open-input-string "abc"))) (port-seek port -1 :end) (read-char port)) => #\c
/// @end lisp
/// doc>
#[primitive("port-seek", safe)]
fn port_seek(vm: &mut Vm, port: AnyPort, offset: i64, whence: Option<Keyword>) -> Result<i64> {
    position(&port)?;
    let target = match whence.map(|whence| (whence.0.stem(), Value::keyword(whence.0))) {
        None | Some(("start", _)) => SeekFrom::Start(offset as u64),
        Some(("current", _)) => SeekFrom::Current(offset),
        Some(("end", _)) => SeekFrom::End(offset),
        Some((_, given)) => return Err(Throw::expected(":start, :current or :end", given)),
    };
    let outcome = port.stream.borrow_mut().seek(target);
    outcome.map(|position| position as i64).map_err(|error| match error.kind() {
        io::ErrorKind::InvalidInput => {
            Throw::bail_out("%raise-invalid-position", &[Value::fixnum(offset)])
        }
        _ => {
            let cause = vm.heap.string(&os_error::describe(&error));
            Throw::about("cannot move", &[port.value, cause])
        }
    })
}

/// <doc EXT set-port-position!
/// (set-port-position! port position)
///
/// Moves |port| to a position that |port-position| gave, or to any byte of a binary port.
/// A position that the port lacks raises an error that satisfies |i/o-invalid-position-error?|.
/// doc>
#[primitive("set-port-position!", safe)]
fn set_port_position(vm: &mut Vm, port: AnyPort, position: i64) -> Result<()> {
    port_seek(vm, port, position, None).map(drop)
}

/// <doc EXT port-rewind rewind-file-port
/// (port-rewind port)
///
/// Moves |port| back to the start of its data.
/// doc>
#[primitive("port-rewind", "rewind-file-port", safe)]
fn port_rewind(vm: &mut Vm, port: AnyPort) -> Result<()> {
    set_port_position(vm, port, 0)
}

/// <doc EXT port-current-line
/// (port-current-line)
/// (port-current-line port)
///
/// Returns the line that an input port stands on, counted from 1. After |read-bytes|, or a move
/// to anywhere but the start, it returns -1.
/// @lisp
/// (let ((port (open-input-string "a\nb"))) (read-line port) (port-current-line port)) => 2
/// @end lisp
/// doc>
#[primitive("port-current-line", safe)]
fn port_current_line(vm: &mut Vm, port: Option<Input>) -> Result<i64> {
    let port = Input::of(vm, port, Content::Both)?;
    let line = port.stream.borrow_mut().line();
    Ok(line.map_or(-1, |line| line as i64))
}

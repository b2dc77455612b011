//! A descriptor is a handle. Those fit in 32 bits, and are multiples of 4, so none is 1 or 2.

use std::fs::File;
use std::io::{self, PipeReader, PipeWriter};
use std::os::windows::io::{AsRawHandle, BorrowedHandle, OwnedHandle, RawHandle};
use std::ptr::null_mut;
use std::thread;
use std::time::{Duration, Instant};

use windows_sys::Win32::System::Pipes::PeekNamedPipe;

use super::{Descriptor, Direction};
use crate::error::not_ported;

/// The size of a pipe's buffer.
pub const NONBLOCKING_WRITE_BYTES: usize = 4096;

/// The file that is always empty.
pub const NULL_DEVICE: &str = "NUL";

pub fn of(open: &impl AsRawHandle) -> Descriptor {
    open.as_raw_handle() as Descriptor
}

pub fn into_file(open: impl Into<OwnedHandle>) -> File {
    open.into().into()
}

fn handle(descriptor: Descriptor) -> RawHandle {
    match descriptor {
        0 => io::stdin().as_raw_handle(),
        1 => io::stdout().as_raw_handle(),
        2 => io::stderr().as_raw_handle(),
        _ => descriptor as RawHandle,
    }
}

/// A copy, which child processes do not inherit.
pub fn duplicate(descriptor: Descriptor) -> io::Result<File> {
    // SAFETY: it is used for one call that does not close it, and the system checks the number.
    unsafe { BorrowedHandle::borrow_raw(handle(descriptor)) }.try_clone_to_owned().map(File::from)
}

/// Waits until one is ready or the time is up, and tells which are ready. Only an empty pipe is
/// known not to be, and Windows cannot wait for one, so this looks again every millisecond.
pub fn poll(watched: &[(Descriptor, Direction)], timeout: Option<Duration>) -> Vec<bool> {
    let is_ready = |&(descriptor, direction): &(Descriptor, Direction)| {
        descriptor >= 0 && (direction == Direction::Write || !is_empty_pipe(descriptor))
    };
    let start = Instant::now();
    loop {
        let ready: Vec<bool> = watched.iter().map(is_ready).collect();
        if ready.contains(&true) || timeout.is_some_and(|limit| start.elapsed() >= limit) {
            return ready;
        }
        thread::sleep(Duration::from_millis(1));
    }
}

fn is_empty_pipe(descriptor: Descriptor) -> bool {
    let (pipe, mut waiting) = (handle(descriptor), 0);
    // SAFETY: the system checks the handle, and writes only the count.
    let outcome =
        unsafe { PeekNamedPipe(pipe, null_mut(), 0, null_mut(), &mut waiting, null_mut()) };
    outcome != 0 && waiting == 0
}

pub fn redirect(_target: Descriptor, _source: Descriptor) -> io::Result<()> {
    Err(not_ported())
}

pub fn nonblocking_pipe() -> io::Result<(PipeReader, PipeWriter)> {
    Err(not_ported())
}

pub fn shut_down(_socket: Descriptor, _: Direction) -> io::Result<()> {
    Err(not_ported())
}

pub fn set_echo(_terminal: Descriptor, _is_shown: bool) -> io::Result<()> {
    Err(not_ported())
}

pub struct TerminalModes(());

impl TerminalModes {
    pub fn of(_terminal: Descriptor) -> io::Result<TerminalModes> {
        Err(not_ported())
    }

    pub fn restore(&self) -> io::Result<()> {
        Err(not_ported())
    }
}

#[cfg(any(target_vendor = "apple", test))]
#[path = "select.rs"]
mod select;

use std::fs::File;
use std::io::{self, PipeReader, PipeWriter};
use std::os::fd::{AsRawFd, BorrowedFd, OwnedFd};
use std::time::Duration;

use rustix::event::Timespec;
use rustix::io::Errno;
use rustix::net;
use rustix::termios::{self, LocalModes, OptionalActions};
#[cfg(target_vendor = "apple")]
pub use select::select as poll;

use super::{Descriptor, Direction};

/// A descriptor that is ready for writing takes this many bytes without blocking.
pub const NONBLOCKING_WRITE_BYTES: usize = libc::PIPE_BUF;

/// The file that is always empty.
pub const NULL_DEVICE: &str = "/dev/null";

pub fn of(open: &impl AsRawFd) -> Descriptor {
    open.as_raw_fd()
}

pub fn into_file(open: impl Into<OwnedFd>) -> File {
    open.into().into()
}

/// A pipe whose ends fail where they would have to wait.
pub fn nonblocking_pipe() -> io::Result<(PipeReader, PipeWriter)> {
    let (reader, writer) = io::pipe()?;
    rustix::io::ioctl_fionbio(&reader, true)?;
    rustix::io::ioctl_fionbio(&writer, true)?;
    Ok((reader, writer))
}

pub(crate) fn borrow<'call>(descriptor: Descriptor) -> io::Result<BorrowedFd<'call>> {
    if descriptor < 0 {
        return Err(Errno::BADF.into());
    }
    // SAFETY: it is used for one call that does not close it, and the system checks the number.
    Ok(unsafe { BorrowedFd::borrow_raw(descriptor) })
}

/// A copy, which child processes do not inherit.
pub fn duplicate(descriptor: Descriptor) -> io::Result<File> {
    borrow(descriptor)?.try_clone_to_owned().map(File::from)
}

/// Makes `target`, such as standard output, refer to what `source` does.
pub fn redirect(target: Descriptor, source: Descriptor) -> io::Result<()> {
    // SAFETY: the system checks both numbers, and `target` is open afterwards.
    if unsafe { libc::dup2(source, target) } < 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

/// Waits until one is ready, the time is up or a signal is caught, and tells which are ready.
/// A negative descriptor never is.
#[cfg(not(target_vendor = "apple"))]
pub fn poll(watched: &[(Descriptor, Direction)], timeout: Option<Duration>) -> Vec<bool> {
    use rustix::event::{self, PollFd, PollFlags};

    let entry = |&(descriptor, direction): &(Descriptor, Direction)| {
        let events = if direction == Direction::Read { PollFlags::IN } else { PollFlags::OUT };
        Some(PollFd::from_borrowed_fd(borrow(descriptor).ok()?, events))
    };
    let mut entries: Vec<_> = watched.iter().filter_map(entry).collect();
    // A failure leaves nothing ready.
    let _ = event::poll(&mut entries, timeout.map(in_whole_milliseconds).as_ref());
    let mut outcomes = entries.iter().map(|entry| !entry.revents().is_empty());
    watched
        .iter()
        .map(|&(descriptor, _)| descriptor >= 0 && outcomes.next() == Some(true))
        .collect()
}

/// Some systems count a timeout in milliseconds, in 32 bits.
fn in_whole_milliseconds(timeout: Duration) -> Timespec {
    let count = timeout.as_nanos().div_ceil(1_000_000).min(i32::MAX as u128) as i64;
    Timespec { tv_sec: count / 1000, tv_nsec: count % 1000 * 1_000_000 }
}

/// Ends a direction of a socket, even where another process shares it.
pub fn shut_down(socket: Descriptor, direction: Direction) -> io::Result<()> {
    let how = if direction == Direction::Read { net::Shutdown::Read } else { net::Shutdown::Write };
    Ok(net::shutdown(borrow(socket)?, how)?)
}

/// Sets whether a terminal shows what is typed.
pub fn set_echo(terminal: Descriptor, is_shown: bool) -> io::Result<()> {
    let terminal = borrow(terminal)?;
    let mut modes = termios::tcgetattr(terminal)?;
    modes.local_modes.set(LocalModes::ECHO, is_shown);
    Ok(termios::tcsetattr(terminal, OptionalActions::Now, &modes)?)
}

/// How a terminal treats what is typed, kept so that it can be put back.
pub struct TerminalModes(Descriptor, termios::Termios);

impl TerminalModes {
    pub fn of(terminal: Descriptor) -> io::Result<TerminalModes> {
        Ok(TerminalModes(terminal, termios::tcgetattr(borrow(terminal)?)?))
    }

    pub fn restore(&self) -> io::Result<()> {
        Ok(termios::tcsetattr(borrow(self.0)?, OptionalActions::Now, &self.1)?)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn polling_answers_for_each_descriptor_in_order() {
        for wait in [poll, select::select] {
            let (reader, mut writer) = io::pipe().unwrap();
            let reading = (of(&reader), Direction::Read);
            let watched = [reading, (-1, Direction::Read), (of(&writer), Direction::Write)];
            assert_eq!(wait(&watched, Some(Duration::MAX)), [false, false, true]);
            assert_eq!(wait(&[reading], Some(Duration::from_millis(1))), [false]);
            assert_eq!(wait(&[], Some(Duration::ZERO)), []);
            assert_eq!(wait(&[reading, (1 << 20, Direction::Read)], None), [false, true]);
            writer.write_all(b"x").unwrap();
            assert_eq!(wait(&watched, None), [true, false, true]);
        }
    }

    #[test]
    fn a_number_that_is_not_open_is_an_error() {
        for descriptor in [-1, -100, Descriptor::MAX] {
            assert_eq!(duplicate(descriptor).unwrap_err().raw_os_error(), Some(libc::EBADF));
        }
    }
}

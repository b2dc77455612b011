use std::ffi::{CStr, c_int};
use std::io;
use std::os::fd::IntoRawFd;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicI32, AtomicU64, Ordering::SeqCst};

pub use libc::{
    SIGABRT, SIGALRM, SIGBUS, SIGCHLD, SIGCONT, SIGFPE, SIGHUP, SIGILL, SIGINT, SIGIO, SIGKILL,
    SIGPIPE, SIGPROF, SIGQUIT, SIGSEGV, SIGSTOP, SIGSYS, SIGTERM, SIGTRAP, SIGTSTP, SIGTTIN,
    SIGTTOU, SIGURG, SIGUSR1, SIGUSR2, SIGVTALRM, SIGWINCH, SIGXCPU, SIGXFSZ,
};
#[cfg(target_os = "linux")]
pub use libc::{SIGPWR, SIGSTKFLT};

use crate::descriptor::{self, Descriptor};
use crate::error::checked;

/// Signals are numbered below this.
pub const LIMIT: i32 = u64::BITS as i32;

/// A bit for each signal that has come and has yet to be taken.
static PENDING: AtomicU64 = AtomicU64::new(0);
/// The two ends of a channel that the handler writes to, so that no wait sleeps through a signal.
static WAKE: [AtomicI32; 2] = [const { AtomicI32::new(-1) }; 2];
static LISTENER: OnceLock<Box<dyn Fn() + Send + Sync>> = OnceLock::new();

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Default,
    Ignore,
    /// Keep it for `take_pending`.
    Catch,
}

pub fn set_action(signal: i32, action: Action) -> io::Result<()> {
    if signal >= LIMIT {
        return Err(rustix::io::Errno::INVAL.into());
    }
    if action == Action::Catch && wake_descriptor().is_none() {
        open_wake_channel()?;
    }
    let handler = match action {
        Action::Default => libc::SIG_DFL,
        Action::Ignore => libc::SIG_IGN,
        Action::Catch => take_note as extern "C" fn(c_int) as libc::sighandler_t,
    };
    // SAFETY: a system call, given a handler that does only what handlers may.
    match unsafe { libc::signal(signal, handler) } {
        libc::SIG_ERR => Err(io::Error::last_os_error()),
        _ => Ok(()),
    }
}

/// Has `listener` called whenever a signal is caught. Only the first listener counts.
///
/// # Safety
/// It runs inside a signal handler, so it must not allocate or take a lock.
pub unsafe fn listen(listener: impl Fn() + Send + Sync + 'static) {
    LISTENER.get_or_init(|| Box::new(listener));
}

extern "C" fn take_note(signal: c_int) {
    // The code that was interrupted may be about to read `errno`.
    let saved_errno = errno::errno();
    PENDING.fetch_or(1 << signal, SeqCst);
    LISTENER.get().inspect(|listener| listener());
    if let Ok(channel) = descriptor::borrow(WAKE[1].load(SeqCst)) {
        // If the channel is full, it is readable already.
        let _ = rustix::io::write(channel, &[0]);
    }
    errno::set_errno(saved_errno);
}

pub fn is_any_pending() -> bool {
    PENDING.load(SeqCst) != 0
}

/// The signals that have been caught since this was last called.
pub fn take_pending() -> impl Iterator<Item = i32> {
    if let Ok(channel) = descriptor::borrow(WAKE[0].load(SeqCst)) {
        while rustix::io::read(channel, &mut [0_u8; 256]).is_ok_and(|count| count > 0) {}
    }
    let pending = PENDING.swap(0, SeqCst);
    (0..LIMIT).filter(move |signal| pending & (1 << signal) != 0)
}

/// Becomes readable when a signal is caught. There is none until a signal is set to be caught.
pub fn wake_descriptor() -> Option<Descriptor> {
    Some(WAKE[0].load(SeqCst)).filter(|&descriptor| descriptor >= 0)
}

fn open_wake_channel() -> io::Result<()> {
    let (reader, writer) = descriptor::nonblocking_pipe()?;
    WAKE[0].store(reader.into_raw_fd(), SeqCst);
    WAKE[1].store(writer.into_raw_fd(), SeqCst);
    Ok(())
}

/// Gives a new child its own channel, or it would take wake-ups that are meant for its parent.
pub(crate) fn after_fork() {
    PENDING.store(0, SeqCst);
    if wake_descriptor().is_some() && open_wake_channel().is_err() {
        WAKE.iter().for_each(|place| place.store(-1, SeqCst));
    }
}

/// If `process` is this one, a signal that it catches is pending by the time that this returns.
pub fn send(signal: i32, process: libc::pid_t) -> io::Result<()> {
    let is_ours = u32::try_from(process) == Ok(std::process::id());
    // SAFETY: system calls that take no pointers. `rustix` refuses the real-time signals.
    checked(unsafe { if is_ours { libc::raise(signal) } else { libc::kill(process, signal) } })
        .map(drop)
}

/// Has another thread call `clean_up` when SIGTERM comes, and then lets the signal end the process.
/// What it returns is held until then. If no thread can be started, the signal acts as usual.
pub fn before_termination<Guard>(clean_up: impl FnOnce() -> Guard + Send + 'static) {
    let listen = || {
        let signals = signal_hook::iterator::Signals::new([SIGTERM]);
        if signals.is_ok_and(|mut signals| signals.forever().next().is_some()) {
            let _guard = clean_up();
            let _ = signal_hook::low_level::emulate_default_handler(SIGTERM);
        }
    };
    drop(std::thread::Builder::new().spawn(listen));
}

/// The system's words for a signal, such as `Interrupt`.
pub fn description(signal: i32) -> String {
    // SAFETY: the call returns null or a C string, which is copied at once.
    unsafe {
        let text = libc::strsignal(signal);
        if text.is_null() { String::new() } else { CStr::from_ptr(text).to_string_lossy().into() }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::descriptor::Direction;

    #[test]
    fn a_caught_signal_wakes_a_wait_and_is_taken_once() {
        set_action(SIGUSR1, Action::Catch).unwrap();
        let watched = [(wake_descriptor().unwrap(), Direction::Read)];
        send(SIGUSR1, std::process::id() as libc::pid_t).unwrap();
        assert_eq!(descriptor::poll(&watched, None), [true]);
        assert_eq!(take_pending().collect::<Vec<_>>(), [SIGUSR1]);
        assert!(!is_any_pending());
        assert_eq!(descriptor::poll(&watched, Some(Duration::ZERO)), [false]);
    }
}

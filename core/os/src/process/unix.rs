use std::ffi::OsStr;
use std::io;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus};

use rustix::io::Errno;
use rustix::process::{self, Pid, Signal, WaitOptions};

use super::ProcessId;
use crate::error::checked;

/// Zero and the negative numbers stand for groups of processes.
fn single(id: ProcessId) -> Option<Pid> {
    Pid::from_raw(id.max(0))
}

pub fn exists(id: ProcessId) -> bool {
    single(id).is_some_and(|id| process::test_kill_process(id) != Err(Errno::SRCH))
}

/// It changes when the parent ends.
pub fn parent_id() -> Option<u32> {
    Some(std::os::unix::process::parent_id())
}

/// Has the system's shell run a line.
pub fn shell(line: &OsStr) -> Command {
    let mut shell = Command::new("/bin/sh");
    shell.arg("-c").arg(line);
    shell
}

/// Makes this process the command. Returns only if it cannot be started.
pub fn replace_with(command: &mut Command) -> io::Error {
    command.exec()
}

/// As `replace_with`, and the program is told that it is called by `name`.
pub fn replace_under_name(command: &mut Command, name: &str) -> io::Error {
    command.arg0(name).exec()
}

pub fn ending_signal(status: ExitStatus) -> Option<i32> {
    status.signal()
}

/// Collects a child that has ended, and returns its status as a shell reports it. Returns `None`
/// if it still runs, which after waiting means that a signal was caught.
pub fn reap(child: ProcessId, waits: bool) -> Option<i32> {
    let options = if waits { WaitOptions::empty() } else { WaitOptions::NOHANG };
    match process::waitpid(Some(single(child)?), options) {
        Ok(ended) => {
            let (_, status) = ended?;
            status.exit_status().or(status.terminating_signal().map(status_after_signal))
        }
        // With SIGCHLD ignored, or after a fork, the status is not ours to have.
        Err(error) => (error == Errno::CHILD).then_some(0),
    }
}

/// The status that a shell reports for a process that this signal ended.
const fn status_after_signal(signal: i32) -> i32 {
    128 + signal
}

/// Copies this process. Returns the child's number to the parent, and `None` to the child.
///
/// # Safety
/// The child has only the calling thread, so no other may hold a lock that the child will need.
pub unsafe fn fork() -> io::Result<Option<ProcessId>> {
    // SAFETY: the caller's promise.
    let child = checked(unsafe { libc::fork() })?;
    if child == 0 {
        crate::signal::after_fork();
    }
    Ok((child != 0).then_some(child))
}

/// Adds to this process's niceness, as far as its range allows, and returns the result.
pub fn change_niceness(change: i64) -> io::Result<i32> {
    let wanted = change.saturating_add(process::getpriority_process(None)?.into()).clamp(-20, 19);
    process::setpriority_process(None, wanted as i32)?;
    Ok(process::getpriority_process(None)?)
}

/// A child together with the processes that it starts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ProcessGroup(Pid);

impl ProcessGroup {
    /// Has the command's process start a group of its own.
    pub fn prepare(command: &mut Command) {
        command.process_group(0);
    }

    /// The group of a child whose command was prepared.
    pub fn of(child: &Child) -> ProcessGroup {
        ProcessGroup(Pid::from_child(child))
    }

    /// This process's group, if it has started that itself.
    pub fn led_by_this_process() -> Option<ProcessGroup> {
        (process::getpgrp() == process::getpid()).then(|| ProcessGroup(process::getpid()))
    }

    /// Asks them all to end, in a way that lets them clean up.
    pub fn terminate(self) -> io::Result<()> {
        Ok(process::kill_process_group(self.0, Signal::TERM)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[expect(clippy::zombie_processes, reason = "`reap` waits")]
    fn a_child_that_a_signal_ended_has_the_status_that_a_shell_gives() {
        let mut command = Command::new("sleep");
        ProcessGroup::prepare(command.arg("60"));
        let child = command.spawn().unwrap();
        let id = child.id() as ProcessId;
        assert!(exists(id));
        assert_eq!(reap(id, false), None);
        ProcessGroup::of(&child).terminate().unwrap();
        assert_eq!(reap(id, true), Some(143));
        assert!(!exists(id) && !exists(0) && !exists(-1));
    }
}

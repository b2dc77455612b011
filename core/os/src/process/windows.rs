use std::ffi::OsStr;
use std::io;
use std::os::windows::io::{FromRawHandle, OwnedHandle};
use std::os::windows::process::CommandExt;
use std::process::{Child, Command, ExitStatus};

use windows_sys::Win32::Foundation::WAIT_TIMEOUT;
use windows_sys::Win32::System::Threading::{
    OpenProcess, PROCESS_SYNCHRONIZE, WaitForSingleObject,
};

use super::ProcessId;

pub fn exists(id: ProcessId) -> bool {
    // SAFETY: the system checks the number. The handle is ours to use and to close.
    unsafe {
        let process = OpenProcess(PROCESS_SYNCHRONIZE, 0, id as u32);
        let owner = (!process.is_null()).then(|| OwnedHandle::from_raw_handle(process));
        owner.is_some() && WaitForSingleObject(process, 0) == WAIT_TIMEOUT
    }
}

/// Windows does not give an orphan a new parent, so the number would tell nothing.
pub fn parent_id() -> Option<u32> {
    None
}

/// Has the system's shell run a line.
pub fn shell(line: &OsStr) -> Command {
    let mut shell = Command::new("cmd");
    shell.arg("/C").raw_arg(line);
    shell
}

/// Runs the command and ends with its status, since Windows cannot replace a process. Returns only
/// if it cannot be started.
pub fn replace_with(command: &mut Command) -> io::Error {
    match command.status() {
        Ok(status) => std::process::exit(status.code().unwrap_or(1)),
        Err(error) => error,
    }
}

pub fn replace_under_name(_: &mut Command, _name: &str) -> io::Error {
    crate::error::not_ported()
}

/// Windows has no signals.
pub fn ending_signal(_: ExitStatus) -> Option<i32> {
    None
}

/// A child together with the processes that it starts, which Windows finds by their parents.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ProcessGroup(u32);

impl ProcessGroup {
    pub fn prepare(_: &mut Command) {}

    pub fn of(child: &Child) -> ProcessGroup {
        ProcessGroup(child.id())
    }

    pub fn led_by_this_process() -> Option<ProcessGroup> {
        Some(ProcessGroup(std::process::id()))
    }

    /// They get no chance to clean up.
    pub fn terminate(self) -> io::Result<()> {
        Command::new("taskkill").args(["/T", "/F", "/PID", &self.0.to_string()]).output().map(drop)
    }
}

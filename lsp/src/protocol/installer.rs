//! Runs `stklos-pkg` for the client: one run at a time, which any thread can stop.

use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;

use stklos_core::diagnostic::harmless;
use stklos_core::project::MANIFEST_FILE;
use stklos_os::process::ProcessGroup;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tower_lsp_server::ls_types::ProgressToken;

/// What to install, and where.
#[derive(Clone, PartialEq)]
pub struct InstallRequest {
    pub folder: PathBuf,
    /// The library to install a package for. `None` installs the dependencies of the folder's
    /// project.
    pub library: Option<String>,
}

impl InstallRequest {
    pub fn subject(&self) -> &str {
        self.library.as_deref().unwrap_or("the project's dependencies")
    }

    /// Runs the `stklos-pkg` that was installed with this program, or else the one on the `PATH`.
    fn command(&self) -> Command {
        let name = format!("stklos-pkg{}", std::env::consts::EXE_SUFFIX);
        let beside = std::env::current_exe().ok().map(|program| program.with_file_name(&name));
        let adds = self.library.is_some() && self.folder.join(MANIFEST_FILE).is_file();
        let mut command = Command::new(beside.filter(|it| it.is_file()).unwrap_or(name.into()));
        command.arg(if adds { "add" } else { "install" }).args(&self.library);
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped());
        // In a group of its own, it can be stopped together with any `git` that it runs.
        ProcessGroup::prepare(command.current_dir(&self.folder));
        command
    }
}

pub enum Event {
    /// A line of the package manager's progress.
    Step(String),
    Installed,
    Failed(String),
    Cancelled,
}

struct Running {
    request: InstallRequest,
    process: ProcessGroup,
    progress: Option<ProgressToken>,
}

#[derive(Clone, Default)]
pub struct Installer(Arc<Mutex<Option<Running>>>);

/// One run. Dropping it, as a cancelled request does, stops the process.
pub struct Run {
    pub events: UnboundedReceiver<Event>,
    installer: Installer,
    process: ProcessGroup,
}

impl Installer {
    fn running(&self) -> MutexGuard<'_, Option<Running>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `None` if the same install is running already.
    pub fn start(&self, request: &InstallRequest) -> Result<Option<Run>, String> {
        let mut running = self.running();
        match &*running {
            Some(other) if other.request == *request => return Ok(None),
            Some(other) => return Err(format!("still installing {}", other.request.subject())),
            None => {}
        }
        let cannot = |why| format!("cannot run stklos-pkg in {}: {why}", request.folder.display());
        let child = request.command().spawn().map_err(cannot)?;
        let process = ProcessGroup::of(&child);
        *running = Some(Running { request: request.clone(), process, progress: None });
        drop(running);
        let (sender, events) = unbounded_channel();
        let (run, installer) = (Run { events, installer: self.clone(), process }, self.clone());
        let builder = thread::Builder::new().name("install".into());
        builder.spawn(move || installer.follow(child, &sender)).map_err(cannot)?;
        Ok(Some(run))
    }

    fn follow(&self, mut child: Child, events: &UnboundedSender<Event>) {
        let output = child.stderr.take().into_iter().flat_map(|it| BufReader::new(it).lines());
        let mut failure = Vec::new();
        for line in output.map_while(Result::ok).map(|line| harmless(&line).to_string()) {
            if line.starts_with("error") || !failure.is_empty() {
                failure.push(line);
            } else {
                let _ = events.send(Event::Step(line.trim().to_owned()));
            }
        }
        // The process id is forgotten before the process is reaped. Afterwards the system may reuse
        // the id, and a signal would hit another process.
        let process = ProcessGroup::of(&child);
        let was_stopped = self.running().take_if(|it| it.process == process).is_none();
        let failure = failure.join("\n");
        let _ = events.send(match child.wait() {
            Ok(status) if status.success() => Event::Installed,
            _ if was_stopped => Event::Cancelled,
            Ok(status) if failure.is_empty() => Event::Failed(format!("stklos-pkg: {status}")),
            Ok(_) => Event::Failed(failure.trim_start_matches("error: ").to_owned()),
            Err(cause) => Event::Failed(cause.to_string()),
        });
    }

    pub fn stop(&self) {
        self.stop_if(|_| true);
    }

    /// Stops the run whose progress has this token.
    pub fn cancel(&self, token: ProgressToken) {
        self.stop_if(|running| running.progress.as_ref() == Some(&token));
    }

    /// Sends SIGTERM, on which `stklos-pkg` removes its staged files, or first finishes a commit
    /// that it has begun.
    fn stop_if(&self, is_meant: impl FnOnce(&mut Running) -> bool) {
        let mut running = self.running();
        if let Some(stopped) = running.take_if(is_meant) {
            let _ = stopped.process.terminate();
        }
    }
}

impl Run {
    pub fn set_progress(&self, token: ProgressToken) {
        let mut running = self.installer.running();
        if let Some(running) = running.as_mut().filter(|it| it.process == self.process) {
            running.progress = Some(token);
        }
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        self.installer.stop_if(|running| running.process == self.process);
    }
}

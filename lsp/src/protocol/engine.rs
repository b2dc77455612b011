//! The thread that owns the workspace. It runs the client's messages in order, and between them
//! publishes diagnostics, feeds the background workers and looks at the disk.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use stklos_core::source::FileId;
use tokio::sync::oneshot;
use tower_lsp_server::jsonrpc::{Error, Result};
use tower_lsp_server::ls_types::Uri;

use super::client_support::ClientSupport;
use super::handlers::completion::Offered;
use super::handlers::documents;
use super::handlers::settings::Settings;
use super::outbox::Outbox;
use super::publish::Publisher;
use super::standard_files::{Scratch, StandardFiles};
use super::tabs::{Spellings, Tabs};
use crate::workspace::{Options, STACK_SIZE, Waker, Watcher, Workspace};

/// The files that an edit may break are analysed once the typing has paused for this long.
const DEBOUNCE: Duration = Duration::from_millis(100);

pub type Task = Box<dyn FnOnce(&mut Server) + Send>;

/// All the state of the server.
pub struct Server {
    pub workspace: Workspace,
    pub client_support: ClientSupport,
    pub outbox: Outbox,
    pub publisher: Publisher,
    pub standard_files: StandardFiles,
    pub tabs: Tabs,
    /// The client's workspace folders.
    pub roots: Vec<Uri>,
    pub spellings: Spellings,
    /// The file that the current request is about, if it is not open under that URI.
    pub asked: Option<(FileId, Uri)>,
    /// The last list of completions, whose items the client may ask more about.
    pub offered: Option<Offered>,
    /// The options of the command line, to which the client's settings add.
    pub options: Options,
    pub settings: Settings,
    pub last_edit: Option<Instant>,
    /// True between `initialized` and `shutdown`. At other times no notification may be sent.
    pub is_initialized: bool,
    watcher: Watcher,
}

#[derive(Clone)]
pub struct Handle(Sender<Task>);

pub fn channel() -> (Handle, Receiver<Task>) {
    let (sender, receiver) = mpsc::channel();
    (Handle(sender), receiver)
}

/// Raises a flag when the future that holds it is dropped, as it is on cancellation.
struct CancelOnDrop(Arc<AtomicBool>);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

impl Handle {
    pub fn tell(&self, task: impl FnOnce(&mut Server) + Send + 'static) {
        // The engine runs for as long as the process does.
        let _ = self.0.send(Box::new(task));
    }

    pub async fn ask<T: Send + 'static>(
        &self,
        question: impl FnOnce(&mut Server) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (reply, answer) = oneshot::channel();
        let guard = CancelOnDrop(Arc::default());
        let cancelled = guard.0.clone();
        self.tell(move |server| {
            if !cancelled.load(Ordering::Relaxed) {
                server.workspace.cancelled = cancelled;
                let _ = reply.send(question(server));
            }
        });
        answer.await.unwrap_or_else(|_| {
            let message = "stklos-lsp failed on this request: its standard error has the details";
            Err(Error { message: message.into(), ..Error::internal_error() })
        })
    }
}

pub fn start(
    options: Options,
    handle: Handle,
    tasks: Receiver<Task>,
    outbox: Outbox,
    scratch: Scratch,
) -> io::Result<()> {
    let builder = thread::Builder::new().name("engine".into()).stack_size(STACK_SIZE);
    builder.spawn(move || {
        let waker: Waker = Arc::new(move || handle.tell(|_| ()));
        let mut server = Server {
            workspace: Workspace::for_editor(options.clone(), waker.clone()),
            client_support: ClientSupport::default(),
            outbox,
            publisher: Publisher::default(),
            standard_files: StandardFiles::new(scratch),
            tabs: Tabs::default(),
            roots: Vec::new(),
            spellings: Spellings::default(),
            asked: None,
            offered: None,
            options,
            settings: Settings::default(),
            last_edit: None,
            is_initialized: false,
            watcher: Watcher::new(waker),
        };
        server.run(&tasks);
    })?;
    Ok(())
}

impl Server {
    fn run(&mut self, tasks: &Receiver<Task>) {
        loop {
            let end_of_debounce = self.last_edit.map(|edit| edit + DEBOUNCE);
            let disk = self.watcher.next_work(&self.workspace, end_of_debounce.is_none());
            let next =
                end_of_debounce.into_iter().chain(disk.filter(|_| self.is_initialized)).min();
            let wake_at = self.settings.awaited_until.or(next);
            let now = Instant::now();
            match tasks.recv_timeout(wake_at.map_or(Duration::MAX, |it| it - now)) {
                Ok(first) => [first]
                    .into_iter()
                    .chain(tasks.try_iter())
                    .for_each(|it| self.run_catching_panics(it)),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return,
            }
            self.run_catching_panics(Server::do_background_work);
        }
    }

    fn run_catching_panics(&mut self, task: impl FnOnce(&mut Server)) {
        if catch_unwind(AssertUnwindSafe(|| task(self))).is_err() {
            self.workspace.recover();
        }
        self.workspace.cancelled = Arc::default();
        self.asked = None;
    }

    /// Publishes diagnostics, follows the disk and feeds the workers. Runs whenever no message
    /// waits.
    fn do_background_work(&mut self) {
        let now = Instant::now();
        self.last_edit.take_if(|edit| *edit + DEBOUNCE <= now);
        self.settings.awaited_until.take_if(|limit| *limit <= now);
        if self.settings.awaited_until.is_some() {
            return;
        }
        self.publish_edited();
        if !self.is_initialized {
            return;
        }
        self.watcher.take_events(&mut self.workspace);
        if self.last_edit.is_none() {
            self.watcher.poll(&mut self.workspace);
        }
        if std::mem::take(&mut self.workspace.may_have_relinked) {
            documents::follow_links(self);
            self.publish_edited();
        }
        match self.last_edit {
            Some(_) => self.workspace.collect(),
            None => self.workspace.advance(),
        }
        self.publish_the_rest();
    }
}

#[cfg(test)]
mod tests {
    use tower_lsp_server::LspService;
    use tower_lsp_server::jsonrpc::ErrorCode;

    use super::*;
    use crate::protocol::backend::Backend;

    #[test]
    fn a_panic_fails_its_request_and_no_other() {
        let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
        let (engine, tasks) = channel();
        let _service = LspService::new(|client| {
            let outbox = Outbox::start(client, runtime.handle(), engine.clone());
            start(Options::default(), engine.clone(), tasks, outbox, Scratch::default()).unwrap();
            Backend::new(engine.clone(), Default::default())
        });
        let failure = runtime.block_on(engine.ask::<()>(|_| panic!("on purpose"))).unwrap_err();
        assert_eq!(failure.code, ErrorCode::InternalError);
        assert_eq!(runtime.block_on(engine.ask(|server| Ok(server.roots.len()))), Ok(0));
    }
}

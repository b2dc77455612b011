//! The Language Server Protocol. No other part of the crate knows its types.
//!
//! `inbox` reads and repairs messages, tower-lsp routes them, and `backend` hands each to the
//! `engine` thread in the order in which they came.

mod backend;
mod capabilities;
mod client_support;
mod convert;
mod engine;
mod handlers;
mod inbox;
mod installer;
mod lifecycle;
mod outbox;
mod publish;
mod standard_files;
mod tabs;

use std::future::poll_fn;
use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::task::Poll;

use tower_lsp_server::{LspService, Server};

use self::backend::Backend;
pub use self::inbox::messages;
use self::installer::Installer;
use self::lifecycle::{Lifecycle, State};
use crate::Options;

/// tower-lsp stops reading once this many messages are unanswered, and would then miss their
/// cancellations. A waiting request costs little, so the limit is high.
const MOST_PENDING_MESSAGES: usize = 10_000;

/// Serves one client over standard input and output, until `exit`, the end of the input or the
/// end of the client's process. True if the client asked for `shutdown` first.
pub fn serve(options: Options) -> io::Result<bool> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build()?;
    let (engine, tasks) = engine::channel();
    let (mut client, installer) = (None, Installer::default());
    let builder = LspService::build(|given| {
        client = Some(given);
        Backend::new(engine.clone(), installer.clone())
    });
    let (service, socket) =
        builder.custom_method("window/workDoneProgress/cancel", Backend::cancel_progress).finish();
    let client = client.ok_or_else(|| io::Error::other("the service gave no client"))?;
    let outbox = outbox::Outbox::start(client, runtime.handle(), engine.clone());
    let scratch = standard_files::Scratch::default();
    engine::start(options, engine, tasks, outbox, scratch.clone())?;
    let state = Arc::new(State::default());
    let input = inbox::start(runtime.handle(), installer.clone())?;
    let server = Server::new(input, tokio::io::stdout(), socket);
    let service = Lifecycle::new(service, state.clone());
    let mut serving = pin!(server.concurrency_level(MOST_PENDING_MESSAGES).serve(service));
    let mut orphaned = pin!(state.orphaned.notified());
    runtime.block_on(poll_fn(|context| match orphaned.as_mut().poll(context) {
        Poll::Pending => serving.as_mut().poll(context),
        ended => ended,
    }));
    installer.stop();
    runtime.shutdown_background();
    scratch.remove();
    Ok(state.was_shut_down.load(Ordering::Relaxed))
}

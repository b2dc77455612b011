//! The command that installs a package, with its progress and its one last message.

use std::path::PathBuf;

use serde_json::Value;
use tower_lsp_server::jsonrpc::{Error, Result};
use tower_lsp_server::ls_types::{MessageType, ProgressToken};

use super::Answer;
use super::commands::{INSTALL_PACKAGE, takes};
use crate::protocol::convert::refusal;
use crate::protocol::engine::Handle;
use crate::protocol::installer::{Event, InstallRequest, Installer, Run};

pub async fn install(
    engine: &Handle,
    installer: &Installer,
    argument: &Value,
    token: Option<ProgressToken>,
) -> Answer<Value> {
    let folder = argument["folder"].as_str().map(PathBuf::from);
    let library = argument["library"].as_str().map(str::to_owned);
    // A library's name opens with a parenthesis, so it can never pass for an option or a path.
    let Some(folder) = folder.filter(|_| library.as_ref().is_none_or(|it| it.starts_with('(')))
    else {
        return Err(takes(INSTALL_PACKAGE, "`{folder, library}`, with a library such as `(a b)`"));
    };
    let request = InstallRequest { folder, library };
    let outcome = match installer.start(&request) {
        Ok(Some(run)) => await_end(engine, run, &request, token).await?,
        Ok(None) => return Ok(None),
        Err(cause) => Event::Failed(cause),
    };
    // An editor words a failed request in its own way, and VS Code reports it twice. With `show`,
    // the server shows the message itself.
    let shows = argument["show"] == true;
    let (kind, message) = match outcome {
        Event::Installed => (MessageType::INFO, format!("Installed {}.", request.subject())),
        Event::Failed(cause) => {
            (MessageType::ERROR, format!("Cannot install {}: {cause}", request.subject()))
        }
        _ if shows => return Ok(None),
        _ => return Err(Error::request_cancelled()),
    };
    if kind == MessageType::ERROR && !shows {
        return Err(refusal(message));
    }
    engine.tell(move |server| server.outbox.show(kind, message));
    Ok(None)
}

/// Shows the run's steps, and gives its last event.
async fn await_end(
    engine: &Handle,
    mut run: Run,
    request: &InstallRequest,
    token: Option<ProgressToken>,
) -> Result<Event> {
    let (title, is_clients) = (format!("Installing {}", request.subject()), token.is_some());
    let beginning = engine.ask(move |server| {
        let is_shown = is_clients || server.client_support.shows_progress;
        Ok(is_shown.then(|| server.outbox.cancellable_progress(title, token)))
    });
    let progress = beginning.await?;
    progress.iter().for_each(|progress| run.set_progress(progress.token.clone()));
    let outcome = loop {
        match run.events.recv().await.ok_or_else(Error::internal_error)? {
            Event::Step(line) => progress.iter().for_each(|it| it.report(line.clone(), None)),
            last => break last,
        }
    };
    // A token that the client gave expires with the answer, so its progress must end first.
    if let Some(progress) = progress.filter(|_| is_clients) {
        progress.end().await;
    }
    let looking = engine.ask(|server| {
        server.workspace.poll_disk();
        Ok(outcome)
    });
    looking.await
}

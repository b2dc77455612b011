//! Sends notifications and requests to the client from the engine's thread, without waiting.

use std::pin::Pin;

use tokio::runtime::Handle;
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};
use tokio::task::JoinHandle;
use tower_lsp_server::ls_types::notification::{self, Notification, ShowMessage};
use tower_lsp_server::ls_types::request::Request;
use tower_lsp_server::ls_types::*;
use tower_lsp_server::{Client, jsonrpc};

use super::engine::{self, Server};

type Sending = Pin<Box<dyn Future<Output = ()> + Send>>;

pub struct Outbox {
    client: Client,
    runtime: Handle,
    engine: engine::Handle,
    notifications: UnboundedSender<Sending>,
}

impl Outbox {
    pub fn start(client: Client, runtime: &Handle, engine: engine::Handle) -> Outbox {
        let (notifications, mut queue) = unbounded_channel::<Sending>();
        runtime.spawn(async move {
            while let Some(sending) = queue.recv().await {
                sending.await;
            }
        });
        Outbox { client, runtime: runtime.clone(), engine, notifications }
    }

    /// Notifications arrive in the order in which they are given.
    pub fn notify<N: Notification + 'static>(&self, params: N::Params) {
        let client = self.client.clone();
        let sending = async move { client.send_notification::<N>(params).await };
        let _ = self.notifications.send(Box::pin(sending));
    }

    pub fn show(&self, typ: MessageType, message: String) {
        // VS Code would make a link of `[text](target)`, which a file's name may hold.
        let message = message.replace("](", "] (");
        self.notify::<ShowMessage>(ShowMessageParams { typ, message });
    }

    /// Nothing waits for the answer, which a client may never give.
    pub fn request<R: Request + 'static>(&self, params: R::Params) {
        let client = self.client.clone();
        self.runtime.spawn(async move { client.send_request::<R>(params).await.is_ok() });
    }

    /// Sends a request, and runs `take` on the engine's thread if an answer comes.
    pub fn request_then<R: Request + 'static>(
        &self,
        params: R::Params,
        take: impl FnOnce(&mut Server, jsonrpc::Result<R::Result>) + Send + 'static,
    ) {
        let (client, engine) = (self.client.clone(), self.engine.clone());
        self.runtime.spawn(async move {
            let answer = client.send_request::<R>(params).await;
            engine.tell(|server| take(server, answer));
        });
    }

    /// A bar that fills as percentages are reported.
    pub fn progress(&self, title: String) -> Progress {
        self.begin(WorkDoneProgressBegin { title, percentage: Some(0), ..Default::default() }, None)
    }

    /// `given` is the token that came with the client's request, if one did.
    pub fn cancellable_progress(&self, title: String, given: Option<ProgressToken>) -> Progress {
        let begin = WorkDoneProgressBegin { title, cancellable: Some(true), ..Default::default() };
        self.begin(begin, given)
    }

    fn begin(&self, begin: WorkDoneProgressBegin, given: Option<ProgressToken>) -> Progress {
        let (reports, mut queue) = unbounded_channel();
        let (client, is_given) = (self.client.clone(), given.is_some());
        let own = || ProgressToken::String(format!("stklos-{}", client.next_request_id()));
        let token = given.unwrap_or_else(own);
        let sent = token.clone();
        let sending = self.runtime.spawn(async move {
            if !is_given && client.create_work_done_progress(sent.clone()).await.is_err() {
                return;
            }
            let send = |step| {
                let (token, value) = (sent.clone(), ProgressParamsValue::WorkDone(step));
                client.send_notification::<notification::Progress>(ProgressParams { token, value })
            };
            send(WorkDoneProgress::Begin(begin)).await;
            while let Some(report) = queue.recv().await {
                send(WorkDoneProgress::Report(report)).await;
            }
            send(WorkDoneProgress::End(WorkDoneProgressEnd::default())).await;
        });
        Progress { token, reports, sending }
    }
}

/// Work that the client shows as going on, until this is dropped.
pub struct Progress {
    pub token: ProgressToken,
    reports: UnboundedSender<WorkDoneProgressReport>,
    sending: JoinHandle<()>,
}

impl Progress {
    pub fn report(&self, message: String, percentage: Option<u32>) {
        let message = Some(message);
        let _ =
            self.reports.send(WorkDoneProgressReport { message, percentage, cancellable: None });
    }

    /// Also waits until the end has been sent.
    pub async fn end(self) {
        drop(self.reports);
        let _ = self.sending.await;
    }
}

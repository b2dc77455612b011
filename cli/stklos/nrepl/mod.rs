//! The transport of nREPL: the socket, and system threads that read and write each connection, so
//! that no client can hold up the program. `lib/boot/nrepl.stk` answers the messages.

mod connection;
mod listener;
mod message;

use std::cell::RefCell;
use std::collections::HashMap;
use std::ffi::OsStr;
use std::io::{self, PipeReader, PipeWriter, Read, Write};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, SyncSender};

use stklos_core::diagnostic::harmless;
use stklos_core::embed::{Interpreter, Result, RunError, Value};
use stklos_os::descriptor;

use crate::common;
use connection::Outbox;
use listener::{Listener, SocketFile};
use message::Request;

/// A client that is further ahead of the program waits.
const MOST_WAITING_EVENTS: usize = 256;

/// What happens to a connection.
enum Event {
    Opened(Outbox),
    Request(Request),
    Closed,
}

/// The way from the connections' threads to the program.
#[derive(Clone)]
struct Mailbox {
    events: SyncSender<(u32, Event)>,
    /// The program's scheduler waits for descriptors, so each event is followed by a byte here.
    bell: Arc<PipeWriter>,
}

impl Mailbox {
    fn post(&self, connection: u32, event: Event) {
        if self.events.send((connection, event)).is_ok() {
            // If the pipe is full, it is readable already.
            let _ = (&*self.bell).write(&[0]);
        }
    }
}

/// The program's side of the connections.
struct Connections {
    events: Receiver<(u32, Event)>,
    bell: PipeReader,
    outboxes: RefCell<HashMap<u32, Outbox>>,
}

impl Connections {
    /// Lists `(connection request)` for each new request, and `(connection #f)` for a closing.
    fn receive(&self) -> Vec<Vec<Value>> {
        while (&self.bell).read(&mut [0; 256]).is_ok_and(|count| count > 0) {}
        let mut outboxes = self.outboxes.borrow_mut();
        let mut received = Vec::new();
        for (connection, event) in self.events.try_iter().take(2 * MOST_WAITING_EVENTS) {
            match event {
                Event::Opened(outbox) => _ = outboxes.insert(connection, outbox),
                Event::Request(request) => {
                    received.push(vec![Value::new(connection), Value::new(request)]);
                }
                Event::Closed => received.push(vec![Value::new(connection), Value::new(false)]),
            }
        }
        received
    }

    /// Returns how many bytes the client has yet to take, or `None` if it has gone.
    fn send(&self, connection: u32, response: Option<Value>) -> Result<Option<usize>> {
        let response = response.as_ref().map(message::response).transpose()?;
        Ok(self.outboxes.borrow().get(&connection).and_then(|outbox| outbox.send(response)))
    }
}

pub struct Server {
    connections: Rc<Connections>,
    file: Option<SocketFile>,
    /// The child of a `fork` has a copy of this, but none of the threads.
    process: u32,
}

impl Server {
    /// Takes connections from now on. The error is the text to show.
    pub fn listen(address: &OsStr) -> std::result::Result<Server, String> {
        Server::try_listen(address).map_err(|error| {
            let message = format!("error: cannot serve nREPL on {}: {error}\n", address.display());
            harmless(&message).into_owned()
        })
    }

    fn try_listen(address: &OsStr) -> io::Result<Server> {
        let (listener, file) = Listener::bind(address)?;
        let (bell, rung) = descriptor::nonblocking_pipe()?;
        let (sender, events) = mpsc::sync_channel(MOST_WAITING_EVENTS);
        let mailbox = Mailbox { events: sender, bell: Arc::new(rung) };
        let announcement = listener.announcement()?;
        std::thread::Builder::new().name("nREPL".into()).spawn(move || listener.serve(&mailbox))?;
        common::tell(&harmless(&announcement));
        let connections = Rc::new(Connections { events, bell, outboxes: RefCell::default() });
        Ok(Server { connections, file, process: std::process::id() })
    }

    /// Has the program answer requests, in threads that take turns with its own.
    pub fn start(&self, scheme: &mut Interpreter) -> std::result::Result<(), RunError> {
        let [receiving, sending, closing] = [(); 3].map(|()| self.connections.clone());
        let receive = scheme.procedure("receive", move || receiving.receive());
        let send = scheme.procedure("send", move |to, response| sending.send(to, response));
        let close = scheme.procedure("close", move |connection: u32| {
            closing.outboxes.borrow_mut().remove(&connection);
        });
        let bell = descriptor::of(&self.connections.bell);
        scheme.call_builtin("%serve-nrepl", (bell, receive, send, close))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if self.process == std::process::id() {
            self.connections.outboxes.take().into_values().for_each(Outbox::finish);
        } else {
            std::mem::forget(self.file.take());
        }
    }
}

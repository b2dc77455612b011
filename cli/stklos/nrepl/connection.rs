//! One client: a thread that reads its requests, and one that writes its responses.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use stklos_os::descriptor::{self, Direction, shut_down};

use super::message::{self, Response};
use super::{Event, Mailbox};

/// After output, more is gathered for this long, so that a flood makes few messages.
const GATHERING_TIME: Duration = Duration::from_millis(10);
/// How long a program that ends waits for a client to take its last responses.
const PARTING_TIME: Duration = Duration::from_millis(500);

/// The responses on their way to a client. Dropping it closes the connection once they are sent.
pub struct Outbox {
    responses: Sender<Response>,
    unsent_bytes: Arc<AtomicUsize>,
    writer: JoinHandle<()>,
}

impl Outbox {
    /// Returns how many bytes are still to be sent, or `None` if the client has gone.
    pub fn send(&self, response: Option<Response>) -> Option<usize> {
        if let Some(response) = response {
            self.unsent_bytes.fetch_add(response.size(), SeqCst);
            self.responses.send(response).ok()?;
        }
        (!self.writer.is_finished()).then(|| self.unsent_bytes.load(SeqCst))
    }

    pub fn finish(self) {
        let (Outbox { responses, writer, .. }, start) = (self, Instant::now());
        drop(responses);
        while !writer.is_finished() && start.elapsed() < PARTING_TIME {
            thread::sleep(Duration::from_millis(1));
        }
    }
}

pub(super) fn open(number: u32, socket: File, mailbox: &Mailbox) -> io::Result<()> {
    let (input, output) = (socket.try_clone()?, socket);
    let (responses, queue) = mpsc::channel();
    let unsent_bytes = Arc::<AtomicUsize>::default();
    let (unsent, mailbox) = (unsent_bytes.clone(), mailbox.clone());
    let writer = thread::Builder::new().spawn(move || {
        // A failure means that the client has gone.
        let _ = write_responses(&output, &queue, &unsent);
        let _ = shut_down(descriptor::of(&output), Direction::Write);
    })?;
    thread::Builder::new().spawn(move || {
        let outbox = Outbox { responses: responses.clone(), unsent_bytes, writer };
        mailbox.post(number, Event::Opened(outbox));
        let complaint = read_requests(&mut BufReader::new(&input), number, &mailbox).err();
        if let Some(cause) = &complaint {
            let _ = responses.send(Response::refusal(cause));
        }
        drop(responses);
        mailbox.post(number, Event::Closed);
        // Closing with input unread would reset the connection, and could lose the complaint.
        if complaint.is_some() {
            let _ = io::copy(&mut &input, &mut io::sink());
        }
    })?;
    Ok(())
}

/// Stops at a malformed message, since nothing tells where the next one starts.
fn read_requests(input: &mut impl BufRead, number: u32, mailbox: &Mailbox) -> Result<(), String> {
    loop {
        match input.fill_buf() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(_) | Ok([]) => return Ok(()),
            // Someone who types messages by hand ends each with a newline.
            Ok([first, ..]) if first.is_ascii_whitespace() => input.consume(1),
            Ok(_) => mailbox.post(number, Event::Request(message::read(&mut *input)?)),
        }
    }
}

fn write_responses(
    mut output: &File,
    queue: &Receiver<Response>,
    unsent: &AtomicUsize,
) -> io::Result<()> {
    while let Ok(first) = queue.recv() {
        let (mut size, mut batch) = (first.size(), vec![first]);
        for next in queue.try_iter() {
            size += next.size();
            let unmerged = match batch.last_mut() {
                Some(last) => last.absorb(next),
                None => Some(next),
            };
            batch.extend(unmerged);
        }
        batch.iter().try_for_each(|response| output.write_all(&response.encoded()?))?;
        let _ = unsent.fetch_update(SeqCst, SeqCst, |bytes| Some(bytes.saturating_sub(size)));
        if batch.last().is_some_and(Response::is_output) {
            thread::sleep(GATHERING_TIME);
        }
    }
    Ok(())
}

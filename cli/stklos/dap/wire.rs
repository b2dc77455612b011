//! The messages of DAP on standard input and output, and the program's own output as events.

use std::fs::File;
use std::io::{self, BufRead, BufReader, PipeReader, Read, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use stklos_os::descriptor::{self, Direction, NULL_DEVICE, duplicate, poll, redirect};

/// Requests are short, and parsed JSON takes up to a hundred times the size of its text.
const MOST_MESSAGE_BYTES: u64 = 4 << 20;
/// A child process may write for ever, so catching up with the output must end. No pipe holds more.
const PIPE_BYTES: usize = 1 << 20;

/// The body of a response, or why the request failed.
pub type Answer = Result<Value, String>;

#[derive(Default, Deserialize)]
pub struct Request {
    seq: u64,
    pub command: String,
    #[serde(default)]
    arguments: Value,
}

impl Request {
    pub fn arguments<T: DeserializeOwned>(&self) -> Result<T, String> {
        let given = if self.arguments.is_null() { json!({}) } else { self.arguments.clone() };
        serde_json::from_value(given)
            .map_err(|error| format!("wrong arguments for `{}`: {error}", self.command))
    }
}

/// One of the program's two outputs.
struct Stream {
    category: &'static str,
    pipe: PipeReader,
    /// The start of a character whose other bytes have yet to come.
    unfinished: Vec<u8>,
    is_open: bool,
}

pub struct Client {
    /// With the number of the latest message.
    output: Mutex<(File, u64)>,
    streams: Mutex<Vec<Stream>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Client {
    /// Takes standard input and output for the protocol. The program gets an empty input, and what
    /// it writes is sent as events.
    pub fn open() -> io::Result<(Arc<Client>, BufReader<File>)> {
        let (input, output) = (duplicate(0)?, duplicate(1)?);
        redirect(0, descriptor::of(&File::open(NULL_DEVICE)?))?;
        let mut streams = Vec::new();
        for (number, category) in [(1, "stdout"), (2, "stderr")] {
            let (pipe, writer) = io::pipe()?;
            redirect(number, descriptor::of(&writer))?;
            streams.push(Stream { category, pipe, unfinished: Vec::new(), is_open: true });
        }
        let client = Client { output: Mutex::new((output, 0)), streams: Mutex::new(streams) };
        Ok((Arc::new(client), BufReader::new(input)))
    }

    fn send(&self, mut message: Value) {
        let (file, count) = &mut *lock(&self.output);
        *count += 1;
        message["seq"] = json!(count);
        let text = message.to_string();
        // If the client has gone, the program runs on.
        let _ = file.write_all(format!("Content-Length: {}\r\n\r\n{text}", text.len()).as_bytes());
    }

    /// It follows all that the program has written so far.
    pub fn event(&self, event: &str, body: Value) {
        self.forward_output();
        self.send(json!({ "type": "event", "event": event, "body": body }));
    }

    pub fn respond(&self, request: &Request, answer: Answer) {
        let mut message = match answer {
            Ok(body) => json!({ "success": true, "body": body }),
            Err(cause) => json!({ "success": false, "message": cause, "body": {} }),
        };
        message["type"] = json!("response");
        message["request_seq"] = json!(request.seq);
        message["command"] = json!(request.command);
        self.forward_output();
        self.send(message);
    }

    fn forward_output(&self) {
        for stream in lock(&self.streams).iter_mut().filter(|it| it.is_open) {
            let watched = [(descriptor::of(&stream.pipe), Direction::Read)];
            let mut bytes = std::mem::take(&mut stream.unfinished);
            while stream.is_open
                && bytes.len() < PIPE_BYTES
                && poll(&watched, Some(Duration::ZERO))[0]
            {
                let mut piece = [0; 8192];
                let Ok(count) = stream.pipe.read(&mut piece) else { break };
                bytes.extend(&piece[..count]);
                stream.is_open = count > 0;
            }
            let tail = bytes.utf8_chunks().last().map_or(0, |chunk| chunk.invalid().len());
            stream.unfinished = bytes.split_off(bytes.len() - tail);
            if !bytes.is_empty() {
                let text = String::from_utf8_lossy(&bytes);
                let body = json!({ "category": stream.category, "output": text });
                self.send(json!({ "type": "event", "event": "output", "body": body }));
            }
        }
    }

    /// Never returns.
    pub fn keep_forwarding_output(&self) {
        loop {
            let open =
                |it: &Stream| it.is_open.then(|| (descriptor::of(&it.pipe), Direction::Read));
            let watched = Vec::from_iter(lock(&self.streams).iter().filter_map(open));
            poll(&watched, None);
            self.forward_output();
            // A flood of output then makes few events.
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    /// The next request, or `None` at the end of the input. What is no request gets an error.
    pub fn receive(&self, input: &mut impl BufRead) -> Option<Request> {
        loop {
            let parse =
                |body: Vec<u8>| serde_json::from_slice::<Value>(&body).map_err(|it| it.to_string());
            let message = read_message(input)?.and_then(parse);
            let seq = message.as_ref().ok().and_then(|it| it["seq"].as_u64()).unwrap_or(0);
            match message.and_then(|it| serde_json::from_value(it).map_err(|it| it.to_string())) {
                Ok(request) => return Some(request),
                Err(cause) => {
                    let request = Request { seq, ..Request::default() };
                    self.respond(&request, Err(format!("malformed message: {cause}")));
                }
            }
        }
    }
}

pub fn read_message(input: &mut impl BufRead) -> Option<Result<Vec<u8>, String>> {
    let (mut length, mut has_header) = (None, false);
    loop {
        let mut line = Vec::new();
        input.take(MOST_MESSAGE_BYTES).read_until(b'\n', &mut line).ok().filter(|&it| it > 0)?;
        let line = String::from_utf8_lossy(&line).to_lowercase();
        if has_header && line.trim().is_empty() {
            break;
        }
        has_header |= !line.trim().is_empty();
        // The body of a message with a wrong length may stand before the header.
        if let Some((_, count)) = line.rsplit_once("content-length:") {
            length = count.trim().parse::<u64>().ok();
        }
    }
    let Some(length) = length else {
        return Some(Err("its header has no Content-Length".to_owned()));
    };
    if length > MOST_MESSAGE_BYTES {
        io::copy(&mut input.take(length), &mut io::sink()).ok()?;
        return Some(Err(format!("it is over the limit of {} MiB", MOST_MESSAGE_BYTES >> 20)));
    }
    let mut body = vec![0; length as usize];
    input.read_exact(&mut body).ok()?;
    Some(Ok(body))
}

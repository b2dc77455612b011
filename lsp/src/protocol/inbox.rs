//! Reads the client's messages and repairs those that are malformed, since tower-lsp would stop
//! serving at the first.

use std::io::{self, BufRead, Read};
use std::thread;

use serde_json::{Value, json};
use tokio::io::{AsyncWriteExt, DuplexStream};
use tokio::runtime::Handle;
use tower_lsp_server::jsonrpc::Request;

use super::installer::Installer;

/// Stands in for a message that could not be understood, with its error code as the parameter.
pub const MALFORMED: &str = "$/stklos/malformed";

const PIPE_BYTES: usize = 1 << 16;
/// Room for the largest source file, with its escapes. A longer message is skipped.
const LARGEST_MESSAGE: u64 = 128 << 20;
/// Each takes up to some hundred bytes once it is parsed, however short its text is.
const MOST_VALUES: usize = 1_000_000;
const LONGEST_HEADER: u64 = 4 << 10;

/// Reads on a thread that nothing waits for, so the process can end while its input is open.
pub fn start(runtime: &Handle, installer: Installer) -> io::Result<DuplexStream> {
    let (mut writer, reader) = tokio::io::duplex(PIPE_BYTES);
    let runtime = runtime.clone();
    thread::Builder::new().name("input".into()).spawn(move || {
        for message in messages(io::stdin().lock()) {
            let body = message.to_string();
            let message = format!("Content-Length: {}\r\n\r\n{body}", body.len());
            if runtime.block_on(writer.write_all(message.as_bytes())).is_err() {
                return;
            }
        }
        // The input has ended. The server exits only once every request is answered, so stop an
        // install that could take long.
        installer.stop();
    })?;
    Ok(reader)
}

/// The client's messages, each of them one that tower-lsp accepts.
pub fn messages(mut input: impl BufRead) -> impl Iterator<Item = Value> {
    std::iter::from_fn(move || read_body(&mut input)).map(|body| repair(&body))
}

/// Skips whatever is not a header with a length. `None` at the end of the input.
fn read_body(input: &mut impl BufRead) -> Option<Vec<u8>> {
    let (mut length, mut is_utf8) = (None::<u64>, true);
    loop {
        let mut line = Vec::new();
        input.take(LONGEST_HEADER).read_until(b'\n', &mut line).ok().filter(|&count| count > 0)?;
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        if let Some((_, value)) = line.split_once("content-length:") {
            length = value.trim().parse().ok();
        } else if let Some((_, charset)) = line.split_once("charset=") {
            is_utf8 = ["utf-8", "utf8"].iter().any(|name| charset.contains(name));
        } else if let (Some(length), "") = (length, line.trim()) {
            let mut body = Vec::new();
            if length > LARGEST_MESSAGE {
                let limit = LARGEST_MESSAGE >> 20;
                eprintln!("error: a message of {length} bytes is over the limit of {limit} MiB");
                // The message is skipped. An empty body takes its place, and is answered with a
                // parse error.
                return io::copy(&mut input.take(length), &mut io::sink()).ok().map(|_| body);
            }
            input.take(length).read_to_end(&mut body).ok()?;
            let is_whole = body.len() as u64 == length;
            if !is_utf8 {
                eprintln!("error: a message's `Content-Type` names a charset other than UTF-8");
                body.clear();
            }
            return is_whole.then_some(body);
        }
    }
}

fn repair(body: &[u8]) -> Value {
    let malformed = |code: i64, id: Option<&Value>| {
        let id = id.filter(|id| id.is_i64() || id.is_string());
        json!({"jsonrpc": "2.0", "id": id, "method": MALFORMED, "params": [code]})
    };
    if body.len() > MOST_VALUES && value_count(body) > MOST_VALUES {
        eprintln!("error: a message has more than the limit of {MOST_VALUES} values");
        return malformed(-32700, None);
    }
    let parsed = serde_json::from_slice::<Value>(body).or_else(|_| {
        serde_json::from_str(&without_lone_surrogates(&String::from_utf8_lossy(body)))
    });
    let Ok(mut message) = parsed else { return malformed(-32700, None) };
    let method = message["method"].as_str().map(str::to_owned);
    if method.is_none() && ["result", "error"].iter().any(|key| message.get(key).is_some()) {
        return repair_response(message);
    }
    if let Some(fields) = message.as_object_mut() {
        // Emacs clients send `null` or `{}` where there are no parameters.
        let takes_none = matches!(method.as_deref(), Some("shutdown" | "exit"));
        if takes_none || fields.get("params").is_some_and(Value::is_null) {
            fields.remove("params");
        }
        if method.as_deref() == Some("initialized") {
            fields.insert("params".to_owned(), json!({}));
        }
        // A client that expects to be asked for its settings may leave them out of this
        // notification.
        if method.as_deref() == Some("workspace/didChangeConfiguration") {
            let settings = fields.get("params").and_then(|it| it.get("settings")).cloned();
            fields.insert("params".to_owned(), json!({"settings": settings}));
        }
    }
    escape_uris(&mut message);
    let is_valid = serde_json::from_value::<Request>(message.clone()).is_ok();
    if is_valid { message } else { malformed(-32600, message.get("id")) }
}

/// About how many values a JSON text has: one for each comma and opening bracket outside strings.
fn value_count(json: &[u8]) -> usize {
    let (mut count, mut is_in_string, mut bytes) = (0, false, json.iter());
    while let Some(byte) = bytes.next() {
        match byte {
            b'\\' => drop(bytes.next()),
            b'"' => is_in_string = !is_in_string,
            b',' | b'[' | b'{' if !is_in_string => count += 1,
            _ => {}
        }
    }
    count
}

/// Repairs a response. A malformed one must not be answered with an error, which the client would
/// take for the answer to its own request with that id.
fn repair_response(mut message: Value) -> Value {
    let id = Some(message["id"].take()).filter(|id| id.is_i64() || id.is_string());
    if message["error"].is_null() {
        return json!({"jsonrpc": "2.0", "id": id, "result": message["result"]});
    }
    let code = message["error"]["code"].as_i64().unwrap_or(-32603);
    let text = message["error"]["message"].as_str().unwrap_or_default();
    json!({"jsonrpc": "2.0", "id": id, "error": {"code": code, "message": text}})
}

/// A JavaScript editor's text may hold half of a surrogate pair. U+FFFD is as wide in UTF-16.
fn without_lone_surrogates(json: &str) -> String {
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let mut mended = String::new();
    let mut rest = json;
    while let Some(start) = rest.find('\\') {
        let (plain, escape) = rest.split_at(start);
        let (length, is_lone) = match (unit(escape), escape.get(6..).and_then(unit)) {
            (Some(0xD800..=0xDBFF), Some(0xDC00..=0xDFFF)) => (12, false),
            (Some(0xD800..=0xDFFF), _) => (6, true),
            _ => (escape.chars().take(2).map(char::len_utf8).sum(), false),
        };
        mended.extend([plain, if is_lone { "\\ufffd" } else { &escape[..length] }]);
        rest = &escape[length..];
    }
    mended + rest
}

/// Some clients leave spaces and accents in a URI as they are.
fn escape_uris(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(escape_uris),
        Value::Object(fields) => {
            for (key, field) in fields {
                match field {
                    Value::String(uri) if key == "uri" || key.ends_with("Uri") => {
                        *uri = escaped(uri)
                    }
                    _ => escape_uris(field),
                }
            }
        }
        _ => {}
    }
}

fn escaped(uri: &str) -> String {
    let bytes = uri.as_bytes();
    let is_escape = |at: usize| {
        bytes.get(at + 1..at + 3).is_some_and(|it| it.iter().all(u8::is_ascii_hexdigit))
    };
    let pieces = bytes.iter().enumerate().map(|(at, &byte)| {
        let is_allowed = byte.is_ascii_alphanumeric() || b"-._~:/?#@!$&'()*+,;=".contains(&byte);
        match is_allowed || byte == b'%' && is_escape(at) {
            true => char::from(byte).to_string(),
            false => format!("%{byte:02X}"),
        }
    });
    pieces.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_over_the_limit_is_skipped() {
        let header = format!("Content-Length: {}\r\n\r\n", LARGEST_MESSAGE + 1);
        let huge = header.as_bytes().chain(io::repeat(b' ').take(LARGEST_MESSAGE + 1));
        let mut input = io::BufReader::new(huge.chain(&b"Content-Length: 2\r\n\r\n{}"[..]));
        assert_eq!(repair(&read_body(&mut input).unwrap())["params"][0], -32700);
        assert_eq!(read_body(&mut input).unwrap(), b"{}");
    }

    #[test]
    fn a_message_has_a_most_values_and_a_text_is_one() {
        let many = "1,".repeat(MOST_VALUES);
        let message = |item: String| {
            repair(format!(r#"{{"jsonrpc":"2.0","method":"a","params":[{item}]}}"#).as_bytes())
        };
        assert_eq!(message(format!("{many}1"))["params"][0], -32700);
        assert_eq!(message(format!(r#""\"{many}""#))["method"], "a");
    }
}

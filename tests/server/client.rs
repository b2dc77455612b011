//! A client of the real server process, for the tests and the benchmark.

use std::collections::VecDeque;
use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::thread;
use std::time::Duration;

use serde_json::{Value, json};
use tempfile::TempDir;

const PATIENCE: Duration = Duration::from_secs(120);

/// A temporary folder that holds a workspace, a home and a store.
pub struct Folder(TempDir);

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Folder {
        let folder = Folder(TempDir::with_prefix("server").unwrap());
        fs::create_dir(folder.path("")).unwrap();
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    /// Of a file in the workspace.
    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().canonicalize().unwrap().join("workspace").join(name)
    }

    pub fn uri(&self, name: &str) -> String {
        let path = self.path(name);
        let escaped = path.to_str().unwrap().trim_end_matches('/').bytes().map(|byte| match byte {
            b'!'..=b'~' => char::from(byte).to_string(),
            _ => format!("%{byte:02X}"),
        });
        format!("file://{}", escaped.collect::<String>())
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    /// It runs in the workspace, and its default source of packages is a folder.
    pub fn command(&self, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        command.current_dir(self.path("")).env_clear().env("HOME", self.0.path().join("home"));
        command.env("STKLOS_REGISTRY", self.0.path().join("registry"));
        command
    }

    /// Runs `stklos-pkg` in a folder of the workspace.
    #[track_caller]
    pub fn manage(&self, folder: &str, arguments: &[&str]) {
        let mut command = self.command(env!("CARGO_BIN_EXE_stklos-pkg"));
        let output = command.current_dir(self.path(folder)).args(arguments).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }

    /// `STKLOS_BIN` names the folder of another build of the server.
    pub fn server(&self) -> Command {
        let chosen = std::env::var_os("STKLOS_BIN").map(|it| Path::new(&it).join("stklos-lsp"));
        self.command(chosen.unwrap_or(env!("CARGO_BIN_EXE_stklos-lsp").into()))
    }
}

pub struct Client {
    pub process: Child,
    input: ChildStdin,
    messages: Receiver<Value>,
    /// What came while something else was awaited.
    pub backlog: VecDeque<Value>,
    /// The result to give for each method of the server's requests, in place of `null`.
    pub answers: Value,
    last_id: u64,
}

impl Client {
    pub fn spawn(mut command: Command) -> Client {
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let input = process.stdin.take().unwrap();
        let mut output = BufReader::new(process.stdout.take().unwrap());
        let (sender, messages) = channel();
        thread::spawn(
            move || while read_message(&mut output).is_some_and(|it| sender.send(it).is_ok()) {},
        );
        Client {
            process,
            input,
            messages,
            backlog: VecDeque::new(),
            answers: json!({}),
            last_id: 0,
        }
    }

    /// A server whose root is the folder's workspace.
    pub fn start(folder: &Folder, capabilities: Value) -> Client {
        let mut client = Client::spawn(folder.server());
        client.initialize(json!({"rootUri": folder.uri(""), "capabilities": capabilities}));
        client
    }

    pub fn initialize(&mut self, params: Value) -> Value {
        let result = self.request("initialize", params);
        self.notify("initialized", json!({}));
        result
    }

    pub fn send_text(&mut self, body: &str) {
        self.send_with_headers("", body);
    }

    pub fn send_with_headers(&mut self, headers: &str, body: &str) {
        let message = format!("{headers}Content-Length: {}\r\n\r\n{body}", body.len());
        self.input.write_all(message.as_bytes()).unwrap();
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send_text(&json!({"jsonrpc": "2.0", "method": method, "params": params}).to_string());
    }

    /// Gives the request's id, without waiting.
    pub fn ask(&mut self, method: &str, params: Value) -> u64 {
        self.last_id += 1;
        let request =
            json!({"jsonrpc": "2.0", "id": self.last_id, "method": method, "params": params});
        self.send_text(&request.to_string());
        self.last_id
    }

    pub fn response(&mut self, id: u64) -> Value {
        self.wait_for(|message| message["id"] == id && message["method"].is_null())
    }

    pub fn request(&mut self, method: &str, params: Value) -> Value {
        let id = self.ask(method, params);
        let mut response = self.response(id);
        assert!(response["error"].is_null(), "{method}: {response}");
        response["result"].take()
    }

    /// The error of a request that must fail.
    pub fn failure(&mut self, method: &str, params: Value) -> Value {
        let id = self.ask(method, params);
        self.response(id)["error"].take()
    }

    pub fn request_at(&mut self, method: &str, uri: &str, line: u32, column: u32) -> Value {
        self.request(&format!("textDocument/{method}"), place(uri, line, column))
    }

    /// The first message that is wanted. The server's requests are granted as they come.
    pub fn wait_for(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        if let Some(index) = self.backlog.iter().position(&is_wanted) {
            return self.backlog.remove(index).unwrap();
        }
        loop {
            let message = self.messages.recv_timeout(PATIENCE);
            let message = message.unwrap_or_else(|why| panic!("{why}, after {:#?}", self.backlog));
            if let Some(method) = message["method"].as_str().filter(|_| !message["id"].is_null()) {
                let result = &self.answers[method];
                let response = json!({"jsonrpc": "2.0", "id": message["id"], "result": result});
                self.send_text(&response.to_string());
            }
            if is_wanted(&message) {
                return message;
            }
            self.backlog.push_back(message);
        }
    }

    /// The next diagnostics of the file; with a version, the first of that version.
    pub fn diagnostics(&mut self, uri: &str, version: Option<i32>) -> Vec<Value> {
        let message = self.wait_for(|message| {
            let params = &message["params"];
            message["method"] == "textDocument/publishDiagnostics"
                && params["uri"] == uri
                && version.is_none_or(|version| params["version"] == version)
        });
        message["params"]["diagnostics"].as_array().unwrap().clone()
    }

    /// Gives the first diagnostics.
    pub fn open(&mut self, uri: &str, text: &str) -> Vec<Value> {
        let document = json!({"uri": uri, "languageId": "stklos", "version": 1, "text": text});
        self.notify("textDocument/didOpen", json!({"textDocument": document}));
        self.diagnostics(uri, Some(1))
    }

    pub fn close(&mut self, uri: &str) {
        self.notify("textDocument/didClose", json!({"textDocument": {"uri": uri}}));
    }

    /// Waits for diagnostics whose errors have these codes, and drops the file's earlier ones.
    /// Use it after a change on disk, which the server may see half done.
    pub fn await_errors(&mut self, uri: &str, codes: &[&str]) {
        while errors(&self.diagnostics(uri, None)) != codes {}
    }

    /// The sorted URIs of the files that a rename would edit.
    pub fn renamed_files(&mut self, uri: &str, line: u32, column: u32) -> Vec<String> {
        let edit = self.request("textDocument/rename", renaming(uri, line, column));
        let mut uris: Vec<String> = edit["changes"].as_object().unwrap().keys().cloned().collect();
        uris.sort();
        uris
    }

    pub fn change(&mut self, uri: &str, version: i32, range: Value, text: &str) {
        let document = json!({"uri": uri, "version": version});
        let changes = json!([{"range": range, "text": text}]);
        self.notify(
            "textDocument/didChange",
            json!({"textDocument": document, "contentChanges": changes}),
        );
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

pub fn place(uri: &str, line: u32, column: u32) -> Value {
    json!({"textDocument": {"uri": uri}, "position": {"line": line, "character": column}})
}

pub fn renaming(uri: &str, line: u32, column: u32) -> Value {
    let mut params = place(uri, line, column);
    params["newName"] = json!("renamed");
    params
}

/// The codes of the diagnostics that are errors.
pub fn errors(diagnostics: &[Value]) -> Vec<&str> {
    let errors = diagnostics.iter().filter(|diagnostic| diagnostic["severity"] == 1);
    errors.map(|diagnostic| diagnostic["code"].as_str().unwrap()).collect()
}

pub fn range(line: u32, start: u32, end: u32) -> Value {
    json!({"start": {"line": line, "character": start}, "end": {"line": line, "character": end}})
}

fn read_message(output: &mut BufReader<ChildStdout>) -> Option<Value> {
    let mut header = String::new();
    while !header.ends_with("\r\n\r\n") {
        output.read_line(&mut header).ok().filter(|&count| count > 0)?;
    }
    let mut body =
        vec![0; header.strip_prefix("Content-Length: ").unwrap().trim().parse().unwrap()];
    output.read_exact(&mut body).ok()?;
    Some(serde_json::from_slice(&body).unwrap())
}

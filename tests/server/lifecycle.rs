//! Starting, stopping, cancelling, and what clients get wrong.

use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::client::{Client, Folder, place};

#[test]
fn exit_ends_the_process_while_its_input_is_open() {
    for params in [Value::Null, json!({})] {
        let folder = Folder::with(&[]);
        let mut client = Client::start(&folder, json!({}));
        assert_eq!(client.request("shutdown", params.clone()), Value::Null);
        client.notify("exit", params);
        assert_eq!(client.process.wait().unwrap().code(), Some(0));
    }
}

#[test]
fn exit_without_shutdown_fails() {
    let folder = Folder::with(&[]);
    let mut client = Client::start(&folder, json!({}));
    client.notify("exit", Value::Null);
    assert_eq!(client.process.wait().unwrap().code(), Some(1));
}

#[test]
fn the_end_of_the_input_ends_the_process() {
    let output = Folder::with(&[]).server().arg("--stdio").output().unwrap();
    assert_eq!((output.status.code(), output.stdout, output.stderr), (Some(1), vec![], vec![]));
}

#[test]
fn a_client_may_send_everything_without_waiting() {
    let folder = Folder::with(&[("a.stk", "(define x 1) x")]);
    let mut client = Client::spawn(folder.server());
    client.ask("initialize", json!({"processId": null, "capabilities": {}}));
    client.notify("initialized", Value::Null);
    let hover = client.ask("textDocument/hover", place(&folder.uri("a.stk"), 0, 13));
    client.ask("shutdown", Value::Null);
    client.notify("exit", Value::Null);
    assert_eq!(client.response(hover)["result"]["contents"]["kind"], "plaintext");
    assert_eq!(client.process.wait().unwrap().code(), Some(0));
}

#[test]
fn faulty_messages_get_errors_and_the_server_goes_on() {
    let folder = Folder::with(&[]);
    let mut client = Client::start(&folder, json!({}));
    client.send_text("{not json");
    client.wait_for(|message| message["error"]["code"] == -32700);
    client.send_text(r#"{"id": 90}"#);
    assert_eq!(client.response(90)["error"]["code"], -32600);
    let request = r#"{"jsonrpc": "2.0", "id": 91, "method": "shutdown"}"#;
    client.send_with_headers("Content-Type: application/json; charset=latin1\r\n", request);
    client.wait_for(|message| message["error"]["code"] == -32700);
    // A faulty response gets no error, which would pass for that of the next request.
    client.send_text(r#"{"id": 2, "result": null, "error": {"code": "?"}}"#);
    for (method, params, code) in [
        ("textDocument/hover", json!({"nothing": 1}), -32602),
        ("no/suchMethod", json!({}), -32601),
        ("$/unknown", json!({}), -32601),
        ("initialize", json!({"capabilities": {}}), -32600),
        ("workspace/executeCommand", json!({"command": "nothing"}), -32602),
    ] {
        let id = client.ask(method, params);
        assert_eq!(client.response(id)["error"]["code"], code, "{method}");
    }
    assert_eq!(client.request_at("hover", &folder.uri("absent.stk"), 99, 99), Value::Null);
}

#[test]
fn a_cancelled_request_says_so() {
    let folder = Folder::with(&[]);
    let mut client = Client::start(&folder, json!({}));
    // The macro keeps the server busy until its limit, so the request is still waiting.
    let text = "(define-macro (m) (let loop () (loop))) (m) ".repeat(3);
    let document = json!({"uri": "untitled:1", "languageId": "stklos", "version": 1, "text": text});
    client.notify("textDocument/didOpen", json!({"textDocument": document}));
    let id = client.ask("textDocument/hover", place("untitled:1", 0, 1));
    client.notify("$/cancelRequest", json!({"id": id}));
    assert_eq!(client.response(id)["error"]["code"], -32800);
    assert!(client.request_at("hover", "untitled:1", 0, 1).is_object());
}

#[test]
fn indexing_shows_its_progress() {
    let folder = Folder::with(&[("a.stk", "1")]);
    let mut client = Client::start(&folder, json!({"window": {"workDoneProgress": true}}));
    let token =
        client.wait_for(|it| it["method"] == "window/workDoneProgress/create")["params"]["token"]
            .take();
    for kind in ["begin", "end"] {
        let step = client.wait_for(|it| {
            it["method"] == "$/progress" && it["params"]["value"]["kind"] != "report"
        });
        assert_eq!(
            (&step["params"]["token"], &step["params"]["value"]["kind"]),
            (&token, &json!(kind))
        );
    }
}

#[test]
fn requests_before_initialize_and_after_shutdown_get_their_own_codes() {
    let folder = Folder::with(&[]);
    let mut client = Client::spawn(folder.server());
    let methods = ["textDocument/hover", "no/suchMethod", "$/unknown", "shutdown"];
    for method in methods {
        assert_eq!(client.failure(method, Value::Null)["code"], -32002, "{method}");
    }
    assert_eq!(client.failure("initialize", json!({}))["code"], -32602);
    client.initialize(json!({"capabilities": {}}));
    client.notify("shutdown", Value::Null);
    client.request("shutdown", Value::Null);
    for method in methods {
        assert_eq!(client.failure(method, Value::Null)["code"], -32600, "{method}");
    }
}

#[test]
fn a_shutdown_that_was_refused_does_not_count() {
    let folder = Folder::with(&[]);
    let mut client = Client::spawn(folder.server());
    client.failure("shutdown", Value::Null);
    client.notify("exit", Value::Null);
    assert_eq!(client.process.wait().unwrap().code(), Some(1));
}

#[test]
fn the_server_ends_with_the_process_that_started_it() {
    let mut editor = Command::new("cat").stdin(Stdio::piped()).spawn().unwrap();
    let folder = Folder::with(&[]);
    let mut client = Client::spawn(folder.server());
    client.initialize(json!({"processId": editor.id(), "capabilities": {}}));
    assert_eq!(client.request_at("hover", "untitled:a", 0, 0), Value::Null);
    // Waiting closes its input, which ends it.
    editor.wait().unwrap();
    assert_eq!(client.process.wait().unwrap().code(), Some(1));
}

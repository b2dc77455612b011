//! A client that pulls the diagnostics of its open files.

use serde_json::{Value, json};

use crate::client::{Client, Folder, errors};

const LIBRARY: &str =
    "(define-library (a) (export f) (import (scheme base)) (begin (define (f) 1)))";

fn pulling() -> Value {
    json!({
        "textDocument": {"diagnostic": {}},
        "workspace": {"diagnostics": {"refreshSupport": true}},
    })
}

fn open(client: &mut Client, uri: &str, text: &str) {
    let document = json!({"uri": uri, "languageId": "stklos", "version": 1, "text": text});
    client.notify("textDocument/didOpen", json!({"textDocument": document}));
}

fn pull(client: &mut Client, uri: &str) -> Vec<Value> {
    let report = client.request("textDocument/diagnostic", json!({"textDocument": {"uri": uri}}));
    assert_eq!(report["kind"], "full");
    report["items"].as_array().unwrap().clone()
}

#[test]
fn pulling_is_offered_to_a_client_that_can_be_told_to_pull_again() {
    let folder = Folder::with(&[]);
    let without_refresh = json!({"textDocument": {"diagnostic": {}}});
    for (capabilities, is_offered) in [(pulling(), true), (without_refresh, false)] {
        let mut client = Client::spawn(folder.server());
        let result = client.initialize(json!({"capabilities": capabilities}));
        assert_eq!(result["capabilities"]["diagnosticProvider"].is_object(), is_offered);
    }
}

#[test]
fn a_problem_is_pushed_while_its_file_is_closed_and_pulled_while_it_is_open() {
    let folder = Folder::with(&[("main.stk", "(nothing)")]);
    let (mut client, uri) = (Client::start(&folder, pulling()), folder.uri("main.stk"));
    assert_eq!(errors(&client.diagnostics(&uri, None)), ["unbound-name"]);
    assert_eq!(pull(&mut client, &uri), [Value::Null; 0]);

    open(&mut client, &uri, "(nothing)");
    assert_eq!(client.diagnostics(&uri, None), [Value::Null; 0]);
    assert_eq!(errors(&pull(&mut client, &uri)), ["unbound-name"]);

    client.close(&uri);
    assert_eq!(errors(&client.diagnostics(&uri, None)), ["unbound-name"]);
}

#[test]
fn the_client_is_told_when_another_file_breaks_an_open_one() {
    let folder = Folder::with(&[("a.sld", LIBRARY), ("main.stk", "")]);
    let (mut client, uri) = (Client::start(&folder, pulling()), folder.uri("main.stk"));
    open(&mut client, &uri, "(import (a)) (f)");
    assert_eq!(pull(&mut client, &uri), [Value::Null; 0]);
    open(&mut client, &folder.uri("a.sld"), &LIBRARY.replace("(export f)", ""));
    client.wait_for(|message| message["method"] == "workspace/diagnostic/refresh");
    assert_eq!(errors(&pull(&mut client, &uri)), ["unbound-name"]);
}

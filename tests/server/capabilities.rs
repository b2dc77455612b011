//! What the client says it can do governs what it is sent.

use serde_json::{Value, json};

use crate::client::{Client, Folder};
use crate::{NONE, errors};

const URI: &str = "untitled:a";

fn opened(folder: &Folder, capabilities: Value, text: &str) -> Client {
    let mut client = Client::start(folder, capabilities);
    client.open(URI, text);
    client
}

fn about_document(client: &mut Client, method: &str) -> Value {
    client.request(&format!("textDocument/{method}"), json!({"textDocument": {"uri": URI}}))
}

#[test]
fn unknown_values_and_wrong_types_do_not_fail_initialize() {
    let folder = Folder::with(&[]);
    let mut client = Client::spawn(folder.server());
    let capabilities = json!({
        "workspace": {"workspaceEdit": {"resourceOperations": ["copy"], "failureHandling": "new"}},
        "window": [],
        "textDocument": {
            "foldingRange": {"foldingRangeKind": {"valueSet": ["custom"]}},
            "hover": {"contentFormat": ["asciidoc", "markdown"]},
        },
    });
    client.initialize(json!({"capabilities": capabilities, "trace": "compact", "locale": 1}));
    client.open(URI, "car");
    assert_eq!(client.request_at("hover", URI, 0, 0)["contents"]["kind"], "markdown");
}

#[test]
fn the_first_format_that_the_client_lists_is_used() {
    let formats = json!(["plaintext", "markdown"]);
    let capabilities = json!({"textDocument": {
        "hover": {"contentFormat": formats},
        "completion": {"completionItem": {"documentationFormat": formats}},
        "signatureHelp": {"signatureInformation": {"documentationFormat": formats}},
    }});
    let folder = Folder::with(&[]);
    let mut client = opened(&folder, capabilities, "(car )");
    assert_eq!(client.request_at("hover", URI, 0, 1)["contents"]["kind"], "plaintext");
    assert!(client.request_at("completion", URI, 0, 4)["items"][0]["documentation"].is_string());
    let help = client.request_at("signatureHelp", URI, 0, 5);
    assert!(help["signatures"][0]["documentation"].is_string());
}

#[test]
fn later_kinds_go_only_to_a_client_that_lists_them() {
    let all = json!({"valueSet": (1..=26).collect::<Vec<u32>>()});
    let modern = json!({
        "workspace": {"symbol": {"symbolKind": all}},
        "textDocument": {
            "documentSymbol": {"symbolKind": all},
            "completion": {"completionItemKind": all},
        },
    });
    for (capabilities, symbol, completion) in [(json!({}), 5, 7), (modern, 23, 22)] {
        let folder = Folder::with(&[]);
        let mut client = opened(&folder, capabilities, "(define-record-type zebra #f #f)\nzebr");
        assert_eq!(about_document(&mut client, "documentSymbol")[0]["kind"], symbol);
        assert_eq!(
            client.request("workspace/symbol", json!({"query": "zebra"}))[0]["kind"],
            symbol
        );
        assert_eq!(client.request_at("completion", URI, 1, 4)["items"][0]["kind"], completion);
    }
}

#[test]
fn folds_and_tokens_keep_to_the_clients_limits() {
    let capabilities = json!({"textDocument": {
        "foldingRange": {"rangeLimit": 1, "foldingRangeKind": {"valueSet": ["region"]}},
        "semanticTokens": {"tokenTypes": ["function"], "tokenModifiers": ["readonly"]},
    }});
    let folder = Folder::with(&[]);
    let mut client = opened(&folder, capabilities, "(define (f x)\n  x)\n;; a\n;; b\n;; c\n");
    let folds = about_document(&mut client, "foldingRange");
    assert_eq!(folds, json!([{"startLine": 2, "endLine": 4}]));
    assert_eq!(about_document(&mut client, "semanticTokens/full")["data"], json!([0, 9, 1, 2, 0]));
}

#[test]
fn notes_are_related_information_or_else_part_of_the_message() {
    for is_supported in [true, false] {
        let folder = Folder::with(&[]);
        let supports = json!({"publishDiagnostics": {"relatedInformation": is_supported}});
        let mut client = Client::start(&folder, json!({"textDocument": supports}));
        let text = "(define-macro (m) '(if))\n(m)";
        let error = &client.open(&folder.uri("a.stk"), text)[0];
        let note = "\nnote: in the expansion of the macro `m` (a.stk:1)";
        assert_eq!(error["relatedInformation"].is_array(), is_supported, "{error}");
        assert_eq!(error["message"].as_str().unwrap().ends_with(note), !is_supported, "{error}");
    }
}

#[test]
fn an_edit_is_sent_only_to_a_client_that_applies_edits() {
    let folder = Folder::with(&[]);
    let command = json!({"command": "stklos.applyEdit", "arguments": [{"changes": {}}]});
    let mut client = Client::start(&folder, json!({}));
    assert_eq!(client.failure("workspace/executeCommand", command.clone())["code"], -32803);
    client.request("shutdown", Value::Null);
    assert!(client.backlog.is_empty(), "{:?}", client.backlog);

    let mut client = Client::start(&folder, json!({"workspace": {"applyEdit": true}}));
    client.answers["workspace/applyEdit"] = json!({"applied": false, "failureReason": "read-only"});
    client.request("workspace/executeCommand", command);
    let shown = client.wait_for(|message| message["method"] == "window/showMessage");
    assert_eq!(shown["params"]["message"], "The edit was not applied: read-only");
}

#[test]
fn settings_are_asked_for_at_the_start_and_after_a_change() {
    let folder = Folder::with(&[
        ("main.stk", "(import (l)) x"),
        ("../one/l.sld", "(define-library (l))"),
        ("../two/l.sld", "(define-library (l) (export x) (begin (define x 1)))"),
    ]);
    let mut client = Client::spawn(folder.server());
    client.answers["workspace/configuration"] = json!([{"prependLoadPath": ["../one"]}]);
    client.initialize(json!({
        "rootUri": folder.uri(""),
        "capabilities": {"workspace": {"configuration": true}},
        "initializationOptions": {"prependLoadPath": ["../two"]},
    }));
    let asked = client.wait_for(|message| message["method"] == "workspace/configuration");
    assert_eq!(asked["params"], json!({"items": [{"section": "stklos"}]}));
    assert_eq!(errors(&client.diagnostics(&folder.uri("main.stk"), None)), ["unbound-name"]);
    client.answers["workspace/configuration"] = json!([null]);
    client.notify("workspace/didChangeConfiguration", Value::Null);
    assert_eq!(errors(&client.diagnostics(&folder.uri("main.stk"), None)), NONE);
}

//! Each feature's answer as it goes over the wire, to a rich client and to a poor one.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use crate::client::{Client, Folder, place, range};

const TEXT: &str = "\
(define (area width height)
  \"The area.\"
    (* width height))
(define-macro (square x) `(area ,x ,x))
(define (main) (square 2) (area 1 2) (xcons 1 2))
(cond-expand (chibi 1) (else 2))
";

fn rich() -> Value {
    json!({
        "workspace": {"workspaceEdit": {"documentChanges": true}},
        "textDocument": {
            "hover": {"contentFormat": ["markdown"]},
            "definition": {"linkSupport": true},
            "documentSymbol": {"hierarchicalDocumentSymbolSupport": true},
            "publishDiagnostics": {"tagSupport": {"valueSet": [1]}},
            "completion": {"completionItem": {"resolveSupport": {"properties": ["documentation"]}}},
            "signatureHelp": {
                "signatureInformation": {"parameterInformation": {"labelOffsetSupport": true}},
            },
            "codeAction": {
                "codeActionLiteralSupport": {"codeActionKind": {"valueSet": ["quickfix"]}},
            },
        },
    })
}

/// The client, the file's URI and its diagnostics.
fn opened(folder: &Folder, capabilities: Value) -> (Client, String, Vec<Value>) {
    let (mut client, uri) = (Client::start(folder, capabilities), folder.uri("a.stk"));
    let diagnostics = client.open(&uri, TEXT);
    (client, uri, diagnostics)
}

fn about(uri: &str, more: Value) -> Value {
    let mut params = more;
    params["textDocument"] = json!({"uri": uri});
    params
}

fn rename_params(uri: &str, name: &str) -> Value {
    about(uri, json!({"position": {"line": 0, "character": 15}, "newName": name}))
}

fn fix_params(uri: &str) -> Value {
    about(
        uri,
        json!({"range": range(4, 39, 39), "context": {"diagnostics": [], "only": ["quickfix"]}}),
    )
}

#[test]
fn a_rich_client_gets_the_rich_forms() {
    let folder = Folder::with(&[]);
    let (mut client, uri, diagnostics) = opened(&folder, rich());
    let dimmed = diagnostics.last().unwrap();
    assert_eq!(
        (&dimmed["range"], &dimmed["severity"], &dimmed["tags"]),
        (&range(5, 13, 22), &json!(4), &json!([1]))
    );
    assert_eq!(client.request_at("hover", &uri, 4, 28)["contents"]["kind"], "markdown");
    assert_eq!(
        client.request_at("definition", &uri, 4, 28)[0]["targetSelectionRange"],
        range(0, 9, 13)
    );
    let outline = client.request("textDocument/documentSymbol", about(&uri, json!({})));
    assert_eq!(outline[0]["detail"], "(area width height)");
    let help = client.request_at("signatureHelp", &uri, 4, 34);
    assert_eq!(
        (&help["activeParameter"], &help["signatures"][0]["parameters"][1]["label"]),
        (&json!(1), &json!([12, 18]))
    );
    let item = client.request_at("completion", &uri, 4, 30)["items"][0].take();
    assert_eq!(item["textEdit"], json!({"range": range(4, 27, 30), "newText": "area"}));
    let resolved = client.request("completionItem/resolve", item);
    assert!(resolved["documentation"].as_str().unwrap().contains("The area."));
    let edit = client.request("textDocument/rename", rename_params(&uri, "w"));
    assert_eq!(edit["documentChanges"][0]["textDocument"], json!({"uri": uri, "version": 1}));
    let fix = client.request("textDocument/codeAction", fix_params(&uri))[0].take();
    assert!(
        fix["edit"]["documentChanges"][0]["edits"][0]["newText"]
            .as_str()
            .unwrap()
            .contains("(srfi 1)")
    );
}

#[test]
fn a_poor_client_gets_the_plain_forms() {
    let folder = Folder::with(&[]);
    let (mut client, uri, diagnostics) = opened(&folder, json!({"workspace": {"applyEdit": true}}));
    assert!(diagnostics.iter().all(|diagnostic| diagnostic["code"] != "inactive-code"));
    assert_eq!(
        client.request_at("definition", &uri, 4, 28),
        json!([{"uri": uri, "range": range(0, 9, 13)}])
    );
    let outline = client.request("textDocument/documentSymbol", about(&uri, json!({})));
    assert_eq!(outline[2]["location"]["range"], range(4, 0, 49));
    assert_eq!(
        client.request_at("signatureHelp", &uri, 4, 34)["signatures"][0]["parameters"][1]["label"],
        "height"
    );
    assert!(client.request_at("completion", &uri, 4, 30)["items"][0]["documentation"].is_string());
    let edit = client.request("textDocument/rename", rename_params(&uri, "w"));
    assert_eq!(edit["changes"][&uri][1], json!({"range": range(2, 7, 12), "newText": "w"}));
    let id = client.ask("textDocument/rename", rename_params(&uri, "height"));
    assert_eq!(client.response(id)["error"]["code"], -32803);
    let fix = client.request("textDocument/codeAction", fix_params(&uri))[0].take();
    client.request("workspace/executeCommand", fix);
    let applied = client.wait_for(|message| message["method"] == "workspace/applyEdit");
    assert_eq!(applied["params"]["edit"]["changes"][&uri][0]["range"], range(0, 0, 0));
}

#[test]
fn the_other_requests_answer() {
    let folder = Folder::with(&[]);
    let (mut client, uri, _) = opened(&folder, json!({}));
    let mut ask = |method: &str, more: Value| {
        client.request(&format!("textDocument/{method}"), about(&uri, more))
    };
    let position = json!({"line": 4, "character": 28});
    let context = json!({"includeDeclaration": false});
    assert_eq!(
        ask("references", json!({"position": position, "context": context}))[0]["range"],
        range(3, 27, 31)
    );
    assert_eq!(ask("documentHighlight", json!({"position": position}))[0]["kind"], 3);
    assert_eq!(ask("prepareRename", json!({"position": position}))["placeholder"], "area");
    assert_eq!(ask("foldingRange", json!({})), json!([{"startLine": 0, "endLine": 2}]));
    assert_eq!(
        ask("selectionRange", json!({"positions": [position]}))[0]["parent"]["range"],
        range(4, 26, 36)
    );
    assert_eq!(ask("inlayHint", json!({"range": range(4, 26, 36)}))[1]["label"], "height:");
    let tokens = ask("semanticTokens/range", json!({"range": range(0, 0, 13)}));
    assert_eq!(tokens["data"], json!([0, 1, 6, 4, 8, 0, 8, 4, 2, 1]));
    let options = json!({"tabSize": 8, "insertSpaces": true});
    assert_eq!(ask("formatting", json!({"options": options}))[0]["range"]["start"]["line"], 2);
    assert_eq!(
        ask("rangeFormatting", json!({"options": options, "range": range(4, 0, 5)})),
        json!([])
    );
    let second = ask("rangeFormatting", json!({"options": options, "range": range(2, 0, 9)}));
    assert_eq!(second, ask("formatting", json!({"options": options})));
    let typed = json!({"options": options, "ch": "\n", "position": {"line": 2, "character": 0}});
    assert_eq!(ask("onTypeFormatting", typed)[0]["range"]["start"]["line"], 2);
    let item = json!({"item": ask("prepareCallHierarchy", json!({"position": position}))[0]});
    assert_eq!(
        client.request("callHierarchy/incomingCalls", item.clone())[1]["from"]["name"],
        "main"
    );
    assert_eq!(client.request("callHierarchy/outgoingCalls", item)[0]["to"]["name"], "*");
    assert_eq!(client.request("workspace/symbol", json!({"query": "squ"}))[0]["name"], "square");
    let command = json!({"command": "stklos.expandMacro", "arguments": [place(&uri, 4, 18)]});
    assert_eq!(
        client.request("workspace/executeCommand", command).as_str().map(str::trim),
        Some("(area 2 2)")
    );
}

#[test]
fn the_standard_library_opens_as_read_only_files_even_with_no_cache() {
    for has_cache in [true, false] {
        let folder = Folder::with(&[]);
        if !has_cache {
            folder.write("../home", "a file where the home folder should be");
        }
        let mut client = Client::start(&folder, json!({}));
        client.open("untitled:a", "(import (srfi 1))\nxcons\ncar");
        for (line, name) in [(1, "xcons"), (2, "car")] {
            let target = client.request_at("definition", "untitled:a", line, 0)[0].take();
            let uri = target["uri"].as_str().unwrap();
            let path = Path::new(uri.strip_prefix("file://").unwrap());
            assert_eq!(uri.contains("/home/.cache/stklos/"), has_cache);
            assert!(path.metadata().unwrap().permissions().readonly());
            let text = fs::read_to_string(path).unwrap();
            let start = |unit: &str| target["range"]["start"][unit].as_u64().unwrap() as usize;
            assert!(
                text.lines().nth(start("line")).unwrap()[start("character")..].starts_with(name)
            );
            assert_eq!(client.open(uri, &text), [Value::Null; 0]);
        }
        client.request("shutdown", Value::Null);
        client.notify("exit", Value::Null);
        client.process.wait().unwrap();
    }
}

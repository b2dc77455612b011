//! What the user is told of a file that cannot be formatted or decoded.

use serde_json::json;

use crate::client::{Client, Folder, range};

#[test]
fn format_document_says_why_it_did_nothing() {
    let manifest = "[package]\nname = 'a'\nversion = '1.0.0'\n[format]\nexclude = ['b.stk']";
    let folder = Folder::with(&[("stklos.toml", manifest)]);
    let mut client = Client::start(&folder, json!({}));
    for (name, text, reason) in [
        ("a.stk", "1\n(f\nx", "a.stk:2: unclosed `(`"),
        ("b.stk", "(f\nx)", "`exclude` under `[format]`"),
    ] {
        let uri = folder.uri(name);
        client.open(&uri, text);
        let options = json!({"tabSize": 8, "insertSpaces": true});
        let params = json!({"textDocument": {"uri": uri}, "options": options});
        let edits = client.request("textDocument/formatting", params);
        assert!(edits.as_array().is_none_or(Vec::is_empty), "{edits}");
        let shown = client.wait_for(|message| message["method"] == "window/showMessage");
        let message = shown["params"]["message"].as_str().unwrap();
        assert!(message.starts_with(&format!("{name} was not formatted: ")), "{message}");
        assert!(message.contains(reason), "{message}");
    }
}

#[test]
fn a_file_that_is_not_utf8_has_a_diagnostic_until_it_is_saved_so() {
    let folder = Folder::with(&[]);
    std::fs::write(folder.path("a.stk"), b"1\n\"caf\xe9\"").unwrap();
    let (uri, text) = (folder.uri("a.stk"), "1\n\"café\"");
    let mut client = Client::start(&folder, json!({}));
    for found in [client.diagnostics(&uri, None), client.open(&uri, text)] {
        assert_eq!((found.len(), &found[0]["range"]["start"]), (1, &range(1, 4, 4)["start"]));
        assert!(found[0]["message"].as_str().unwrap().contains("it is not UTF-8: byte 0xE9"));
    }
    folder.write("a.stk", text);
    client.notify("textDocument/didSave", json!({"textDocument": {"uri": uri}}));
    client.wait_for(|message| message["params"]["diagnostics"] == json!([]));
}

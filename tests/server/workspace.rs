//! Files that depend on each other, and that change on disk.

use std::fs;

use serde_json::{Value, json};

use crate::client::{Client, Folder, range};
use crate::{NONE, errors};

const LIBRARY: &str = "(define-library (l) (import (scheme base)) (export x) (begin (define x 1)))";

#[test]
fn an_edit_is_reported_in_the_closed_files_that_it_breaks() {
    let folder = Folder::with(&[("l.sld", LIBRARY), ("main.stk", "(import (l)) x")]);
    let mut client = Client::start(&folder, json!({}));
    let (library, main) = (folder.uri("l.sld"), folder.uri("main.stk"));
    client.open(&library, LIBRARY);
    client.change(&library, 2, range(0, 51, 52), "");
    assert_eq!(errors(&client.diagnostics(&main, None)), ["unbound-name"]);
    client.notify("textDocument/didClose", json!({"textDocument": {"uri": library}}));
    assert_eq!(client.diagnostics(&main, None), [Value::Null; 0]);
}

#[test]
fn a_client_that_watches_files_is_asked_to() {
    let folder = Folder::with(&[("main.stk", "(import (l)) x")]);
    let watches = json!({"workspace": {"didChangeWatchedFiles": {"dynamicRegistration": true}}});
    let mut client = Client::start(&folder, watches);
    client.wait_for(|message| message["method"] == "client/registerCapability");
    let main = folder.uri("main.stk");
    assert_eq!(errors(&client.diagnostics(&main, None)), ["unknown-library"]);
    folder.write("l.sld", LIBRARY);
    let changes = json!([{"uri": folder.uri("l.sld"), "type": 1}]);
    client.notify("workspace/didChangeWatchedFiles", json!({"changes": changes}));
    client.await_errors(&main, &[]);
}

#[test]
fn a_renamed_file_is_noticed_without_a_word_from_the_client() {
    let folder = Folder::with(&[("old.stk", "zq")]);
    let mut client = Client::start(&folder, json!({}));
    assert_eq!(errors(&client.diagnostics(&folder.uri("old.stk"), None)), ["unbound-name"]);
    fs::rename(folder.path("old.stk"), folder.path("new.stk")).unwrap();
    assert_eq!(errors(&client.diagnostics(&folder.uri("new.stk"), None)), ["unbound-name"]);
    assert_eq!(errors(&client.diagnostics(&folder.uri("old.stk"), None)), NONE);
}

#[cfg(unix)]
#[test]
fn dangling_and_circular_links_do_no_harm() {
    let folder = Folder::with(&[("main.stk", "(include \"gone.scm\")")]);
    std::os::unix::fs::symlink("nowhere", folder.path("gone.scm")).unwrap();
    std::os::unix::fs::symlink(".", folder.path("circle")).unwrap();
    let mut client = Client::start(&folder, json!({}));
    assert_eq!(errors(&client.diagnostics(&folder.uri("main.stk"), None)), ["unreadable-file"]);
}

#[test]
fn a_lone_included_file_finds_its_includer() {
    let library = "(define-library (l) (import (scheme base) (srfi 1)) (include \"l/body.scm\"))";
    let folder = Folder::with(&[("l.sld", library), ("l/body.scm", "xcons")]);
    let mut client = Client::spawn(folder.server());
    client.initialize(json!({"capabilities": {}}));
    let body = folder.uri("l/body.scm");
    let diagnostics = client.open(&body, "xcons display");
    assert_eq!(
        (errors(&diagnostics), &diagnostics[0]["range"]),
        (vec!["unbound-name"], &range(0, 6, 13))
    );
    client.notify("textDocument/didClose", json!({"textDocument": {"uri": body}}));
    assert_eq!(errors(&client.diagnostics(&body, None)), NONE);
}

#[test]
fn folders_and_settings_can_change() {
    let folder = Folder::with(&[("one/main.stk", "(import (l)) x"), ("far/l.sld", LIBRARY)]);
    let mut client = Client::spawn(folder.server());
    client.initialize(json!({"capabilities": {}}));
    let event = json!({"added": [{"uri": folder.uri("one"), "name": "one"}], "removed": []});
    client.notify("workspace/didChangeWorkspaceFolders", json!({"event": event}));
    let main = folder.uri("one/main.stk");
    assert_eq!(errors(&client.diagnostics(&main, None)), ["unknown-library"]);
    let settings = json!({"stklos": {"prependLoadPath": ["../far"]}});
    client.notify("workspace/didChangeConfiguration", json!({"settings": settings}));
    assert_eq!(errors(&client.diagnostics(&main, None)), NONE);
}

#[test]
fn check_agrees_with_the_server() {
    let folder =
        Folder::with(&[("a.stk", "1\n(car zq)"), ("built/b.stk", "zq"), (".gitignore", "built")]);
    let published = Client::start(&folder, json!({})).diagnostics(&folder.uri("a.stk"), None);
    let output = folder.server().args(["check", "--format", "json", "."]).output().unwrap();
    let printed: Value = serde_json::from_slice(&output.stdout).unwrap();
    let message = published[0]["message"].as_str().unwrap().lines().next().unwrap();
    let expected = json!([{"file": "a.stk", "line": 2, "column": 6, "end_line": 2, "end_column": 8,
                           "severity": "error", "code": "unbound-name", "message": message}]);
    assert_eq!((output.status.code(), printed), (Some(1), expected));
    let code = |path| folder.server().args(["check", path]).output().unwrap().status.code();
    folder.write("clean.stk", "(display 1)");
    assert_eq!((code("clean.stk"), code("absent.stk")), (Some(0), Some(2)));
}

#[test]
fn an_import_cycle_that_is_undone_leaves_nothing() {
    let other = "(define-library (m) (import (l)))";
    let folder = Folder::with(&[("l.sld", LIBRARY), ("m.sld", other)]);
    let (mut client, library) = (Client::start(&folder, json!({})), folder.uri("l.sld"));
    client.open(&library, LIBRARY);
    client.change(&library, 2, range(0, 28, 28), "(m) ");
    client.await_errors(&folder.uri("m.sld"), &["import-cycle"]);
    client.change(&library, 3, range(0, 28, 32), "");
    client.await_errors(&folder.uri("m.sld"), &[]);
}

#[test]
fn a_buffer_that_was_never_saved_supplies_its_library_until_it_is_closed() {
    let folder = Folder::with(&[("main.stk", "(import (l)) x")]);
    let (mut client, main) = (Client::start(&folder, json!({})), folder.uri("main.stk"));
    client.await_errors(&main, &["unknown-library"]);
    client.open(&folder.uri("l.sld"), LIBRARY);
    client.await_errors(&main, &[]);
    client.close(&folder.uri("l.sld"));
    client.await_errors(&main, &["unknown-library"]);
}

#[test]
fn a_buffer_whose_file_has_vanished_supplies_its_library_only_if_it_is_modified() {
    let folder =
        Folder::with(&[("l.sld", &format!("{LIBRARY}\r\n")), ("main.stk", "(import (l)) x")]);
    let mut client = Client::start(&folder, json!({}));
    let (library, main) = (folder.uri("l.sld"), folder.uri("main.stk"));
    client.open(&library, &format!("{LIBRARY}\n"));
    // The editor does not read this text, so its buffer is out of date but unmodified.
    folder.write("l.sld", ";; Another branch.");
    client.notify(
        "workspace/didChangeWatchedFiles",
        json!({"changes": [{"uri": library, "type": 2}]}),
    );
    assert!(client.request_at("hover", &main, 0, 13).is_object());
    fs::remove_file(folder.path("l.sld")).unwrap();
    client.await_errors(&main, &["unknown-library"]);
    assert!(client.request_at("hover", &library, 0, 51).is_object());
    let message = client.open(&main, "(import (l)) x")[0]["message"].to_string();
    assert!(message.contains("that file is no longer on disk"), "{message}");
    client.change(&library, 2, range(0, 0, 0), " ");
    client.await_errors(&main, &[]);
    client.change(&library, 3, range(0, 0, 1), "");
    client.await_errors(&main, &["unknown-library"]);
    folder.write("l.sld", LIBRARY);
    client.await_errors(&main, &[]);
}

#[test]
fn a_rename_covers_a_folder_that_has_just_moved_in() {
    let folder = Folder::with(&[("l.sld", LIBRARY), ("../tools/use.stk", "(import (l)) x")]);
    let watches = json!({"workspace": {"didChangeWatchedFiles": {"dynamicRegistration": true}}});
    let (mut client, library) = (Client::start(&folder, watches), folder.uri("l.sld"));
    client.open(&library, LIBRARY);
    fs::rename(folder.path("../tools"), folder.path("tools")).unwrap();
    assert_eq!(client.renamed_files(&library, 0, 51), [library, folder.uri("tools/use.stk")]);
}

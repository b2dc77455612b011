//! Manifests, and packages that are missing, added and installed.

use serde_json::json;

use crate::client::{Client, Folder, range};
use crate::{NONE, errors, manifest};

#[test]
fn a_manifests_errors_are_diagnostics() {
    let folder = Folder::with(&[("stklos.toml", "[package]\nname = \"a\"\nversion = \"one\"\n")]);
    let mut client = Client::start(&folder, json!({}));
    let uri = folder.uri("stklos.toml");
    let diagnostics = client.diagnostics(&uri, None);
    assert_eq!(
        (errors(&diagnostics), &diagnostics[0]["range"]),
        (vec!["manifest"], &range(2, 10, 15))
    );
    folder.write("stklos.toml", &manifest("a", ""));
    client.notify("workspace/didChangeWatchedFiles", json!({"changes": [{"uri": uri, "type": 2}]}));
    assert_eq!(errors(&client.diagnostics(&uri, None)), NONE);
}

#[test]
fn a_missing_package_is_added_by_a_code_action() {
    let library = "(define-library (acme far) (import (scheme base)) (export far)\n\
                   (begin (define (far) \"From afar.\" 1)))";
    let folder = Folder::with(&[
        ("stklos.toml", &manifest("near", "")),
        ("../far/stklos.toml", &manifest("far", "")),
        ("../far/lib/acme/far.sld", library),
    ]);
    folder.manage("../far", &["publish", "--registry", "../registry"]);

    let mut client = Client::start(&folder, json!({}));
    let uri = folder.uri("main.stk");
    assert_eq!(errors(&client.open(&uri, "(import (acme far))\n(far)")), ["unknown-library"]);
    let context = json!({"diagnostics": []});
    let params = json!({"textDocument": {"uri": uri}, "range": range(0, 9, 9), "context": context});
    let command = client.request("textDocument/codeAction", params)[0].take();
    client.request("workspace/executeCommand", command);
    assert_eq!(errors(&client.diagnostics(&uri, None)), NONE);
    assert!(std::fs::read_to_string(folder.path("stklos.toml")).unwrap().contains("far"));

    let hover = client.request_at("hover", &uri, 1, 2)["contents"]["value"].take();
    assert_eq!(hover, "(far)\n\nFrom afar.\n\nProcedure from (acme far) of the package far");
    let target = client.request_at("definition", &uri, 1, 2)[0]["uri"].take();
    assert!(
        target.as_str().is_some_and(|it| it.contains("/home/") && it.ends_with("acme/far.sld"))
    );
}

#[test]
fn a_dependency_is_followed_as_it_is_installed_and_changed_behind_the_editors_back() {
    let library =
        |name: &str| format!("(define-library (far) (export {name}) (begin (define {name} 1)))");
    let folder = Folder::with(&[
        ("stklos.toml", &manifest("near", "")),
        ("main.stk", "(import (far)) old"),
        ("../far/stklos.toml", &manifest("far", "")),
        ("../far/lib/far.sld", &library("old")),
    ]);
    let (mut client, uri) = (Client::start(&folder, json!({})), folder.uri("main.stk"));
    assert_eq!(errors(&client.diagnostics(&uri, None)), ["unknown-library"]);
    folder.manage("", &["add", "../far"]);
    while !errors(&client.diagnostics(&uri, None)).is_empty() {}
    folder.write("../far/lib/far.sld", &library("newer"));
    assert_eq!(errors(&client.diagnostics(&uri, None)), ["unbound-name"]);
}

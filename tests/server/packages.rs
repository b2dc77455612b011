//! Manifests, and packages that are missing, added and installed.

use serde_json::json;

use crate::client::{Client, Folder, range, renaming};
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
    client.await_errors(&uri, &[]);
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
    client.await_errors(&uri, &[]);
    assert!(std::fs::read_to_string(folder.path("stklos.toml")).unwrap().contains("far"));

    let hover = client.request_at("hover", &uri, 1, 2)["contents"]["value"].take();
    assert_eq!(
        hover,
        "(far)\n\nType: () -> fixnum\n\nFrom afar.\n\nProcedure from (acme far) of the package far"
    );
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
    client.await_errors(&uri, &[]);
    folder.write("../far/lib/far.sld", &library("newer"));
    client.await_errors(&uri, &["unbound-name"]);
}

#[test]
fn an_open_manifests_diagnostics_follow_its_buffer() {
    let saved = manifest("a", "");
    let folder = Folder::with(&[("part/stklos.toml", &saved)]);
    let (mut client, uri) = (Client::start(&folder, json!({})), folder.uri("part/stklos.toml"));
    assert_eq!(errors(&client.open(&uri, &saved)), NONE);
    client.change(&uri, 2, range(5, 0, 0), "far = \"1\"");
    assert_eq!(client.diagnostics(&uri, Some(2))[0]["code"], "missing-dependency");
    client.change(&uri, 3, range(2, 11, 16), "one");
    assert_eq!(client.diagnostics(&uri, Some(3))[0]["range"], range(2, 10, 15));
    client.close(&uri);
    assert!(client.diagnostics(&uri, None).is_empty());
}

const BASE: &str = "(define-library (base) (export one)\n(begin (define one 1)))";

/// Three packages with no manifest above them: `top` needs `middle`, which needs `base`.
fn repository() -> Folder {
    Folder::with(&[
        ("parts/base/stklos.toml", &manifest("base", "")),
        ("parts/base/lib/base.sld", BASE),
        ("parts/middle/stklos.toml", &manifest("middle", "base = { path = \"../base\" }")),
        ("parts/middle/lib/middle.sld", "(define-library (middle) (import (base)) (export one))"),
        ("top/stklos.toml", &manifest("top", "middle = { path = \"../parts/middle\" }")),
        ("top/main.stk", "(import (middle))\none"),
    ])
}

#[test]
fn one_server_serves_a_repository_of_packages() {
    let folder = repository();
    ["parts/middle", "top"].iter().for_each(|package| folder.manage(package, &["install"]));
    let mut client = Client::start(&folder, json!({}));
    let files = ["parts/base/lib/base.sld", "parts/middle/lib/middle.sld", "top/main.stk"];
    let uris = files.map(|name| folder.uri(name));
    assert_eq!(client.renamed_files(&uris[0], 1, 15), uris);
    assert_eq!(client.renamed_files(&uris[2], 1, 0), uris);
    client.open(&uris[0], "(define-library (base))");
    assert_eq!(errors(&client.diagnostics(&uris[1], None)).len(), 1);
}

#[test]
fn a_rename_never_edits_the_store_by_any_path() {
    let folder = Folder::with(&[
        ("stklos.toml", &manifest("near", "base = \"1\"")),
        ("main.stk", "(import (base))\none"),
        ("../base/stklos.toml", &manifest("base", "")),
        ("../base/lib/base.sld", BASE),
        ("disk/.keep", ""),
    ]);
    // The store is really in the workspace.
    std::os::unix::fs::symlink(folder.path("disk"), folder.path("../home")).unwrap();
    folder.manage("../base", &["publish", "--registry", "../registry"]);
    folder.manage("", &["install"]);
    let (mut client, main) = (Client::start(&folder, json!({})), folder.uri("main.stk"));
    let stored = client.request_at("definition", &main, 1, 0)[0]["uri"].take();
    let stored = stored.as_str().unwrap();
    assert!(stored.contains("/home/.config/"), "{stored}");
    std::os::unix::fs::symlink(&stored["file://".len()..], folder.path("copy.sld")).unwrap();
    for uri in [stored, &stored.replace("/home/", "/workspace/disk/"), &folder.uri("copy.sld")] {
        assert!(client.open(uri, BASE).is_empty());
        for params in [renaming(uri, 1, 15), renaming(&main, 1, 0)] {
            let refusal = client.failure("textDocument/rename", params)["message"].take();
            assert!(refusal.as_str().is_some_and(|it| it.contains("dependency")), "{refusal}");
        }
    }
}

#[test]
fn a_rename_does_not_pass_over_a_sibling_whose_dependencies_are_not_installed() {
    let folder = repository();
    let mut client = Client::start(&folder, json!({}));
    let base = folder.uri("parts/base/lib/base.sld");
    let refusal = client.failure("textDocument/rename", renaming(&base, 1, 15));
    assert!(refusal["message"].as_str().is_some_and(|it| it.contains("middle.sld")), "{refusal}");
}

//! A file is one file, however its path is spelt, and answers keep the client's spelling.

use std::fs;
use std::os::unix::fs::symlink;

use serde_json::{Value, json};

use crate::client::{Client, Folder, range};
use crate::{NONE, errors, manifest};

const GEO: &str = "(define-library (geo) (export area)\n(begin (define area 1)))";
const MAIN: &str = "(import (geo))\narea";

/// `../link` leads to the workspace.
fn linked(files: &[(&str, &str)]) -> Folder {
    let folder = Folder::with(files);
    symlink("workspace", folder.path("../link")).unwrap();
    folder
}

fn through_link(folder: &Folder, name: &str) -> String {
    folder.uri(name).replace("/workspace", "/link")
}

#[test]
fn every_spelling_of_a_file_reaches_its_importers() {
    let folder = linked(&[("geo.sld", GEO), ("main.stk", MAIN), ("deep/er/a.txt", "")]);
    symlink("deep/er", folder.path("shortcut")).unwrap();
    symlink("geo.sld", folder.path("alias.sld")).unwrap();
    let (mut client, main) = (Client::start(&folder, json!({})), folder.uri("main.stk"));
    let names = ["deep/../geo.sld", "shortcut/../../geo.sld", "%67eo%2esld", "alias.sld"];
    for uri in
        names.map(|name| folder.uri(name)).into_iter().chain([through_link(&folder, "geo.sld")])
    {
        client.open(&uri, GEO);
        assert_eq!(client.renamed_files(&uri, 1, 15), sorted([&uri, &main]));
        assert_eq!(client.request_at("definition", &main, 1, 0)[0]["uri"], uri);
        client.change(&uri, 2, range(0, 30, 34), "");
        assert_eq!(errors(&client.diagnostics(&main, None)), ["unbound-name"], "{uri}");
        client.close(&uri);
        assert_eq!(errors(&client.diagnostics(&main, None)), NONE);
    }
}

fn sorted<const N: usize>(uris: [&String; N]) -> Vec<String> {
    let mut uris = uris.map(String::clone).to_vec();
    uris.sort();
    uris
}

#[test]
fn closed_files_are_spelt_as_the_root_is_and_open_ones_as_their_tabs_are() {
    let folder = linked(&[("geo.sld", GEO), ("main.stk", "(import (geo))\narea zq")]);
    let mut client = Client::spawn(folder.server());
    client.initialize(json!({"rootUri": through_link(&folder, ""), "capabilities": {}}));
    let (closed, open) = (through_link(&folder, "main.stk"), folder.uri("main.stk"));
    assert_eq!(errors(&client.diagnostics(&closed, None)), ["unbound-name"]);
    assert_eq!(errors(&client.open(&open, "(import (geo))\narea zq")), ["unbound-name"]);
    assert_eq!(errors(&client.diagnostics(&closed, None)), NONE);
    let geo = through_link(&folder, "geo.sld");
    assert_eq!(client.renamed_files(&open, 1, 0), sorted([&geo, &open]));
    client.close(&open);
    assert_eq!(errors(&client.diagnostics(&open, None)), NONE);
    assert_eq!(errors(&client.diagnostics(&closed, None)), ["unbound-name"]);
}

#[test]
fn a_library_that_is_linked_into_a_second_folder_is_edited_and_reported_once() {
    let folder = Folder::with(&[("shared/geo.sld", &format!("{GEO} zq")), ("app/main.stk", MAIN)]);
    symlink("../shared/geo.sld", folder.path("app/geo.sld")).unwrap();
    let (geo, main) = (folder.uri("shared/geo.sld"), folder.uri("app/main.stk"));
    let mut client = Client::start(&folder, json!({}));
    assert_eq!(client.renamed_files(&geo, 1, 15), sorted([&geo, &main]));
    let output = folder.server().args(["check", "--format", "json"]).output().unwrap();
    let found: Vec<Value> = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(found.iter().map(|it| &it["file"]).collect::<Vec<_>>(), ["shared/geo.sld"]);
}

#[test]
fn a_file_that_is_linked_in_from_outside_belongs_to_the_links_project() {
    let user = "(define-library (user) (import (geo)) (export area))";
    let folder = Folder::with(&[
        ("stklos.toml", &manifest("near", "")),
        ("lib/geo.sld", GEO),
        ("../far/user.sld", user),
    ]);
    symlink("../../far/user.sld", folder.path("lib/user.sld")).unwrap();
    let (mut client, uri) = (Client::start(&folder, json!({})), folder.uri("lib/user.sld"));
    let geo = folder.uri("lib/geo.sld");
    assert_eq!(client.renamed_files(&geo, 1, 15), sorted([&geo, &uri]));
    folder.write("../far/user.sld", &format!("{user} zq"));
    client.await_errors(&uri, &["unbound-name"]);
    assert_eq!(errors(&client.open(&folder.uri("../far/user.sld"), user)), NONE);
}

#[test]
fn of_two_tabs_on_one_file_the_one_edited_last_is_analysed() {
    let folder = linked(&[("a.stk", "car")]);
    let mut client = Client::start(&folder, json!({}));
    let (one, other) = (folder.uri("a.stk"), through_link(&folder, "a.stk"));
    client.open(&one, "car");
    client.change(&one, 2, range(0, 0, 3), "zq zq");
    assert_eq!(errors(&client.diagnostics(&one, Some(2))), ["unbound-name"; 2]);
    assert_eq!(client.open(&other, "car")[0]["code"], "open-twice");
    assert_eq!(client.request_at("hover", &other, 0, 0), Value::Null);
    client.change(&other, 2, range(0, 3, 3), "z");
    assert_eq!(client.diagnostics(&other, Some(2))[0]["range"], range(0, 0, 4));
    client.close(&other);
    client.await_errors(&one, &[]);
    client.await_errors(&one, &["unbound-name"; 2]);
}

#[test]
fn a_tab_follows_a_link_that_is_pointed_elsewhere() {
    let folder =
        Folder::with(&[("one/geo.sld", GEO), ("two/geo.sld", GEO), ("two/main.stk", MAIN)]);
    symlink("one", folder.path("current")).unwrap();
    let mut client = Client::start(&folder, json!({}));
    client.open(&folder.uri("current/geo.sld"), "(define-library (geo))");
    fs::remove_file(folder.path("current")).unwrap();
    symlink("two", folder.path("current")).unwrap();
    client.await_errors(&folder.uri("two/main.stk"), &["unbound-name"]);
}

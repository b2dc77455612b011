//! The main job, with the real programs: install a package over HTTP, then run and edit code that
//! uses it.

use std::fs;
use std::process::Command;

use serde_json::json;

use crate::client::{Client, Folder, range};
use crate::{errors, manifest, web};

const WORDS: &str = "\
(define-library (acme words)
  (import (scheme base) (scheme char))
  (export shout)
  (begin (define (shout text) \"In capitals.\" (string-upcase text))))
";

const GREET: &str = "\
(define-library (acme greet)
  (import (scheme base) (acme words))
  (export greet)
  (begin
    #|
    <doc EXT greet
     * (greet name)
     *
     * Says hello to |name|.
    doc>
    |#
    (define (greet name) (string-append \"Hello, \" (shout name)))))
";

const PROGRAM: &str = "(import (scheme write) (acme greet))\n(display (greet \"world\"))\n";

#[track_caller]
fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn a_package_is_installed_run_and_explored() {
    let folder = Folder::with(&[
        ("../words/stklos.toml", &manifest("words", "")),
        ("../words/lib/acme/words.sld", WORDS),
        ("../greet/stklos.toml", &manifest("greet", "words = \"1\"")),
        ("../greet/lib/acme/greet.sld", GREET),
        ("stklos.toml", &manifest("app", "greet = \"1\"")),
        ("main.stk", PROGRAM),
    ]);
    let manager = || folder.command(env!("CARGO_BIN_EXE_stklos-pkg"));
    for package in ["../words", "../greet"].map(|name| folder.path(name)) {
        let publish = ["publish", "--no-verify", "--registry", "../served"];
        output_of(manager().current_dir(&package).args(publish));
        fs::remove_dir_all(package).unwrap();
    }
    let registry = web::Server::of_folder(&folder.path("../served"));
    output_of(manager().args(["install", "--registry", &registry.url]));
    assert_eq!(registry.requests().iter().filter(|it| it.path.ends_with(".tar.gz")).count(), 2);

    let printed = output_of(folder.command(env!("CARGO_BIN_EXE_stklos")).args(["-f", "main.stk"]));
    assert_eq!(printed, "Hello, WORLD");
    output_of(folder.server().args(["check", "."]));

    let (mut client, main) = (Client::start(&folder, json!({})), folder.uri("main.stk"));
    // The package imports this name, and does not pass it on.
    let diagnostics = client.open(&main, &format!("{PROGRAM}(shout \"again\")\n"));
    assert_eq!(errors(&diagnostics), ["unbound-name"]);
    assert_eq!(diagnostics[0]["range"], range(2, 1, 6));
    assert_eq!(
        client.request_at("hover", &main, 1, 12)["contents"]["value"],
        "(greet name)\n\nType: (string) -> string\n\nSays hello to name.\n\n\
         Procedure from (acme greet) of the package greet"
    );
    let target = client.request_at("definition", &main, 1, 12)[0].take();
    let installed = target["uri"].as_str().unwrap();
    let text = fs::read_to_string(installed.strip_prefix("file://").unwrap()).unwrap();
    assert_eq!((text.as_str(), &target["range"]), (GREET, &range(11, 13, 18)));

    // From within the package, its own dependency is found through the project's lock.
    client.open(installed, &text);
    let hover = client.request_at("hover", installed, 11, 53)["contents"]["value"].take();
    assert!(hover.as_str().is_some_and(|it| it.contains("In capitals.")), "{hover}");
    let target = client.request_at("definition", installed, 11, 53)[0].take();
    assert!(target["uri"].as_str().unwrap().ends_with("acme/words.sld"));
    assert_eq!(target["range"], range(3, 18, 23));
}

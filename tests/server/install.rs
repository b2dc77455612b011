//! Installing from a quick fix: its progress, its failure, and the ways to stop it.

use std::fs::{self, File};
use std::sync::mpsc::{Receiver, channel};

use serde_json::{Value, json};

use crate::client::{Client, Folder, range};
use crate::{manifest, web};

const EXECUTE: &str = "workspace/executeCommand";
const STORE: &str = "../home/.config/stklos/packages/v1";

fn project() -> Folder {
    let folder = Folder::with(&[
        ("stklos.toml", &manifest("near", "")),
        ("../far/stklos.toml", &manifest("far", "")),
        ("../far/lib/acme/far.sld", "(define-library (acme far))"),
    ]);
    folder.manage("../far", &["publish", "--registry", "../registry"]);
    folder
}

/// A client that shows progress, and the command of the quick fix for the library.
fn quick_fix(folder: &Folder, registry: &str, library: &str) -> (Client, Value) {
    let mut server = folder.server();
    server.env("STKLOS_REGISTRY", registry);
    let mut client = Client::spawn(server);
    let capabilities = json!({"window": {"workDoneProgress": true}});
    client.initialize(json!({"rootUri": folder.uri(""), "capabilities": capabilities}));
    let uri = folder.uri("main.stk");
    client.open(&uri, &format!("(import {library})"));
    let context = json!({"diagnostics": []});
    let params = json!({"textDocument": {"uri": uri}, "range": range(0, 9, 9), "context": context});
    let actions = client.request("textDocument/codeAction", params);
    let mut commands = actions.as_array().unwrap().iter();
    (client, commands.find(|it| it["command"] == "stklos.installPackage").unwrap().clone())
}

/// A registry that never sends an archive, and says when it is asked for one.
fn stalling_registry(folder: &Folder) -> (web::Server, Receiver<()>) {
    let (files, (stalled, stalls)) = (folder.path("../registry"), channel());
    let server = web::Server::new(move |request| match request.path.ends_with(".tar.gz") {
        true => stalled.send(()).map(|()| Vec::new()).unwrap_or_default(),
        false => web::file(&files, &request.path),
    });
    (server, stalls)
}

fn step(client: &mut Client, token: &Value, kind: &str) -> Value {
    let is_step = |params: &Value| params["token"] == *token && params["value"]["kind"] == kind;
    client.wait_for(|message| is_step(&message["params"]))["params"]["value"].take()
}

/// The token of the install's progress.
fn begun(client: &mut Client) -> Value {
    let title = "Installing (acme far)";
    let mut begin = client.wait_for(|message| message["params"]["value"]["title"] == title);
    assert_eq!(begin["params"]["value"]["cancellable"], true);
    begin["params"]["token"].take()
}

#[track_caller]
fn assert_stopped_and_untouched(folder: &Folder) {
    // The package manager holds this lock for as long as it lives.
    File::open(folder.path(STORE)).unwrap().lock().unwrap();
    assert_eq!(fs::read_to_string(folder.path("stklos.toml")).unwrap(), manifest("near", ""));
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 1);
    assert!(!folder.path(STORE).join("staging").exists());
}

#[test]
fn an_install_shows_its_steps_under_the_clients_token() {
    let folder = project();
    let (mut client, mut command) = quick_fix(&folder, "../registry", "(acme far)");
    command["workDoneToken"] = json!(7);
    client.request(EXECUTE, command);
    let token = begun(&mut client);
    assert_eq!(token, 7);
    assert!(step(&mut client, &token, "report")["message"].as_str().unwrap().contains("far"));
    step(&mut client, &token, "end");
    let shown = client.wait_for(|message| message["method"] == "window/showMessage");
    assert_eq!(shown["params"], json!({"type": 3, "message": "Installed (acme far)."}));
}

#[test]
fn an_install_runs_once_and_can_be_cancelled_in_each_way() {
    let folder = project();
    let (registry, stalls) = stalling_registry(&folder);
    let (mut client, command) = quick_fix(&folder, &registry.url, "(acme far)");
    for way in ["progress", "request", "exit"] {
        let id = client.ask(EXECUTE, command.clone());
        let token = begun(&mut client);
        stalls.recv().unwrap();
        folder.write(&format!("{STORE}/staging/draft"), "");
        assert_eq!(client.request(EXECUTE, command.clone()), Value::Null);
        let other = json!({"command": command["command"], "arguments": [{"folder": "."}]});
        assert_eq!(
            client.failure(EXECUTE, other)["message"],
            "Cannot install the project's dependencies: still installing (acme far)"
        );
        match way {
            "progress" => {
                client.notify("window/workDoneProgress/cancel", json!({"token": token}));
                assert_eq!(client.response(id).get("result"), Some(&Value::Null));
                step(&mut client, &token, "end");
            }
            "request" => {
                client.notify("$/cancelRequest", json!({"id": id}));
                assert_eq!(client.response(id)["error"]["code"], -32800);
                step(&mut client, &token, "end");
            }
            _ => client.notify("exit", Value::Null),
        }
        assert_stopped_and_untouched(&folder);
        assert!(stalls.try_recv().is_err(), "a second install began");
    }
    assert!(client.backlog.iter().all(|message| message["method"] != "window/showMessage"));
}

#[test]
fn a_failed_install_gives_one_message() {
    let folder = project();
    let (mut client, mut command) = quick_fix(&folder, "../registry", "(no such)");
    client.request(EXECUTE, command.clone());
    let shown = client.wait_for(|message| message["method"] == "window/showMessage");
    let message = shown["params"]["message"].as_str().unwrap();
    assert_eq!(shown["params"]["type"], 1);
    assert!(message.starts_with("Cannot install (no such): near needs the library"), "{message}");

    command["arguments"][0]["show"] = json!(false);
    assert_eq!(client.failure(EXECUTE, command), json!({"code": -32803, "message": message}));
    client.request("shutdown", Value::Null);
    assert!(client.backlog.iter().all(|message| message["method"] != "window/showMessage"));
    assert_stopped_and_untouched(&folder);
}

//! Addresses, sessions, and clients that misbehave.

use std::io::Read;
use std::net::Shutdown;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixListener;

use serde_json::json;

use super::client::{Client, Program};
use crate::desk::Desk;

#[test]
fn the_socket_is_private_and_goes_with_the_program() {
    let desk = Desk::with(&[("notes", "mine")]);
    // As a program that was killed leaves it.
    drop(UnixListener::bind(desk.path("repl")).unwrap());
    let mut program = Program::start(desk, &[]);
    let desk = &program.desk;
    assert_eq!(desk.path("repl").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    desk.stklos(&["--nrepl", "repl"]).fails(2, "on repl: another program is listening there");
    desk.stklos(&["--nrepl", "notes"]).fails(2, "a file that is no socket has that name");
    desk.stklos(&["--nrepl", "65536"]).fails(2, "a port from 0 to 65535");
    assert_eq!(desk.read("notes"), b"mine");

    let mut client = program.connect();
    let id = client.send(json!({"op": "eval", "code": "(display \"last words\") (exit 7)"}));
    client.until(&id, "last words");
    assert_eq!(program.child.wait().unwrap().code(), Some(7));
    assert!(!program.desk.path("repl").exists());
}

#[test]
fn a_port_comes_with_a_warning() {
    let mut program = Program::spawn(Desk::with(&[]), &["--nrepl", "0"]);
    program.says("warning: any user of this machine can connect");
    let port = program.says("nrepl://127.0.0.1:");
    Client::on_port(port.parse().unwrap()).eval("(* 6 7)").gives("42");
}

#[test]
fn a_message_past_a_limit_is_told_which() {
    let program = Program::start(Desk::with(&[]), &[]);
    for (bytes, limit) in [
        ("l".repeat(40), "nested more than 32 deep"),
        (format!("d{}e", "0:0:".repeat(10_001)), "more than 10000 fields"),
        (format!("99999999:{}", " ".repeat(64 << 20)), "over the limit of 64 MiB"),
    ] {
        let mut client = program.connect();
        client.write(bytes.as_bytes());
        let answer = client.read();
        assert!(answer["err"].as_str().unwrap().contains(limit), "{answer}");
    }
}

#[test]
fn a_malformed_message_gets_an_error() {
    let program = Program::start(Desk::with(&[]), &[]);
    let deep = "l".repeat(100_000);
    for bytes in ["GET / HTTP/1.1\r\n\r\n", "d2:opi1x2ee", "di1ei2ee", "d2:op99999999999:e", &deep]
    {
        let mut client = program.connect();
        client.write(bytes.as_bytes());
        client.stream.get_ref().shutdown(Shutdown::Write).unwrap();
        assert_eq!(client.read()["status"], json!(["error", "malformed-message", "done"]));
        assert_eq!(client.stream.read(&mut [0]).unwrap(), 0);
    }
    let mut client = program.connect();
    client.write(b"i3e");
    assert_eq!(client.read()["err"], "error: a message must be a dictionary\n");
    client.write(b"d2:id1:x2:op4:eval4:code1:\xffe");
    client.finish("x").complains("the field `code` must be text in UTF-8");
    client.ask(json!({})).ends(&["error", "unknown-op", "done"]);
    client.ask(json!({"op": "eval"})).ends(&["error", "no-code", "done"]);
    client.ask(json!({"op": "eval", "code": "1", "line": [1]})).complains("`line` must be a whole");
    client.ask(json!({"op": "eval", "code": "1", "line": 1 << 30})).complains("such a line");
    client.ask(json!({"op": "lookup"})).complains("the field `sym` is missing");
    client.ask(json!({"op": "eval", "session": "?"})).ends(&["error", "unknown-session", "done"]);
    client.eval("'alive").gives("alive");
}

#[test]
fn a_client_that_has_stopped_writing_still_gets_its_answer() {
    let program = Program::start(Desk::with(&[]), &[]);
    let mut client = program.connect();
    let id = client.send(json!({"op": "eval", "code": "(sleep 50) (read-line)"}));
    client.stream.get_ref().shutdown(Shutdown::Write).unwrap();
    assert_eq!(client.finish(&id).all("value"), ["#void", "#eof"]);
    assert_eq!(client.stream.read(&mut [0]).unwrap(), 0);
}

#[test]
fn a_client_that_stalls_or_vanishes_holds_up_nobody() {
    let mut program = Program::start(Desk::with(&[]), &[]);
    let (mut flooded, mut other) = (program.connect(), program.connect());
    let code =
        "(define stop #f) (until stop (display (make-string 9000 #\\x))) (eprintf \"free\\n\")";
    let id = flooded.send(json!({"op": "eval", "code": code}));
    flooded.until(&id, "xxx");
    other.eval("(sleep 100) 'served").gives("served");
    drop(flooded);
    other.eval("(sleep 100) (set! stop #t) 'set").gives("set");
    program.says("free");
}

#[test]
fn sessions_keep_their_own_module_and_outlive_a_connection() {
    let program = Program::start(Desk::with(&[]), &[]);
    let mut client = program.connect();
    let [one, two] = [(); 2].map(|()| client.ask(json!({"op": "clone"})).text("new-session"));
    let eval = |session: &str, code: &str| json!({"op": "eval", "session": session, "code": code});
    assert_eq!(client.ask(eval(&one, ",in (srfi 1)")).last()["ns"], "(srfi 1)");

    let mut client = program.connect();
    client.ask(eval(&one, "(first '(1 2))")).gives("1");
    client.ask(eval(&two, "(first '(1 2))")).complains("first");
    assert_eq!(client.ask(eval(&one, ",in")).last()["ns"], "stklos");
    client.ask(json!({"op": "close", "session": one})).ends(&["session-closed", "done"]);
    assert_eq!(client.ask(json!({"op": "ls-sessions"})).last()["sessions"], json!([two]));
    let described = client.ask(json!({"op": "describe"}));
    assert!(described.last()["ops"]["load-file"].is_object(), "{described:?}");
}

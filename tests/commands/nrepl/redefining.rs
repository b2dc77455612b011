//! New definitions reach the code that is already running.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::json;

use super::client::Program;
use crate::desk::Desk;

const SHAPES: &str = "(define-library (shapes)
  (import (scheme base))
  (export area square make-box box-side twice)
  (begin
    (define-record-type box (make-box side) box? (side box-side))
    (define-syntax twice (syntax-rules () ((_ x) (* 2 x))))
    (define (square x) (* x x))
    (define (area box) (square (box-side box)))))";

const APP: &str = "(define-library (app)
  (import (scheme base) (prefix (shapes) s-))
  (export report double)
  (begin
    (define kept (s-make-box 3))
    (define (double x) (s-twice x))
    (define (report) (s-area kept))))";

/// From source, and then from compiled files.
fn both_ways(check: impl Fn(&Program, bool)) {
    for is_compiled in [false, true] {
        let main = "(import (app) (shapes)) (eprintf \"ready\\n\")";
        let desk = Desk::with(&[("shapes.sld", SHAPES), ("app.sld", APP), ("main.stk", main)]);
        for name in ["shapes", "app"].into_iter().filter(|_| is_compiled) {
            desk.compile(&["-I", ".", "-o", &format!("{name}.ostk"), &format!("{name}.sld")])
                .prints("");
        }
        let mut program = Program::start(desk, &["main.stk"]);
        program.says("ready");
        check(&program, is_compiled);
    }
}

#[test]
fn every_caller_sees_a_new_procedure() {
    both_ways(|program, _| {
        let mut client = program.connect();
        client.eval("(report)").gives("9");
        client.eval_in("(shapes)", "(define (square x) (helper x))").gives("square");
        client
            .eval_in("(shapes)", "(import (only (srfi 1) iota)) (define helper iota)")
            .gives("helper");
        client.eval("(report)").gives("(0 1 2)");
    });
}

#[test]
fn a_whole_library_changes_in_place_and_keeps_its_records() {
    both_ways(|program, _| {
        let mut client = program.connect();
        let new = SHAPES.replace("(* x x)", "(* x x x)").replace("(export", "(export box?");
        client.eval(&new).gives("(shapes)");
        client.eval("(list (report) (box? (make-box 1)) (twice 2))").gives("(27 #t 4)");

        let file = json!({"op": "load-file", "file": new.replace("x x x", "x 5"), "file-path": "shapes.sld"});
        client.ask(file).gives("(shapes)");
        client.eval("(report)").gives("15");
        client.eval("(load \"shapes.sld\") (report)").gives("9");
    });
}

#[test]
fn a_faulty_definition_costs_nothing() {
    both_ways(|program, _| {
        let mut client = program.connect();
        client.eval(&SHAPES.replace("(* x x)", "(if)")).complains("`if`");
        client.eval(&SHAPES.replace("scheme base", "no such")).complains("(no such)");
        client.eval_in("(shapes)", "(define-syntax twice 5)").complains("transformer");
        client.eval_in("(shapes)", "(twice (area (make-box 2)))").gives("8");
        client.eval("(report)").gives("9");
    });
}

#[test]
fn what_is_left_behind_is_told() {
    both_ways(|program, is_compiled| {
        let mut client = program.connect();
        let user = if is_compiled { "the compiled code of `(app)`" } else { "`double` in `(app)`" };
        let answer =
            client.eval_in("(shapes)", "(define-syntax twice (syntax-rules () ((_ x) (+ x 100))))");
        answer.complains("the macro `twice` has changed").complains(user);
        client.eval("(list (double 1) (twice 1))").gives("(2 101)");
        client.eval_in("(app)", "(define (double x) (s-twice x)) (double 1)").gives("101");

        let answer =
            client.eval(&SHAPES.replace("(side box-side)", "(side box-side) (tag box-tag)"));
        answer.complains("`box` is a new record type").complains("the macro `twice` has changed");
        client.eval("(report)").complains("expected a record of type box");
        client
            .eval(SHAPES)
            .complains("no longer defined, but code that uses it gets the old value: `box-tag`");
        client
            .eval("(define-struct pt x) (define-struct pt x)")
            .complains("`pt` is a new record type");
    });
}

#[test]
fn instances_and_generic_functions_outlive_their_library() {
    let library = "(define-library (pets) (import (stklos)) (export <pet> legs)
                     (begin (define-class <pet> () ((a :init-form 2)))
                            (define-method legs ((it <pet>)) (slot-ref it 'a))))";
    let program = Program::start(Desk::with(&[("pets.sld", library)]), &[]);
    let mut client = program.connect();
    client.eval("(import (pets)) (define old (make <pet>)) (legs old)").gives("2");
    client
        .eval(&library.replace("2))", "2) (b :init-form 4))").replace("'a", "'b"))
        .gives("(pets)");
    client.eval("(legs old)").gives("4");
}

const WEB_SERVER: &str = r#"(import (site))
(define server (make-server-socket 0 "127.0.0.1"))
(eprintf "port ~a\n" (socket-port-number server))
(define (respond client)
  (until (string=? (read-line (socket-input client)) ""))
  (format (socket-output client) "HTTP/1.0 200 OK\r\n\r\n~a" (page))
  (flush-output-port (socket-output client))
  (socket-shutdown client))
(define (main words)
  (let ((client (socket-accept server)))
    (thread-start! (make-thread (lambda () (respond client))))
    (main words)))"#;

#[test]
fn a_web_server_serves_while_its_handler_changes() {
    let site =
        "(define-library (site) (import (scheme base)) (export page) (begin (define (page) 'old)))";
    let desk = Desk::with(&[("site.sld", site), ("main.stk", WEB_SERVER)]);
    let mut program = Program::start(desk, &["main.stk"]);
    let port: u16 = program.says("port ").parse().unwrap();
    let get = || {
        let (mut stream, mut response) =
            (TcpStream::connect(("127.0.0.1", port)).unwrap(), String::new());
        stream.write_all(b"GET / HTTP/1.0\n\n").unwrap();
        stream.read_to_string(&mut response).unwrap();
        response.lines().last().unwrap().to_owned()
    };
    let mut client = program.connect();
    assert_eq!(get(), "old");
    client.eval_in("(site)", "(define (page) 'new)").gives("page");
    let busy = client.send(json!({"op": "eval", "code": "(print 'go) (let loop () (loop))"}));
    client.until(&busy, "go");
    assert_eq!(get(), "new");
    program.connect().eval(&site.replace("old", "whole")).gives("(site)");
    drop(client);
    assert_eq!(get(), "whole");
}

#[test]
fn a_definition_in_the_wrong_module_gets_a_warning() {
    both_ways(|program, _| {
        let mut client = program.connect();
        client.eval("(define (nine) (square 3))").gives("nine");
        client
            .eval("(define (square x) 0)")
            .complains("`square` now hides the `square` of `(shapes)`")
            .complains("`,in (shapes)`; or else evaluate again: `nine` in `stklos`");
    });
}

//! `stklos --dap`.

mod client;

use serde_json::json;

use crate::desk::Desk;
use client::Client;

const SQUARES: &str = "\
(define (square x)
  (* x x))
(define (sum-of-squares a b)
  ;; The two halves.
  (let ((first (square a)))
    (display (square b))
    (+ first (square b))))
(display (sum-of-squares 2 3))
(newline)
";

const COUNTING: &str = "\
(define (count-up limit)
  (let loop ((i 0) (total 0))
    (if (< i limit)
        (loop (+ i 1)
              (+ total i))
        total)))
(display (count-up 10))
";

#[test]
fn launch_gives_the_program_its_arguments_folder_and_environment() {
    let program = r#"(define (main arguments)
      (write (list (cdr arguments) (getenv "COLOUR") (file-exists? "main.stk") (read-line)))
      (system "echo é") (display "oops" (current-error-port)) 3)"#;
    let mut client = Client::start(Desk::with(&[("app/main.stk", program)]), &[]);
    client.is_refused("launch", json!({ "program": "absent.stk" }), "absent.stk");
    client.is_refused("launch", json!({}), "missing field `program`");
    let mut client =
        client.launch(json!({ "cwd": "app", "args": ["-x"], "env": { "COLOUR": "red" } }));
    client.run();
    let output = client.end(3);
    for part in [r#"(("-x") "red" #t #eof)"#, "é\n", "oops"] {
        assert!(output.contains(part), "{output}");
    }
}

#[test]
fn a_breakpoint_moves_to_code_and_shows_frames_with_their_variables() {
    let mut client = Client::of(SQUARES);
    let set = client.set_breakpoints("main.stk", json!([{ "line": 4 }, { "line": 99 }]));
    assert_eq!((&set[0]["line"], &set[1]["verified"]), (&json!(5), &json!(false)));
    client.run();
    assert_eq!(client.stop("breakpoint"), "sum-of-squares 5:3");
    client.set_breakpoints("main.stk", json!([{ "line": 7, "column": 14 }]));
    client.resume("continue");
    client.stop("breakpoint");
    assert_eq!(client.places(), ["sum-of-squares 7:14", "top level 8:10"]);
    assert_eq!(client.output, "9");
    assert_eq!(client.variables(0, "Locals"), "a=2 b=3 first=4");
    assert_eq!(client.evaluate(0, "(list (square first) a)"), "(16 2)");
    let frame = client.frame(0);
    client.is_refused(
        "evaluate",
        json!({ "frameId": frame, "expression": "(car a)" }),
        "car: expected a pair",
    );
    client.resume("continue");
    assert_eq!(client.end(0), "913\n");
}

#[test]
fn steps_go_in_over_and_out() {
    let desk = Desk::with(&[("main.stk", SQUARES)]);
    let mut client = Client::start(desk, &[]).launch(json!({ "stopOnEntry": true }));
    client.run();
    assert_eq!(client.stop("entry"), "top level 8:1");
    assert_eq!(client.step("stepIn"), "top level 8:10");
    assert_eq!(client.step("stepIn"), "sum-of-squares 5:3");
    assert_eq!(client.step("next"), "sum-of-squares 6:5");
    assert_eq!(client.step("stepIn"), "sum-of-squares 6:14");
    assert_eq!(client.step("stepIn"), "square 2:3");
    assert_eq!(client.step("stepOut"), "sum-of-squares 6:14");
    assert_eq!(client.step("next"), "sum-of-squares 7:5");
    assert_eq!(client.step("next"), "top level 8:10");
    assert_eq!(client.step("next"), "top level 9:1");
    client.resume("next");
    assert_eq!(client.end(0), "913\n");
}

#[test]
fn breakpoints_and_locals_work_inside_procedural_macros() {
    let mut client = Client::of(
        "\
(import (srfi 211))
(define-syntax sc-let
  (lambda (x) (syntax-case x () ((_ a b body ...) #'(let* ((tmp b) (a tmp)) body ...)))))
(define-syntax ir-let
  (ir-macro-transformer (lambda (x . _) `(let ((,(cadr x) ,(caddr x))) ,@(cdddr x)))))
(define (run n)
  (sc-let a (+ n 1)
    (display a)
    (ir-let b (* a 2)
      (display b)
      (list a b n))))
(display (run 1))
",
    );
    client.set_breakpoints("main.stk", json!([{ "line": 8 }, { "line": 10 }]));
    client.run();
    assert_eq!(client.stop("breakpoint"), "run 8:5");
    client.resume("continue");
    assert_eq!(client.stop("breakpoint"), "run 10:7");
    assert_eq!(client.variables(0, "Locals"), "n=1 a=2 b=4");
    assert_eq!(client.evaluate(0, "(sc-let c b (+ a c))"), "6");
    assert_eq!(client.step("next"), "run 11:7");
    client.resume("continue");
    assert_eq!(client.end(0), "24(2 4 1)");
}

#[test]
fn conditions_hit_counts_and_log_messages() {
    let mut client = Client::of(COUNTING);
    let breakpoints = json!([
        { "line": 3, "hitCondition": "%5", "logMessage": "i is {i}, twice {(* 2 i)}" },
        { "line": 5, "condition": "(odd? i)", "hitCondition": "3" },
        { "line": 6, "hitCondition": "often" },
    ]);
    assert_eq!(client.set_breakpoints("main.stk", breakpoints)[2]["verified"], false);
    client.run();
    client.stop("breakpoint");
    // The next value of `i` has been computed by now.
    assert_eq!(client.evaluate(0, "(list i total)"), "(5 10)");
    client.resume("continue");
    assert_eq!(client.end(0), "i is 4, twice 8\ni is 9, twice 18\n45");
}

#[test]
fn variables_can_be_set_wherever_they_live() {
    let program = "\
(define (make-scaler factor)
  (define calls 0)
  (lambda (x)
    (set! calls (+ calls 1))
    (let ((y (call/cc (lambda (k) x))))
      (list calls factor x y))))
(define (run n)
  (let ((same n))
    (cons ((make-scaler 2) 5) (list n same))))
(write (run 1))
";
    let desk = Desk::with(&[("main.stk", program)]);
    let mut client = Client::start(desk, &[]).launch(json!({}));
    client.set_breakpoints("main.stk", json!([{ "line": 6 }]));
    client.run();
    client.stop("breakpoint");
    assert_eq!(client.variables(0, "Captured"), "factor=2 calls=1");
    for (frame, scope, name) in
        [(0, "Captured", "factor"), (0, "Captured", "calls"), (1, "Locals", "same")]
    {
        let scope = client.scope(frame, scope);
        let value = format!("(begin (gc) (list '{name}))");
        client.ask(
            "setVariable",
            json!({ "variablesReference": scope, "name": name, "value": value }),
        );
    }
    client.evaluate(0, "(set! y 'new)");
    client.resume("continue");
    assert_eq!(client.end(0), "(((calls) (factor) 5 new) 1 (same))");
}

#[test]
fn a_compiled_library_is_debugged_in_its_own_module() {
    let library = "\
(define-library (shop) (import (scheme base)) (export total)
  (begin
    (define-record-type item (make-item price) item? (price item-price))
    (define-syntax twice (syntax-rules () ((_ e) (let ((hidden 2)) (* hidden e)))))
    (define (total prices)
      (map (lambda (price)
             (twice
              (item-price (make-item price))))
           prices))))
";
    let desk =
        Desk::with(&[("shop.sld", library), ("main.stk", "(import (shop))\n(write (total '(4)))")]);
    assert_eq!(desk.compile(&["-o", "shop.ostk", "shop.sld"]).status, Some(0));
    let mut client = Client::start(desk, &[]).launch(json!({ "env": { "STKLOS_LOAD_PATH": "." } }));
    client.set_breakpoints("shop.sld", json!([{ "line": 8 }]));
    client.ask("setFunctionBreakpoints", json!({ "breakpoints": [{ "name": "total" }] }));
    client.run();
    assert_eq!(client.stop("function breakpoint"), "total 5:5");
    client.resume("continue");
    client.stop("breakpoint");
    assert_eq!(client.places(), ["lambda 8:15", "top level 2:8"]);
    assert_eq!(client.variables(0, "Locals"), "price=4");
    let frame = client.frame(0);
    let mut parts = |expression: &str, start: usize| {
        let value = client.ask("evaluate", json!({ "frameId": frame, "expression": expression }));
        client.listed(json!({ "variablesReference": value["variablesReference"], "start": start, "count": 2 }))
    };
    assert_eq!(parts("(make-item price)", 0), "price=4");
    assert_eq!(parts("(make-vector 100000 price)", 500), "500=4 501=4");
    client.resume("continue");
    assert_eq!(client.end(0), "(8)");
}

const PARSING: &str = r#"(define (parse cell)
  (or (string->number cell)
      (error "bad cell" cell)))
(guard (problem (#t (display "caught ")))
  (parse "first"))
(write (map parse '("1" "n/a" "3")))
"#;

#[test]
fn a_raise_stops_before_the_stack_unwinds() {
    let mut client = Client::of(PARSING);
    client.ask("setExceptionBreakpoints", json!({ "filters": ["raised"] }));
    client.run();
    assert_eq!(client.stop("exception"), "parse 3:7");
    assert_eq!(client.variables(0, "Locals"), r#"cell="first""#);
    client.ask("setExceptionBreakpoints", json!({ "filters": ["uncaught"] }));
    client.resume("continue");
    client.stop("exception");
    let info = client.ask("exceptionInfo", json!({ "threadId": 1 }));
    assert_eq!(info["breakMode"], "unhandled");
    assert!(info["description"].as_str().unwrap().contains(r#"bad cell "n/a""#), "{info}");
    client.resume("continue");
    assert!(client.end(70).contains("main.stk:3:7"));
}

#[test]
fn a_mended_procedure_restarts_after_an_error() {
    let mut client = Client::of(PARSING);
    client.run();
    client.stop("exception");
    let top_level = client.frame(1);
    client.is_refused("restartFrame", json!({ "frameId": top_level }), "top-level form");
    client.evaluate(0, "(define (parse cell) (or (string->number cell) 0))");
    let frame = client.frame(0);
    // As with a person, an interrupt has become due by the time that the program goes on.
    std::thread::sleep(std::time::Duration::from_millis(100));
    client.ask("restartFrame", json!({ "frameId": frame }));
    assert_eq!(client.stop("restart"), "parse 1:22");
    client.resume("continue");
    assert_eq!(client.end(0), "caught (1 0 3)");
}

#[test]
fn a_frame_in_the_heap_restarts_but_not_past_a_parameterize() {
    let program = "\
(define (inner)
  (call/cc (lambda (k) k))
  (display 'inner))
(define (middle . words) (write words) (inner) 1)
(define (outer) (parameterize ((load-verbose #f)) (+ 1 (middle 'a 'b))) 2)
(display (outer))
";
    let mut client = Client::of(program);
    client.set_breakpoints("main.stk", json!([{ "line": 3, "hitCondition": "1" }]));
    client.run();
    client.stop("breakpoint");
    let (middle, outer) = (client.frame(1), client.frame(3));
    client.is_refused("restartFrame", json!({ "frameId": outer }), "`parameterize`");
    client.ask("restartFrame", json!({ "frameId": middle }));
    assert_eq!(client.stop("restart"), "middle 4:26");
    client.resume("continue");
    assert_eq!(client.end(0), "(a b)(a b)inner2");
}

#[test]
fn a_program_pauses_in_a_loop_and_in_a_wait() {
    for (body, expected) in [("(let loop () (loop))", "wait 3:"), ("(sleep 1000000)", "wait 3:3")] {
        let program = format!("(define (wait secret)\n  (newline)\n  {body} secret)\n(wait 42)");
        let mut client = Client::of(&program);
        client.set_breakpoints("main.stk", json!([{ "line": 2 }]));
        client.run();
        client.stop("breakpoint");
        client.resume("continue");
        client.is_refused("evaluate", json!({ "expression": "1" }), "pause it first");
        client.resume("pause");
        let place = client.stop("pause");
        assert!(place.starts_with(expected), "{place}");
        assert_eq!(client.evaluate(0, "secret"), "42");
        client.ask("disconnect", json!({}));
        assert!(client.child.wait().unwrap().success());
    }
}

#[test]
fn each_thread_has_its_frames_and_one_that_fails_stops() {
    let program = "\
(define (work job)
  (+ 1 (car job)))
(define (run label)
  (thread-join! (thread-start! (make-thread (lambda () (work 7)) 'worker)))
  label)
(run 'boss)
";
    let mut client = Client::of(program);
    client.run();
    client.stop("exception");
    assert_eq!(client.places(), ["work 2:8"]);
    assert_eq!(client.variables(0, "Locals"), "job=7");
    let threads = json!([{ "id": 1, "name": "main" }, { "id": 2, "name": "worker" }]);
    assert_eq!(
        (&client.ask("threads", json!({}))["threads"], &client.thread),
        (&threads, &json!(2))
    );
    client.thread = json!(1);
    assert_eq!(client.places()[0], "run 4:3");
    assert_eq!(client.evaluate(0, "label"), "boss");
}

#[test]
fn stops_survive_a_collection_at_every_allocation() {
    let desk = Desk::with(&[(
        "main.stk",
        "(define (f a)\n  (let ((b (list a)))\n    (write (cons a b))))\n(f (list 1))",
    )]);
    let mut client = Client::start(desk, &[("STKLOS_GC_STRESS", "1")]).launch(json!({}));
    client.set_breakpoints("main.stk", json!([{ "line": 3, "condition": "(pair? (list b))" }]));
    client.run();
    client.stop("breakpoint");
    client.evaluate(0, "(set! a (vector a))");
    assert_eq!(client.variables(0, "Locals"), "a=#((1)) b=((1))");
    client.resume("continue");
    assert_eq!(client.end(0), "(#((1)) (1))");
}

#[test]
fn a_malformed_message_gets_an_error() {
    let mut client = Client::of(SQUARES);
    for message in
        ["Content-Length: 3\r\n\r\n{]}", "Content-Length: x\r\n\r\n", "Content-Length: 2\r\n\r\n{}"]
    {
        client.write(message);
        let response = client.response();
        assert!(
            response["message"].as_str().unwrap().starts_with("malformed message"),
            "{response}"
        );
    }
    let long = "a\n\n".repeat(2 << 20);
    client.write(&format!("Content-Length: {}\r\n\r\n{long}", long.len()));
    assert_eq!(client.response()["message"], "malformed message: it is over the limit of 4 MiB");
    client.is_refused("stepBack", json!({}), "not supported");
    client.is_refused("setBreakpoints", json!({ "source": 1 }), "wrong arguments");
    client.run();
    assert_eq!(client.end(0), "913\n");
}

#[test]
fn a_client_that_vanishes_leaves_the_program_running() {
    let mut client =
        Client::of("(define (f)\n  (newline))\n(f) (f)\n(with-output-to-file \"done\" newline)");
    client.set_breakpoints("main.stk", json!([{ "line": 2 }]));
    client.run();
    client.stop("breakpoint");
    drop(client.child.stdin.take());
    assert!(client.child.wait().unwrap().success());
    assert_eq!(client.desk.read("done"), b"\n");
}

#[test]
fn a_primitive_that_fails_in_tail_position_leaves_the_variables() {
    let mut client =
        Client::of("(define (label text n)\n  (string-append n text))\n(label \"a\" 1)");
    client.run();
    client.stop("exception");
    assert_eq!(client.variables(0, "Locals"), r#"text="a" n=1"#);

    let mut client = Client::of("(define n 5)\n(define (f n)\n  (misspelt 2))\n(f 1)");
    client.run();
    client.stop("exception");
    let frame = client.frame(0);
    client.is_refused("evaluate", json!({ "frameId": frame, "expression": "n" }), "not available");
}

#[test]
fn tail_calls_and_standard_frames_are_shown_on_request() {
    let program = "(define (c x) (+ 1 (car x)))\n(define (b x) (c x))\n(define (a x) (b x))\n(write (map a '(1)))";
    let options = json!({ "recordTailCalls": true, "showStandardFrames": true });
    let mut client = Client::start(Desk::with(&[("main.stk", program)]), &[]).launch(options);
    client.run();
    client.stop("exception");
    let expected = "1. b at main.stk:2=(c x) 2. a at main.stk:3=(b x)";
    assert_eq!(client.variables(0, "Last tail calls"), expected);
    let reference = client.frames()[1]["source"]["sourceReference"].take();
    let source = client.ask("source", json!({ "sourceReference": reference }));
    assert!(source["content"].as_str().unwrap().contains("(export"));
}

#[test]
fn one_test_of_a_file_can_be_debugged() {
    let suite = "(import (srfi 64))\n(define (twice x)\n  (+ x 1))\n(test-begin \"all\")\n\
                 (test-equal \"one\" 2 (twice 1))\n(test-equal \"two\" 4 (twice 2))\n(test-end)\n";
    let test = json!({ "line": 6, "column": 1, "endLine": 6, "endColumn": 31 });
    let mut client =
        Client::start(Desk::with(&[("main.stk", suite)]), &[]).launch(json!({ "test": test }));
    client.set_breakpoints("main.stk", json!([{ "line": 3 }]));
    client.run();
    client.stop("breakpoint");
    assert_eq!(client.variables(0, "Locals"), "x=2");
    client.resume("continue");
    assert_eq!(client.end(0), "FAIL all / two\n  expected: 4\n  actual: 3\n");
}

#[test]
fn an_evaluation_does_not_print_into_the_programs_port() {
    let mut client = Client::of("(write (with-output-to-string (lambda ()\n  (display 1))))");
    client.set_breakpoints("main.stk", json!([{ "line": 2 }]));
    client.run();
    client.stop("breakpoint");
    client.evaluate(0, "(display 'note)");
    client.resume("continue");
    assert_eq!(client.end(0), "note\"1\"");
}

//! The safe API for embedding. Every test runs again with a collection at each safe point.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::Command;
use std::rc::Rc;

use stklos_core::embed::{
    Bytevector, Error, FromValue, Interpreter, Module, Object, Pair, Rest, Result, RunError,
    Symbol, Type, Value, Values, Vector,
};

#[track_caller]
fn evaluate<T: FromValue>(scheme: &mut Interpreter, text: &str) -> T {
    scheme.evaluate("<test>", text).unwrap()
}

#[track_caller]
fn message<T>(outcome: std::result::Result<T, RunError>) -> String {
    outcome.err().expect("it should fail").to_string()
}

#[track_caller]
fn failure(scheme: &mut Interpreter, text: &str) -> String {
    message(scheme.evaluate::<()>("<test>", text))
}

#[test]
fn all_hold_under_collector_stress() {
    let mut this = Command::new(std::env::current_exe().unwrap());
    let output = this.args(["--skip", "stress"]).env("STKLOS_GC_STRESS", "1").output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && !printed.contains(" 0 passed"), "{printed}");
}

#[test]
fn values_convert_both_ways() {
    let mut scheme = Interpreter::default();
    let table =
        vec![Pair(Symbol("a".into()), Vector(vec![1.5])), Pair(Symbol("b".into()), Vector(vec![]))];
    let all = ("é", 'x', u64::MAX, Bytevector(vec![7]), table.clone(), None::<i64>, true);
    let list = scheme.call("list", all).unwrap();
    assert_eq!(
        scheme.written(&list).unwrap(),
        r#"("é" #\x 18446744073709551615 #u8(7) ((a . #(1.5)) (b . #())) #f #t)"#
    );
    let parts: Vec<Value> = scheme.convert(&list).unwrap();
    assert_eq!(scheme.convert::<String>(&parts[0]).unwrap(), "é");
    assert_eq!(scheme.convert::<u64>(&parts[2]).unwrap(), u64::MAX);
    assert_eq!(scheme.convert::<Vec<Pair<Symbol, Vector<f64>>>>(&parts[4]).unwrap(), table);

    assert_eq!(message(scheme.convert::<String>(&parts[1])), r"expected a string, given #\x");
    assert_eq!(message(scheme.convert::<Vector<u8>>(&parts[3])), "expected a vector, given #u8(7)");
    assert_eq!(message(scheme.convert::<Pair<(), ()>>(&parts[5])), "expected a pair, given #f");
    let circle = evaluate(&mut scheme, "(let ((it (list 1))) (set-cdr! it it) it)");
    assert!(message(scheme.convert::<Vec<i64>>(&circle)).starts_with("expected a list, given"));
}

#[test]
fn several_values_or_none_come_back() {
    let mut scheme = Interpreter::default();
    let values = scheme.get("values").unwrap();
    let both = scheme.apply_for_values(&values, ("a", "b")).unwrap();
    assert_eq!(scheme.call::<String>("string-append", Values(both)).unwrap(), "ab");
    assert_eq!(evaluate::<i64>(&mut scheme, "(values 1 2)"), 1);
    assert!(scheme.evaluate_for_values("<test>", "(values)").unwrap().is_empty());
    let nothing = evaluate(&mut scheme, "(values)");
    assert_eq!(scheme.written(&nothing).unwrap(), "#void");
}

#[test]
fn a_value_follows_its_object_through_collections() {
    let mut scheme = Interpreter::default();
    let list: Value = evaluate(&mut scheme, "(list (string #\\a) 2)");
    evaluate::<()>(&mut scheme, "(gc) (make-list 1000 0) (gc)");
    scheme.define("held", &list).unwrap();
    evaluate::<()>(&mut scheme, "(set-cdr! held (list 3)) (set! held #f) (gc)");
    assert_eq!(scheme.written(&list).unwrap(), r#"("a" 3)"#);
}

#[test]
fn globals_are_read_and_defined() {
    let mut scheme = Interpreter::default();
    evaluate::<()>(&mut scheme, "(define (pick) (cadr later)) (define later '(0 1)) (pick)");
    scheme.define("later", vec![0, 2]).unwrap();
    assert_eq!(scheme.call::<i64>("pick", ()).unwrap(), 2);
    // The linker has put the primitive in line, and must take it out again.
    scheme.define_procedure("cadr", |_: Value| 42).unwrap();
    assert_eq!(scheme.call::<i64>("pick", ()).unwrap(), 42);
    assert_eq!(scheme.call_builtin::<i64>("cadr", (vec![0, 3],)).unwrap(), 3);

    assert_eq!(message(scheme.get::<()>("absent")), "unbound variable: absent");
    assert_eq!(message(scheme.get::<()>("if")), "`if` is syntax, and has no value");
    assert!(message(scheme.call::<()>("later", ())).contains("procedure"));
}

#[test]
fn an_error_has_its_report_and_leaves_the_interpreter_usable() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("rules.stk");
    std::fs::write(&file, "(define (first-of x)\n  (+ 1 (car x)))").unwrap();
    let mut scheme = Interpreter::default();
    scheme.load(&file).unwrap();
    let error = scheme.call::<()>("first-of", (5,)).unwrap_err();
    let error: Box<dyn std::error::Error + Send + Sync> = error.into();
    assert_eq!(error.to_string(), "car: expected a pair, given 5");
    let Some(RunError::Uncaught { report, .. }) = error.downcast_ref() else { panic!("{error}") };
    assert!(report.contains("rules.stk:2:8") && report.contains("(+ 1 (car x))"), "{report}");

    assert!(message(scheme.load(folder.path().join("absent.stk"))).contains("cannot find"));
    assert!(matches!(scheme.evaluate::<()>("<test>", "(exit 3)"), Err(RunError::Exit(3))));
    // The text that defined it is gone by the time that it fails.
    evaluate::<()>(&mut scheme, "(define (fails) #| a long way in |# (+ 1 (car 0)))");
    assert_eq!(failure(&mut scheme, "(fails)"), "car: expected a pair, given 0");
    assert_eq!(scheme.call::<i64>("first-of", (vec![1],)).unwrap(), 2);
}

#[test]
fn a_closure_is_a_procedure_with_an_arity_and_errors() {
    let mut scheme = Interpreter::default();
    let total = Rc::new(Cell::new(0));
    let shared = total.clone();
    let add = move |text: String, Rest(more): Rest<i64>| -> Result<(i64, usize)> {
        shared.set(shared.get() + text.parse::<i64>()? + more.iter().sum::<i64>());
        Ok((shared.get(), more.len()))
    };
    scheme.define_procedure("add!", add).unwrap();
    assert_eq!(evaluate::<Vec<i64>>(&mut scheme, r#"(receive all (add! "1" 2 3) all)"#), [6, 2]);
    assert_eq!(total.get(), 6);
    assert_eq!(failure(&mut scheme, r#"(add! "x")"#), "add!: invalid digit found in string");
    assert_eq!(failure(&mut scheme, "(add! 1)"), "add!: expected a string, given 1");
    assert!(failure(&mut scheme, "(add!)").starts_with("add!: expected at least 1 argument"));

    evaluate::<()>(&mut scheme, "(set! add! #f) (gc)");
    assert_eq!(Rc::strong_count(&total), 1, "the closure goes with its procedure");
}

#[test]
fn a_procedure_calls_scheme_and_lets_jumps_pass() {
    let mut scheme = Interpreter::default();
    let twice = |thunk: Value| Ok(vec![thunk.call(&[])?, thunk.call(&[])?]);
    scheme.define_procedure("twice", twice).unwrap();
    let counted = "(define n 0) (twice (lambda () (gc) (inc! n) (list n)))";
    assert_eq!(evaluate::<Vec<Vec<i64>>>(&mut scheme, counted), [[1], [2]]);
    assert_eq!(evaluate::<i64>(&mut scheme, "(call/cc (lambda (k) (twice (lambda () (k 7)))))"), 7);
    assert_eq!(failure(&mut scheme, "(twice (lambda () (error \"no\" (list 1))))"), "no (1)");
}

struct Grenade;

impl Drop for Grenade {
    fn drop(&mut self) {
        panic!("on purpose");
    }
}

#[test]
fn panics_are_contained() {
    let mut scheme = Interpreter::default();
    let grenade = Grenade;
    let panics = move || -> i64 {
        let _kept = &grenade;
        panic!("on purpose")
    };
    scheme.define_procedure("panics", panics).unwrap();
    assert_eq!(failure(&mut scheme, "(panics)"), "panics: the procedure panicked: on purpose");
    assert!(evaluate::<bool>(&mut scheme, "(guard (e (#t (error-object? e))) (panics))"));
    evaluate::<()>(&mut scheme, "(set! panics #f) (gc)");

    // A panic outside any procedure is the caller's own, and must leave no way into the VM open.
    let one: Value = evaluate(&mut scheme, "1");
    let work = AssertUnwindSafe(|| scheme.with_values::<()>(|| panic!("on purpose")));
    assert!(catch_unwind(work).is_err());
    assert!(one.get::<i64>().is_err());
    assert_eq!(scheme.with_values(|| one.get::<i64>()).unwrap(), 1);
}

struct Counter(Rc<Cell<i64>>);

impl Type for Counter {
    const NAME: &'static str = "counter";
}

fn declare_counters(module: &mut Module) {
    module.procedure("bump!", |counter: Object<Counter>, by: Option<i64>| {
        counter.0.set(counter.0.get() + by.unwrap_or(1));
    });
}

#[test]
fn a_rust_object_lives_while_scheme_or_rust_holds_it() {
    let mut scheme = Interpreter::default();
    let count = Rc::new(Cell::new(0));
    scheme.define_extension(declare_counters).unwrap();
    scheme.define("dropped", Counter(count.clone())).unwrap();
    scheme.define("kept", Counter(count.clone())).unwrap();
    evaluate::<()>(&mut scheme, "(bump! dropped) (bump! kept 10) (set! dropped #f) (gc)");
    assert_eq!((count.get(), Rc::strong_count(&count)), (11, 2));
    assert_eq!(
        failure(&mut scheme, "(bump! 1)"),
        "bump!: expected an object of type counter, given 1"
    );

    let kept: Object<Counter> = scheme.get("kept").unwrap();
    drop(scheme);
    assert_eq!((Rc::strong_count(&count), kept.0.get()), (2, 11));
    drop(kept);
    assert_eq!(Rc::strong_count(&count), 1);
}

#[test]
fn a_value_is_refused_by_any_other_interpreter() {
    let (mut home, mut other) = (Interpreter::default(), Interpreter::default());
    let list: Value = evaluate(&mut home, "(list 1)");
    let smuggled = list.clone();
    other.define_procedure("smuggle", move || smuggled.clone()).unwrap();
    let check = |other: &mut Interpreter| {
        for refusal in [
            message(other.convert::<Vec<i64>>(&list)),
            message(other.define("stolen", &list)),
            message(other.call::<()>("car", (&list,))),
            message(other.apply::<()>(&list, ())),
            message(other.value(vec![&list])),
            message(other.value(Pair(&list, &list))),
            failure(other, "(smuggle)"),
        ] {
            assert!(refusal.contains("the value belongs to another session"), "{refusal}");
        }
    };
    check(&mut other);
    drop(home);
    check(&mut other);
    assert!(list.get::<Vec<i64>>().is_err() && list.call(&[]).is_err());
}

#[test]
fn a_procedure_can_run_another_interpreter() {
    let (mut outer, inner) = (Interpreter::default(), RefCell::new(Interpreter::default()));
    let ask = move |text: String, then: Value| -> Result<Value> {
        let answer: String = inner.borrow_mut().evaluate("<inner>", &text).map_err(Error::from)?;
        then.call(&[Value::new(answer)])
    };
    outer.define_procedure("ask", ask).unwrap();
    assert_eq!(evaluate::<i64>(&mut outer, r#"(ask "(number->string 123)" string-length)"#), 3);
    assert_eq!(
        failure(&mut outer, r#"(ask "(car 1)" list)"#),
        "ask: car: expected a pair, given 1"
    );
}

#[test]
fn an_interpreter_may_be_thread_local() {
    thread_local! {
        static SCHEME: RefCell<Interpreter> = Interpreter::default().into();
    }
    let work = || SCHEME.with_borrow_mut(|it| evaluate::<i64>(it, "(flush) (+ 1 2)"));
    assert_eq!(std::thread::spawn(work).join().unwrap(), 3);
}

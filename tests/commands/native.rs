//! Native code, as it shows from outside the process.

#![cfg(all(target_os = "linux", target_arch = "x86_64"))]

use std::os::unix::process::CommandExt;

use crate::desk::{Desk, run};

const HOT: &str = "(define (spin n) (if (> n 0) (spin (- n 1)) 'done)) (display (spin 1000000))";

/// Prints the permissions of each executable mapping that is of no file.
const MAPPINGS: &str = r#"
    (for-each (lambda (line)
                (let ((fields (string-split line)))
                  (when (and (= (length fields) 5) (string-find? "x" (cadr fields)))
                    (display (list (cadr fields))))))
              (call-with-input-file "/proc/self/maps" port->string-list))"#;

#[test]
fn hot_code_is_in_pages_that_cannot_be_written() {
    let desk = Desk::with(&[("hot.stk", &format!("{HOT}{MAPPINGS}")), ("cold.stk", MAPPINGS)]);
    let printed = desk.stklos(&["hot.stk"]).stdout;
    assert!(printed.starts_with("done(r-xp)") && !printed.contains('w'), "{printed}");
    desk.stklos(&["--no-native", "hot.stk"]).prints("done");
    desk.stklos(&["cold.stk"]).prints("");
}

#[test]
fn where_executable_memory_is_refused_the_interpreter_runs() {
    let desk = Desk::with(&[("hot.stk", HOT)]);
    let mut command = desk.command(env!("CARGO_BIN_EXE_stklos"), &["hot.stk"]);
    // A kernel before 6.3 does not know the request, and then the program simply runs.
    let refuse = || {
        // SAFETY: it takes only numbers.
        unsafe { libc::prctl(libc::PR_SET_MDWE, libc::PR_MDWE_REFUSE_EXEC_GAIN, 0, 0, 0) };
        Ok(())
    };
    // SAFETY: `refuse` makes one system call, which is allowed between fork and exec.
    run(unsafe { command.pre_exec(refuse) }).prints("done");
}

#[test]
fn errors_are_reported_as_by_the_interpreter() {
    for (fault, message) in [
        ("(car x)", "car: expected a pair"),
        ("(+ 1 (string-length x))", "string-length: expected a string"),
        ("(symbol->string x)", "symbol->string: expected a symbol"),
        ("(inner x x)", "expected 1 argument, given 2"),
        ("(list (nowhere x))", "nowhere"),
        ("(error \"too many:\" x)", "too many: 900000"),
        ("(let deeper () (+ 1 (deeper)))", "recursion is too deep"),
    ] {
        let program = format!(
            "(define (inner x)\n  (if (< x 900000) x {fault}))\n(define (middle x) (+ (inner x) 1))\n\
             (define (outer x) (when (middle x) (outer (+ x 1))))\n(list (outer 0))\n"
        );
        let desk = Desk::with(&[("a.stk", &program)]);
        let interpreted = desk.stklos(&["--no-native", "-s", "300000", "a.stk"]);
        interpreted.fails(70, message);
        let native = desk.stklos(&["-s", "300000", "a.stk"]);
        assert_eq!((native.status, native.stderr), (interpreted.status, interpreted.stderr));
    }
}

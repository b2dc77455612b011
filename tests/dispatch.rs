//! Going from one instruction to the next must not grow the native stack. Rust does not promise
//! that, so this matters in a release build, and for each processor.

use std::process::Command;

/// None calls a procedure or loops, which would return to the dispatch loop from time to time.
const STEPS: &str = "
  (set! n (+ n 1))
  (set! x (- (* x 1.0) 0.0))
  (set! big (- (+ big 1) 1))
  (vector-set! v 0 (if (< n 0) (cdr p) (car p)))
  (set! global (if (eq? (vector-ref v 0) 'a) (fx+ global 1) (not p)))
  (set-car! p (if (and (pair? p) (null? (cdr p)) (= n global)) 'a 'b))";
const REPEATS: usize = 5000;

#[test]
fn long_straight_code_runs_on_a_small_native_stack() {
    let folder = tempfile::tempdir().unwrap();
    let program = format!(
        "(define global 0)
         (define (run n x big v p) {} (list n x big v global))
         (write (run 0 0.5 (expt 10 30) (vector 0) (list 'a)))",
        STEPS.repeat(REPEATS)
    );
    std::fs::write(folder.path().join("straight.stk"), program).unwrap();
    // The smallest of frames for each instruction would take several times this stack.
    let output = Command::new("sh")
        .args(["-c", "ulimit -s 512 && exec \"$0\" --no-native -q straight.stk"])
        .arg(env!("CARGO_BIN_EXE_stklos"))
        .env("QEMU_STACK_SIZE", "512K")
        .env("STKLOS_CONFDIR", folder.path())
        .current_dir(folder.path())
        .output()
        .unwrap();
    let expected = format!("({REPEATS} 0.5 1{} #(a) {REPEATS})", "0".repeat(30));
    assert_eq!(String::from_utf8_lossy(&output.stdout), expected, "{output:?}");
}

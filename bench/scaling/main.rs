//! Whether time and memory grow in proportion to the input: `cargo bench --bench scaling`.
//!
//! The first table is of large programs, and the second, from `collections.stk`, of large
//! collections. Words after `--` choose the rows whose names have one; `inputs` and `collections`
//! choose a whole table.
//!
//! `STKLOS_BIN` names the folder of a toolchain to measure in place of this one.

#[path = "../programs/measure.rs"]
#[allow(dead_code, reason = "the other benchmark uses all of it")]
mod measure;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use measure::{Measure, measure};

/// A name, a size that is already large, and the program of any size, which may write libraries.
type Shape = (&'static str, usize, fn(usize, &Path) -> String);

const SHAPES: [Shape; 6] = [
    ("a long list", 100_000, |size, _| {
        format!("(display (length '({})))", lines(size, |n| n.to_string()))
    }),
    ("a long string", 1_000_000, |size, _| {
        format!("(display (string-length \"{}\"))", "é".repeat(size))
    }),
    ("a long body", 5_000, |size, _| {
        let step = |n| format!("(when (> x {n}) (set! x (+ x 1)))");
        format!("(define (f x) {} x) (display (f 0))", lines(size, step))
    }),
    ("many definitions", 5_000, |size, _| {
        let definition = |n| format!("(define (f{n} x) (if x {n} (f{} x)))", (n + 1) % size);
        lines(size, definition) + "(display (f0 1))"
    }),
    ("errors caught in a long body", 5_000, |size, _| {
        let body = lines(size, |_| "(g x)".to_owned());
        format!(
            "(define (g x) x) (define (f x) (car x) {body}) (repeat {size} (guard (e (#t 0)) (f 1)))"
        )
    }),
    ("many imports", 300, |size, folder| {
        for n in 0..size {
            let body = format!("(import (scheme base)) (export f{n}) (begin (define (f{n}) 0))");
            fs::write(folder.join(format!("l{n}.sld")), format!("(define-library (l{n}) {body})"))
                .unwrap();
        }
        lines(size, |n| format!("(import (l{n})) (f{n})"))
    }),
];

const COMMANDS: [(&str, &[&str]); 3] = [
    ("stklos", &["-q", "-f", "main.stk"]),
    ("stklos-compile", &["-o", "main.ostk", "main.stk"]),
    ("stklos-lsp", &["check", "main.stk"]),
];

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|n| line(n) + "\n").collect()
}

fn best_of_three(program: &Path, arguments: &[&str], folder: &Path) -> Measure {
    let once = |_| {
        let outcome = measure(Command::new(program).args(arguments), "", folder);
        outcome.unwrap_or_else(|| panic!("{} failed", program.display())).0
    };
    (0..3).map(once).min_by_key(|it| it.time).unwrap()
}

fn main() {
    let own = || Path::new(env!("CARGO_BIN_EXE_stklos")).with_file_name("");
    let toolchain = env::var_os("STKLOS_BIN").map_or_else(own, PathBuf::from);
    let words: Vec<String> = env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    let wants_table = |table: &str| words.is_empty() || words.iter().any(|word| word == table);
    let is_named = |name: &str| words.iter().any(|word| name.contains(word.as_str()));

    let shapes =
        Vec::from_iter(SHAPES.into_iter().filter(|it| wants_table("inputs") || is_named(it.0)));
    if !shapes.is_empty() {
        large_inputs(&toolchain, &shapes);
        println!();
    }
    if wants_table("collections") {
        large_collections(&toolchain, &[]);
    } else if words != ["inputs"] {
        large_collections(&toolchain, &words);
    }
}

fn large_collections(toolchain: &Path, words: &[String]) {
    let program = concat!(env!("CARGO_MANIFEST_DIR"), "/bench/scaling/collections.stk");
    let mut command = Command::new(toolchain.join("stklos"));
    let status = command.args(["-q", "-f", program]).args(words).status();
    assert!(status.is_ok_and(|it| it.success()), "{program} failed");
}

fn large_inputs(toolchain: &Path, shapes: &[Shape]) {
    println!("| Input | Size | Command | Time | At ten times the size | Memory | At ten times |");
    println!("|---|--:|---|--:|--:|--:|--:|");
    for &(name, size, program) in shapes {
        let folders = [size, 10 * size].map(|size| {
            let folder = tempfile::tempdir().unwrap();
            fs::write(folder.path().join("main.stk"), program(size, folder.path())).unwrap();
            folder
        });
        for (command, arguments) in COMMANDS {
            let [small, large] = folders
                .each_ref()
                .map(|it| best_of_three(&toolchain.join(command), arguments, it.path()));
            let times = [small, large].map(|it| format!("{} ms", it.time.as_millis())).join(" | ");
            let memory = [small, large].map(|it| format!("{} MB", it.peak_bytes >> 20)).join(" | ");
            println!("| {name} | {size} | `{command}` | {times} | {memory} |");
        }
    }
}

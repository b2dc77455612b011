//! Follows docs/tutorial.md as its reader would. A comment at the top of that page gives the rules.

use std::fs;
use std::path::PathBuf;

use crate::desk::{self, Desk};

const PAGE: &str = include_str!("../../docs/tutorial.md");
/// What the page calls the reader's home folder.
const SHOWN_HOME: &str = "/home/you";
const FIGURES_VARY: &str = "<!-- figures vary -->";
const PROMPTS: [&str; 2] = ["stklos> ", "debug> "];

/// A command of a `console` block.
#[derive(Default)]
struct Step<'a> {
    command: &'a str,
    /// What the reader types at the REPL's prompts.
    input: String,
    output: String,
    status: i32,
}

fn steps(block: &str) -> Vec<Step<'_>> {
    let mut steps: Vec<Step> = Vec::new();
    let mut lines = block.lines();
    while let Some(line) = lines.next() {
        if let Some(command) = line.strip_prefix("$ ").filter(|it| *it != "echo $?") {
            steps.push(Step { command, ..Step::default() });
            continue;
        }
        let step = steps.last_mut().expect("a console block starts with a command");
        if line == "$ echo $?" {
            step.status = lines.next().and_then(|it| it.parse().ok()).expect("an exit status");
        } else if let Some(prompt) = PROMPTS.iter().find(|it| line.starts_with(**it)) {
            // A pipe does not echo what is typed, as a terminal does.
            step.input += &format!("{}\n", &line[prompt.len()..]);
            step.output += prompt;
        } else {
            step.output += &format!("{line}\n");
        }
    }
    steps
}

/// The words of a line, less the numbers and their units.
fn without_figures(line: &str) -> Vec<&str> {
    let is_figure = |word: &str| {
        word.starts_with(|it: char| it.is_ascii_digit()) || ["B", "kB", "MB"].contains(&word)
    };
    line.split_whitespace().filter(|word| !is_figure(word)).collect()
}

struct Reader {
    desk: Desk,
    home: PathBuf,
    folder: PathBuf,
}

impl Reader {
    fn new() -> Reader {
        let desk = Desk::with(&[]);
        for folder in ["home", "registry"] {
            fs::create_dir(desk.path(folder)).unwrap();
        }
        let home = desk.path("home").canonicalize().unwrap();
        Reader { desk, folder: home.clone(), home }
    }

    /// The file that a block names in its first line, as in `;; lib/spell.sld`.
    fn file_of(&self, block: &str) -> PathBuf {
        let name = block.lines().next().and_then(|line| line.trim().strip_prefix(";; "));
        self.folder.join(name.unwrap_or_else(|| panic!("this block names no file:\n{block}")))
    }

    fn edit(&self, diff: &str) {
        let side = |other: char| -> String {
            let lines = diff.lines().skip(1).filter(|line| !line.starts_with(other));
            lines.map(|line| format!("{}\n", line.get(1..).unwrap_or_default())).collect()
        };
        let (old, new) = (side('+'), side('-'));
        let file = self.file_of(diff);
        let text = fs::read_to_string(&file).unwrap();
        assert_eq!(text.matches(&old).count(), 1, "this must fit in one place:\n{diff}");
        fs::write(file, text.replace(&old, &new)).unwrap();
    }

    fn run(&mut self, step: &Step, figures_vary: bool) {
        let Step { command, input, output: shown, status } = step;
        if let Some(folder) = command.strip_prefix("cd ") {
            self.folder.push(folder);
            return;
        }
        // These flags make the REPL prompt on a pipe as it does on a terminal.
        let flags = if input.is_empty() { "" } else { "--interactive --no-line-editor" };
        self.desk.write("input", input);
        let mut shell = self.desk.command("sh", &["-c", &format!("{command} {flags} 2>&1")]);
        shell.current_dir(&self.folder).stdin(fs::File::open(self.desk.path("input")).unwrap());
        // An empty registry, so that no change to the page can reach the network.
        shell.env("STKLOS_REGISTRY", self.desk.path("registry"));
        let outcome = desk::run(&mut shell);
        let printed = outcome.stdout.replace(self.home.to_str().unwrap(), SHOWN_HOME);

        let agrees = if figures_vary {
            let lines: Vec<_> = printed.lines().map(without_figures).collect();
            shown.lines().all(|line| line == "..." || lines.contains(&without_figures(line)))
        } else {
            printed == *shown
        };
        assert!(agrees, "`{command}` printed:\n{printed}\nbut the page shows:\n{shown}");
        assert_eq!(outcome.status, Some(*status), "the exit status of `{command}`");
    }
}

#[test]
fn each_command_prints_what_the_page_shows() {
    let mut reader = Reader::new();
    let parts: Vec<&str> = PAGE.split("```").collect();
    for [prose, fenced] in parts.as_chunks().0 {
        let figures_vary = prose.trim_end().ends_with(FIGURES_VARY);
        match fenced.split_once('\n').unwrap() {
            ("scheme", block) => fs::write(reader.file_of(block), block).unwrap(),
            ("diff", block) => reader.edit(block),
            ("console", block) => steps(block).iter().for_each(|it| reader.run(it, figures_vary)),
            (language, _) => panic!("a `{language}` block would go unchecked"),
        }
    }
    assert!(reader.home.join("spell-check").exists(), "the page was not followed to its end");
}

//! A property: whatever happens to buffers and files, a running workspace says what a new one does.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use stklos_core::Diagnostic;
use stklos_core::source::{FileId, has_source_suffix};
use stklos_core::syntax::tokens;

use super::{Watcher, Workspace, is_project_file};
use crate::features::tests::fixture::{Fixture, fixture};
use crate::features::tests::properties::{Random, SNIPPETS, setting};

/// How long the system's events may take to have their effect.
const PATIENCE: Duration = Duration::from_secs(20);

const PROJECT: &str = r#"
    (import (a) (sub c))
    (include "part.scm")
    (load "util.stk")
    (list (a) (c) part util)
    ;;- part.scm
    (define part (a))
    ;;- util.stk
    (define util part)
    ;;- a.sld
    (define-library (a) (import (scheme base) (b)) (export a) (include "sub/body.scm"))
    ;;- b.sld
    (define-library (b) (import (scheme base)) (export b) (begin (define-syntax b (syntax-rules () ((_) 1)))))
    ;;- sub/body.scm
    (define (a) (b))
    ;;- sub/c.sld
    (define-library (sub c) (import (scheme base) (a)) (export c) (begin (define (c) (a))))
    ;;- other/use.stk
    (import (b))
    (b)"#;

const FOLDERS: [&str; 4] = ["sub", "other", "lib", ".hidden"];
const FILES: [&str; 14] = [
    "main.stk",
    "part.scm",
    "util.stk",
    "a.sld",
    "a.stk",
    "b.sld",
    "d.sld",
    "data.txt",
    "sub/body.scm",
    "sub/c.sld",
    "other/use.stk",
    "other/body.scm",
    "lib/b.sld",
    "lib/c.sld",
];
const LIBRARIES: [&str; 5] = ["(a)", "(b)", "(d)", "(sub c)", "(other c)"];
const MANIFESTS: [&str; 3] = ["stklos.toml", "other/stklos.toml", "sub/stklos.toml"];

/// How the workspace hears of what happens on disk.
#[derive(Clone, Copy, PartialEq, Debug)]
enum News {
    /// Of every path, at once, and with no polling.
    Complete,
    /// From a client, of Scheme files only, and by polling.
    Client,
    Polling,
    /// From the system, with no polling.
    System,
}

type Shown = BTreeMap<&'static Path, Vec<Diagnostic>>;

struct Trial {
    fixture: Fixture,
    random: Random,
    news: News,
    watcher: Option<Watcher>,
    /// What an editor would be showing.
    shown: Shown,
    log: Vec<String>,
}

impl Trial {
    fn new(seed: usize) -> Trial {
        let news = [News::Complete, News::Client, News::Polling, News::System][seed % 4];
        let watcher = (news == News::System).then(|| Watcher::new(Arc::new(|| ())));
        let (fixture, random) = (fixture(PROJECT), Random(seed as u64 * 0x9E37_79B9));
        Trial { fixture, random, news, watcher, shown: Shown::new(), log: Vec::new() }
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.random.below(choices.len())]
    }

    fn path(&mut self, choices: &[&'static str]) -> &'static Path {
        let name = self.pick(choices);
        self.fixture.file(name).path()
    }

    fn dependency(&mut self) -> String {
        let (library, file) = (self.pick(&LIBRARIES), self.pick(&FILES));
        match self.random.below(8) {
            0 | 1 => format!("(include {file:?})"),
            2 => format!("(load {file:?})"),
            3 => format!("(cond-expand ((library {library}) (import {library})) (else))"),
            _ => format!("(import {library})"),
        }
    }

    /// A file that depends on others, or a small change to the present text.
    fn text_for(&mut self, file: FileId) -> String {
        let mut text =
            self.fixture.workspace.read(file).map_or(String::new(), |it| it.text.to_string());
        let places: Vec<usize> = tokens(&text).map(|it| it.start).chain([text.len()]).collect();
        let first = self.random.below(places.len());
        let last = (first + self.random.below(5)).min(places.len() - 1);
        let name = file.path().file_stem().unwrap().display();
        match self.random.below(6) {
            0 if !text.is_empty() => text.insert_str(places[first], self.pick(&SNIPPETS)),
            1 if !text.is_empty() => drop(text.drain(places[first]..places[last])),
            _ if file.path().extension().is_some_and(|it| it == "sld") => {
                let family = if file.path().ends_with("c.sld") { "sub " } else { "" };
                let (needs, calls) = (self.dependency(), self.pick(&["a", "b", "c", "d", "list"]));
                let export = self.pick(&["", "extra"]);
                text = format!(
                    "(define-library ({family}{name}) (import (scheme base)) {needs} \
                     (export {name} {export}) (begin (define extra 1) (define ({name}) ({calls}))))"
                );
            }
            2 | 3 => text = format!("{}\n{text}", self.dependency()),
            _ => text = format!("{} (define ({name}) (list extra (b) (d)))", self.dependency()),
        }
        text
    }

    fn change_buffers(&mut self) {
        let path = self.path(&FILES);
        let file = self.fixture.workspace.identify(path);
        let text = match self.random.below(5) {
            0 => {
                let open = self.open_files();
                let closed = open.get(self.random.below(open.len() + 1)).copied().unwrap_or(file);
                self.log.push(format!("close {:?}", closed.path()));
                return self.fixture.workspace.close(closed);
            }
            1 => self.fixture.workspace.read(file).map_or("".into(), |source| source.text),
            _ => self.text_for(file).into(),
        };
        self.log.push(format!("edit {:?}: {text}", file.path()));
        self.fixture.workspace.set_text(file, text);
    }

    fn change_disk(&mut self) {
        let (file, folder) = (self.path(&FILES), self.path(&FOLDERS));
        let (other_file, other_folder) = (self.path(&FILES), self.path(&FOLDERS));
        let write = |path: &'static Path, text: &str| {
            let folder = path.parent().filter(|it| !it.exists() && fs::create_dir(it).is_ok());
            (format!("write {text}"), fs::write(path, text), [path, folder.unwrap_or(path)])
        };
        let (what, outcome, paths) = match self.random.below(13) {
            0 | 1 => write(file, &self.text_for(self.fixture.workspace.identify(file))),
            2 => {
                let saved = self.open_files().pop().unwrap_or(FileId::of(file));
                write(
                    saved.path(),
                    &self.fixture.workspace.read(saved).map_or("".into(), |it| it.text),
                )
            }
            3 | 4 => ("remove".into(), fs::remove_file(file), [file; 2]),
            5 => ("move".into(), fs::rename(file, other_file), [file, other_file]),
            6 | 7 => ("move".into(), fs::rename(folder, other_folder), [folder, other_folder]),
            8 => ("remove".into(), fs::remove_dir_all(folder), [folder; 2]),
            9 => ("link to".into(), symlink(file, other_file), [file, other_file]),
            10 => ("link to".into(), symlink(folder, other_folder), [folder, other_folder]),
            11 => write(self.path(&[".gitignore"]), self.pick(&["", "other", "b.sld"])),
            _ => match self.path(&MANIFESTS) {
                manifest if manifest.exists() => {
                    ("remove".into(), fs::remove_file(manifest), [manifest; 2])
                }
                manifest => write(manifest, "[package]\nname = \"p\"\nversion = \"1.0.0\"\n"),
            },
        };
        self.log.push(format!("{paths:?} {what} ({outcome:?})"));
        let is_watched =
            |path: &&Path| has_source_suffix(path) || is_project_file(FileId::of(path));
        match self.news {
            News::Complete => self.fixture.workspace.apply_disk_changes(paths),
            News::Client => {
                self.fixture.workspace.apply_disk_changes(paths.into_iter().filter(is_watched))
            }
            News::Polling | News::System => {}
        }
    }

    fn open_files(&self) -> Vec<FileId> {
        let mut open: Vec<FileId> = self.fixture.workspace.open.keys().copied().collect();
        open.sort_by_key(|file| file.path());
        open
    }

    /// Does some of what the server does between messages, or all of it.
    fn tend(&mut self, settles: bool) {
        self.log.push(format!("tend, settling: {settles}"));
        let open = self.open_files();
        let workspace = &mut self.fixture.workspace;
        match &mut self.watcher {
            Some(watcher) => watcher.take_events(workspace),
            None if settles && self.news != News::Complete => workspace.poll_disk(),
            None => {}
        }
        // The server moves a tab to the file that its path has come to lead to.
        for file in open {
            let (now, text) = (workspace.identify(file.path()), workspace.read(file).unwrap().text);
            if now != file {
                workspace.close(file);
                workspace.set_text(now, text);
            }
        }
        if settles {
            workspace.settle();
        }
        workspace.advance();
        publish(workspace, &mut self.shown);
    }

    /// What a new workspace shows for the same files and buffers.
    fn expected(&mut self) -> Shown {
        let (mut fresh, mut shown) = (self.fixture.fresh_workspace(), Shown::new());
        for file in self.open_files() {
            fresh.set_text(file, self.fixture.workspace.read(file).unwrap().text);
            // No new server can know that a file was once there.
            if self.fixture.workspace.has_vanished(file) {
                fresh.mark_saved(file);
            }
        }
        fresh.settle();
        publish(&mut fresh, &mut shown);
        shown
    }

    /// An account of the trial, if it fails.
    fn run(&mut self) -> Option<String> {
        self.tend(true);
        assert_eq!(self.shown, Shown::new());
        for _ in 0..=self.random.below(14) {
            match self.random.below(2) {
                0 => self.change_buffers(),
                _ => self.change_disk(),
            }
            match self.random.below(4) {
                0 => {}
                choice => self.tend(choice > 1),
            }
        }
        let start = Instant::now();
        loop {
            self.tend(true);
            let expected = self.expected();
            if self.shown == expected {
                return None;
            }
            if self.news != News::System || start.elapsed() > PATIENCE {
                self.log.dedup();
                let (log, shown) = (self.log.join("\n"), summary(&self.shown, &expected));
                let (news, fresh) = (self.news, summary(&expected, &self.shown));
                return Some(format!("{news:?}\n{log}\nonly running:\n{shown}only new:\n{fresh}"));
            }
            std::thread::sleep(Duration::from_millis(60));
        }
    }
}

fn publish(workspace: &mut Workspace, shown: &mut Shown) {
    for file in workspace.take_unpublished() {
        let found = workspace.is_reported(file).then(|| workspace.diagnostics(file));
        shown.insert(file.path(), found.unwrap_or_default());
    }
    shown.retain(|_, found| !found.is_empty());
}

/// The diagnostics that `other` lacks.
fn summary(shown: &Shown, other: &Shown) -> String {
    let all = shown.iter().flat_map(|(path, found)| found.iter().map(move |it| (path, it)));
    let own = all.filter(|(path, it)| other.get(*path).is_none_or(|found| !found.contains(it)));
    own.map(|(path, it)| format!("{path:?} {}: {} {:?}\n", it.span.start, it.message, it.help))
        .collect()
}

#[test]
fn any_series_of_changes_gives_the_diagnostics_of_a_new_workspace() {
    let first = setting("STKLOS_TEST_FIRST_SEED", 1);
    let failures = (first..first + setting("STKLOS_TEST_SEEDS", 60)).filter_map(|seed| {
        let mut trial = Trial::new(seed);
        let root: PathBuf = trial.fixture.workspace.roots()[0].join("");
        Some(format!("seed {seed}: {}", trial.run()?.replace(root.to_str()?, "")))
    });
    let failures: Vec<String> = failures.take(8).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// The diagnostics after an edit, which must be those of a new workspace.
fn after_edit(project: &str, name: &str, text: &str) -> Vec<String> {
    let mut trial = Trial { fixture: fixture(project), ..Trial::new(0) };
    trial.fixture.workspace.set_text(trial.fixture.file(name), text.into());
    trial.tend(true);
    let expected = trial.expected();
    assert_eq!(trial.shown, expected);
    trial.fixture.errors()
}

#[test]
fn of_files_that_include_each_other_the_first_is_the_root() {
    let project = ";;- a.stk\n1\n;;- b.stk\n(include \"a.stk\")";
    let errors = after_edit(project, "a.stk", "(include \"b.stk\")");
    assert_eq!(errors, ["unreadable-file \"a.stk\""]);
}

#[test]
fn a_cycle_through_a_misplaced_library_is_found_whatever_was_read_before() {
    let library = "(define-library (a) (import (b)))";
    let mut fixture = fixture(";;- b.sld\n(define-library (b) (import (a)))\n;;- c.stk\n1");
    let (user, misplaced) = (fixture.file("c.stk"), fixture.file("x.sld"));
    fixture.workspace.set_text(misplaced, library.into());
    fixture.workspace.set_text(user, "(import (b))".into());
    fixture.workspace.diagnostics(user);
    let found = fixture.workspace.diagnostics(misplaced);
    assert!(found.iter().any(|it| it.code == "import-cycle"), "{found:?}");
}

#[test]
fn a_library_is_not_taken_for_a_namesake_that_was_read_before() {
    let mut fixture =
        fixture("1\n;;- a.sld\n1\n;;- d.sld\n(define-library (d))\n(define-library (a))");
    let main = fixture.cursor.file;
    for (text, is_unknown) in [("(import (d))", false), ("(import (a))", true)] {
        fixture.workspace.set_text(main, text.into());
        let found = fixture.workspace.diagnostics(main);
        assert_eq!(found.iter().any(|it| it.code == "unknown-library"), is_unknown, "{text}");
    }
}

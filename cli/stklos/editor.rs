//! The REPL's line editor: history, completion, and entries of several lines.

use std::borrow::Cow;
use std::cell::RefCell;
use std::io::{self, IsTerminal, PipeReader, Write};
use std::path::PathBuf;
use std::rc::Rc;
use std::thread::{self, JoinHandle};

use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::error::ReadlineError;
use rustyline::highlight::{CmdKind, Highlighter, MatchingBracketHighlighter};
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{ColorMode, CompletionType, Config, Context, Editor};
use stklos_core::diagnostic::harmless;
use stklos_core::embed::{Error, Interpreter, Symbol, Value};
use stklos_core::source::FileId;
use stklos_core::syntax::{self, ReadOptions, ReadOutcome, TokenKind};
use stklos_os::descriptor::{self, TerminalModes};

use crate::common;

const REMEMBERED_ENTRIES: usize = 2000;

struct LineEditor {
    editor: Editor<Assistant, FileHistory>,
    /// `None` where there is no place for it, or once it could not be written.
    history: Option<PathBuf>,
}

enum Entry {
    Text(String),
    Cancelled,
    EndOfFile,
}

/// The editor at work on a system thread of its own, so that Scheme's threads can run meanwhile.
struct Background {
    thread: JoinHandle<(LineEditor, Entry)>,
    /// It can be read once the entry is made.
    done: PipeReader,
    modes: TerminalModes,
}

thread_local! {
    static BACKGROUND: RefCell<Option<Background>> = const { RefCell::new(None) };
}

/// Puts the terminal back as it was, if the program ends while an entry is being typed.
pub fn release_terminal() {
    if let Some(background) = BACKGROUND.take() {
        const BRACKETED_PASTE_OFF: &str = "\x1b[?2004l";
        // A terminal that fails has gone for good.
        let _ = background.modes.restore();
        let _ = writeln!(io::stdout(), "{BRACKETED_PASTE_OFF}");
    }
}

/// Returns a descriptor that can be read once the entry is made.
fn start_editing(
    idle: &RefCell<Option<LineEditor>>,
    prompt: (String, String),
    names: Vec<Symbol>,
) -> io::Result<i32> {
    let ((done, until_done), modes) =
        (io::pipe()?, TerminalModes::of(descriptor::of(&io::stdin())));
    if let Some(mut editor) = idle.take() {
        let modes = modes?;
        let thread = thread::Builder::new().name("line editor".into()).spawn(move || {
            let entry = editor.edit_entry(prompt, names);
            drop(until_done);
            (editor, entry)
        })?;
        BACKGROUND.set(Some(Background { thread, done, modes }));
    }
    BACKGROUND
        .with_borrow(|it| Some(descriptor::of(&it.as_ref()?.done)))
        .ok_or(io::ErrorKind::BrokenPipe.into())
}

/// The entry that `start_editing` began, or else a new one.
fn take_entry(
    idle: &RefCell<Option<LineEditor>>,
    prompt: (String, String),
    names: Vec<Symbol>,
) -> Entry {
    match BACKGROUND.take().and_then(|background| background.thread.join().ok()) {
        Some((editor, entry)) => {
            idle.replace(Some(editor));
            entry
        }
        None => {
            idle.borrow_mut().as_mut().map_or(Entry::EndOfFile, |it| it.edit_entry(prompt, names))
        }
    }
}

#[derive(Default)]
struct Assistant {
    /// The names that can be completed, and the REPL's commands with their commas.
    names: Vec<String>,
    files: FilenameCompleter,
    brackets: MatchingBracketHighlighter,
}

/// The procedures that edit an entry and that start to, if the user's terminal can do that. The
/// first returns the entry's text, `#f` if it was cancelled, or the end-of-file object.
pub fn open(scheme: &mut Interpreter, history: Option<PathBuf>) -> Option<(Value, Value)> {
    let is_dumb = std::env::var_os("TERM").is_some_and(|name| name == "dumb" || name == "emacs");
    if is_dumb || !io::stdin().is_terminal() || !io::stdout().is_terminal() {
        return None;
    }
    let config = Config::builder()
        .max_history_size(REMEMBERED_ENTRIES)
        .ok()?
        .auto_add_history(true)
        .completion_type(CompletionType::List)
        .color_mode(if common::has_color() { ColorMode::Enabled } else { ColorMode::Disabled });
    let mut editor = Editor::with_config(config.build()).ok()?;
    editor.set_helper(Some(Assistant::default()));
    if let Some(path) = &history {
        // There is none the first time.
        let _ = editor.load_history(path);
    }
    let end_of_file: Value = scheme.call_builtin("eof-object", ()).ok()?;
    let idle = Rc::new(RefCell::new(Some(LineEditor { editor, history })));
    let shared = idle.clone();
    let edit = move |prompt, styled, names| match take_entry(&shared, (prompt, styled), names) {
        Entry::Text(text) => Value::new(text),
        Entry::Cancelled => Value::new(false),
        Entry::EndOfFile => end_of_file.clone(),
    };
    let start = move |prompt, styled, names| {
        start_editing(&idle, (prompt, styled), names).map_err(Error::from)
    };
    Some((scheme.procedure("edit-entry", edit), scheme.procedure("start-editing", start)))
}

impl LineEditor {
    /// Lets the user type an entry, completing the `names`. The prompt is plain, then styled.
    fn edit_entry(&mut self, prompt: (String, String), names: Vec<Symbol>) -> Entry {
        if let Some(assistant) = self.editor.helper_mut() {
            assistant.names = names.into_iter().map(|name| name.0).collect();
        }
        self.start_fresh_line();
        match self.editor.readline(&prompt) {
            Ok(text) => {
                self.save_history();
                Entry::Text(text)
            }
            Err(ReadlineError::Interrupted) => Entry::Cancelled,
            Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                common::tell("error: what was typed is not UTF-8\n");
                Entry::Cancelled
            }
            // A terminal that fails has gone for good.
            Err(_) => Entry::EndOfFile,
        }
    }

    /// The prompt erases its line, which may hold output. A line's worth of spaces wraps only then.
    fn start_fresh_line(&mut self) {
        let columns = self.editor.dimensions().map_or(0, |(columns, _)| usize::from(columns));
        let _ = write!(io::stdout(), "{:columns$}\r", "").and_then(|()| io::stdout().flush());
    }

    /// Saves after each entry, so that nothing is lost however the session ends.
    fn save_history(&mut self) {
        let Some(path) = self.history.take() else { return };
        let made = path.parent().map_or(Ok(()), std::fs::create_dir_all);
        match made.map_err(ReadlineError::Io).and_then(|()| self.editor.append_history(&path)) {
            Ok(()) => self.history = Some(path),
            Err(error) => common::tell(&harmless(&format!(
                "warning: the history will not be kept: cannot write {}: {error}\n",
                path.display()
            ))),
        }
    }
}

/// Whether the text leaves no form open. A faulty one is complete, so that it gets its message.
fn is_complete(text: &str) -> bool {
    if text.trim_start().starts_with('!') {
        return true;
    }
    // A last datum tells an unfinished form, which swallows it, from trailing comments.
    let padded = format!("{text}\n0\n");
    let (mut position, mut options) = (0, ReadOptions::default());
    loop {
        match syntax::read_one(&padded[position..], FileId::NONE, &mut options, false) {
            ReadOutcome::Datum { syntax, .. }
                if position + syntax.span.start as usize > text.len() =>
            {
                return true;
            }
            ReadOutcome::Datum { consumed, .. } => position += consumed,
            ReadOutcome::Incomplete => return false,
            ReadOutcome::End { .. } | ReadOutcome::Error { .. } => return true,
        }
    }
}

impl Validator for Assistant {
    fn validate(&self, context: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        Ok(match is_complete(context.input()) {
            true => ValidationResult::Valid(None),
            false => ValidationResult::Incomplete,
        })
    }
}

impl Completer for Assistant {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        end: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let typed = &line[..end];
        let candidate = |text: &str| Pair { display: text.into(), replacement: text.into() };
        let last = syntax::tokens(typed).last().filter(|token| token.end == end);
        let start = match last {
            Some(token) if token.kind == TokenKind::String && token.is_unterminated => {
                return self.files.complete_path(line, end);
            }
            _ if typed.starts_with('!') || typed.starts_with(",cd ") => {
                return self.files.complete_path(line, end);
            }
            _ if typed.starts_with(',') && !typed.contains(' ') => 0,
            Some(token) if token.kind == TokenKind::Word => token.start,
            // With nothing to complete, the key indents.
            _ => return Ok((end, vec![candidate("  ")])),
        };
        let mut names: Vec<&str> = self.names.iter().map(String::as_str).collect();
        names.retain(|name| name.starts_with(&typed[start..]) && harmless(name) == *name);
        names.sort_unstable();
        names.dedup();
        Ok((start, names.into_iter().map(candidate).collect()))
    }
}

impl Highlighter for Assistant {
    fn highlight<'line>(&self, line: &'line str, cursor: usize) -> Cow<'line, str> {
        self.brackets.highlight(line, cursor)
    }

    fn highlight_char(&self, line: &str, cursor: usize, kind: CmdKind) -> bool {
        self.brackets.highlight_char(line, cursor, kind)
    }
}

impl rustyline::hint::Hinter for Assistant {
    type Hint = String;
}

impl rustyline::Helper for Assistant {}

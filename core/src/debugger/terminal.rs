//! The debugger's front in the terminal's REPL. `lib/boot/repl.stk` reads the lines.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use stklos_codegen::bytecode::MarkKind;
use stklos_runtime::Vm;
use stklos_runtime::primitive::{FromValue, Result, Throw, primitive};
use stklos_runtime::vm::Continuation;
use stklos_runtime::vm::debugging::StopPoint;
use stklos_runtime::vm::link::Procedure;
use stklos_syntax::Symbol;
use stklos_syntax::diagnostic::harmless;
use stklos_syntax::source::{FileId, Span, os_text};

use super::breakpoints::real_path;
use super::recompile::procedures_of;
use super::stepping::{definition_of, stops_in};
use super::unfinished;
use super::{Breakpoint, Debugger, Frame, Front, Reason, Resume, Stopped, Target, is_users};

pub(super) const SHOWN_FRAMES: usize = 20;
pub(super) const NO_VARIABLES: &str = "no variables\n";
const HELP: &str = "\
,step ,next ,finish  Go to the next expression: any, over calls, or in the caller
,continue  ,abort    Let the program go on; give it up
,frames  ,frame N    List the calls; choose one
,locals [N]          Show the variables of a call
,restart             Make the chosen call again, with its procedure's latest definition
,break  ,unbreak     Add a breakpoint; remove them all
Anything else is evaluated in the chosen call.
";

pub(super) type Outcome = std::result::Result<String, String>;

#[derive(Default)]
struct Terminal {
    /// Each with the file that it is in.
    breakpoints: RefCell<Vec<(Option<PathBuf>, Target)>>,
    chosen: Cell<usize>,
}

pub(super) fn users_frames(program: &mut Stopped) -> Vec<Frame> {
    let mut frames = program.frames_of(None);
    frames.retain(|frame| !frame.is_standard);
    frames
}

pub(super) fn title(Frame { name, place, .. }: &Frame) -> String {
    let Some(place) = place else { return name.clone() };
    let (file, start) = (FileId::of(place.path).relative_path().display(), place.range.start);
    format!("{name} at {file}:{}:{}", start.line + 1, start.column + 1)
}

/// The title, and the first line of the expression that the frame is at.
fn situation(frame: &Frame) -> String {
    let excerpt = frame.place.as_ref().and_then(|it| it.text.get(it.bytes.clone())?.lines().next());
    format!("{}\n  {}\n", title(frame), excerpt.unwrap_or_default())
}

pub(super) fn numbered(titles: impl Iterator<Item = String>) -> String {
    titles.enumerate().fold(String::new(), |mut text, (number, title)| {
        let _ = writeln!(text, "{number:3}  {title}");
        text
    })
}

pub(super) fn locals(program: &mut Stopped, frame: &Frame) -> String {
    let all =
        [false, true].map(|captured| program.variables(frame.id, captured).unwrap_or_default());
    let lines =
        Vec::from_iter(all.iter().flatten().map(|it| format!("{} = {}\n", it.name, it.text)));
    if lines.is_empty() { NO_VARIABLES.to_owned() } else { lines.concat() }
}

pub(super) fn frame_number(
    text: &str,
    default: usize,
    count: usize,
) -> std::result::Result<usize, String> {
    let number = if text.is_empty() { Some(default) } else { text.parse().ok() };
    number
        .filter(|&it| it < count)
        .ok_or_else(|| "there is no such frame; ,frames lists them".to_owned())
}

impl Terminal {
    fn add_breakpoint(&self, program: &mut Stopped, place: &str) -> Outcome {
        let in_file =
            place.rsplit_once(':').and_then(|(file, line)| Some((file, line.parse::<u32>().ok()?)));
        let (file, targets, report) = if let Some((file, line)) = in_file {
            let path = real_path(&source_named(program.vm, Path::new(&os_text::to_os(file))));
            let found = program.source_lines(&path)?.resolve(line.saturating_sub(1), None);
            let (at, target) = found.ok_or("no code runs from there to the end of the file")?;
            if let Target::Source(path, bytes) = &target {
                program.recompile_at(path, bytes)?;
            }
            let is_missed = is_loaded_without_stop(program.vm, &target);
            let advice = if is_missed { "; load the file again" } else { "" };
            (Some(path), vec![target], format!(";; breakpoint at {file}:{}{advice}\n", at.line + 1))
        } else if place.is_empty() {
            return Err("expected the name of a procedure, or FILE:LINE".to_owned());
        } else {
            (None, targets_named(program, place)?, format!(";; breakpoint in {place}\n"))
        };
        self.breakpoints.borrow_mut().extend(targets.into_iter().map(|it| (file.clone(), it)));
        let all = self.breakpoints.borrow();
        let together = all.iter().filter(|it| it.0 == file).map(|(_, target)| Breakpoint {
            number: 0,
            target: target.clone(),
            condition: None,
            hits: None,
            log_message: None,
        });
        program.set_breakpoints(file.as_deref(), together.collect());
        Ok(report)
    }

    fn remove_breakpoints(&self, debugger: &Debugger) -> String {
        self.breakpoints.take();
        debugger.detach();
        ";; no breakpoints\n".to_owned()
    }

    /// What a line that does not resume the program shows.
    fn look(&self, program: &mut Stopped, frames: &[Frame], line: &str) -> Outcome {
        let (command, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        let number = frame_number(rest.trim(), self.chosen.get(), frames.len());
        match command {
            "" => Ok(String::new()),
            ",frames" | ",bt" | ",backtrace" => {
                Ok(numbered(frames.iter().take(SHOWN_FRAMES).map(title)))
            }
            ",frame" => {
                self.chosen.set(number?);
                Ok(situation(&frames[self.chosen.get()]))
            }
            ",locals" => Ok(locals(program, &frames[number?])),
            ",break" => self.add_breakpoint(program, rest.trim()),
            ",unbreak" => Ok(self.remove_breakpoints(program.debugger)),
            _ if command.starts_with(',') => Ok(HELP.to_owned()),
            _ => Ok(program.evaluate(Some(frames[self.chosen.get()].id), line)?.text + "\n"),
        }
    }
}

/// Where to stop in the procedure that a variable of the current module holds.
fn targets_named(program: &mut Stopped, name: &str) -> std::result::Result<Vec<Target>, String> {
    let look_up = |program: &mut Stopped| {
        let text = program.vm.heap.string(name);
        program.call("%value-to-break-in", &[text])
    };
    let callee = look_up(program)?;
    program.recompile(callee)?;
    let target = |procedure: &Procedure| {
        let span = definition_of(procedure).filter(|&span| is_users(span))?;
        let is_made_up = !procedure.unit.code.debug.marks.is_empty()
            && !procedure.marks().any(|(_, mark)| matches!(mark.kind, MarkKind::Entry(_)));
        // A name also finds the procedure's later definitions.
        let own_name = procedure.name.filter(|_| !is_made_up);
        Some(own_name.map_or(Target::Definition(span), |it| Target::Procedure(it.stem().into())))
    };
    let mut targets = Vec::from_iter(procedures_of(look_up(program)?).into_iter().flat_map(target));
    targets.dedup();
    if targets.is_empty() {
        Err(format!("{name} is not a procedure of yours"))
    } else {
        Ok(targets)
    }
}

/// The file at that path, or else the one loaded file whose path ends like it.
fn source_named(vm: &Vm, name: &Path) -> PathBuf {
    let mut loaded = BTreeSet::new();
    vm.for_each_procedure(|procedure| {
        let span = Some(procedure.definition()).filter(|&span| is_users(span));
        loaded.extend(span.map(|span| span.file.path()).filter(|path| path.ends_with(name)));
    });
    let only = loaded.first().filter(|_| loaded.len() == 1 && !name.exists());
    only.map_or(name, |path| path).to_owned()
}

/// Whether code from before the debugger started has the target, and no call there to stop at.
fn is_loaded_without_stop(vm: &Vm, target: &Target) -> bool {
    let Target::Source(file, range) = target else { return false };
    let is_here = |span: Span| is_users(span) && span.file.path().file_name() == file.file_name();
    let (mut is_loaded, mut has_stop) = (false, false);
    vm.for_each_procedure(|procedure| {
        if is_here(procedure.definition()) {
            is_loaded |= procedure.unit.code.debug.marks.is_empty();
            has_stop |=
                stops_in(procedure).iter().any(|it| range.contains(&it.1.span.range().start));
        }
    });
    is_loaded && !has_stop
}

impl Front for Terminal {
    fn attend(&self, _: &mut Stopped) -> bool {
        false
    }

    fn stopped(&self, program: &mut Stopped, _: Reason) -> Resume {
        let frames = users_frames(program);
        // Another thread would have to share the keyboard with the REPL.
        if frames.is_empty() || program.thread() != 1 {
            return Resume::Continue;
        }
        self.chosen.set(0);
        let mut shown = format!(";; stopped in {}", situation(&frames[0]));
        loop {
            let text = program.vm.heap.string(&harmless(&shown));
            let line =
                program.call("%read-debugger-line", &[text]).ok().and_then(String::from_value);
            let outcome = match line.as_deref().map(str::trim) {
                None | Some(",continue" | ",c") => return Resume::Continue,
                Some(",step" | ",s") => return Resume::StepIn,
                Some(",next" | ",n") => return Resume::StepOver,
                Some(",finish") => return Resume::StepOut,
                Some(",abort") => match program.call("%abandoning-thunk", &[]) {
                    Ok(thunk) => {
                        program.vm.replace_frame(program.point, thunk);
                        return Resume::Continue;
                    }
                    Err(cause) => Err(cause),
                },
                Some(",restart") => match program.restart(frames[self.chosen.get()].id) {
                    Ok(()) => return Resume::Restart,
                    Err(cause) => Err(cause),
                },
                Some(line) => self.look(program, &frames, line),
            };
            shown = outcome.unwrap_or_else(|cause| format!("error: {cause}\n"));
        }
    }

    /// Its breakpoints have no conditions or messages.
    fn log(&self, _: &str) {}
}

/// The debugger, which is started if need be.
pub(super) fn debugger(vm: &mut Vm) -> Result<Rc<Debugger>> {
    if let Some(debugger) = vm.state_if_made() {
        return Ok(debugger);
    }
    vm.call_builtin("%track-threads!", &[])?;
    let terminal = vm.state(|_| Terminal::default());
    let debugger = Debugger::install(vm, terminal, false);
    debugger.stops_on_uncaught.set(false);
    Ok(debugger)
}

/// One that can look at frames, and changes nothing about how the program runs.
pub(super) fn idle_debugger(vm: &mut Vm) -> Rc<Debugger> {
    Rc::new(Debugger::new(vm.state(|_| Terminal::default()), false))
}

/// <doc EXT %debugger-command
/// (%debugger-command name line)
///
/// Carries out one of the debugger's commands at the REPL's own prompt, and returns what to show.
/// doc>
#[primitive("%debugger-command")]
fn debugger_command(vm: &mut Vm, name: String, line: String) -> Result<String> {
    let terminal = vm.state(|_| Terminal::default());
    let outcome = match &*name {
        "frames" => Ok(unfinished::frames(vm)),
        "locals" => unfinished::locals(vm, &line),
        "restart" | "step" | "continue" => unfinished::check_restart(vm, &line),
        "break" => {
            let debugger = debugger(vm)?;
            let mut program = Stopped::new(vm, &debugger, StopPoint::CAPTURED, None);
            debugger.busily(|| terminal.add_breakpoint(&mut program, &line))
        }
        _ => Ok(vm.state_if_made().map_or_else(String::new, |it| terminal.remove_breakpoints(&it))),
    };
    let command = Symbol::intern(&format!(",{name}"));
    let refuse = |cause| Throw::error(cause).blaming(command);
    outcome.map(|text| harmless(&text).into_owned()).map_err(refuse)
}

/// <doc EXT %pause-in-debugger
/// (%pause-in-debugger continuation)
///
/// If there are breakpoints, stops where the continuation was captured just now, and returns |#t|
/// when the program is to go on. Otherwise returns |#f|.
/// doc>
#[primitive("%pause-in-debugger")]
fn pause_in_debugger(vm: &mut Vm, _from: Continuation) -> Result<bool> {
    let is_ready = |it: &Rc<Debugger>| !it.is_busy.get() && !it.breakpoints.borrow().is_empty();
    let Some(debugger) = vm.state_if_made().filter(is_ready) else { return Ok(false) };
    let mut program = Stopped::new(vm, &debugger, StopPoint::INTERRUPTED, None);
    let is_running = !users_frames(&mut program).is_empty();
    if is_running {
        debugger.stop(program, Reason::Pause);
    }
    // The VM makes a restart in place of raising this.
    if vm.wants_restart() { Err(Throw::error("the call is gone")) } else { Ok(is_running) }
}

/// <doc EXT %end-step!
/// (%end-step!)
///
/// Ends the debugger's step, if there is one, so that it does not reach into the REPL's next entry.
/// doc>
#[primitive("%end-step!")]
fn end_step(vm: &mut Vm) {
    if let Some(debugger) = vm.state_if_made::<Debugger>() {
        debugger.step.take();
    }
}

//! Breakpoints: where they are, and whether one that is reached stops the program.

use std::cell::Cell;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::str::FromStr;

use stklos_codegen::bytecode::{Mark, MarkKind};
use stklos_os::path::canonical;
use stklos_project::SearchPath;
use stklos_syntax::source::{ColumnUnit, LineIndex, Position, Source, Span};

use super::{Reason, Stopped};
use crate::coverage::{self, PointKind};
use crate::driver::HasModules;
use crate::session::Session;

#[derive(Clone, PartialEq, Eq)]
pub enum Target {
    /// In each procedure, the first expression that starts within these bytes of the file.
    Source(PathBuf, Range<usize>),
    /// The start of every procedure with this name.
    Procedure(String),
    /// The start of the procedure that is defined there, for one that no name picks out.
    Definition(Span),
}

pub struct Breakpoint {
    pub number: u32,
    pub target: Target,
    pub condition: Option<String>,
    pub hits: Option<HitCondition>,
    /// Is shown in place of stopping, with the value of each `{expression}`.
    pub log_message: Option<String>,
}

/// At which of the times that its condition holds a breakpoint acts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum HitCondition {
    Exactly(u64),
    From(u64),
    Every(u64),
}

impl FromStr for HitCondition {
    type Err = String;

    fn from_str(text: &str) -> Result<HitCondition, String> {
        let text = text.trim();
        let (operator, count) = text.split_at(text.find(char::is_numeric).unwrap_or(0));
        match (operator.trim(), count.parse::<u64>()) {
            ("" | "=" | "==", Ok(count @ 1..)) => Ok(HitCondition::Exactly(count)),
            (">=", Ok(count)) => Ok(HitCondition::From(count)),
            (">", Ok(count)) => Ok(HitCondition::From(count.saturating_add(1))),
            ("%", Ok(count @ 1..)) => Ok(HitCondition::Every(count)),
            _ => Err(format!("a hit count is like 5, >= 5, > 5 or % 5, and not `{text}`")),
        }
    }
}

pub(super) struct Armed {
    breakpoint: Breakpoint,
    count: Cell<u64>,
}

impl Armed {
    /// The span at which it stops in a procedure with these marks, whose file really is `file`.
    pub fn span_among(
        &self,
        marks: &[(usize, Mark)],
        file: impl Fn(Span) -> Rc<Path>,
    ) -> Option<Span> {
        let is_wanted = |mark: &Mark| match (&self.breakpoint.target, mark.kind) {
            (Target::Source(path, range), _) => {
                range.contains(&(mark.span.start as usize)) && *file(mark.span) == **path
            }
            (Target::Procedure(wanted), MarkKind::Entry(Some(name))) => name.stem() == wanted,
            (Target::Definition(span), MarkKind::Entry(_)) => mark.span == *span,
            (Target::Procedure(_) | Target::Definition(_), _) => false,
        };
        marks.iter().map(|it| it.1).filter(is_wanted).map(|it| it.span).min_by_key(|it| it.start)
    }

    pub fn is_on(&self, definition: Span) -> bool {
        self.breakpoint.target == Target::Definition(definition)
    }

    /// Why the program stops, if it does. A condition that fails to run stops it.
    pub fn reach(&self, program: &mut Stopped) -> Option<Reason> {
        let Breakpoint { number, target, condition, hits, log_message } = &self.breakpoint;
        let reason = match target {
            Target::Source(..) => Reason::Breakpoint(*number),
            Target::Procedure(_) | Target::Definition(_) => Reason::ProcedureBreakpoint(*number),
        };
        match condition.as_ref().map(|it| program.evaluate_here(it)) {
            Some(Ok(value)) if !value.is_true() => return None,
            Some(Err(cause)) => {
                program.debugger.front.log(&format!("the breakpoint's condition failed: {cause}"));
                return Some(reason);
            }
            _ => {}
        }
        let count = self.count.get() + 1;
        self.count.set(count);
        let is_due = hits.is_none_or(|hits| match hits {
            HitCondition::Exactly(wanted) => count == wanted,
            HitCondition::From(first) => count >= first,
            HitCondition::Every(period) => count.is_multiple_of(period),
        });
        if let Some(message) = log_message.as_ref().filter(|_| is_due) {
            let line = interpolated(program, message);
            stklos_system::ports::flush_output(program.vm);
            program.debugger.front.log(&line);
            return None;
        }
        is_due.then_some(reason)
    }
}

fn interpolated(program: &mut Stopped, mut message: &str) -> String {
    let mut line = String::new();
    while let Some((before, after)) = message.split_once('{')
        && let Some((expression, rest)) = after.split_once('}')
    {
        line += before;
        line += &match program.evaluate_here(expression) {
            Ok(value) => program.text_of(value),
            Err(cause) => format!("<{cause}>"),
        };
        message = rest;
    }
    line + message
}

/// The places in a file at which the program can stop. Columns are in UTF-16 units.
pub struct SourceLines {
    path: PathBuf,
    lines: LineIndex,
    /// In order.
    starts: Vec<usize>,
}

impl SourceLines {
    /// Runs none of the file's code.
    fn read(path: &Path, search_path: SearchPath) -> Result<SourceLines, String> {
        let source = Source::read_regular(path).map_err(|error| error.message)?;
        let mut session = Session::sandboxed(search_path);
        session.machine().modules_mut().options.marks_expressions = true;
        let points = coverage::unexecuted(&mut session, path).remove(&*path.to_string_lossy());
        let points = points.into_iter().flatten().map(|(point, _)| point);
        let stops = points.filter(|point| !matches!(point.kind, PointKind::Branch { .. }));
        let mut starts = Vec::from_iter(stops.map(|point| point.start as usize));
        starts.sort_unstable();
        starts.dedup();
        Ok(SourceLines { path: real_path(path), lines: LineIndex::new(&source.text), starts })
    }

    pub fn positions(&self) -> impl Iterator<Item = Position> {
        self.starts.iter().map(|&start| self.lines.position(start, ColumnUnit::Utf16))
    }

    /// The first place from there on. With no column, the target is all of that place's line.
    pub fn resolve(&self, line: u32, column: Option<u32>) -> Option<(Position, Target)> {
        let wanted = (line, column.unwrap_or(0));
        let mut places = self.positions().zip(&self.starts);
        let (place, &start) = places.find(|(it, _)| (it.line, it.column) >= wanted)?;
        let range = match column {
            Some(_) => start..start + 1,
            None => self.lines.line_range(place.line),
        };
        Some((place, Target::Source(self.path.clone(), range)))
    }
}

/// An editor may name a file through a symbolic link that the program does not use.
pub(super) fn real_path(path: &Path) -> PathBuf {
    canonical(path).unwrap_or_else(|_| path.to_owned())
}

impl Stopped<'_> {
    pub fn source_lines(&self, path: &Path) -> Result<SourceLines, String> {
        SourceLines::read(path, self.vm.modules().files.search_path.clone())
    }

    /// Replaces the breakpoints of a file, or with `None` those on procedures. One that stays as it
    /// was keeps its count of hits.
    pub fn set_breakpoints(&mut self, file: Option<&Path>, new: Vec<Breakpoint>) {
        let file = file.map(real_path);
        let is_replaced = |armed: &Rc<Armed>| match &armed.breakpoint.target {
            Target::Source(path, _) => Some(path) == file.as_ref(),
            Target::Procedure(_) | Target::Definition(_) => file.is_none(),
        };
        let (old, mut all): (Vec<_>, Vec<_>) =
            self.debugger.breakpoints.take().into_iter().partition(is_replaced);
        all.extend(new.into_iter().map(|breakpoint| {
            let same = old.iter().find(|armed| {
                let earlier = &armed.breakpoint;
                (&earlier.target, &earlier.condition, earlier.hits)
                    == (&breakpoint.target, &breakpoint.condition, breakpoint.hits)
            });
            Rc::new(Armed { count: Cell::new(same.map_or(0, |it| it.count.get())), breakpoint })
        }));
        self.debugger.breakpoints.replace(all);
        self.vm.for_each_procedure(|procedure| self.debugger.arm(procedure));
    }
}

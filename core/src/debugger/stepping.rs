//! The probes at which the program stops, and the rules of stepping.

use std::cell::RefCell;
use std::path::Path;
use std::rc::{Rc, Weak};

use rustc_hash::FxHashMap;
use stklos_codegen::bytecode::{Mark, MarkKind};
use stklos_runtime::Vm;
use stklos_runtime::vm::debugging::{Depth, Stack};
use stklos_runtime::vm::link::{AfterHit, Probe, Procedure};
use stklos_syntax::source::{FileId, Span};

use super::breakpoints::{Armed, real_path};
use super::{Debugger, Reason, Resume, Stopped, is_users};
use crate::driver::HasModules;

/// A step that is under way.
pub(super) struct Step {
    kind: Resume,
    /// `None` if any thread may end it.
    thread: Option<u32>,
    depth: Depth,
    /// The expression that it started from.
    from: Span,
    /// The part of `from` that is on its first line. Stepping over passes what starts there, so it
    /// takes `(f (g x))` at once, and a long `let` line by line.
    first_line: Span,
    /// The definition of the procedure that it started in. A top-level form has none.
    home: Option<Span>,
}

impl Step {
    pub fn to_entry() -> Rc<Step> {
        let (from, first_line) = (Span::NONE, Span::NONE);
        Rc::new(Step {
            kind: Resume::Continue,
            thread: None,
            depth: (0, 0),
            from,
            first_line,
            home: None,
        })
    }

    fn ends_at(&self, span: Span, depth: Depth) -> bool {
        let is_level = depth == self.depth;
        // The definitions that one use of a macro makes at the top level all have its span.
        if is_level && self.home.is_none() && span == self.from {
            return false;
        }
        match self.kind {
            Resume::Continue | Resume::StepIn | Resume::Restart => true,
            Resume::StepOut => depth < self.depth,
            // A procedure that is called in tail position runs at the same depth.
            Resume::StepOver if is_level => {
                let is_part =
                    span != self.from && self.first_line.contains(Span { end: span.start, ..span });
                !is_part && self.home.is_none_or(|home| home.contains(span))
            }
            Resume::StepOver => depth < self.depth,
        }
    }

    fn is_for(&self, program: &mut Stopped) -> bool {
        self.thread.is_none_or(|thread| program.debugger.busily(|| program.thread()) == thread)
    }

    fn reason(&self) -> Reason {
        match self.kind {
            Resume::Continue => Reason::Entry,
            Resume::Restart => Reason::Restart,
            _ => Reason::Step,
        }
    }
}

/// A marked instruction that has a probe.
struct Site {
    /// The outermost expression first.
    marks: Vec<Mark>,
    breakpoints: RefCell<Vec<(Span, Weak<Armed>)>>,
}

#[derive(Default)]
pub(super) struct Sites {
    /// By the address of the procedure's code, and the instruction's index.
    probed: RefCell<FxHashMap<(usize, usize), Weak<Site>>>,
    real_paths: RefCell<FxHashMap<FileId, Rc<Path>>>,
}

impl Site {
    fn visit(&self, vm: &mut Vm, debugger: &Debugger) {
        let point = vm.probed_point();
        for (position, mark) in self.marks.iter().enumerate() {
            let mut program = Stopped::new(vm, debugger, point, Some(mark.span));
            let here = self.breakpoints.borrow().clone();
            let here = here.iter().filter(|it| it.0 == mark.span).filter_map(|it| it.1.upgrade());
            let reasons = here.filter_map(|armed| debugger.busily(|| armed.reach(&mut program)));
            let mut reason = Vec::from_iter(reasons).into_iter().next();
            // A step into a procedure goes on to its first expression.
            let is_preamble =
                matches!(mark.kind, MarkKind::Entry(_)) && position + 1 < self.marks.len();
            let step = debugger.step.borrow().clone().filter(|_| reason.is_none() && !is_preamble);
            if let Some(step) = step
                && step.ends_at(mark.span, program.vm.depth_at(point))
                && step.is_for(&mut program)
            {
                reason = Some(step.reason());
            }
            if let Some(reason) = reason {
                debugger.stop(program, reason);
                if vm.wants_restart() {
                    return;
                }
            }
        }
    }
}

impl Probe for Site {
    fn hit(&self, vm: &mut Vm) -> AfterHit {
        let Some(debugger) = vm.state_if_made::<Debugger>() else { return AfterHit::Remove };
        if !debugger.is_busy.get() {
            self.visit(vm, &debugger);
        }
        let has_breakpoint = self.breakpoints.borrow().iter().any(|it| it.1.strong_count() > 0);
        let is_stepping = debugger.step.borrow().is_some();
        if has_breakpoint || is_stepping { AfterHit::Stay } else { AfterHit::Remove }
    }
}

/// Ends a step when the frame that it started in returns, since no mark need follow a call.
struct Return {
    step: Weak<Step>,
    call: Span,
    depth: Depth,
}

impl Probe for Return {
    fn hit(&self, vm: &mut Vm) -> AfterHit {
        let (Some(debugger), Some(step)) = (vm.state_if_made::<Debugger>(), self.step.upgrade())
        else {
            return AfterHit::Remove;
        };
        let point = vm.probed_point();
        let is_back = !debugger.is_busy.get() && vm.depth_at(point) <= self.depth;
        let mut program = Stopped::new(vm, &debugger, point, Some(self.call));
        if !(is_back && step.is_for(&mut program)) {
            return AfterHit::Stay;
        }
        debugger.stop(program, Reason::Step);
        AfterHit::Remove
    }
}

pub(super) fn definition_of(procedure: &Procedure) -> Option<Span> {
    let entry = procedure.marks().find(|(_, mark)| matches!(mark.kind, MarkKind::Entry(_)));
    // A procedure that a macro has made up has the span of the macro's use, and no mark.
    let made_up = || Some(procedure.definition()).filter(|_| procedure.addresses.start != 0);
    entry.map(|(_, mark)| mark.span).or_else(made_up)
}

fn entry_of(procedure: &Procedure) -> (usize, Mark) {
    (0, Mark { span: procedure.definition(), kind: MarkKind::Entry(procedure.name) })
}

/// Where a procedure can stop. One that was compiled before the debugger started has no marks, and
/// stops at its start and before each call.
pub(super) fn stops_in(procedure: &Procedure) -> Vec<(usize, Mark)> {
    if !procedure.unit.code.debug.marks.is_empty() {
        let marks = procedure.marks();
        return marks.filter(|(_, mark)| !matches!(mark.kind, MarkKind::Arm { .. })).collect();
    }
    let calls = procedure.spans().map(|(at, span)| (at, Mark { span, kind: MarkKind::Expression }));
    std::iter::once(entry_of(procedure))
        .chain(calls)
        .filter(|(_, mark)| is_users(mark.span))
        .collect()
}

impl Debugger {
    /// Gives a procedure the probes that the breakpoints and the step call for.
    pub(super) fn arm(&self, procedure: &Procedure) {
        let (breakpoints, is_stepping) = (self.breakpoints.borrow(), self.step.borrow().is_some());
        if breakpoints.is_empty() && !is_stepping {
            return;
        }
        let mut marks = stops_in(procedure);
        // A procedure that a macro has made up gets a stop at its start only if that is asked for.
        if !marks.iter().any(|(_, mark)| matches!(mark.kind, MarkKind::Entry(_)))
            && definition_of(procedure).is_some_and(|at| breakpoints.iter().any(|it| it.is_on(at)))
        {
            marks.insert(0, entry_of(procedure));
        }
        let file = |span: Span| {
            let mut paths = self.sites.real_paths.borrow_mut();
            paths.entry(span.file).or_insert_with(|| real_path(span.file.path()).into()).clone()
        };
        let placed = |armed| {
            Some((Armed::span_among(Rc::as_ref(armed), &marks, file)?, Rc::downgrade(armed)))
        };
        let mut unplaced = Vec::from_iter(breakpoints.iter().filter_map(placed));
        for group in marks.chunk_by(|one, other| one.0 == other.0) {
            let is_here =
                |it: &(Span, Weak<Armed>)| group.iter().any(|(_, mark)| mark.span == it.0);
            // A macro may have copied an expression, and then each copy has the breakpoint.
            let here = Vec::from_iter(unplaced.iter().filter(|it| is_here(it)).cloned());
            if procedure.addresses.start == 0 {
                unplaced.retain(|it| !is_here(it));
            }
            if is_stepping || !here.is_empty() {
                self.site(procedure, group).breakpoints.replace(here);
            }
        }
    }

    fn site(&self, procedure: &Procedure, group: &[(usize, Mark)]) -> Rc<Site> {
        let (mut probed, index) = (self.sites.probed.borrow_mut(), group[0].0);
        let known = probed.entry((procedure.entry as usize, index)).or_default();
        known.upgrade().unwrap_or_else(|| {
            let mut marks = Vec::from_iter(group.iter().map(|it| it.1));
            marks.dedup_by_key(|mark| mark.span);
            let site = Rc::new(Site { marks, breakpoints: RefCell::default() });
            procedure.add_probe(index, site.clone());
            *known = Rc::downgrade(&site);
            site
        })
    }

    pub(super) fn begin_step(&self, program: &mut Stopped, kind: Resume) {
        if kind == Resume::Continue {
            return;
        }
        let thread = Some(program.thread());
        let vm = &*program.vm;
        let mut frames = vm.stopped_frames(Stack::Running(program.point));
        let mut next_of_user = || frames.find(|frame| is_users(frame.span()));
        let (own, caller) = (next_of_user(), next_of_user());
        let from = program.span.or(own.map(|it| it.span())).unwrap_or(Span::NONE);
        let text = vm.modules().files.text_of(from.file).filter(|_| from != Span::NONE);
        let length = text.and_then(|it| Some(it.text.get(from.range())?.lines().next()?.len()));
        let step = Rc::new(Step {
            kind,
            thread,
            depth: own.map_or((usize::MAX, 0), |frame| vm.depth_of(frame)),
            from,
            first_line: Span {
                end: from.start + length.unwrap_or(1).saturating_sub(1) as u32,
                ..from
            },
            home: own.and_then(|frame| definition_of(frame.procedure())),
        });
        self.step.replace(Some(step.clone()));
        vm.for_each_procedure(|procedure| self.arm(procedure));
        if let Some(caller) = caller.filter(|_| kind != Resume::Restart)
            && let Some(index) = caller.next_index()
        {
            let (call, depth) = (caller.span(), vm.depth_of(caller));
            let probe = Return { step: Rc::downgrade(&step), call, depth };
            caller.procedure().add_probe(index, Rc::new(probe));
        }
    }
}

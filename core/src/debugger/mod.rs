//! The debugger: it stops a running program, and lets a [`Front`] look at it. It knows no protocol.
//!
//! Code is compiled from source with marks, as for coverage. A marked instruction gets a probe only
//! while it has a breakpoint or a step is under way, so the rest runs at full speed.

mod breakpoints;
mod recompile;
mod stepping;
mod stopped;
mod tail_calls;
mod terminal;
mod unfinished;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use stklos_builtins::conditions;
use stklos_runtime::primitive::{Result, Signal, Throw};
use stklos_runtime::vm::debugging::{Stack, StopPoint, Watcher};
use stklos_runtime::{Value, Vm};
use stklos_syntax::source::Span;
use stklos_system::ports;

use crate::driver::HasModules;
use crate::embed::{Interpreter, RunError};

pub use breakpoints::{Breakpoint, HitCondition, SourceLines, Target};
pub use stopped::{Frame, FrameId, Place, Stopped, Variable};

/// How long an evaluation may take. Nothing else could end it.
const EVALUATION_TIME: std::time::Duration = std::time::Duration::from_secs(10);

/// What talks to the user.
pub trait Front {
    /// Called many times a second while the program runs. Tells whether it is to pause.
    fn attend(&self, program: &mut Stopped) -> bool;

    /// The program stays stopped until this returns.
    fn stopped(&self, program: &mut Stopped, reason: Reason) -> Resume;

    /// Shows a line from a breakpoint.
    fn log(&self, line: &str);
}

pub enum Reason {
    Entry,
    Step,
    Pause,
    Restart,
    /// With the breakpoint's number.
    Breakpoint(u32),
    ProcedureBreakpoint(u32),
    Raised {
        message: String,
        has_handler: bool,
    },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Resume {
    Continue,
    StepIn,
    StepOver,
    StepOut,
    /// After [`Stopped::restart`].
    Restart,
}

pub struct Debugger {
    front: Rc<dyn Front>,
    breakpoints: RefCell<Vec<Rc<breakpoints::Armed>>>,
    sites: stepping::Sites,
    step: RefCell<Option<Rc<stepping::Step>>>,
    pub stops_on_raised: Cell<bool>,
    pub stops_on_uncaught: Cell<bool>,
    /// The debugger itself is at work, so the code that runs is not the program's.
    is_busy: Cell<bool>,
    deadline: Cell<Option<std::time::Instant>>,
    modules: stopped::Modules,
}

impl Debugger {
    /// Debugs the code that is loaded from now on.
    pub fn start(
        scheme: &mut Interpreter,
        front: Rc<dyn Front>,
        stops_on_entry: bool,
    ) -> std::result::Result<Rc<Debugger>, RunError> {
        scheme.call_builtin::<()>("%track-threads!", ())?;
        Ok(Debugger::install(scheme.session().machine(), front, stops_on_entry))
    }

    fn new(front: Rc<dyn Front>, stops_on_entry: bool) -> Debugger {
        Debugger {
            front,
            breakpoints: RefCell::default(),
            sites: stepping::Sites::default(),
            step: RefCell::new(stops_on_entry.then(stepping::Step::to_entry)),
            stops_on_raised: Cell::new(false),
            stops_on_uncaught: Cell::new(true),
            is_busy: Cell::new(false),
            deadline: Cell::new(None),
            modules: stopped::Modules::default(),
        }
    }

    fn install(vm: &mut Vm, front: Rc<dyn Front>, stops_on_entry: bool) -> Rc<Debugger> {
        vm.modules_mut().options.marks_expressions = true;
        let debugger = vm.state(|_| Debugger::new(front, stops_on_entry));
        let observer = debugger.clone();
        vm.observe_linking(move |procedure| observer.arm(procedure));
        vm.set_watcher(debugger.clone());
        debugger
    }

    /// Lets `work` set breakpoints before the program starts.
    pub fn prepare<T>(&self, scheme: &mut Interpreter, work: impl FnOnce(&mut Stopped) -> T) -> T {
        let vm = scheme.session().machine();
        self.busily(|| work(&mut Stopped::new(vm, self, StopPoint::CAPTURED, None)))
    }

    /// Leaves the program to run by itself.
    pub fn detach(&self) {
        self.breakpoints.take();
        self.step.take();
        self.stops_on_raised.set(false);
        self.stops_on_uncaught.set(false);
    }

    fn busily<T>(&self, work: impl FnOnce() -> T) -> T {
        let before = self.is_busy.replace(true);
        let result = work();
        self.is_busy.set(before);
        result
    }

    fn stop(&self, mut program: Stopped, reason: Reason) {
        self.step.take();
        ports::flush_output(program.vm);
        self.busily(|| {
            let resume = self.front.stopped(&mut program, reason);
            self.begin_step(&mut program, resume);
        });
    }

    fn stop_for_raise(&self, mut program: Stopped, raised: Value, has_handler: bool) {
        let wanted = self.stops_on_raised.get() || (!has_handler && self.stops_on_uncaught.get());
        if !wanted || self.is_busy.get() {
            return;
        }
        // An error of the compiler, as a rule. The report that ends the program says it all.
        if !program.vm.stopped_frames(Stack::Running(program.point)).any(|it| is_users(it.span())) {
            return;
        }
        let message = conditions::describe(program.vm, raised);
        program.raised = Some(program.vm.heap.root(raised));
        self.stop(program, Reason::Raised { message, has_handler });
    }
}

impl Watcher for Debugger {
    fn interrupted(&self, vm: &mut Vm, at: StopPoint) -> Result<()> {
        if self.is_busy.get() {
            if self.deadline.get().is_some_and(|it| std::time::Instant::now() > it) {
                let seconds = EVALUATION_TIME.as_secs();
                let message = format!("the evaluation was ended after {seconds} seconds");
                return Err(Throw::new(Signal::Abort(message)));
            }
            return Ok(());
        }
        ports::flush_output(vm);
        let mut program = Stopped::new(vm, self, at, None);
        if self.busily(|| self.front.attend(&mut program)) {
            self.stop(program, Reason::Pause);
        }
        Ok(())
    }

    fn raised(&self, vm: &mut Vm, at: StopPoint, raised: Value, has_handler: bool) {
        self.stop_for_raise(Stopped::new(vm, self, at, None), raised, has_handler);
    }
}

fn is_users(span: Span) -> bool {
    span != Span::NONE && span.file.standard_name().is_none()
}

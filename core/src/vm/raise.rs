//! Raising, and backtraces.

use super::Vm;
use super::stack::{Position, Segment, UNDERFLOW, address, caller};
use crate::builtins::conditions;
use crate::heap::{Kind, Object};
use crate::link::{CLOSURE_SLOT, FRAME_HEADER, Instruction, Procedure};
use crate::primitive::{ErrorKind, Failure, Signal, Throw};
use crate::source::Span;
use crate::{Symbol, Value, sym};

/// How many frames a condition's `backtrace` slot keeps. Every raise pays for them.
const CONDITION_FRAMES: usize = 16;
const REPORTED_FRAMES: usize = 10_000;

#[derive(Clone, Copy, PartialEq, Debug)]
pub(crate) struct TraceFrame {
    pub name: Option<Symbol>,
    pub is_top_level: bool,
    pub span: Span,
}

impl Vm {
    /// Raises the error from the frame at `site`, which is never resumed.
    #[cold]
    pub(super) fn throw(&mut self, site: Position, throw: Throw) -> Position {
        let mut trace = Vec::new();
        let raised = match *throw.0 {
            Signal::Error(failure) => {
                let mut failure = self.unbound_operator_at(site).unwrap_or(failure);
                if matches!(failure.kind, ErrorKind::CallersArguments) {
                    let caller = self.procedure_at(site).and_then(|procedure| procedure.name);
                    failure.who = Some(caller.unwrap_or(sym!("lambda")));
                }
                let backtrace = self.short_backtrace(site);
                conditions::from_failure(self, failure, backtrace)
            }
            Signal::Raise(raised) => {
                if raised.is(Kind::Record) {
                    let backtrace = self.short_backtrace(site);
                    conditions::set_backtrace(self, raised, backtrace);
                }
                raised
            }
            Signal::Uncaught(raised, inner) => {
                trace = inner;
                raised
            }
            Signal::Escape { continuation, result } => return self.resume(continuation, result),
            _ => return self.finish(Err(throw)),
        };
        if self.handlers.get().is_nil() {
            trace.extend(self.frames(site).take(REPORTED_FRAMES).map(trace_frame));
            return self.finish(Err(Throw::new(Signal::Uncaught(raised, trace))));
        }
        self.nested_trace = trace;
        self.call_above(site, sym!("%call-handler"), &[raised])
    }

    fn unbound_operator_at(&mut self, site: Position) -> Option<Failure> {
        let procedure = self.procedure_at(site)?;
        let address = procedure.origin(site.next)?.address as usize;
        self.unbound_operator(&procedure.unit, address..procedure.addresses.end)
    }

    /// Calls a built-in that returns to `site`, and leaves that frame's slots alone.
    pub(super) fn call_above(
        &mut self,
        site: Position,
        name: Symbol,
        arguments: &[Value],
    ) -> Position {
        if site.next == Position::BOTTOM.next {
            self.open_frame(site, 0);
            return self.invoke_builtin(site, 0, name, arguments);
        }
        let size = self.procedure_at(site).map_or(FRAME_HEADER, |it| it.frame_size as usize);
        self.open_frame(site, site.frame + size);
        self.invoke_builtin(site, site.frame + size, name, arguments)
    }

    pub(super) fn procedure_at<'heap>(&self, site: Position) -> Option<&'heap Procedure> {
        self.run.slots[site.frame + CLOSURE_SLOT].as_kind(Kind::Closure).map(Procedure::of)
    }

    /// Each frame's closure and next instruction, from `site` down.
    fn frames(&self, mut site: Position) -> impl Iterator<Item = (Object, *const Instruction)> {
        let mut segment: Option<Segment> = None;
        std::iter::from_fn(move || {
            if address(site.next) == address(&UNDERFLOW) {
                let (rest, end) =
                    segment.map_or((self.run.rest.get(), self.run.rest_end), Segment::rest);
                let lower = *segment.insert(Segment::of(rest)?);
                site = caller(end, lower.slot(end), lower.slot(end + 1));
            }
            let Position { next, frame } = site;
            let slot = |index| segment.map_or_else(|| self.run.slots[index], |it| it.slot(index));
            site = caller(frame, slot(frame), slot(frame + 1));
            Some((slot(frame + CLOSURE_SLOT).as_kind(Kind::Closure)?, next))
        })
    }

    fn short_backtrace(&mut self, site: Position) -> Value {
        let closures: Vec<Object> =
            self.frames(site).take(CONDITION_FRAMES).map(|it| it.0).collect();
        closures.iter().rev().fold(Value::NIL, |rest, closure| {
            let entry = self.heap.cons(closure.value(), Value::FALSE);
            self.heap.cons(entry, rest)
        })
    }

    /// The frames of the running code, if all of them are in the heap, as after `call/cc`.
    pub(crate) fn captured_frames(&self) -> Vec<(Value, Span)> {
        let frames = self.frames(Position::BOTTOM).take(REPORTED_FRAMES);
        frames.map(|frame| (frame.0.value(), trace_frame(frame).span)).collect()
    }

    /// The same frames, for a handler's report, after those that the error has left already.
    pub(crate) fn captured_trace(&mut self) -> Vec<TraceFrame> {
        let mut trace = std::mem::take(&mut self.nested_trace);
        trace.extend(self.frames(Position::BOTTOM).take(REPORTED_FRAMES).map(trace_frame));
        trace
    }
}

fn trace_frame((closure, next): (Object, *const Instruction)) -> TraceFrame {
    let procedure = Procedure::of(closure);
    let is_top_level = procedure.addresses.start == 0;
    TraceFrame { name: procedure.name, is_top_level, span: procedure.position(next) }
}

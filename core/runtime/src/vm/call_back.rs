//! Calling Scheme from under frames that cannot be copied or unwound, such as those of C.

use stklos_syntax::sym;

use super::Vm;
use crate::heap::{Root, Value};
use crate::throw::Result;

impl Vm {
    /// As [`Vm::call`], for a primitive or foreign code that is in the middle of its own work.
    ///
    /// An exception first leaves the `dynamic-wind` calls that the procedure has opened. A
    /// continuation that the procedure captures is good only until this returns.
    pub fn call_back(&mut self, procedure: Value, arguments: &[Value]) -> Result<Value> {
        let arguments = self.heap.list(arguments);
        let held = [procedure, arguments].map(|value| self.heap.root(value));
        let runner = self.builtin(sym!("%call-back"))?;
        // A negative id marks the run as a callback's. Its continuations record that id.
        self.start_run(-(self.run_count + 1), runner, &held.each_ref().map(Root::get))
    }

    /// Whether the run with this id was a callback's, and has returned.
    pub(super) fn is_finished_call_back(&self, run: Value) -> bool {
        let is_live = |id| self.suspended.iter().chain([&self.run]).any(|live| live.id == id);
        run.as_fixnum().is_some_and(|id| id < 0 && !is_live(id))
    }
}

//! Running programs.

use std::path::Path;

use stklos_expand::binding::Binding;
use stklos_runtime::Value;
use stklos_runtime::heap::Kind;
use stklos_runtime::primitive::{Result, Throw};
use stklos_syntax::source::{FileId, Source};
use stklos_syntax::{Diagnostic, sym};
use stklos_system::{ports, system};

use super::Session;
use crate::driver::{HasModules, value_of};
use crate::report::Stop;

impl Session {
    /// Takes the built-ins that are written in Scheme from this file. Call it before anything runs.
    pub fn set_boot_file(&mut self, path: &Path) -> std::result::Result<(), Diagnostic> {
        self.vm.host_mut().set_boot_file(path)
    }

    pub fn set_command_line(&mut self, program: &str, arguments: &[String]) {
        system::set_command_line(&mut self.vm, program, arguments);
    }

    pub(crate) fn stop(&mut self, throw: Throw) -> Stop {
        let stop = Stop::of(&mut self.vm, throw);
        ports::flush_output(&mut self.vm);
        stop
    }

    pub(crate) fn settle(
        &mut self,
        outcome: Result<Value>,
    ) -> std::result::Result<Vec<Value>, Stop> {
        let result = outcome.map_err(|throw| self.stop(throw))?;
        Ok(result
            .as_kind(Kind::Values)
            .map_or_else(|| vec![result], |values| values.iter().collect()))
    }

    /// Calls a built-in, and returns its values. They are good until the next call.
    pub(super) fn run_builtin(
        &mut self,
        builtin: &str,
        arguments: &[Value],
    ) -> std::result::Result<Vec<Value>, Stop> {
        let outcome = self.vm.call_builtin(builtin, arguments);
        self.settle(outcome)
    }

    /// As `load` does.
    pub fn load(&mut self, name: &str) -> std::result::Result<(), Stop> {
        let name = self.vm.heap.string(name);
        self.run_builtin("%load-program", &[name]).map(drop)
    }

    /// Runs the forms in `text`, which errors show as a file named `name`, and returns the last
    /// one's values. They are good until the next call.
    pub(crate) fn run_text(
        &mut self,
        name: &str,
        text: &str,
    ) -> std::result::Result<Vec<Value>, Stop> {
        let file = FileId::of(Path::new(name));
        self.vm.modules_mut().files.overlays.insert(file, Source::new(file, text));
        let name = self.vm.heap.string(name);
        self.run_builtin("%load-text", &[name])
    }

    /// Calls `main` on the command line, if the program defines it, and returns its result.
    pub(crate) fn run_main(&mut self) -> std::result::Result<Option<Value>, Stop> {
        let global = self.vm.modules().global.clone();
        let Some(Binding::Variable(main)) = self.vm.host_mut().lookup(&global, sym!("main")) else {
            return Ok(None);
        };
        let outcome = value_of(&mut self.vm, &main);
        match self.settle(outcome)?[..] {
            [main] if main.is_procedure() => {
                Ok(self.run_builtin("%call-main", &[main])?.first().copied())
            }
            _ => Ok(None),
        }
    }

    /// Writes out what the ports still hold.
    pub fn flush(&mut self) -> std::result::Result<(), Stop> {
        let outcome = ports::flush_all(&mut self.vm);
        self.settle(outcome.map(|()| Value::VOID)).map(drop)
    }
}

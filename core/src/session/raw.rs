//! The ways into a session that take or give raw values. Safe code can use such a value after the
//! collector has moved its object, so these remain only for the programs that were written to them.

use stklos_runtime::{Value, Vm};

use super::Session;
use crate::report::Stop;

impl Session {
    #[deprecated(note = "its values are not rooted; use `embed::Interpreter`")]
    pub fn vm(&mut self) -> &mut Vm {
        self.machine()
    }

    /// Sets a parameter that is declared in Rust, to a value that needs no converting.
    #[deprecated(
        note = "its value is not rooted; call the parameter with `embed::Interpreter::call`"
    )]
    pub fn set_parameter(&mut self, name: &str, value: Value) -> Result<(), Stop> {
        let outcome = self.vm.set_parameter(name, value);
        self.settle(outcome.map(|()| Value::VOID)).map(drop)
    }

    /// Calls a built-in, and returns its values. They are good until the next call.
    #[deprecated(note = "its values are not rooted; use `embed::Interpreter::call_builtin`")]
    pub fn call(&mut self, builtin: &str, arguments: &[Value]) -> Result<Vec<Value>, Stop> {
        self.run_builtin(builtin, arguments)
    }

    /// Runs the forms in `text`, which errors show as a file named `name`, and returns the last
    /// one's values. They are good until the next call.
    #[deprecated(note = "its values are not rooted; use `embed::Interpreter::evaluate`")]
    pub fn evaluate(&mut self, name: &str, text: &str) -> Result<Vec<Value>, Stop> {
        self.run_text(name, text)
    }

    /// Calls `main` on the command line, if the program defines it, and returns its result.
    #[deprecated(note = "its value is not rooted; use `embed::Interpreter::call_main`")]
    pub fn call_main(&mut self) -> Result<Option<Value>, Stop> {
        self.run_main()
    }

    /// Ends the program as `exit` does, and returns the status that the process should have.
    #[deprecated(
        note = "its value is not rooted; call `exit` with `embed::Interpreter::call_builtin`"
    )]
    pub fn exit(&mut self, status: Value) -> Stop {
        self.run_builtin("exit", &[status]).err().unwrap_or(Stop::Exit(0))
    }
}

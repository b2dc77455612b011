//! The ways in which a primitive or a run fails to finish.

use std::io;

use stklos_syntax::Symbol;
use stklos_syntax::source::Span;

use crate::heap::Value;

pub type Result<T> = std::result::Result<T, Throw>;

pub const UNBOUND_VARIABLE: &str = "unbound variable:";

/// An error, or another reason to abandon the work in hand. One word, so that a `Result<Value>` fits in registers.
#[derive(Debug)]
pub struct Throw(#[doc(hidden)] pub Box<Signal>);

#[derive(Debug)]
pub enum Signal {
    /// To be raised as a condition.
    Error(Failure),
    Raise(Value),
    /// This was raised in a nested run, and no handler there took it.
    Uncaught(Value, Vec<TraceFrame>),
    /// The primitive cannot go on in Rust, as when a port would block. The built-in with this name
    /// is called in its place.
    BailOut(Symbol, Vec<Value>),
    /// Leave a nested run for a continuation of an outer one.
    Escape {
        continuation: crate::heap::Object,
        result: Value,
    },
    /// End the program with this status, at once.
    Exit(i32),
    /// A limit of the sandbox was met. No handler sees this.
    Abort(String),
}

/// A line of a backtrace.
#[derive(Clone, Copy, PartialEq, Debug)]
pub struct TraceFrame {
    pub name: Option<Symbol>,
    pub is_top_level: bool,
    pub span: Span,
}

/// An error before it becomes a condition object.
#[derive(Debug)]
pub struct Failure {
    pub kind: ErrorKind,
    /// The procedure at fault.
    pub who: Option<Symbol>,
    pub message: String,
    /// Written after the message.
    pub irritants: Vec<Value>,
}

/// Decides the condition's types.
#[derive(Debug)]
pub enum ErrorKind {
    General,
    /// `Heap::reserve` refused, which it might not after a collection.
    NoRoom,
    /// The error is reported under the name of the Scheme procedure that called the primitive,
    /// since it is that one which was given bad arguments.
    CallersArguments,
    /// The reader met bad syntax.
    Read,
    /// The compiler refused a form.
    Compile(Vec<stklos_syntax::Diagnostic>),
    /// A file could not be opened, made or removed.
    File {
        name: String,
        cause: io::Error,
    },
    /// Reading from the port failed.
    PortRead(Value),
    /// Writing to the port failed.
    PortWrite(Value),
    PortClosed(Value),
    /// A procedure of the I/O system was given this wrong argument.
    BadIoParameter(Value),
    /// A system call, given these arguments, set `errno`.
    Posix {
        errno: i32,
        arguments: Vec<Value>,
    },
}

impl Throw {
    #[doc(hidden)]
    pub fn new(signal: Signal) -> Throw {
        Throw(Box::new(signal))
    }

    #[cold]
    pub fn error(message: impl Into<String>) -> Throw {
        Throw::about(message, &[])
    }

    /// An error with irritants, which are written after the message.
    #[cold]
    pub fn about(message: impl Into<String>, irritants: &[Value]) -> Throw {
        let (message, irritants) = (message.into(), irritants.to_vec());
        Throw::new(Signal::Error(Failure {
            kind: ErrorKind::General,
            who: None,
            message,
            irritants,
        }))
    }

    /// "expected a pair, given 5".
    #[cold]
    pub fn expected(what: &str, given: Value) -> Throw {
        Throw::about(format!("expected {what}, given"), &[given])
    }

    #[must_use]
    #[doc(hidden)]
    pub fn with_kind(mut self, kind: ErrorKind) -> Throw {
        if let Signal::Error(failure) = &mut *self.0 {
            failure.kind = kind;
        }
        self
    }

    /// Names the procedure at fault, unless one is named already.
    #[must_use]
    #[doc(hidden)]
    pub fn blaming(mut self, who: Symbol) -> Throw {
        if let Signal::Error(failure) = &mut *self.0 {
            failure.who.get_or_insert(who);
        }
        self
    }

    pub fn failure(&self) -> Option<&Failure> {
        match &*self.0 {
            Signal::Error(failure) => Some(failure),
            _ => None,
        }
    }

    pub(crate) fn is_for_lack_of_room(&self) -> bool {
        self.failure().is_some_and(|failure| matches!(failure.kind, ErrorKind::NoRoom))
    }

    /// Raises any object, as `raise` does.
    pub fn raise(object: Value) -> Throw {
        Throw::new(Signal::Raise(object))
    }

    /// Returns several values, or none.
    #[deprecated(note = "return `Reply::values` instead")]
    pub fn values(values: &[Value]) -> Throw {
        Throw::bail_out("values", values)
    }

    /// Has the VM call `procedure` in the primitive's place, off the Rust stack.
    #[deprecated(note = "return `Reply::call` instead")]
    pub fn call(procedure: Value, arguments: &[Value]) -> Throw {
        Throw::bail_out("apply", &[&[procedure], arguments, &[Value::NIL]].concat())
    }

    /// Unwinds the primitive from any depth, and has a built-in in Scheme take over.
    pub fn bail_out(builtin: &str, arguments: &[Value]) -> Throw {
        Throw::new(Signal::BailOut(Symbol::intern(builtin), arguments.to_vec()))
    }

    /// Ends the program without running any more of it.
    pub fn exit(status: i32) -> Throw {
        Throw::new(Signal::Exit(status))
    }
}

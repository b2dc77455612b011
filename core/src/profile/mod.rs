//! The profiler: where a program's time and allocation go. The VM takes the samples.

mod formats;
mod primitives;
mod table;

use std::io;

use serde::{Deserialize, Serialize};
use stklos_runtime::Vm;
use stklos_runtime::vm::{SampledFrame, Samples};
use stklos_syntax::source::{FileId, Span};

use crate::embed::{Interpreter, RunError};
use crate::place::{Place, locate};

pub use formats::Destination;

/// Stands for the stacks that hold none of the user's code.
const OUTSIDE: &str = "(loading and compiling)";

#[derive(Clone, Default, Debug, Serialize, Deserialize)]
pub struct Profile {
    frames: Vec<Frame>,
    stacks: Vec<Stack>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Frame {
    procedure: Procedure,
    /// Where in the procedure it is. Only the user's code has places.
    position: Option<Place>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Debug, Serialize, Deserialize)]
struct Procedure {
    name: String,
    definition: Option<Place>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Stack {
    /// Indexes of frames, the outermost first. Never empty.
    frames: Vec<usize>,
    microseconds: u64,
    bytes: u64,
}

/// Starts to profile a whole program. Ctrl-C and SIGTERM then end it as `exit` does, so that a
/// server gets its profile too.
pub fn start(scheme: &mut Interpreter) -> Result<(), RunError> {
    scheme.call_builtin("%profile-program", ())
}

/// `None` if the profiler was not running.
pub fn stop(scheme: &mut Interpreter) -> Option<Profile> {
    Profile::take(scheme.session().machine())
}

impl Profile {
    fn take(vm: &mut Vm) -> Option<Profile> {
        let Samples { frames: sampled, stacks } = vm.stop_sampling()?;
        let mut frames: Vec<Frame> = sampled.iter().map(|frame| Frame::of(frame, vm)).collect();
        let outside = frames.len();
        let procedure = Procedure { name: OUTSIDE.to_owned(), definition: None };
        frames.push(Frame { procedure, position: None });
        let roles = Vec::from_iter(sampled.iter().map(Role::of));
        let stacks = stacks.into_iter().map(|(stack, cost)| {
            let shown = shown_frames(&stack, &roles);
            let frames = if shown.is_empty() { vec![outside] } else { shown };
            Stack { frames, microseconds: cost.time.as_micros() as u64, bytes: cost.bytes }
        });
        Some(Profile { frames, stacks: stacks.collect() })
    }

    /// Adds the samples of another run.
    pub fn merge(&mut self, mut other: Profile) {
        let indexes = other.stacks.iter_mut().flat_map(|stack| &mut stack.frames);
        indexes.for_each(|index| *index += self.frames.len());
        self.frames.append(&mut other.frames);
        self.stacks.append(&mut other.stacks);
    }

    /// Writes the file, and returns the table for people.
    pub fn report(&self, destination: &Destination) -> io::Result<String> {
        destination.write(self).map(|()| self.table(destination.folder()))
    }

    fn frames_of(&self, stack: &Stack) -> impl DoubleEndedIterator<Item = &Frame> {
        stack.frames.iter().map(|&index| &self.frames[index])
    }
}

impl Frame {
    fn of(sampled: &SampledFrame, vm: &mut Vm) -> Frame {
        let anonymous = if sampled.is_top_level { "top level" } else { "lambda" };
        let name = sampled.name.map_or(anonymous, |name| name.stem()).to_owned();
        // All the top-level forms of a file count as one procedure.
        let file = Span { start: 0, end: 0, ..sampled.position };
        let definition = if sampled.is_top_level { file } else { sampled.definition };
        let procedure = Procedure { name, definition: locate(vm, definition) };
        Frame { procedure, position: locate(vm, sampled.position) }
    }
}

/// What runs only to report to `stklos-pkg test`, and so is no part of the user's tests.
const TEST_HARNESS: &str = "srfi/64/harness.stk";

/// Whose code a frame runs, which decides whether the user is shown it.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    User,
    /// What the VM does itself, such as collecting.
    Machine,
    Primitive,
    /// A procedure in this file of the standard library.
    Library(FileId),
    /// One whose name would say nothing.
    Internal,
}

impl Role {
    fn of(&SampledFrame { name, definition, position, is_top_level }: &SampledFrame) -> Role {
        let is_primitive = definition == Span::NONE && position == Span::NONE && !is_top_level;
        match name.filter(|name| !name.stem().starts_with('%')) {
            _ if !is_primitive && position.file.standard_name().is_none() => Role::User,
            None => Role::Internal,
            Some(_) if position.file.standard_name() == Some(TEST_HARNESS) => Role::Internal,
            Some(name) if name.stem().starts_with('(') => Role::Machine,
            Some(_) if is_primitive => Role::Primitive,
            Some(_) => Role::Library(position.file),
        }
    }
}

/// The frames of a sampled stack that mean something to the user, the outermost first.
fn shown_frames(stack: &[u32], roles: &[Role]) -> Vec<usize> {
    let (mut shown, mut caller) = (Vec::<usize>::new(), Role::Internal);
    for index in stack.iter().rev().map(|&index| index as usize) {
        let is_shown = match roles[index] {
            Role::User | Role::Machine => true,
            Role::Primitive => caller == Role::User,
            // Not only what the user's code calls, since a tail call may have removed that frame.
            role @ Role::Library(_) => shown.last().is_some_and(|&last| roles[last] != role),
            Role::Internal => false,
        };
        shown.extend(is_shown.then_some(index));
        caller = roles[index];
    }
    shown
}

//! The one model of the stack: what is on it at each instruction, found without running the code.
//!
//! It answers three questions: whether code from a file is sound, whether a procedure's frame is
//! too large, and which calls are waiting for their operands at an address. Every jump but `LOOP`
//! leads forward, so one pass is enough.

use std::ops::Range;

use rustc_hash::FxHashMap;
use stklos_ir::MOST_SLOTS;
use stklos_syntax::with_stack;

use super::{Code, Decoded, Opcode, Step};

/// The slots at the start of a frame: the return address, the distance to the caller's frame, the
/// closure.
pub const FRAME_HEADER: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Entry {
    Value,
    /// The header of a callee's frame, from the `Prepare` at this address.
    Call(usize),
    /// The variables of an `Enter`, whose body starts at this address.
    Let {
        start: usize,
        count: usize,
    },
    /// Those of a `Reserve`, of which the first `ready` have their values.
    Letrec {
        start: usize,
        count: usize,
        ready: usize,
    },
}

impl Entry {
    fn slots(self) -> usize {
        match self {
            Entry::Value => 1,
            Entry::Call(_) => FRAME_HEADER,
            Entry::Let { count, .. } | Entry::Letrec { count, .. } => count,
        }
    }
}

/// Names an interned stack, so that two stacks are compared in constant time. The empty one is 0.
type StackId = usize;

#[derive(Clone, Copy)]
struct Top {
    entry: Entry,
    below: StackId,
    /// Of the whole stack, in slots.
    depth: usize,
}

#[derive(Clone, Copy, Default)]
struct State {
    stack: StackId,
    has_val: bool,
}

/// A call of a global variable.
#[derive(Clone)]
pub struct PendingCall {
    /// The variable's index among the constants.
    pub callee: usize,
    /// The instructions that compute the operands. The call itself is at the end.
    pub operands: Range<usize>,
}

/// What the pass over a unit has found.
#[derive(Default)]
struct Findings {
    /// If any frame is too large, the step to blame, which is the one that takes the most values:
    /// their count, and its address.
    overflow: Option<(usize, usize)>,
    calls: Vec<PendingCall>,
}

impl Code {
    /// Whether the code obeys the rules that the generator's does, on which the linker and the VM
    /// rely: nothing is read before it is written, and paths that join agree on the stack. The
    /// indexes of variables and constants are left for the linker to check.
    pub fn is_sound(&self) -> bool {
        self.model().is_some()
    }

    /// The address of the instruction to blame, if a frame needs more than [`MOST_SLOTS`].
    pub fn overflow(&self) -> Option<usize> {
        self.model()?.overflow.map(|(_, address)| address)
    }

    /// Each call of a global variable, after the calls among its operands.
    pub fn global_calls(&self) -> Vec<PendingCall> {
        self.model().unwrap_or_default().calls
    }

    fn model(&self) -> Option<Findings> {
        let mut findings = Findings::default();
        follow_procedure(self, 0..self.words.len(), 0, &mut findings).map(|()| findings)
    }
}

fn follow_procedure(
    code: &Code,
    addresses: Range<usize>,
    parameters: usize,
    findings: &mut Findings,
) -> Option<()> {
    let Range { start: mut address, end } = addresses;
    let mut model = Model { parameters, ..Model::default() };
    loop {
        model.arrive(address)?;
        if address >= end {
            break;
        }
        let instruction = code.decode(address)?;
        instruction.steps(|step| model.step(step, address, instruction, findings))?;
        if instruction.opcode == Opcode::CreateClosure {
            let parameters = instruction.operands[1].unsigned_abs() as usize;
            require(instruction.next < instruction.target && instruction.target <= end)?;
            findings.note_depth(parameters, parameters, address);
            let body = instruction.next..instruction.target;
            with_stack(|| follow_procedure(code, body, parameters, findings))?;
            address = instruction.target;
        } else {
            address = instruction.next;
        }
    }
    require(address == end && model.arrivals.is_empty())?;
    require(model.is_unreachable || model.state.has_val)?;
    model.unwind_to(0)
}

fn require(holds: bool) -> Option<()> {
    holds.then_some(())
}

impl Findings {
    fn note_depth(&mut self, depth: usize, count: usize, address: usize) {
        if depth > MOST_SLOTS && self.overflow.is_none_or(|(most, _)| count >= most) {
            self.overflow = Some((count, address));
        }
    }
}

/// The pass over one procedure.
#[derive(Default)]
struct Model {
    parameters: usize,
    tops: Vec<Top>,
    ids: FxHashMap<(Entry, StackId), StackId>,
    state: State,
    /// The previous instruction was a jump or a return, so only a jump can reach this one.
    is_unreachable: bool,
    /// The state that the jumps seen so far bring to each address further on.
    arrivals: FxHashMap<usize, State>,
    /// The global that is in `val`, by every path that leads here.
    global_in_val: Option<usize>,
}

impl Model {
    fn top(&self, stack: StackId) -> Option<Top> {
        Some(self.tops[stack.checked_sub(1)?])
    }

    fn depth(&self) -> usize {
        self.top(self.state.stack).map_or(self.parameters, |top| top.depth)
    }

    /// Afterwards `val` counts as unset, since linked code may keep it in the slot that a push
    /// overwrites.
    fn push(&mut self, entry: Entry) -> Option<()> {
        let top = Top { entry, below: self.state.stack, depth: self.depth() + entry.slots() };
        let stack = *self.ids.entry((entry, top.below)).or_insert_with(|| {
            self.tops.push(top);
            self.tops.len()
        });
        self.state = State { stack, has_val: false };
        Some(())
    }

    fn pop(&mut self) -> Option<Entry> {
        let top = self.top(self.state.stack)?;
        self.state.stack = top.below;
        Some(top.entry)
    }

    fn pop_values(&mut self, count: usize) -> Option<()> {
        (0..count).try_for_each(|_| require(self.pop()? == Entry::Value))
    }

    /// Returns the address of the call's `Prepare`.
    fn pop_call(&mut self, count: usize) -> Option<usize> {
        self.pop_values(count)?;
        if let Entry::Call(start) = self.pop()? { Some(start) } else { None }
    }

    /// Pops an entry whose scope ends. Fails for a `letrec` with a variable that has no value yet,
    /// since a closure may have captured it.
    fn discard(&mut self) -> Option<Entry> {
        self.pop().filter(|it| !matches!(it, Entry::Letrec { count, ready, .. } if ready < count))
    }

    fn unwind_to(&mut self, stack: StackId) -> Option<()> {
        while self.state.stack != stack {
            self.discard()?;
        }
        Some(())
    }

    fn take_val(&mut self) -> Option<()> {
        require(std::mem::take(&mut self.state.has_val))
    }

    fn jump(&mut self, instruction: Decoded, has_val: bool) -> Option<()> {
        let state = State { has_val, ..self.state };
        let arrival = self.arrivals.entry(instruction.target).or_insert(state);
        arrival.has_val &= has_val;
        require(instruction.target >= instruction.next && arrival.stack == state.stack)
    }

    fn arrive(&mut self, address: usize) -> Option<()> {
        let Some(arrival) = self.arrivals.remove(&address) else { return Some(()) };
        if std::mem::take(&mut self.is_unreachable) {
            self.unwind_to(arrival.stack)?;
            self.state.has_val = true;
        }
        self.global_in_val = None;
        self.state.has_val &= arrival.has_val;
        require(self.state.stack == arrival.stack)
    }

    /// A `Loop` must lead to the start of the `let` that it names, with a value for each variable.
    fn repeat(&mut self, target: usize, levels_out: usize) -> Option<usize> {
        let tops = std::iter::successors(self.top(self.state.stack), |top| self.top(top.below));
        let mut frames =
            tops.map(|top| top.entry).filter(|it| !matches!(it, Entry::Value | Entry::Call(_)));
        match frames.nth(levels_out)? {
            Entry::Let { start, count } if start == target => {
                self.pop_values(count).map(|()| count)
            }
            _ => None,
        }
    }

    fn step(
        &mut self,
        step: Step,
        address: usize,
        instruction: Decoded,
        findings: &mut Findings,
    ) -> Option<()> {
        let global_in_val = self.global_in_val.take();
        let mut note_values = |model: &Model, count| {
            findings.note_depth(model.depth() + count, count, address);
        };
        let start = instruction.next;
        match step {
            Step::Docstring(_) | Step::Formals(_) | Step::Swap => return Some(()),
            Step::Leave => {
                return require(!matches!(self.discard()?, Entry::Value | Entry::Call(_)));
            }
            Step::Return => {
                self.is_unreachable = true;
                return require(self.state.has_val);
            }
            Step::Jump => {
                self.is_unreachable = true;
                return self.jump(instruction, self.state.has_val);
            }
            // Only `JUMP-TRUE` carries the tested value along, as the value of an `or`.
            Step::Branch { .. } => {
                self.take_val()?;
                return self.jump(instruction, instruction.opcode == Opcode::JumpTrue);
            }
            Step::Push => return self.take_val().and_then(|()| self.push(Entry::Value)),
            Step::Prepare => return self.push(Entry::Call(address)),
            Step::Enter(count) => {
                self.pop_call(count)?;
                note_values(self, count);
                return self.push(Entry::Let { start, count });
            }
            Step::Reserve(count) => {
                note_values(self, count);
                return self.push(Entry::Letrec { start, count, ready: 0 });
            }
            Step::Initialise(index) => {
                self.take_val()?;
                let Entry::Letrec { start, count, ready } = self.pop()? else { return None };
                require(index == ready && ready < count)?;
                return self.push(Entry::Letrec { start, count, ready: ready + 1 });
            }

            // The others leave a value in `val`.
            Step::Immediate(_) | Step::Constant(_) | Step::Local(_) | Step::Closure => {}
            Step::Global(index) => self.global_in_val = Some(index),
            Step::Pop => self.pop_values(1)?,
            Step::SetLocal(_) | Step::Store(..) => self.take_val()?,
            Step::Inline(_, count) => {
                self.pop_values(count)?;
                note_values(self, count);
            }
            Step::Call { count, .. } => {
                self.take_val()?;
                let operands = self.pop_call(count)? + 1..address;
                note_values(self, count);
                findings.calls.extend(global_in_val.map(|callee| PendingCall { callee, operands }));
            }
            Step::Loop { levels_out } => {
                let count = self.repeat(instruction.target, levels_out)?;
                note_values(self, count);
            }
        }
        self.state.has_val = true;
        Some(())
    }
}

//! The first pass of linking: gives each variable in the steps of the bytecode an identity, and
//! finds what each closure captures and which variables need a cell.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};
use stklos_codegen::bytecode::{self, Decoded, LocalAddress, Store};
use stklos_ir::{Constant, Intrinsic};
use stklos_syntax::{Symbol, with_stack};

use super::Unit;
use crate::heap::Value;

/// Variables are numbered in the order in which the code binds them, as their names are.
pub(super) type VariableId = usize;

/// A step of the bytecode, with its variables, closures and labels resolved.
#[derive(Clone)]
pub(super) enum ResolvedStep {
    Immediate(Value),
    Constant(usize),
    Local(VariableId),
    Global(usize),
    Closure(usize),
    Push,
    Pop,
    /// Makes room for a callee's header.
    Prepare,
    Call {
        count: usize,
        tail: bool,
    },
    /// A primitive, on so many values from the stack.
    Inline(Intrinsic, usize),
    Swap,
    SetLocal(VariableId),
    Initialise(VariableId),
    Store(Store, usize),
    /// Takes the variables from the stack.
    Enter(Range<VariableId>),
    Reserve(Range<VariableId>),
    Leave(usize),
    /// Labels are named by their address.
    Label(usize),
    Branch {
        when: bool,
        label: usize,
    },
    Jump(usize),
    Loop {
        variables: Range<VariableId>,
        label: usize,
    },
    Return,
    Nothing,
}

#[derive(Default)]
pub(super) struct LocalVariable {
    body: usize,
    /// It is assigned, or is used before it has its value.
    pub needs_cell: bool,
    awaits_value: bool,
    /// The first run (see `Reader::run`) in which a closure captured it before it had its value.
    early_run: Option<usize>,
}

#[derive(Default)]
pub(super) struct Body {
    /// Each with its address.
    pub steps: Vec<(u32, ResolvedStep)>,
    /// The index of each label's step.
    pub labels: FxHashMap<usize, usize>,
    pub parameters: Range<VariableId>,
    pub has_rest: bool,
    pub free: Vec<VariableId>,
    /// The variable that always holds the running closure.
    pub itself: Option<VariableId>,
    pub name: Option<Symbol>,
    pub addresses: Range<usize>,
    pub docstring: Option<usize>,
    pub formals: Option<usize>,
}

#[derive(Default)]
pub(super) struct ResolvedUnit {
    /// The top level first.
    pub bodies: Vec<Body>,
    pub variables: Vec<LocalVariable>,
}

struct BindingGroup {
    variables: Range<VariableId>,
    /// Whether index 0 is the last variable, as it is for arguments.
    is_reversed: bool,
}

struct Reader<'a> {
    unit: &'a Unit,
    program: ResolvedUnit,
    frames: Vec<BindingGroup>,
    /// The number of the current run: a stretch of code that only makes closures and binds them, as
    /// a group of inner definitions does. Closures of one run can refer to each other with no cell,
    /// since nothing can call them before they are patched.
    run: usize,
}

/// What is known while one body is read.
#[derive(Default)]
struct BodyReader {
    index: usize,
    body: Body,
    address: usize,
    captured: FxHashSet<VariableId>,
    /// The number of frames at each label.
    jump_depths: FxHashMap<usize, usize>,
    /// The `Prepare` steps that have not met their call.
    prepared: Vec<usize>,
}

impl BodyReader {
    fn add(&mut self, step: ResolvedStep) {
        self.body.steps.push((self.address as u32, step));
    }

    fn last_closure(&self) -> Option<usize> {
        match self.body.steps.last()? {
            (_, ResolvedStep::Closure(index)) => Some(*index),
            _ => None,
        }
    }
}

/// `None` if the code is malformed.
pub(super) fn read(unit: &Unit) -> Option<ResolvedUnit> {
    let mut reader = Reader { unit, program: ResolvedUnit::default(), frames: Vec::new(), run: 0 };
    reader.body(0..unit.code.words.len(), 0, None)?;
    let ResolvedUnit { bodies, variables } = &mut reader.program;
    for body in bodies {
        body.itself = body.itself.filter(|&itself| !variables[itself].needs_cell);
        body.free.retain(|&variable| Some(variable) != body.itself);
    }
    Some(reader.program)
}

impl Reader<'_> {
    fn body(&mut self, addresses: Range<usize>, arity: i64, name: Option<Symbol>) -> Option<usize> {
        let index = self.program.bodies.len();
        self.program.bodies.push(Body::default());
        let depth = self.frames.len();
        let parameters = self.open_frame(index, arity.unsigned_abs() as usize, true)?;
        let body = Body { parameters, has_rest: arity < 0, name, ..Body::default() };
        let mut progress =
            BodyReader { index, body, address: addresses.start, ..BodyReader::default() };
        loop {
            if let Some(depth) = progress.jump_depths.remove(&progress.address) {
                self.frames.truncate(depth);
                self.label(&mut progress);
            }
            if progress.address >= addresses.end {
                break;
            }
            let instruction = self.unit.code.decode(progress.address)?;
            let mut next = instruction.next;
            instruction.steps(|step| {
                if let bytecode::Step::Closure = step {
                    next = instruction.target;
                }
                self.step(&mut progress, step, instruction)
            })?;
            progress.address = next;
        }
        progress.add(ResolvedStep::Return);
        self.frames.truncate(depth);
        self.program.bodies[index] = Body { addresses, ..progress.body };
        progress.jump_depths.is_empty().then_some(index)
    }

    fn label(&mut self, progress: &mut BodyReader) {
        self.run += 1;
        progress.body.labels.insert(progress.address, progress.body.steps.len());
        progress.add(ResolvedStep::Label(progress.address));
    }

    fn open_frame(
        &mut self,
        body: usize,
        count: usize,
        is_reversed: bool,
    ) -> Option<Range<VariableId>> {
        let first = self.program.variables.len();
        let fresh =
            || LocalVariable { body, awaits_value: !is_reversed, ..LocalVariable::default() };
        self.program.variables.resize_with(first + Some(count).filter(|&n| n < 1 << 20)?, fresh);
        self.frames.push(BindingGroup { variables: first..first + count, is_reversed });
        Some(first..first + count)
    }

    fn frame(&self, levels_out: usize) -> Option<&BindingGroup> {
        self.frames.get(self.frames.len().checked_sub(levels_out + 1)?)
    }

    fn variable(&self, LocalAddress { levels_out, index }: LocalAddress) -> Option<VariableId> {
        let frame = self.frame(levels_out)?;
        let mut variables = frame.variables.clone();
        if frame.is_reversed { variables.nth_back(index) } else { variables.nth(index) }
    }

    fn use_variable(&mut self, progress: &mut BodyReader, id: VariableId) {
        let variable = &mut self.program.variables[id];
        if variable.body == progress.index {
            variable.needs_cell |= variable.awaits_value;
        } else if progress.captured.insert(id) {
            progress.body.free.push(id);
        }
    }

    fn load(&mut self, progress: &mut BodyReader, address: LocalAddress) -> Option<()> {
        let id = self.variable(address)?;
        self.use_variable(progress, id);
        progress.add(ResolvedStep::Local(id));
        Some(())
    }

    fn assign(&mut self, progress: &mut BodyReader, address: LocalAddress) -> Option<()> {
        let id = self.variable(address)?;
        self.use_variable(progress, id);
        self.program.variables[id].needs_cell = true;
        progress.add(ResolvedStep::SetLocal(id));
        Some(())
    }

    fn initialise(&mut self, progress: &mut BodyReader, index: usize) -> Option<()> {
        let id = self.variable(LocalAddress { levels_out: 0, index })?;
        if let Some(closure) = progress.last_closure() {
            self.program.bodies[closure].itself = Some(id);
        }
        let variable = &mut self.program.variables[id];
        variable.awaits_value = false;
        variable.needs_cell |= variable.early_run.take().is_some_and(|run| run != self.run);
        progress.add(ResolvedStep::Initialise(id));
        Some(())
    }

    fn closure(&mut self, progress: &mut BodyReader, instruction: Decoded) -> Option<()> {
        let run = self.run;
        let name = self.unit.code.debug.procedure_name(progress.address as u32);
        let addresses = instruction.next..instruction.target;
        (addresses.start < addresses.end).then_some(())?;
        let index = with_stack(|| self.body(addresses, instruction.operands[1], name))?;
        self.run = run;
        for position in 0..self.program.bodies[index].free.len() {
            let id = self.program.bodies[index].free[position];
            let variable = &mut self.program.variables[id];
            if variable.body != progress.index {
                self.use_variable(progress, id);
            } else if variable.awaits_value {
                variable.early_run.get_or_insert(run);
            }
        }
        progress.add(ResolvedStep::Closure(index));
        Some(())
    }

    fn global(&self, index: usize) -> Option<usize> {
        self.unit.variable(index).map(|_| index)
    }

    fn datum(&self, index: usize) -> Option<usize> {
        (index < self.unit.constants.len() && self.global(index).is_none()).then_some(index)
    }

    fn forward(&self, progress: &mut BodyReader, label: usize) -> Option<usize> {
        progress.jump_depths.insert(label, self.frames.len());
        (label > progress.address).then_some(label)
    }

    fn step(
        &mut self,
        progress: &mut BodyReader,
        step: bytecode::Step,
        instruction: Decoded,
    ) -> Option<()> {
        use bytecode::Step as Plain;
        let Decoded { target, next, .. } = instruction;
        if !matches!(
            step,
            Plain::Closure | Plain::Initialise(_) | Plain::Docstring(_) | Plain::Formals(_)
        ) {
            self.run += 1;
        }
        let resolved = match step {
            Plain::Local(address) => return self.load(progress, address),
            Plain::SetLocal(address) => return self.assign(progress, address),
            Plain::Initialise(index) => return self.initialise(progress, index),
            Plain::Closure => return self.closure(progress, instruction),
            Plain::Docstring(index) => {
                self.program.bodies[progress.last_closure()?].docstring = Some(self.datum(index)?);
                return Some(());
            }
            Plain::Formals(index) => {
                self.program.bodies[progress.last_closure()?].formals = Some(self.datum(index)?);
                return Some(());
            }
            Plain::Immediate(constant) => ResolvedStep::Immediate(immediate(constant)?),
            Plain::Constant(index) => ResolvedStep::Constant(self.datum(index)?),
            Plain::Global(index) => ResolvedStep::Global(self.global(index)?),
            Plain::Store(store, index) => ResolvedStep::Store(store, self.global(index)?),
            Plain::Push => ResolvedStep::Push,
            Plain::Pop => ResolvedStep::Pop,
            Plain::Swap => ResolvedStep::Swap,
            Plain::Return => ResolvedStep::Return,
            Plain::Inline(intrinsic, count) => ResolvedStep::Inline(intrinsic, count),
            Plain::Prepare => {
                progress.prepared.push(progress.body.steps.len());
                ResolvedStep::Prepare
            }
            Plain::Call { count, tail } => {
                progress.prepared.pop().map(|_| ResolvedStep::Call { count, tail })?
            }
            Plain::Enter(count) => {
                // A `let` needs no header.
                let prepare = progress.prepared.pop()?;
                progress.body.steps[prepare].1 = ResolvedStep::Nothing;
                let variables = self.open_frame(progress.index, count, true)?;
                progress.add(ResolvedStep::Enter(variables));
                // This becomes a label if a loop jumps back here.
                progress.body.labels.insert(next, progress.body.steps.len());
                ResolvedStep::Nothing
            }
            Plain::Reserve(count) => {
                ResolvedStep::Reserve(self.open_frame(progress.index, count, false)?)
            }
            Plain::Leave => ResolvedStep::Leave(self.frames.pop()?.variables.len()),
            Plain::Loop { levels_out } => {
                let start = *progress.body.labels.get(&target)?;
                progress.body.steps[start].1 = ResolvedStep::Label(target);
                ResolvedStep::Loop {
                    variables: self.frame(levels_out)?.variables.clone(),
                    label: target,
                }
            }
            Plain::Jump => ResolvedStep::Jump(self.forward(progress, target)?),
            Plain::Branch { when } => {
                ResolvedStep::Branch { when, label: self.forward(progress, target)? }
            }
        };
        progress.add(resolved);
        Some(())
    }
}

fn immediate(constant: Constant) -> Option<Value> {
    match constant {
        Constant::Boolean(truth) => Some(Value::boolean(truth)),
        Constant::Fixnum(n) => Some(Value::fixnum(n)),
        Constant::Nil => Some(Value::NIL),
        Constant::Void => Some(Value::VOID),
        _ => None,
    }
}

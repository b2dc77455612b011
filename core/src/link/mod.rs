//! Linking: bytecode becomes the register instructions that the VM runs.
//!
//! The stack's depth is known at every instruction, so each push is a write to a known slot of the
//! frame, and most need not happen at all. Environment frames become slots too: a closure copies
//! the values that it uses, and only a variable that is assigned lives in the heap.

mod calls;
mod inline;
mod instruction;
mod liveness;
mod lower;
mod redefinition;
mod steps;

use std::cell::{OnceCell, RefCell};
use std::ops::Range;
use std::rc::Rc;

pub(crate) use inline::has_instruction;
pub(crate) use instruction::{CLOSURE_SLOT, FRAME_HEADER, Instruction, Op};
pub(crate) use liveness::dead_slots;
pub(crate) use redefinition::Dependents;

use crate::bytecode::{Constant, Unit};
use crate::heap::{Kind, NativeObject, Object};
use crate::memory;
use crate::module::Variable;
use crate::primitive::{Primitive, Result, Throw};
use crate::source::Span;
use crate::{Symbol, Value, Vm};
use liveness::{LiveSlots, Scope};

/// A bound on the memory that linking takes for a word of bytecode.
const CODE_WORD_BYTES: usize = 192;

/// The code of one `lambda`. Closures point to it.
#[repr(C)]
pub(crate) struct Procedure {
    /// The pinned object that owns this and holds its constants. The collector expects it first.
    owner: Value,
    pub entry: *const Instruction,
    /// The number of arguments that needs no rest list; `u32::MAX` if one is always made.
    pub plain_arity: u32,
    /// In slots, the header included.
    pub frame_size: u32,
    pub captures: Box<[Capture]>,
    pub required: usize,
    pub has_rest: bool,
    pub name: Option<Symbol>,
    /// Its part of the unit's bytecode.
    pub addresses: Range<usize>,
    pub unit: Rc<Unit>,
    docstring: Option<usize>,
    formals: Option<usize>,
    /// The last is current. Frames may still be running the others: see `redefinition`.
    versions: Vec<Version>,
}

struct Version {
    instructions: Box<[Instruction]>,
    origins: Box<[Origin]>,
    scopes: Box<[Scope]>,
    /// For each kind of [`Liveness`]. Worked out when a collection first meets a frame of this code.
    live_slots: [OnceCell<LiveSlots>; 2],
}

/// How long a variable keeps its value alive.
#[derive(Clone, Copy)]
pub(crate) enum Liveness {
    ToLastUse,
    ToEndOfScope,
}

/// Where the maker of a closure finds a value for it.
#[derive(Clone, Copy)]
pub(crate) enum Capture {
    Slot(u16),
    Free(u16),
}

/// Where an instruction comes from.
#[derive(Clone, Copy)]
pub(crate) struct Origin {
    pub address: u32,
    /// The primitive that an inlined operation falls back on, and its number of arguments.
    pub fallback: Option<(&'static Primitive, u8)>,
}

impl Procedure {
    #[inline(always)]
    pub fn of<'heap>(closure: Object) -> &'heap Procedure {
        // SAFETY: a closure's first slot points to its procedure, and keeps the owner alive.
        unsafe { &*((*closure.slot_address(0)).to_bits() as *const Procedure) }
    }

    pub fn as_value(&self) -> Value {
        Value::from_bits(std::ptr::from_ref(self) as u64)
    }

    /// Of the instruction before `next`, if that is one of this procedure's.
    pub fn origin(&self, next: *const Instruction) -> Option<Origin> {
        self.versions.iter().rev().find_map(|version| {
            let offset = (next as usize).checked_sub(version.instructions.as_ptr() as usize)?;
            version.origins.get((offset / size_of::<Instruction>()).saturating_sub(1)).copied()
        })
    }

    /// A bit for each slot that is live before `next`, if that is one of this procedure's.
    pub fn live_slots(&self, next: *const Instruction, liveness: Liveness) -> Option<&[u64]> {
        self.versions.iter().rev().find_map(|version| {
            let index = liveness::index_in(&version.instructions, next)?;
            let table = version.live_slots[liveness as usize].get_or_init(|| {
                let table = LiveSlots::of(&version.instructions, self.frame_size as usize);
                match liveness {
                    Liveness::ToLastUse => table,
                    Liveness::ToEndOfScope => table.with_scopes(&version.scopes),
                }
            });
            Some(table.row(index))
        })
    }

    /// Makes these the instructions that a call runs.
    fn install(&mut self, vm: &mut Vm, lowered: lower::Lowered) {
        self.versions.reserve_exact(1);
        self.versions.push(Version {
            instructions: lowered.instructions.into(),
            origins: lowered.origins.into(),
            scopes: lowered.scopes.into(),
            live_slots: Default::default(),
        });
        if let Some(Version { instructions, .. }) = self.versions.last_mut() {
            instruction::finish(instructions, lowered.frame_size);
            self.entry = instructions.as_ptr();
        }
        self.frame_size = self.frame_size.max(lowered.frame_size as u32);
        vm.note_frame_size(lowered.frame_size);
    }

    pub fn position(&self, next: *const Instruction) -> Span {
        self.origin(next).map_or(Span::NONE, |origin| self.unit.position(origin.address))
    }

    pub fn accepts(&self, count: usize) -> bool {
        count == self.required || (self.has_rest && count > self.required)
    }

    pub fn docstring(&self) -> Option<Value> {
        self.constant(self.docstring?)
    }

    /// The parameter list, or with `keep-source` the whole `lambda` form.
    pub fn formals(&self) -> Option<Value> {
        self.constant(self.formals?)
    }

    fn constant(&self, index: usize) -> Option<Value> {
        Some(self.owner.as_object()?.get(1 + index))
    }

    /// The global whose cell has this address.
    pub fn variable_at(&self, cell: u64) -> Option<Rc<Variable>> {
        self.unit.constants.iter().find_map(|constant| match constant {
            Constant::Variable(variable) => variable.holder_of(cell),
            _ => None,
        })
    }
}

struct Code {
    owner: Object,
    unit: Rc<Unit>,
    /// One for each body. Boxed, since closures and instructions point to them.
    procedures: RefCell<Vec<Option<Box<Procedure>>>>,
}

impl NativeObject for Code {
    fn type_name(&self) -> &str {
        "code"
    }

    fn external_bytes(&self) -> usize {
        512 * self.procedures.borrow().len() + 32 * self.unit.code.len()
    }
}

/// Why a unit cannot be linked.
enum Refusal {
    Malformed,
    FrameTooLarge,
}

/// Returns a procedure of no arguments that runs the unit.
pub(crate) fn link(vm: &mut Vm, unit: Rc<Unit>) -> Result<Value> {
    let refuse = |refusal| match refusal {
        Refusal::Malformed => Throw::error("the bytecode is malformed"),
        Refusal::FrameTooLarge => {
            Throw::error("a procedure has more than 65,000 variables and pending arguments")
        }
    };
    if !memory::can_allocate(unit.code.len() * CODE_WORD_BYTES) {
        return Err(Throw::error(memory::TOO_LARGE_TO_COMPILE));
    }
    let program = steps::read(&unit).ok_or(Refusal::Malformed).map_err(refuse)?;

    // After the payload come the constants, then a closure for each body that captures nothing.
    let owner =
        vm.heap.allocate_pinned(Kind::Native, 1 + unit.constants.len() + program.bodies.len());
    let _alive_while_readers_construct = vm.heap.root(owner.value());
    for (index, constant) in unit.constants.iter().enumerate() {
        let value = match constant {
            Constant::Datum(datum) => datum.to_value(vm, true)?,
            Constant::Module(module) => module.value(&mut vm.heap),
            Constant::Variable(variable) => {
                variable.cell(&mut vm.heap);
                continue;
            }
        };
        vm.heap.set(owner, 1 + index, value);
    }

    redefinition::prepare_for_stores(vm, &program, &unit);

    // A body comes before those inside it, which its instructions point to.
    let mut procedures: Vec<Option<Box<Procedure>>> = program.bodies.iter().map(|_| None).collect();
    let mut entry = Value::VOID;
    for (index, body) in program.bodies.iter().enumerate().rev() {
        let context = lower::Context { program: &program, unit: &unit, owner };
        let lowered = lower::lower(context, index, &mut procedures).map_err(refuse)?;
        let required = body.parameters.len() - usize::from(body.has_rest);
        let mut procedure = Box::new(Procedure {
            owner: owner.value(),
            entry: std::ptr::null(),
            plain_arity: if body.has_rest { u32::MAX } else { required as u32 },
            frame_size: 0,
            captures: Box::default(),
            required,
            has_rest: body.has_rest,
            name: body.name,
            addresses: body.addresses.clone(),
            unit: unit.clone(),
            docstring: body.docstring,
            formals: body.formals,
            versions: Vec::new(),
        });
        procedure.install(vm, lowered);
        if body.free.is_empty() {
            entry = vm.heap.object(Kind::Closure, &[procedure.as_value()]).value();
            vm.heap.set(owner, 1 + unit.constants.len() + index, entry);
        }
        procedures[index] = Some(procedure);
    }
    let code = Rc::new(Code { owner, unit, procedures: RefCell::new(procedures) });
    redefinition::note_dependence(&code);
    vm.heap.attach(owner, code);
    Ok(entry)
}

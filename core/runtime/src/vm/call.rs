//! Calls in general. The dispatch loop handles the common ones itself.

use stklos_syntax::{Symbol, sym};

use super::stack::Position;
use super::{Parameter, Vm, services};
use crate::convert::FromValue;
use crate::heap::{Kind, Object, PAIR_BYTES, RecordOperation, RecordProcedure, Value};
use crate::throw::{ErrorKind, Result, Signal, Throw};
use crate::vm::Primitive;
use crate::vm::link::{CLOSURE_SLOT, FRAME_HEADER, Procedure};

/// What a primitive may ask the VM to do with its frame.
pub enum Control {
    Return(Vec<Value>),
    Call(Value, Vec<Value>),
    /// As `Call`, for a built-in that may have to be loaded first.
    CallBuiltin(Symbol, Vec<Value>),
    // The others work on the primitive's own arguments, and so allocate nothing.
    Apply,
    /// Call the first argument on the second, which may be several values.
    ApplyValues,
    Values,
    CallWithContinuation {
        winds: bool,
    },
}

/// Calling an applicable record calls its first field. Without this bound, a record that leads back
/// to itself would loop for ever.
const MOST_INDIRECTIONS: usize = 1000;
/// The memory that an argument of `apply` may take: its slot, and its pair in a rest list.
const ARGUMENT_BYTES: usize = size_of::<Value>() + PAIR_BYTES;

/// "expected 1 to 3 arguments, given 4".
pub fn wrong_count(least: usize, most: Option<usize>, given: usize) -> Throw {
    let wanted = match most {
        None => format!("at least {least}"),
        Some(most) if most == least => least.to_string(),
        Some(most) => format!("{least} to {most}"),
    };
    let plural = if most.unwrap_or(least) == 1 { "" } else { "s" };
    Throw::error(format!("expected {wanted} argument{plural}, given {given}"))
}

fn blame(throw: Throw, procedure: Value) -> Throw {
    throw.blaming(procedure.procedure_name().unwrap_or(sym!("lambda")))
}

/// The first clause of a `case-lambda` that takes that many arguments.
#[inline(always)]
pub(super) fn clause_for(clauses: Object, count: usize) -> Option<Object> {
    let mut closures = clauses.iter().filter_map(|clause| clause.as_kind(Kind::Closure));
    closures.find(|&closure| Procedure::of(closure).accepts(count))
}

impl Vm {
    /// Notes what the VM is to do once the primitive has returned. The primitive must return this
    /// result, which is the sign that a request is waiting.
    #[inline]
    #[doc(hidden)]
    pub fn request(&mut self, control: Control) -> Value {
        self.control = control;
        Value::UNBOUND
    }

    /// Calls `callee` in the frame at `frame`, which has its return address and arguments.
    /// An error is raised from `site`.
    pub(super) fn invoke(
        &mut self,
        site: Position,
        frame: usize,
        count: usize,
        mut callee: Value,
    ) -> Position {
        for _ in 0..MOST_INDIRECTIONS {
            let Some(object) = callee.as_object() else {
                let Some(primitive) = callee.as_primitive() else { break };
                return self.call_primitive(site, frame, count, primitive);
            };
            callee = match object.kind() {
                Kind::Closure => return self.call_closure(site, frame, count, object),
                Kind::Continuation => return self.call_continuation(site, frame, count, object),
                Kind::Parameter => return self.call_parameter(site, frame, count, callee),
                Kind::Native if callee.is_procedure() => {
                    let call = [&[callee], self.arguments(frame, count)].concat();
                    return self.invoke_builtin(site, frame, sym!("%call-foreign"), &call);
                }
                Kind::CaseLambda => {
                    let Some(clause) = clause_for(object, count) else {
                        let plural = if count == 1 { "" } else { "s" };
                        let error =
                            Throw::error(format!("no clause takes {count} argument{plural}"));
                        return self.throw(site, blame(error, callee));
                    };
                    clause.value()
                }
                _ => {
                    if let Some(procedure) = callee.as_record_procedure() {
                        return self.call_record_procedure(site, frame, count, procedure, callee);
                    }
                    match callee.as_record().filter(|record| record.record_type().is_applicable()) {
                        Some(record) => record.get(0),
                        None => break,
                    }
                }
            };
        }
        self.throw(site, Throw::expected("a procedure to call", callee))
    }

    pub(super) fn invoke_builtin(
        &mut self,
        site: Position,
        frame: usize,
        name: Symbol,
        arguments: &[Value],
    ) -> Position {
        // On the stack, the arguments survive the loading of the built-in.
        self.place_arguments(frame, arguments);
        match self.builtin(name) {
            Ok(procedure) => self.invoke(site, frame, arguments.len(), procedure),
            Err(failure) => self.finish(Err(failure)),
        }
    }

    #[inline]
    pub(super) fn call_closure(
        &mut self,
        site: Position,
        frame: usize,
        count: usize,
        closure: Object,
    ) -> Position {
        let procedure = Procedure::of(closure);
        let required = procedure.required;
        if !procedure.accepts(count) {
            let error = wrong_count(required, (!procedure.has_rest).then_some(required), count);
            return self.throw(site, blame(error, closure.value()));
        }
        let end = frame + procedure.frame_size as usize;
        let fits = end + self.native.spare_slots <= self.run.slots.len();
        self.reserve_if_short(end);
        let arguments = &mut self.run.slots[frame + FRAME_HEADER..];
        if procedure.has_rest {
            arguments[required] = self.heap.list(&arguments[required..count]);
        }
        self.run.slots[frame + CLOSURE_SLOT] = closure.value();
        let start = Position { next: procedure.entry, frame };
        if fits && !self.is_poll_requested() {
            return start;
        }
        self.safe_point(start, FRAME_HEADER + required + usize::from(procedure.has_rest))
    }

    fn call_primitive(
        &mut self,
        site: Position,
        frame: usize,
        count: usize,
        primitive: &'static Primitive,
    ) -> Position {
        let result = if !primitive.accepts(count) {
            let most = (!primitive.has_rest).then_some(primitive.parameters.len());
            Err(wrong_count(primitive.required, most, count))
        } else {
            self.apply_primitive(frame, count, primitive)
        };
        self.after_primitive(site, frame, count, primitive, result)
    }

    fn apply_primitive(
        &mut self,
        frame: usize,
        count: usize,
        primitive: &Primitive,
    ) -> Result<Value> {
        if self.is_sandboxed && !primitive.is_safe {
            let refusal =
                format!("it calls `{}`, which is not allowed during analysis", primitive.name);
            return Err(Throw::new(Signal::Abort(refusal)));
        }
        let arguments = std::ptr::from_ref(self.arguments(frame, count));
        // SAFETY: a primitive cannot reach this run's stack, and a nested run has its own.
        (primitive.function)(self, unsafe { &*arguments })
    }

    /// After a primitive has failed for lack of memory, collects and calls it once more.
    #[cold]
    fn retry_primitive(
        &mut self,
        site: Position,
        frame: usize,
        count: usize,
        primitive: &'static Primitive,
    ) -> Position {
        self.collect_all(frame, FRAME_HEADER + count);
        let result = self.apply_primitive(frame, count, primitive).map_err(|throw| {
            if throw.is_for_lack_of_room() { throw.with_kind(ErrorKind::General) } else { throw }
        });
        self.after_primitive(site, frame, count, primitive, result)
    }

    pub(super) fn after_primitive(
        &mut self,
        site: Position,
        frame: usize,
        count: usize,
        primitive: &'static Primitive,
        result: Result<Value>,
    ) -> Position {
        self.sample_if_due(site, Some(primitive.name));
        let throw = match result {
            Ok(Value::UNBOUND) => return self.carry_out(site, frame, count),
            Ok(value) => return self.return_from(frame, value),
            Err(throw) => throw,
        };
        match *throw.0 {
            Signal::BailOut(name, arguments) => self.invoke_builtin(site, frame, name, &arguments),
            _ if throw.is_for_lack_of_room() => self.retry_primitive(site, frame, count, primitive),
            // A library may export `%name` as `name`, so the message leaves the `%` out.
            _ => self
                .throw(site, throw.blaming(Symbol::intern(primitive.name.trim_start_matches('%')))),
        }
    }

    fn carry_out(&mut self, site: Position, frame: usize, count: usize) -> Position {
        let first = frame + FRAME_HEADER;
        match std::mem::replace(&mut self.control, Control::Apply) {
            Control::Return(values) => {
                self.place_arguments(frame, &values);
                self.return_arguments(frame, values.len())
            }
            Control::Call(callee, arguments) => {
                self.place_arguments(frame, &arguments);
                self.invoke(site, frame, arguments.len(), callee)
            }
            Control::CallBuiltin(name, arguments) => {
                self.invoke_builtin(site, frame, name, &arguments)
            }
            Control::Values => self.return_arguments(frame, count),
            Control::CallWithContinuation { winds } => {
                self.call_with_continuation(frame, self.run.slots[first], winds)
            }
            Control::ApplyValues => {
                let (callee, result) = (self.run.slots[first], self.run.slots[first + 1]);
                let count = match result.as_kind(Kind::Values) {
                    Some(values) => self.spread(first, values.len(), values.iter()),
                    None => self.spread(first, 1, std::iter::once(result)),
                };
                self.invoke(site, frame, count, callee)
            }
            Control::Apply if count == 1 => self.invoke(site, frame, 0, self.run.slots[first]),
            Control::Apply => {
                let (callee, list) = (self.run.slots[first], self.run.slots[first + count - 1]);
                let Some(length) = list.list_length() else {
                    return self
                        .throw(site, Throw::expected("a list", list).blaming(sym!("apply")));
                };
                if self.heap.reserve(length, ARGUMENT_BYTES).is_err() {
                    return self.retry_apply(site, frame, count, length);
                }
                self.run.slots.copy_within(first + 1..first + count - 1, first);
                self.spread(first + count - 2, length, list.elements());
                stklos_syntax::with_stack(|| self.invoke(site, frame, count - 2 + length, callee))
            }
        }
    }

    #[cold]
    fn retry_apply(
        &mut self,
        site: Position,
        frame: usize,
        count: usize,
        length: usize,
    ) -> Position {
        self.collect_all(frame, FRAME_HEADER + count);
        match self.heap.reserve(length, ARGUMENT_BYTES) {
            Ok(()) => self.carry_out(site, frame, count),
            Err(refusal) => self.throw(site, refusal.blaming(sym!("apply"))),
        }
    }

    fn spread(&mut self, first: usize, count: usize, values: impl Iterator<Item = Value>) -> usize {
        self.reserve_if_short(first + count);
        self.run.slots[first..].iter_mut().zip(values).for_each(|(slot, value)| *slot = value);
        count
    }

    /// Returns the frame's arguments as several values. A caller that expects one gets the first.
    fn return_arguments(&mut self, frame: usize, count: usize) -> Position {
        let values = &self.run.slots[frame + FRAME_HEADER..][..count];
        let result = if count != 1 && self.wants_several_values(self.run.slots[frame]) {
            self.heap.object(Kind::Values, values).value()
        } else {
            values.first().copied().unwrap_or(Value::VOID)
        };
        self.return_from(frame, result)
    }

    fn call_parameter(
        &mut self,
        site: Position,
        frame: usize,
        count: usize,
        callee: Value,
    ) -> Position {
        match (Parameter::from_value(callee), self.arguments(frame, count)) {
            (Some(parameter), []) => self.return_from(frame, parameter.get(self)),
            (_, &[value]) => {
                self.invoke_builtin(site, frame, sym!("%assign-parameter!"), &[callee, value])
            }
            _ => self.throw(site, wrong_count(0, Some(1), count).blaming(sym!("parameter"))),
        }
    }

    /// `None` if the arguments are wrong.
    #[inline(always)]
    pub(super) fn try_record_procedure(
        &mut self,
        procedure: RecordProcedure,
        arguments: &[Value],
    ) -> Option<Value> {
        let record_type = procedure.record_type();
        let instance = |value: Value| value.as_record().filter(|record| record.is_a(record_type));
        match (procedure.operation(), arguments) {
            (RecordOperation::Get(field), &[record]) => Some(instance(record)?.get(field)),
            (RecordOperation::Test, &[value]) => Some(Value::boolean(instance(value).is_some())),
            (RecordOperation::Set(field), &[record, value]) => {
                instance(record)?.set(&mut self.heap, field, value);
                Some(Value::VOID)
            }
            (RecordOperation::Construct, fields) if fields.len() == record_type.fields().len() => {
                Some(self.heap.record(record_type, fields).value())
            }
            _ => None,
        }
    }

    fn call_record_procedure(
        &mut self,
        site: Position,
        frame: usize,
        count: usize,
        procedure: RecordProcedure,
        callee: Value,
    ) -> Position {
        let arguments = std::ptr::from_ref(self.arguments(frame, count));
        // SAFETY: the operation touches only the heap.
        if let Some(result) = self.try_record_procedure(procedure, unsafe { &*arguments }) {
            return self.return_from(frame, result);
        }
        let wanted = procedure.argument_count();
        let error = if count == wanted {
            let (name, given) = (procedure.record_type().name(), self.arguments(frame, count)[0]);
            let is_namesake = given.as_record().is_some_and(|it| it.record_type().name() == name);
            let note = if is_namesake { " one from another definition of that type:" } else { "" };
            let name = services().abbreviated(self, name);
            Throw::about(format!("expected a record of type {name}, given{note}"), &[given])
        } else {
            wrong_count(wanted, Some(wanted), count)
        };
        self.throw(site, blame(error, callee))
    }
}

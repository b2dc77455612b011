//! Structures: records whose slots are found by name. R7RS records and conditions are such too.

use stklos_runtime::heap::{Record, RecordOperation, RecordType};
use stklos_runtime::primitive::{FromValue, Kinds, List, Result, Throw, convert, primitive};
use stklos_runtime::{Value, Vm};
use stklos_syntax::{Symbol, sym};

use crate::conditions::inherits;
use crate::sequence::convert_all;

struct Structure(Record);

impl FromValue for Structure {
    const EXPECTED: &'static str = "a structure";
    const KINDS: Kinds = Kinds::ANY_RECORD;

    fn from_value(value: Value) -> Option<Structure> {
        let is_plain = |record: &Record| record.record_type().property(sym!("class")).is_none();
        value.as_record().filter(is_plain).map(Structure)
    }
}

fn slot_index(record_type: RecordType, slot: Symbol) -> Result<usize> {
    record_type.field_index(slot).ok_or_else(|| {
        Throw::about(
            format!("no slot is named {slot} in the structure type"),
            &[record_type.name()],
        )
    })
}

/// <doc EXT make-struct-type
/// (make-struct-type name parent slot-names)
///
/// Returns a structure type that adds the slots in the list |slot-names| to those of |parent|,
/// which is a structure type or |#f|.
/// @lisp
/// (define point (make-struct-type 'point #f '(x y)))
/// (struct-type-slots (make-struct-type 'disc point '(radius))) => (x y radius)
/// @end lisp
/// doc>
#[primitive("make-struct-type", safe, intrinsic = MakeStructType)]
fn make_struct_type(vm: &mut Vm, name: Symbol, parent: Value, slots: List) -> Result<RecordType> {
    let parent = parent.is_true().then(|| convert(parent)).transpose()?;
    convert_all::<Symbol>(slots.value.elements())?;
    Ok(vm.heap.record_type(Value::symbol(name), parent, &slots.to_vec(), false))
}

/// <doc EXT struct-type?
/// (struct-type? obj)
///
/// Tells whether |obj| is a structure type.
/// doc>
#[primitive("struct-type?", safe, holds_within = OTHER)]
fn is_struct_type(value: Value) -> bool {
    value.as_record_type().is_some()
}

/// <doc EXT struct-type-name
/// (struct-type-name type)
///
/// Returns the name of the structure type.
/// doc>
#[primitive("struct-type-name", safe, result = SYMBOL)]
fn struct_type_name(record_type: RecordType) -> Value {
    record_type.name()
}

/// <doc EXT struct-type-parent
/// (struct-type-parent type)
///
/// Returns the structure type that |type| extends, or |#f|.
/// doc>
#[primitive("struct-type-parent", safe)]
fn struct_type_parent(record_type: RecordType) -> Option<RecordType> {
    record_type.parent()
}

/// <doc EXT struct-type-slots
/// (struct-type-slots type)
///
/// Returns the list of the names of the slots of |type|, the inherited ones first.
/// doc>
#[primitive("struct-type-slots", safe)]
fn struct_type_slots(record_type: RecordType) -> Vec<Value> {
    record_type.fields().iter().collect()
}

/// <doc EXT make-struct
/// (make-struct type obj ...)
///
/// Returns a new structure of |type| with the |obj|s in its first slots, and |#void| in the others.
/// @lisp
/// (define point (make-struct-type 'point #f '(x y)))
/// (struct->list (make-struct point 1 2)) => ((x . 1) (y . 2))
/// @end lisp
/// doc>
#[primitive("make-struct", safe, intrinsic = MakeRecord)]
fn make_struct(vm: &mut Vm, record_type: RecordType, values: &[Value]) -> Result<Record> {
    let (most, given) = (record_type.fields().len(), values.len());
    if given > most {
        let message =
            format!("expected at most {most} values, given {given}, for the structure type");
        return Err(Throw::about(message, &[record_type.name()]));
    }
    Ok(vm.heap.record(record_type, values))
}

/// <doc EXT struct?
/// (struct? obj)
///
/// Tells whether |obj| is a structure. Records and conditions are.
/// doc>
#[primitive("struct?", safe, holds_within = ANY_RECORD)]
fn is_struct(value: Value) -> bool {
    Structure::from_value(value).is_some()
}

/// <doc EXT struct-type
/// (struct-type structure)
///
/// Returns the type of |structure|.
/// doc>
#[primitive("struct-type", safe)]
fn struct_type(structure: Structure) -> RecordType {
    structure.0.record_type()
}

/// <doc EXT struct-is-a?
/// (struct-is-a? structure type)
///
/// Tells whether the type of |structure| is |type| or descends from it.
/// doc>
#[primitive("struct-is-a?", safe)]
fn struct_is_a(structure: Structure, record_type: RecordType) -> bool {
    inherits(structure.0.record_type(), record_type)
}

/// <doc EXT struct-ref
/// (struct-ref structure slot-name)
///
/// Returns the value of a slot of |structure|.
/// doc>
#[primitive("struct-ref", safe, setter = "struct-set!")]
fn struct_ref(structure: Structure, slot: Symbol) -> Result<Value> {
    Ok(structure.0.get(slot_index(structure.0.record_type(), slot)?))
}

/// <doc EXT struct-set!
/// (struct-set! structure slot-name obj)
///
/// Stores |obj| in a slot of |structure|.
/// doc>
#[primitive("struct-set!", safe, mutates = 0)]
fn struct_set(vm: &mut Vm, structure: Structure, slot: Symbol, value: Value) -> Result<()> {
    structure.0.set(&mut vm.heap, slot_index(structure.0.record_type(), slot)?, value);
    Ok(())
}

/// <doc EXT struct->list
/// (struct->list structure)
///
/// Returns an association list of the slots of |structure| and their values.
/// doc>
/// @signature struct->list (record) -> list[pair[symbol, any]]
#[primitive("struct->list", safe)]
fn struct_to_list(vm: &mut Vm, structure: Structure) -> Vec<Value> {
    let names = structure.0.record_type().fields().iter().enumerate();
    names.map(|(index, name)| vm.heap.cons(name, structure.0.get(index))).collect()
}

/// <doc EXT %struct-accessor
/// (%struct-accessor name type slot-name)
///
/// Returns a procedure called |name| that reads a slot, and has a setter.
/// doc>
#[primitive("%struct-accessor", safe, intrinsic = StructAccessor)]
fn struct_accessor(
    vm: &mut Vm,
    name: Symbol,
    record_type: RecordType,
    slot: Symbol,
) -> Result<Value> {
    let index = slot_index(record_type, slot)?;
    let [getter, setter] = [RecordOperation::Get(index), RecordOperation::Set(index)]
        .map(|operation| vm.heap.record_procedure(name, record_type, operation));
    let entry = vm.heap.cons(getter, setter);
    let setters = vm.heap.cons(entry, record_type.property(sym!("setters")).unwrap_or(Value::NIL));
    record_type.set_property(&mut vm.heap, sym!("setters"), setters);
    Ok(getter)
}

/// <doc EXT %struct-type-property
/// (%struct-type-property type key)
///
/// Returns what is kept under the symbol |key| about a structure type, or |#f|.
/// doc>
#[primitive("%struct-type-property", safe)]
fn property(record_type: RecordType, key: Symbol) -> Option<Value> {
    record_type.property(key)
}

/// <doc EXT %struct-type-property-set!
/// (%struct-type-property-set! type key obj)
///
/// Keeps |obj| under the symbol |key| about a structure type.
/// doc>
#[primitive("%struct-type-property-set!", safe)]
fn set_property(vm: &mut Vm, record_type: RecordType, key: Symbol, value: Value) {
    record_type.set_property(&mut vm.heap, key, value);
}

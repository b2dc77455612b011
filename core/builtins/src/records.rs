//! What `define-record-type` expands into.

use stklos_runtime::heap::{Record, RecordOperation, RecordType};
use stklos_runtime::primitive::{List, Result, Throw, primitive};
use stklos_runtime::{Value, Vm};
use stklos_syntax::Symbol;

/// <doc EXT %make-record-type
/// (%make-record-type name fields)
///
/// Makes a type of record with these fields.
/// doc>
#[primitive("%make-record-type", safe, intrinsic = MakeRecordType)]
fn make_record_type(vm: &mut Vm, name: Symbol, fields: List) -> RecordType {
    vm.heap.record_type(Value::symbol(name), None, &fields.to_vec(), false)
}

/// <doc EXT %make-record
/// (%make-record type value ...)
///
/// Makes a record with these values in its fields.
/// doc>
#[primitive("%make-record", safe, intrinsic = MakeRecord)]
fn make_record(vm: &mut Vm, record_type: RecordType, values: &[Value]) -> Record {
    vm.heap.record(record_type, values)
}

fn field(record_type: RecordType, index: usize) -> Result<usize> {
    let exists = index < record_type.fields().len();
    exists.then_some(index).ok_or_else(|| Throw::error(format!("the type has no field {index}")))
}

/// <doc EXT %record-constructor
/// (%record-constructor name type)
///
/// Makes the procedure that takes every field and makes a record.
/// doc>
#[primitive("%record-constructor", safe, intrinsic = RecordConstructor)]
fn constructor(vm: &mut Vm, name: Symbol, record_type: RecordType) -> Value {
    vm.heap.record_procedure(name, record_type, RecordOperation::Construct)
}

/// <doc EXT %record-predicate %struct-predicate
/// (%record-predicate name type)
/// (%struct-predicate name type)
///
/// Makes the procedure that tells the records of the type.
/// doc>
#[primitive("%record-predicate", "%struct-predicate", safe, intrinsic = RecordPredicate)]
fn predicate(vm: &mut Vm, name: Symbol, record_type: RecordType) -> Value {
    vm.heap.record_procedure(name, record_type, RecordOperation::Test)
}

/// <doc EXT %record-accessor
/// (%record-accessor name type index)
///
/// Makes the procedure that reads a field.
/// doc>
#[primitive("%record-accessor", safe, intrinsic = RecordAccessor)]
fn accessor(vm: &mut Vm, name: Symbol, record_type: RecordType, index: usize) -> Result<Value> {
    Ok(vm.heap.record_procedure(
        name,
        record_type,
        RecordOperation::Get(field(record_type, index)?),
    ))
}

/// <doc EXT %record-modifier
/// (%record-modifier name type index)
///
/// Makes the procedure that changes a field.
/// doc>
#[primitive("%record-modifier", safe, intrinsic = RecordModifier)]
fn modifier(vm: &mut Vm, name: Symbol, record_type: RecordType, index: usize) -> Result<Value> {
    Ok(vm.heap.record_procedure(
        name,
        record_type,
        RecordOperation::Set(field(record_type, index)?),
    ))
}

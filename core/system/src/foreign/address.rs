//! Addresses of Scheme objects. Objects move, so an address is a number that stands for one.

use std::cell::RefCell;
use std::rc::Rc;

use stklos_runtime::primitive::{Result, Throw, primitive};
use stklos_runtime::{Value, Vm};

use super::c_type::wide_integer;
use super::weak_table::WeakTable;

const FIXNUM_TAG: i64 = 1;

struct Addressed(RefCell<WeakTable<()>>);

fn addressed(vm: &mut Vm) -> Rc<Addressed> {
    vm.state(|_| Addressed(RefCell::new(WeakTable::new())))
}

/// <doc EXT address-of
/// (address-of obj)
///
/// |address-of| returns an integer that stands for |obj|, and never changes. |address-ref| returns
/// the object again. An address does not keep its object from being collected.
/// @lisp
/// (let ((pair (cons 1 2))) (eq? pair (address-ref (address-of pair)))) => #t
/// (address-ref 0) => error
/// @end lisp
/// doc>
#[primitive("address-of", safe)]
pub(super) fn address_of(vm: &mut Vm, object: Value) -> i64 {
    if let Some(n) = object.as_fixnum() {
        return n << 2 | FIXNUM_TAG;
    }
    vm.keep_variables_alive();
    // The low two bits keep the kinds of address apart: 01 for a fixnum, 00 for an object in the
    // heap, and 10 or 11 for any other value, whose own bits are used.
    let identity = vm.heap.identity_hash(object);
    let address = if object.is_pointer() { (identity + 1) << 3 } else { identity };
    addressed(vm).0.borrow_mut().insert(&mut vm.heap, address, object, ());
    address as i64
}

pub(super) fn object_at(vm: &mut Vm, address: i64) -> Result<Value> {
    if address & 3 == FIXNUM_TAG {
        return Ok(Value::fixnum(address >> 2));
    }
    let object = addressed(vm).0.borrow().get(address as u64).map(|(object, ())| object);
    object.ok_or_else(|| Throw::error(format!("no object has the address {address}")))
}

/// <doc EXT address-ref
/// (address-ref address)
///
/// Returns the object for which |address-of| gave |address|, unless it has been collected.
/// doc>
#[primitive("address-ref")]
fn address_ref(vm: &mut Vm, address: Value) -> Result<Value> {
    let number = wide_integer(address).and_then(|n| i64::try_from(n).ok());
    object_at(vm, number.ok_or_else(|| Throw::expected("an address", address))?)
}

//! Reader constructors: the meaning of `#,(tag ...)`.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use stklos_runtime::Value;
use stklos_runtime::heap::Root;
use stklos_runtime::primitive::{Callable, ErrorKind, Result, Throw, primitive};
use stklos_runtime::vm::Vm;
use stklos_syntax::{Symbol, sym};

#[derive(Default)]
struct Constructors(RefCell<FxHashMap<Symbol, Root>>);

fn constructors(vm: &mut Vm) -> Rc<Constructors> {
    vm.state(|_| Constructors::default())
}

/// <doc EXT define-reader-ctor
/// (define-reader-ctor tag procedure)
///
/// Has the reader take |#,(tag datum ...)| for the result of |procedure| on the data.
/// @lisp
/// (define-reader-ctor 'sum +)
/// (read-from-string "#,(sum 1 2 3)") => 6
/// @end lisp
/// doc>
#[primitive("define-reader-ctor", safe)]
fn define_reader_constructor(vm: &mut Vm, tag: Symbol, procedure: Callable) {
    constructors(vm).0.borrow_mut().insert(tag, vm.heap.root(procedure.0));
}

/// Calls the constructor that `define-reader-ctor` gave this tag.
pub fn construct(vm: &mut Vm, tag: Symbol, arguments: &[Value]) -> Result<Value> {
    let constructor = constructors(vm).0.borrow().get(&tag).map(Root::get);
    let unknown = || {
        Throw::about("no reader constructor is named", &[Value::symbol(tag)])
            .with_kind(ErrorKind::Read)
            .blaming(sym!("read"))
    };
    vm.call(constructor.ok_or_else(unknown)?, arguments)
}

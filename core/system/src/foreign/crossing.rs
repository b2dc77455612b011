//! The boundary between the VM and foreign code, which may call back.
//!
//! Nothing unwinds through foreign frames. An error or a jump out of a callback is held here, no
//! more Scheme runs, and it is passed on when the foreign code returns. Nothing is collected
//! meanwhile, so the values in it stay valid.

use std::cell::Cell;
use std::ptr;
use std::rc::Rc;

use stklos_runtime::Vm;
use stklos_runtime::primitive::{Result, Throw};

/// Foreign code gets at least this much native stack, since it cannot grow it as ours does.
const LEAST_STACK: usize = 1 << 20;
const FRESH_STACK: usize = 8 << 20;

pub(super) struct Crossing<'vm> {
    pub vm: &'vm mut Vm,
    failure: Option<Throw>,
}

thread_local! {
    /// Null unless foreign code is what is running on this thread.
    static CURRENT: Cell<*mut ()> = const { Cell::new(ptr::null_mut()) };
}

/// Runs C code, which may hold the addresses of memory that the program's variables keep alive.
pub(super) fn leave<T>(vm: &mut Vm, foreign: impl FnOnce() -> T) -> Result<T> {
    vm.keep_variables_alive();
    open(vm, foreign)
}

/// Runs foreign code. Values that are not rooted are stale afterwards.
pub(super) fn open<T>(vm: &mut Vm, foreign: impl FnOnce() -> T) -> Result<T> {
    let mut crossing = Crossing { vm, failure: None };
    let outer = Outer(CURRENT.replace((&raw mut crossing).cast()));
    let result = stacker::maybe_grow(LEAST_STACK, FRESH_STACK, foreign);
    drop(outer);
    crossing.failure.map_or(Ok(result), Err)
}

/// On drop, restores the crossing that was current before, even if an embedder's code panics.
struct Outer(*mut ());

impl Drop for Outer {
    fn drop(&mut self) {
        CURRENT.set(self.0);
    }
}

/// Gives foreign code that calls back the use of the VM. `None` if no VM on this thread is waiting
/// for foreign code.
pub(super) fn reenter<T>(work: impl FnOnce(&mut Crossing) -> Option<T>) -> Option<T> {
    let current = CURRENT.replace(ptr::null_mut());
    // SAFETY: `open` does not touch its crossing until the foreign code returns, and taking the
    // pointer out has made this its only user.
    let result = work(unsafe { current.cast::<Crossing>().as_mut() }?);
    CURRENT.set(current);
    result
}

impl Crossing<'_> {
    /// Does work that may run Scheme or fail, unless something has failed already.
    pub fn attempt<T>(&mut self, work: impl FnOnce(&mut Vm) -> Result<T>) -> Option<T> {
        if self.failure.is_some() {
            return None;
        }
        work(self.vm).map_err(|failure| self.failure = Some(failure)).ok()
    }
}

/// Tells which VM something that foreign code holds belongs to.
#[derive(Clone)]
pub(super) struct Owner(Rc<Identity>);

struct Identity;

impl Owner {
    pub fn of(vm: &mut Vm) -> Owner {
        Owner(vm.state(|_| Identity))
    }

    pub fn check(&self, vm: &mut Vm) -> Result<()> {
        let is_same = Rc::ptr_eq(&self.0, &Owner::of(vm).0);
        is_same.then_some(()).ok_or_else(|| Throw::error("the value belongs to another session"))
    }
}

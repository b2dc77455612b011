//! Where syntax meets run-time values, whose type this crate does not know.
//!
//! The runtime implements the two traits here, once each. So the compiler infers the types, and
//! callers write `root.get()` and `syntax.to_value(vm, true)` with no annotation.

use std::cell::Cell;
use std::rc::Rc;

use super::Syntax;

/// Keeps a value alive, and follows it when a collection moves it. `Heap::root` makes one.
#[derive(Clone, Debug)]
pub struct Root(Rc<Cell<u64>>);

/// How a [`Root`] stores a `V` in one word.
pub trait Holds<V> {
    fn decode(word: u64) -> V;
    fn encode(value: V) -> u64;
}

impl Root {
    /// The heap keeps a weak reference to `cell`, through which it updates the value.
    #[doc(hidden)]
    #[inline]
    pub fn over(cell: Rc<Cell<u64>>) -> Root {
        Root(cell)
    }

    #[inline]
    pub fn get<V>(&self) -> V
    where
        Root: Holds<V>,
    {
        Root::decode(self.0.get())
    }

    #[inline]
    pub fn set<V>(&self, value: V)
    where
        Root: Holds<V>,
    {
        self.0.set(Root::encode(value));
    }

    /// The address of the word that holds the value, which linked code reads directly.
    #[doc(hidden)]
    #[inline]
    pub fn address(&self) -> u64 {
        self.0.as_ptr() as u64
    }
}

/// How a `Machine` builds the value that syntax stands for.
pub trait MakeValue<Machine> {
    type Output;

    fn make_value(&self, machine: &mut Machine, immutable: bool) -> Self::Output;
}

impl Syntax {
    /// The datum without its spans and marks. `immutable` makes it a literal.
    ///
    /// A `#,(tag ...)` inside it runs Scheme code, so values that are not rooted may go stale.
    pub fn to_value<Vm>(&self, vm: &mut Vm, immutable: bool) -> <Syntax as MakeValue<Vm>>::Output
    where
        Syntax: MakeValue<Vm>,
    {
        self.make_value(vm, immutable)
    }
}

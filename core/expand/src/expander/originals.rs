//! The objects from which `eval` made a form's literals, so that a literal yields the same object
//! and not a copy.

use rustc_hash::FxHashMap;
use stklos_syntax::reader::{Datum, Root, Syntax};

/// The objects, keyed by the address of their syntax's contents. The syntax is kept too, so that
/// the address is not reused.
#[derive(Default)]
pub struct Originals(FxHashMap<*const (), (Syntax, Root)>);

impl Originals {
    fn address(syntax: &Syntax) -> Option<*const ()> {
        match &syntax.datum {
            Datum::String(text) => Some(text.as_ptr().cast()),
            Datum::Bytevector(bytes) => Some(bytes.as_ptr().cast()),
            _ => syntax.children().first().map(|first| std::ptr::from_ref(first).cast()),
        }
    }

    pub fn add(&mut self, syntax: &Syntax, object: impl FnOnce() -> Root) {
        if let Some(address) = Originals::address(syntax) {
            self.0.insert(address, (syntax.clone(), object()));
        }
    }

    pub(super) fn get(&self, syntax: &Syntax) -> Option<Root> {
        Some(self.0.get(&Originals::address(syntax)?)?.1.clone())
    }
}

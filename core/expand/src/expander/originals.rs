//! The objects from which `eval` made a form's literals. A literal then yields its very object.

use rustc_hash::FxHashMap;
use stklos_syntax::reader::{Datum, Root, Syntax};

/// Objects, by the address of their syntax's content. The syntax is kept, so that it stays there.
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

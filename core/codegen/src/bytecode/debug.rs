//! What ties bytecode to its source. It is stored with the code in `.ostk` files.

use stklos_syntax::Symbol;
use stklos_syntax::source::Span;

#[derive(Clone, Default)]
pub struct DebugInfo {
    /// The source of the calls and of the other instructions that can fail, by address.
    pub spans: Vec<(u32, Span)>,
    /// By the address of their `CREATE-CLOSURE`.
    pub procedure_names: Vec<(u32, Symbol)>,
    /// In the order in which the code binds them. `None` for one that the user did not write.
    /// Empty for a file of format 1.
    pub local_names: Vec<Option<Symbol>>,
}

impl DebugInfo {
    pub fn span(&self, address: u32) -> Span {
        let found = self.spans.binary_search_by_key(&address, |entry| entry.0);
        found.map_or(Span::NONE, |index| self.spans[index].1)
    }

    pub fn procedure_name(&self, address: u32) -> Option<Symbol> {
        let found = self.procedure_names.binary_search_by_key(&address, |entry| entry.0);
        found.ok().map(|index| self.procedure_names[index].1)
    }

    pub fn local_name(&self, number: usize) -> Option<Symbol> {
        *self.local_names.get(number)?
    }
}

//! The top-level forms of a file, one at a time.

use stklos_syntax::reader::Syntax;
use stklos_syntax::source::Span;
use stklos_syntax::{Symbol, sym};

/// The top-level forms of a file.
pub struct Forms {
    remaining: std::vec::IntoIter<Syntax>,
    /// How many of them have had their definitions declared ahead.
    declared_ahead: usize,
    /// The last one that was handed out.
    pub latest: Option<Span>,
}

impl Forms {
    pub fn new(forms: Vec<Syntax>) -> Forms {
        Forms { remaining: forms.into_iter(), declared_ahead: 0, latest: None }
    }

    /// The next form, and the names that the module should now be told to expect. A procedure may
    /// call one that is defined further on, even if a built-in has the same name.
    pub fn next_form(&mut self) -> Option<(Syntax, Vec<Symbol>)> {
        let mut names = Vec::new();
        if self.declared_ahead == 0 {
            for form in self.remaining.as_slice() {
                self.declared_ahead += 1;
                match form.children().first().and_then(Syntax::as_symbol) {
                    Some(head) if head == sym!("select-module") => break,
                    Some(head) if head == sym!("define") || head == sym!("define-external") => {
                        let headers = std::iter::successors(form.children().get(1), |it| {
                            it.children().first()
                        });
                        names.extend(headers.last().and_then(Syntax::as_symbol));
                    }
                    _ => {}
                }
            }
        }
        self.declared_ahead = self.declared_ahead.saturating_sub(1);
        let form = self.remaining.next()?;
        self.latest = Some(form.span);
        Some((form, names))
    }
}

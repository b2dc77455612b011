//! Memory for machine code. No page is ever writable and executable at once.

use crate::mapping::Mapping;
use crate::pages::{self, Protection};

/// Whether the system kills a program whose bytes are not those that the linker wrote. What follows
/// them in the file is outside the signature.
pub const PROGRAMS_ARE_SIGNED: bool = cfg!(target_vendor = "apple");

/// A range of addresses that takes memory only where code has been written.
pub struct CodePages(Mapping);

impl CodePages {
    /// Returns `None` if the system refuses.
    pub fn reserve(bytes: usize) -> Option<CodePages> {
        Mapping::with_protection(bytes, Protection::NoAccess).map(CodePages)
    }

    pub fn start(&self) -> usize {
        self.0.start()
    }

    /// Copies pieces of code to their addresses, in order. They can then run. Returns `None` if the
    /// system refuses.
    ///
    /// # Panics
    /// If a piece does not lie within the range.
    pub fn write(&mut self, pieces: &[(usize, Vec<u8>)]) -> Option<()> {
        let starts = pieces.iter().map(|(address, _)| *address);
        let ends = pieces.iter().map(|(address, code)| address + code.len());
        let (Some(start), Some(end)) = (starts.min(), ends.max()) else { return Some(()) };
        assert!(self.start() <= start && end <= self.start() + self.0.bytes());
        let first_page = start & !(pages::page_size() - 1);
        // SAFETY: the pages are this range's own, and no reference points into them.
        unsafe {
            pages::protect(first_page, end - first_page, Protection::Writable)?;
            for (address, code) in pieces {
                (*address as *mut u8).copy_from_nonoverlapping(code.as_ptr(), code.len());
            }
            pages::protect(first_page, end - first_page, Protection::Executable)
        }
    }
}

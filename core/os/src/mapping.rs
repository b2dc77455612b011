//! Memory straight from the system, so that what is freed is really given back.

use crate::pages::{self, Protection};

/// Zeroed pages that can be read and written. They are given back when this is dropped.
pub struct Mapping {
    start: usize,
    bytes: usize,
}

impl Mapping {
    /// Returns `None` if the system refuses.
    pub fn new(bytes: usize) -> Option<Mapping> {
        Mapping::with_protection(bytes, Protection::Writable)
    }

    /// Memory whose address is a multiple of its size.
    ///
    /// # Panics
    /// Unless the size is a power of two, and at least a page.
    pub fn aligned(bytes: usize) -> Option<Mapping> {
        assert!(bytes.is_power_of_two() && bytes >= pages::page_size());
        Some(Mapping { start: pages::map_aligned(bytes)?, bytes })
    }

    pub(crate) fn with_protection(bytes: usize, protection: Protection) -> Option<Mapping> {
        Some(Mapping { start: pages::map(bytes, protection)?, bytes })
    }

    #[inline]
    pub fn start(&self) -> usize {
        self.start
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        self.bytes
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: this range is mapped and has no other owner.
        unsafe { pages::unmap(self.start, self.bytes) };
    }
}

/// Whether the address space has this much left. It uses no memory to find out.
pub(crate) fn has_addresses_for(bytes: usize) -> bool {
    Mapping::with_protection(bytes, Protection::NoAccess).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_aligned_mapping_is_usable_to_its_end() {
        let mapping = Mapping::aligned(1 << 18).unwrap();
        assert_eq!((mapping.start() % (1 << 18), mapping.bytes()), (0, 1 << 18));
        // SAFETY: the mapping's own memory.
        let bytes = unsafe { std::slice::from_raw_parts(mapping.start() as *const u8, 1 << 18) };
        assert!(bytes.iter().all(|&byte| byte == 0));
        assert!(Mapping::new(usize::MAX / 2).is_none());
    }
}

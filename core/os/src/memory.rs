//! Asking for memory before using it. Rust aborts when the system refuses an allocation, so work
//! whose size the input decides asks here first, and raises an error while it still can.

use std::sync::LazyLock;

use crate::{mapping, pages};

pub const TOO_LARGE_TO_COMPILE: &str = "not enough memory to compile this form";

/// Work that needs less than this never asks.
const SMALL_BYTES: usize = 1 << 20;
/// What is left over for raising, handling and reporting the error.
const RESERVE_BYTES: usize = 12 << 20;

static ADDRESS_SPACE: LazyLock<Option<usize>> = LazyLock::new(pages::address_space_limit);
static PHYSICAL: LazyLock<usize> = LazyLock::new(|| pages::physical_memory().unwrap_or(usize::MAX));

/// All the memory that the process may use.
pub fn process_limit() -> usize {
    ADDRESS_SPACE.map_or(*PHYSICAL, |limit| limit.min(*PHYSICAL))
}

/// Whether the system would give this much more.
#[inline]
pub fn can_allocate(bytes: usize) -> bool {
    bytes < SMALL_BYTES || is_granted(bytes)
}

/// As `can_allocate`, but it asks even for a little.
#[cold]
pub fn is_granted(bytes: usize) -> bool {
    if bytes > *PHYSICAL / 3 * 2 {
        return false;
    }
    if ADDRESS_SPACE.is_none() {
        return true;
    }
    mapping::has_addresses_for(bytes + RESERVE_BYTES)
}

/// Checks for memory during work whose size is not known beforehand. It asks the system again each
/// time that the work has grown by an eighth.
pub struct Growth {
    granted: usize,
}

impl Default for Growth {
    fn default() -> Growth {
        Growth { granted: SMALL_BYTES }
    }
}

impl Growth {
    /// Whether there is room for `bytes`, which is what finishing the work so far may yet take.
    #[inline]
    pub fn allows(&mut self, bytes: usize) -> bool {
        if bytes > self.granted {
            let wanted = bytes.saturating_add(bytes / 8);
            if !is_granted(wanted) {
                return false;
            }
            self.granted = wanted;
        }
        true
    }
}

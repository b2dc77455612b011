//! The C library's allocator, for memory that is shared with foreign code.

use std::ptr::NonNull;

/// Returns `None` if there is not that much memory.
pub fn allocate_zeroed(bytes: usize) -> Option<NonNull<u8>> {
    // SAFETY: `calloc` takes any size.
    NonNull::new(unsafe { libc::calloc(bytes, 1) }.cast())
}

/// # Safety
/// `start` is null, or came from `allocate_zeroed` or C's `malloc` and is not used again.
pub unsafe fn free(start: *mut u8) {
    // SAFETY: the caller's promise.
    unsafe { libc::free(start.cast()) }
}

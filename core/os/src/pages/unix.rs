use std::ptr::null_mut;

use rustix::mm::{self, MapFlags, MprotectFlags, ProtFlags};
pub use rustix::param::page_size;
use rustix::process::{Resource, getrlimit};

use super::Protection;

fn flags(protection: Protection) -> ProtFlags {
    match protection {
        Protection::NoAccess => ProtFlags::empty(),
        Protection::Writable => ProtFlags::READ | ProtFlags::WRITE,
        Protection::Executable => ProtFlags::READ | ProtFlags::EXEC,
    }
}

/// The start of a new range of zeroed pages.
pub fn map(bytes: usize, protection: Protection) -> Option<usize> {
    let flags = flags(protection);
    // SAFETY: an anonymous mapping at an address of the system's choice disturbs nothing.
    let start = unsafe { mm::mmap_anonymous(null_mut(), bytes, flags, MapFlags::PRIVATE) };
    Some(start.ok()? as usize)
}

/// As `map`, for writable pages at a multiple of `bytes`, which is a power of two.
pub fn map_aligned(bytes: usize) -> Option<usize> {
    let wide = map(bytes.checked_mul(2)?, Protection::Writable)?;
    // The upper end is kept, so that successive mappings touch and the system merges them.
    let start = (wide + bytes) & !(bytes - 1);
    // SAFETY: these are the parts of the new range on either side of what is kept.
    unsafe {
        unmap(wide, start - wide);
        unmap(start + bytes, wide + bytes - start);
    }
    Some(start)
}

/// # Safety
/// The range is mapped, and is not used again.
pub unsafe fn unmap(start: usize, bytes: usize) {
    if bytes > 0 {
        // SAFETY: the caller's promise.
        let _ = unsafe { mm::munmap(start as *mut _, bytes) };
    }
}

/// # Safety
/// The range is mapped, and no reference points into it.
pub unsafe fn protect(start: usize, bytes: usize, protection: Protection) -> Option<()> {
    let flags = MprotectFlags::from_bits_retain(flags(protection).bits());
    // SAFETY: the caller's promise.
    unsafe { mm::mprotect(start as *mut _, bytes, flags) }.ok()
}

/// What `ulimit -v` allows, if it is set.
pub fn address_space_limit() -> Option<usize> {
    usize::try_from(getrlimit(Resource::As).current?).ok()
}

pub fn physical_memory() -> Option<usize> {
    // SAFETY: this only reads a setting.
    let pages = usize::try_from(unsafe { libc::sysconf(libc::_SC_PHYS_PAGES) }).ok()?;
    pages.checked_mul(page_size())
}

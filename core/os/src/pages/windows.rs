use windows_sys::Win32::System::Memory::{
    MEM_COMMIT, MEM_RELEASE, MEM_RESERVE, PAGE_EXECUTE_READ, PAGE_NOACCESS, PAGE_READWRITE,
    VirtualAlloc, VirtualFree, VirtualProtect,
};
use windows_sys::Win32::System::SystemInformation::{GlobalMemoryStatusEx, MEMORYSTATUSEX};

use super::Protection;

/// Another thread may take an aligned range between our finding it and our asking for it.
const ALIGNING_TRIES: usize = 100;

/// The same on every processor that Windows runs on.
pub fn page_size() -> usize {
    4096
}

fn flags(protection: Protection) -> u32 {
    match protection {
        Protection::NoAccess => PAGE_NOACCESS,
        Protection::Writable => PAGE_READWRITE,
        Protection::Executable => PAGE_EXECUTE_READ,
    }
}

/// The address 0 leaves the choice to the system.
fn map_at(address: usize, bytes: usize, protection: Protection) -> Option<usize> {
    // SAFETY: reserving fails where the range is in use, so it disturbs nothing.
    let start = unsafe {
        VirtualAlloc(address as *const _, bytes, MEM_RESERVE | MEM_COMMIT, flags(protection))
    };
    (!start.is_null()).then_some(start as usize)
}

/// The start of a new range of zeroed pages.
pub fn map(bytes: usize, protection: Protection) -> Option<usize> {
    map_at(0, bytes, protection)
}

/// As `map`, for writable pages at a multiple of `bytes`, which is a power of two.
pub fn map_aligned(bytes: usize) -> Option<usize> {
    // A range can only be given back whole, so a wide one just shows where there is room.
    (0..ALIGNING_TRIES).find_map(|_| {
        let wide = map(bytes.checked_mul(2)?, Protection::NoAccess)?;
        // SAFETY: nothing has used it.
        unsafe { unmap(wide, 2 * bytes) };
        map_at(wide.next_multiple_of(bytes), bytes, Protection::Writable)
    })
}

/// # Safety
/// The range is all that one call has mapped, and is not used again.
pub unsafe fn unmap(start: usize, _bytes: usize) {
    // SAFETY: the caller's promise.
    unsafe { VirtualFree(start as *mut _, 0, MEM_RELEASE) };
}

/// # Safety
/// The range is mapped, and no reference points into it.
pub unsafe fn protect(start: usize, bytes: usize, protection: Protection) -> Option<()> {
    // SAFETY: the caller's promise.
    let outcome = unsafe { VirtualProtect(start as *const _, bytes, flags(protection), &mut 0) };
    (outcome != 0).then_some(())
}

/// Windows has no `ulimit -v`.
pub fn address_space_limit() -> Option<usize> {
    None
}

pub fn physical_memory() -> Option<usize> {
    let length = size_of::<MEMORYSTATUSEX>() as u32;
    let mut status = MEMORYSTATUSEX { dwLength: length, ..Default::default() };
    // SAFETY: it fills the structure, whose size it is told.
    (unsafe { GlobalMemoryStatusEx(&mut status) } != 0).then_some(status.ullTotalPhys as usize)
}

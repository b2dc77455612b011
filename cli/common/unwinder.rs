//! Links the unwinder in, so that the programs need the C library alone, and no `libgcc_s.so`.

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[link(name = "gcc_eh", kind = "static", modifiers = "-bundle,+whole-archive")]
unsafe extern "C" {}

// On arm64, C code that writes machine code needs one more function of that library. Naming it here
// has the linker take the static copy, which comes first.
#[cfg(all(target_os = "linux", target_env = "gnu", target_arch = "aarch64"))]
#[used]
static CLEAR_CACHE: unsafe extern "C" fn(*mut u8, *mut u8) = {
    #[link(name = "gcc", kind = "static", modifiers = "-bundle")]
    unsafe extern "C" {
        fn __clear_cache(start: *mut u8, end: *mut u8);
    }
    __clear_cache
};

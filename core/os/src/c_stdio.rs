//! The C library's standard output, which has a buffer apart from ours.

#[cfg(unix)]
fn standard_output() -> *mut libc::FILE {
    unsafe extern "C" {
        #[cfg_attr(target_vendor = "apple", link_name = "__stdoutp")]
        static mut stdout: *mut libc::FILE;
    }
    // SAFETY: the C library has set it before the program starts.
    unsafe { stdout }
}

#[cfg(windows)]
fn standard_output() -> *mut libc::FILE {
    unsafe extern "C" {
        safe fn __acrt_iob_func(index: u32) -> *mut libc::FILE;
    }
    __acrt_iob_func(1)
}

/// Makes no system call if C has printed nothing. A failure is left for C to find with `ferror`.
pub fn flush_output() {
    // SAFETY: it is the C library's own stream.
    unsafe { libc::fflush(standard_output()) };
}

//! Deep recursion without overflowing the native stack.

/// Runs a step of a recursive walk, on a fresh piece of native stack if this one is nearly full.
#[inline]
pub fn with_stack<T>(step: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 4 << 20, step)
}

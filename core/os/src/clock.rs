//! The clocks whose readings the standard library does not give as numbers.

use std::time::Duration;

use rustix::time::{ClockId, clock_gettime};

/// Nanoseconds since the start of 1970 in UTC, without leap seconds.
pub fn utc_nanoseconds() -> i64 {
    let time = clock_gettime(ClockId::Realtime);
    time.tv_sec * 1_000_000_000 + time.tv_nsec
}

/// The time since some moment before the program started. It never goes back.
pub fn monotonic() -> Duration {
    elapsed(ClockId::Monotonic)
}

/// The processor time that this process has used.
pub fn process_time() -> Duration {
    elapsed(ClockId::ProcessCPUTime)
}

/// The processor time that this thread has used.
pub fn thread_time() -> Duration {
    elapsed(ClockId::ThreadCPUTime)
}

fn elapsed(clock: ClockId) -> Duration {
    clock_gettime(clock).try_into().unwrap_or_default()
}

//! The clocks whose readings the standard library does not give as numbers.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// Nanoseconds since the start of 1970 in UTC, without leap seconds.
pub fn utc_nanoseconds() -> i64 {
    match SystemTime::now().duration_since(UNIX_EPOCH) {
        Ok(since) => since.as_nanos() as i64,
        Err(before) => -(before.duration().as_nanos() as i64),
    }
}

/// The time since some moment before the first reading. It never goes back.
pub fn monotonic() -> Duration {
    #[cfg(unix)]
    return rustix::time::clock_gettime(rustix::time::ClockId::Monotonic)
        .try_into()
        .unwrap_or_default();
    #[cfg(not(unix))]
    {
        static START: std::sync::OnceLock<std::time::Instant> = std::sync::OnceLock::new();
        START.get_or_init(std::time::Instant::now).elapsed()
    }
}

pub use processor::{process_time, thread_time};

#[cfg(unix)]
mod processor {
    use std::time::Duration;

    use rustix::time::{ClockId, clock_gettime};

    /// The processor time that this process has used.
    pub fn process_time() -> Duration {
        clock_gettime(ClockId::ProcessCPUTime).try_into().unwrap_or_default()
    }

    /// The processor time that this thread has used.
    pub fn thread_time() -> Duration {
        clock_gettime(ClockId::ThreadCPUTime).try_into().unwrap_or_default()
    }
}

#[cfg(windows)]
mod processor {
    use std::time::Duration;

    use windows_sys::Win32::Foundation::FILETIME;
    use windows_sys::Win32::System::Threading::{
        GetCurrentProcess, GetCurrentThread, GetProcessTimes, GetThreadTimes,
    };

    /// The processor time that this process has used.
    pub fn process_time() -> Duration {
        // SAFETY: it writes the four times.
        used(|[a, b, c, d]| unsafe { GetProcessTimes(GetCurrentProcess(), a, b, c, d) })
    }

    /// The processor time that this thread has used.
    pub fn thread_time() -> Duration {
        // SAFETY: it writes the four times.
        used(|[a, b, c, d]| unsafe { GetThreadTimes(GetCurrentThread(), a, b, c, d) })
    }

    /// Of the four times, the last two are the kernel's and the user's, in units of 100 ns.
    fn used(read: impl FnOnce([&mut FILETIME; 4]) -> i32) -> Duration {
        let mut times = [FILETIME::default(); 4];
        read(times.each_mut());
        let units =
            |it: &FILETIME| u64::from(it.dwHighDateTime) << 32 | u64::from(it.dwLowDateTime);
        Duration::from_nanos(100 * times[2..].iter().map(units).sum::<u64>())
    }
}

//! The timer that ends a thread's turn. It runs only while more than one thread is alive.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::thread::{self, Thread};
use std::time::Duration;

use stklos_runtime::Vm;
use stklos_runtime::primitive::{Result, Throw, primitive};
use stklos_runtime::vm::Interrupter;

use crate::ports::waiting::HasThreads;

const TIME_SLICE: Duration = Duration::from_millis(5);

#[derive(Default)]
struct Switches {
    is_ticking: AtomicBool,
    is_dismissed: AtomicBool,
}

struct Timer {
    switches: Arc<Switches>,
    thread: Thread,
    /// The process that started the thread. After a fork, the child has this record but no thread.
    process: u32,
}

impl Timer {
    fn start(interrupter: Interrupter) -> Result<Timer> {
        let switches = Arc::<Switches>::default();
        let shared = switches.clone();
        let tick = move || {
            while !shared.is_dismissed.load(SeqCst) {
                if shared.is_ticking.load(SeqCst) {
                    thread::sleep(TIME_SLICE);
                    interrupter.request();
                } else {
                    thread::park();
                }
            }
        };
        let handle = thread::Builder::new()
            .name("time slices".into())
            .spawn(tick)
            .map_err(|error| Throw::error(format!("cannot start the threads' timer: {error}")))?;
        Ok(Timer { switches, thread: handle.thread().clone(), process: std::process::id() })
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        self.switches.is_dismissed.store(true, SeqCst);
        self.thread.unpark();
    }
}

/// <doc EXT %set-threads-active! Says whether several threads are alive, and so take turns. doc>
#[primitive("%set-threads-active!")]
fn set_threads_active(vm: &mut Vm, are_active: bool) -> Result<()> {
    if vm.state(|_| HasThreads::default()).0.replace(are_active) == are_active {
        return Ok(());
    }
    let place = vm.state(|_| RefCell::new(None::<Timer>));
    let mut timer = place.borrow_mut();
    if are_active && timer.as_ref().is_none_or(|timer| timer.process != std::process::id()) {
        *timer = Some(Timer::start(vm.interrupter())?);
    }
    if let Some(timer) = &*timer {
        timer.switches.is_ticking.store(are_active, SeqCst);
        timer.thread.unpark();
    }
    Ok(())
}

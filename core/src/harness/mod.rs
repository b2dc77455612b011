//! The runtime's side of `stklos-pkg test`: it chooses the tests to run, and reports on each.

mod examples;
mod primitives;
pub mod protocol;

use std::cell::Cell;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::time::{Duration, Instant};
use std::{process, thread};

use stklos_os::process::{ProcessGroup, parent_id};
use stklos_runtime::Vm;
use stklos_system::ports;

use crate::embed::{Interpreter, RunError};
use crate::place::locate;
use crate::{coverage, profile};
use protocol::{Event, Evidence, Outcome, Request, Test, TestResult};

pub use examples::run_examples;

struct Harness {
    request: Request,
    /// Not buffered, so that what is known survives a crash or the time limit.
    events: File,
    /// A test may fork, and the copy must not report the same counts again.
    process: u32,
    latest_start: Cell<Instant>,
}

/// Follows the request in this file. Call it before any of the program runs.
pub fn begin(scheme: &mut Interpreter, request_file: &Path) -> io::Result<()> {
    let request: Request = serde_json::from_slice(&fs::read(request_file)?)?;
    let events =
        File::options().append(true).create(true).open(protocol::events_file(request_file))?;
    end_with_parent()?;
    let vm = scheme.session().machine();
    if let Some(files) = request.coverage.clone() {
        coverage::start(vm, move |file| files.contains(file));
    }
    if request.profiles {
        vm.start_sampling()?;
    }
    let (process, latest_start) = (process::id(), Instant::now().into());
    vm.state(|_| Harness { request, events, process, latest_start });
    Ok(())
}

/// Reports how the program has ended, and what was measured. Returns whether there was a harness to
/// report to.
pub fn end(scheme: &mut Interpreter, error: Option<&RunError>) -> bool {
    let harness = scheme.session().machine().state_if_made::<Harness>();
    let Some(harness) = harness.filter(|it| it.process == process::id()) else { return false };
    if harness.request.profiles {
        harness.send(&Event::Profile(profile::stop(scheme).unwrap_or_default()));
    }
    let vm = scheme.session().machine();
    if let Some(RunError::Uncaught { report, diagnostics }) = error {
        let place = diagnostics.first().and_then(|first| locate(vm, first.span));
        harness.send(&Event::Crashed { place, report: report.clone() });
    }
    if let Some(counts) = coverage::counts(vm) {
        harness.send(&Event::Coverage(counts));
    }
    true
}

/// Ends the test, and what it has started, when `stklos-pkg` has ended. They are in a process group
/// of their own, which Ctrl-C does not reach.
fn end_with_parent() -> io::Result<()> {
    let parent = parent_id();
    let watch = move || {
        while parent_id() == parent {
            thread::sleep(Duration::from_millis(250));
        }
        let _ = ProcessGroup::led_by_this_process().map(ProcessGroup::terminate);
        process::exit(1);
    };
    thread::Builder::new().name("harness".into()).spawn(watch).map(drop)
}

impl Harness {
    /// Ends the process if that fails, since a failure that is lost would look like a pass.
    fn send(&self, event: &Event) {
        let line = serde_json::to_string(event).map_err(io::Error::from);
        if let Err(cause) = line.and_then(|line| (&self.events).write_all((line + "\n").as_bytes()))
        {
            let _ = writeln!(io::stderr(), "error: cannot record a test's result: {cause}");
            process::exit(1);
        }
    }

    fn start_test(&self, vm: &mut Vm, test: Test) {
        // If the test is killed at the time limit, what came before it has then been printed.
        ports::flush_output(vm);
        self.send(&Event::Started(test));
        self.latest_start.set(Instant::now());
    }

    fn end_test(&self, test: Test, outcome: Outcome, evidence: Evidence) {
        let duration = self.latest_start.get().elapsed();
        self.send(&Event::Ended(TestResult { test, outcome, duration, evidence }));
    }
}

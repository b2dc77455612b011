//! Calls that block and offer no descriptor to wait for, such as a name look-up. A system thread
//! makes the call, so that only the Scheme thread which asked for it waits.

use std::cell::Cell;
use std::io::{self, PipeReader, Write};
use std::rc::Rc;
use std::thread;

use stklos_builtins::os_error;
use stklos_os::descriptor;
use stklos_runtime::heap::NativeObject;
use stklos_runtime::primitive::{NativeParameter, Result, Throw, primitive};
use stklos_runtime::{Value, Vm};
use stklos_syntax::Symbol;

use super::waiting::{self, Direction, Retry};

/// As much as C code may expect of a program's first thread.
const STACK_BYTES: usize = 8 << 20;

type Finish = Box<dyn FnOnce(&mut Vm) -> Result<Value>>;

/// Until it is finished: a pipe that becomes readable when the call has returned, and what is left
/// to do then.
struct Job(Cell<Option<(PipeReader, Finish)>>);

impl NativeObject for Job {
    fn type_name(&self) -> &str {
        "blocking-call"
    }
}

impl NativeParameter for Job {
    const EXPECTED: &'static str = "a blocking call";
}

/// If the Scheme thread gave up waiting, the call may still use memory that `finish` owns.
impl Drop for Job {
    fn drop(&mut self) {
        if let Some((done, finish)) = self.0.take()
            && !waiting::is_ready(descriptor::of(&done), Direction::Read)
        {
            std::mem::forget(finish);
        }
    }
}

/// The result of the primitive `who`: what `finish` makes of the result of `call`. Other Scheme
/// threads may run in between, so `finish` must hold its values in roots.
pub(crate) fn while_others_run<T: Send + 'static>(
    vm: &mut Vm,
    who: Symbol,
    call: impl FnOnce() -> T + Send + 'static,
    finish: impl FnOnce(&mut Vm, T) -> Result<Value> + 'static,
) -> Result<Value> {
    if waiting::others_can_run(vm) {
        return on_system_thread(vm, who, call, finish);
    }
    finish(vm, call())
}

/// As `while_others_run`, even if there are no others.
pub(crate) fn on_system_thread<T: Send + 'static>(
    vm: &mut Vm,
    who: Symbol,
    call: impl FnOnce() -> T + Send + 'static,
    finish: impl FnOnce(&mut Vm, T) -> Result<Value> + 'static,
) -> Result<Value> {
    let start = || {
        let (done, mut announce) = io::pipe()?;
        let work = move || {
            let result = call();
            let _unless_nobody_waits = announce.write_all(&[0]);
            result
        };
        let builder = thread::Builder::new().name("blocking call".into()).stack_size(STACK_BYTES);
        Ok((done, builder.spawn(work)?))
    };
    let (done, thread) =
        start().map_err(|error| os_error::failed("start a thread", &error, &[]))?;
    let finish = move |vm: &mut Vm| {
        let result = thread.join().map_err(|_| Throw::error("the call has panicked"));
        result.and_then(|result| finish(vm, result)).map_err(|throw| throw.blaming(who))
    };
    let descriptor = Value::fixnum(descriptor::of(&done).into());
    let job = vm.heap.native(Rc::new(Job(Cell::new(Some((done, Box::new(finish)))))), &[]);
    Err(Retry::new("%finish-blocking-call", &[job.value()])
        .after("%await-descriptor", &[descriptor]))
}

/// <doc EXT %finish-blocking-call Returns the result of a call that another thread has made. doc>
#[primitive("%finish-blocking-call")]
fn finish_blocking_call(vm: &mut Vm, job: Rc<Job>) -> Result<Value> {
    let (_, finish) = job.0.take().ok_or_else(|| Throw::error("the call has returned already"))?;
    finish(vm)
}

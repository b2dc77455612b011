//! Child processes.

use std::cell::{Cell, RefCell};
use std::fs::File;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::rc::Rc;

use stklos_builtins::os_error;
use stklos_os::descriptor::into_file;
use stklos_os::process::{self, ProcessId};
use stklos_os::signal;
use stklos_runtime::heap::{NativeObject, Object, Root};
use stklos_runtime::primitive::{FromValue, Kinds, List, Result, Throw, convert, primitive};
use stklos_runtime::{Value, Vm};
use stklos_syntax::source::os_text;
use stklos_syntax::sym;

use crate::family::Seat;
use crate::file_names::FileName;
use crate::ports::waiting::{self, Retry};
use crate::ports::{self, Access, Content, Port};
use crate::signals::{self, SignalNumber};

struct Child {
    id: ProcessId,
    status: Cell<Option<i64>>,
}

impl NativeObject for Child {
    fn type_name(&self) -> &str {
        "process"
    }

    fn print(&self) -> Option<String> {
        Some(format!("#[process {}]", self.id))
    }
}

impl Child {
    /// The exit status, as a shell reports it, once the process has ended.
    fn status(&self, blocks: bool) -> Option<i64> {
        if self.status.get().is_none() {
            self.status.set(process::reap(self.id, blocks).map(i64::from));
        }
        self.status.get()
    }
}

/// Its slots hold the ports on the child's input, output and error, or `#f`.
struct Process {
    object: Object,
    child: Rc<Child>,
}

impl FromValue for Process {
    const EXPECTED: &'static str = "a process";
    const KINDS: Kinds = Kinds::OTHER;

    fn from_value(value: Value) -> Option<Process> {
        Some(Process { child: value.as_native()?, object: value.as_object()? })
    }
}

/// The children that were alive when last looked at.
#[derive(Default)]
struct Children(RefCell<Vec<Root>>);

fn living_children(vm: &mut Vm) -> Rc<Children> {
    let children = vm.state(|_| Children::default());
    children.0.borrow_mut().retain(|root| Process::from_value(root.get()).is_some_and(is_alive));
    children
}

fn adopt(vm: &mut Vm, id: ProcessId, pipes: [Value; 3]) -> Value {
    let process = vm.heap.native(Rc::new(Child { id, status: Cell::new(None) }), &pipes).value();
    living_children(vm).0.borrow_mut().push(vm.heap.root(process));
    process
}

fn redirection(target: Value, is_input: bool) -> Result<Stdio> {
    if target.as_keyword().is_some_and(|name| name.stem() == "pipe") {
        return Ok(Stdio::piped());
    }
    let name = FileName::from_value(target)
        .ok_or_else(|| Throw::expected("a file name or :pipe", target))?;
    Ok(name
        .act("open", |path| if is_input { stklos_os::vfs::open(path) } else { File::create(path) })?
        .into())
}

#[derive(Default)]
struct Launch {
    words: Vec<String>,
    /// For input, output and error.
    targets: [Option<Value>; 3],
    waits: bool,
    replaces_us: bool,
}

impl Launch {
    fn parse(arguments: &[Value]) -> Result<Launch> {
        let (mut launch, mut arguments) = (Launch::default(), arguments.iter().copied());
        while let Some(argument) = arguments.next() {
            let Some(option) = argument.as_keyword() else {
                launch.words.push(convert(argument)?);
                continue;
            };
            let value = arguments.next();
            let value = value.ok_or_else(|| Throw::about("expected a value after", &[argument]))?;
            match option.stem() {
                "input" => launch.targets[0] = Some(value),
                "output" => launch.targets[1] = Some(value),
                "error" => launch.targets[2] = Some(value),
                "args" => {
                    for word in convert::<List>(value)?.value.elements() {
                        launch.words.push(convert(word)?);
                    }
                }
                "wait" => launch.waits = value.is_true(),
                "fork" => launch.replaces_us = !value.is_true(),
                "host" => drop(launch.words.splice(..0, ["rsh".to_owned(), convert(value)?])),
                _ => return Err(Throw::about("unknown option", &[argument])),
            }
        }
        Ok(launch)
    }

    fn command(&self) -> Result<Command> {
        let (program, words) =
            self.words.split_first().ok_or_else(|| Throw::error("expected a command"))?;
        let mut command = Command::new(os_text::to_os(program));
        command.args(words.iter().map(|word| os_text::to_os(word)));
        let [input, output, error] = self.targets;
        if let Some(target) = input {
            command.stdin(redirection(target, true)?);
        }
        let file_name = |target: Option<Value>| FileName::from_value(target?);
        if let (Some(name), Some(same)) = (file_name(output), file_name(error))
            && name.path == same.path
        {
            // Share one descriptor. If the file were opened twice, each stream would overwrite the
            // other.
            let file = name.act("open", |path| File::create(path))?;
            command.stderr(name.act("open", |_| file.try_clone())?).stdout(file);
            return Ok(command);
        }
        if let Some(target) = output {
            command.stdout(redirection(target, false)?);
        }
        if let Some(target) = error {
            command.stderr(redirection(target, false)?);
        }
        Ok(command)
    }
}

/// <doc EXT run-process
/// (run-process command argument ...)
///
/// Starts a program, with no shell, and returns a process object. These options may stand among
/// the arguments, each followed by its value:
///
/// - |:input|, |:output| and |:error| take a file name, or |:pipe| to get a port.
/// - |:args| takes a list of more arguments.
/// - |:wait #t| returns only when the program has ended.
/// - |:fork #f| runs the program in place of this one.
/// - |:host| takes the name of a computer to run it on, through |rsh|.
/// @lisp
/// (read-line (process-output (run-process "echo" "hi" :output :pipe))) => "hi"
/// @end lisp
/// doc>
#[primitive("run-process", result = OTHER)]
fn run_process(vm: &mut Vm, program: Value, rest: &[Value]) -> Result<Value> {
    let launch = Launch::parse(&[&[program], rest].concat())?;
    let mut command = launch.command()?;
    ports::flush_all(vm)?;
    let name = &launch.words[0];
    let spawned = if launch.replaces_us { Err(command.exec()) } else { command.spawn() };
    let child =
        spawned.map_err(|error| os_error::failed(&format!("run {name:?}"), &error, &[program]))?;
    let id = child.id() as ProcessId;
    let mut port = |pipe: Option<File>, access| match pipe {
        Some(pipe) => Port::over_file(pipe, name, access, Content::Both).into_object(vm),
        None => Value::FALSE,
    };
    let pipes = [
        port(child.stdin.map(into_file), Access::Write),
        port(child.stdout.map(into_file), Access::Read),
        port(child.stderr.map(into_file), Access::Read),
    ];
    let process = adopt(vm, id, pipes);
    if launch.waits { join(vm, convert(process)?, process) } else { Ok(process) }
}

/// Whether it is a worker, or has workers that are running.
fn has_relatives(vm: &Vm) -> bool {
    Seat::if_any(vm).is_some_and(|seat| seat.is_worker() || !seat.is_alone())
}

/// <doc EXT %process-join Waits for a process to end, and returns its second argument. doc>
#[primitive("%process-join")]
fn join(vm: &mut Vm, process: Process, result: Value) -> Result<Value> {
    ports::flush_output(vm);
    // A blocking wait would miss a signal, and the bell that stops a worker.
    let is_interruptible = signal::wake_descriptor().is_some() || has_relatives(vm);
    let may_block = !waiting::others_can_run(vm) && !is_interruptible;
    match process.child.status(may_block) {
        Some(_) => Ok(result),
        None => Err(Retry::new("%process-join", &[process.object.value(), result])
            .after("%await-a-moment", &[])),
    }
}

/// <doc EXT %fork Forks: returns a process in the parent and false in the child. doc>
#[primitive("%fork")]
fn fork(vm: &mut Vm) -> Result<Option<Value>> {
    if has_relatives(vm) {
        let refusal = Throw::error("cannot fork while workers are running; use `run-process`");
        return Err(refusal.blaming(sym!("fork")));
    }
    ports::flush_all(vm)?;
    // SAFETY: our other native threads are the timer and those of blocking calls, which hold no
    // lock of ours. An embedding program answers for its own threads; see docs/embedding.md.
    let child =
        unsafe { process::fork() }.map_err(|error| os_error::failed("fork", &error, &[]))?;
    if child.is_none() {
        Seat::forget(vm);
    }
    Ok(child.map(|id| adopt(vm, id, [Value::FALSE; 3])))
}

/// <doc EXT process?
/// (process? obj)
///
/// Tells whether |obj| is what |run-process| or |fork| returned.
/// doc>
#[primitive("process?", safe, holds_within = OTHER)]
fn is_process(value: Value) -> bool {
    Process::from_value(value).is_some()
}

/// <doc EXT process-alive?
/// (process-alive? process)
///
/// Tells whether |process| has yet to end.
/// doc>
#[primitive("process-alive?")]
fn is_alive(process: Process) -> bool {
    process.child.status(false).is_none()
}

/// <doc EXT process-pid
/// (process-pid process)
///
/// Returns the number that the system knows |process| by.
/// doc>
#[primitive("process-pid")]
fn process_pid(process: Process) -> i64 {
    process.child.id.into()
}

/// <doc EXT process-input
/// (process-input process)
///
/// Returns the port that writes to the input of a process run with |:input :pipe|, or else |#f|.
/// doc>
#[primitive("process-input")]
fn process_input(process: Process) -> Value {
    process.object.get(1)
}

/// <doc EXT process-output
/// (process-output process)
///
/// Returns the port that reads the output of a process run with |:output :pipe|, or else |#f|.
/// doc>
#[primitive("process-output")]
fn process_output(process: Process) -> Value {
    process.object.get(2)
}

/// <doc EXT process-error
/// (process-error process)
///
/// Returns the port that reads the errors of a process run with |:error :pipe|, or else |#f|.
/// doc>
#[primitive("process-error")]
fn process_error(process: Process) -> Value {
    process.object.get(3)
}

/// <doc EXT process-wait
/// (process-wait process)
///
/// Waits for |process| to end. Returns |#f| if it had ended already, and |#t| otherwise.
/// doc>
#[primitive("process-wait")]
fn process_wait(vm: &mut Vm, process: Process) -> Result<Value> {
    match process.child.status(false) {
        Some(_) => Ok(Value::FALSE),
        None => join(vm, process, Value::TRUE),
    }
}

/// <doc EXT process-exit-status
/// (process-exit-status process)
///
/// Returns the status with which |process| ended, or |#f| while it runs. If a signal ended it,
/// the status is 128 plus the signal's number.
/// @lisp
/// (process-exit-status (run-process "sh" "-c" "exit 3" :wait #t)) => 3
/// @end lisp
/// doc>
#[primitive("process-exit-status")]
fn process_exit_status(process: Process) -> Option<i64> {
    process.child.status(false)
}

/// <doc EXT process-send-signal process-signal
/// (process-send-signal process signal)
///
/// Sends a signal, such as |SIGHUP|, to |process|, unless it has ended. |process-signal| is
/// another name.
/// doc>
#[primitive("process-send-signal", "process-signal")]
fn process_send_signal(process: Process, signal: SignalNumber) -> Result<()> {
    // The number of a process that has ended may be another's by now.
    match process.child.status(false) {
        Some(_) => Ok(()),
        None => signals::send(signal, process.child.id),
    }
}

/// <doc EXT process-kill
/// (process-kill process)
///
/// Asks |process| to end, with |SIGTERM|.
/// doc>
#[primitive("process-kill")]
fn process_kill(process: Process) -> Result<()> {
    process_send_signal(process, SignalNumber(signal::SIGTERM))
}

/// <doc EXT process-stop
/// (process-stop process)
///
/// Suspends |process| until |process-continue| is called.
/// doc>
#[primitive("process-stop")]
fn process_stop(process: Process) -> Result<()> {
    process_send_signal(process, SignalNumber(signal::SIGSTOP))
}

/// <doc EXT process-continue
/// (process-continue process)
///
/// Lets a suspended process go on.
/// doc>
#[primitive("process-continue")]
fn process_continue(process: Process) -> Result<()> {
    process_send_signal(process, SignalNumber(signal::SIGCONT))
}

/// <doc EXT process-list
/// (process-list)
///
/// Returns the processes that this program started and that have yet to end.
/// doc>
/// @signature process-list () -> list[any]
#[primitive("process-list")]
fn process_list(vm: &mut Vm) -> Vec<Value> {
    living_children(vm).0.borrow().iter().map(Root::get).collect()
}

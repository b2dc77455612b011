//! The process: its environment, command line and end, and facts about the machine.

use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;

use stklos_os::{descriptor, machine};
use stklos_project::{DIALECT_VERSION, installation_folder};
use stklos_runtime::heap::{Pair, Root};
use stklos_runtime::primitive::{
    FromValue, IntoValue, Keyword, List, Reply, Result, Throw, convert, primitive,
};
use stklos_runtime::vm::Parameter;
use stklos_runtime::{Value, Vm};
use stklos_syntax::Symbol;
use stklos_syntax::source::os_text;

use crate::file_names::{expanded, text_of};
use crate::ports::AnyPort;

struct CommandLine {
    parameter: Root,
    /// The script's absolute name, found before the current folder can change.
    script: RefCell<Option<String>>,
}

impl CommandLine {
    fn of(vm: &mut Vm) -> Rc<CommandLine> {
        vm.state(|vm| {
            let no_script = vm.heap.string("");
            let words = vm.heap.list(&[no_script]);
            let parameter = Parameter::new(vm, words, Value::FALSE);
            CommandLine { parameter: vm.heap.root(parameter.value()), script: RefCell::default() }
        })
    }
}

/// `program` is the script's name as it was given, or empty for the REPL and for `-e`.
pub fn set_command_line(vm: &mut Vm, program: &str, arguments: &[String]) {
    let script = expanded(os_text::to_os(program).as_ref()).ok().filter(|_| !program.is_empty());
    CommandLine::of(vm).script.replace(script.map(|path| text_of(&path)));
    let words = std::iter::once(program).chain(arguments.iter().map(String::as_str));
    let words: Vec<Value> = words.map(|word| vm.heap.string(word)).collect();
    let words = vm.heap.list(&words);
    if let Some(parameter) = Parameter::from_value(command_line(vm)) {
        parameter.set(vm, words);
    }
}

fn command_words(vm: &mut Vm) -> Result<Pair> {
    convert(convert::<Parameter>(command_line(vm))?.get(vm))
}

/// <doc R7RS command-line
/// (command-line)
///
/// A parameter that holds the name of the script and its arguments, as a list of strings. The
/// name is empty when no script is running.
/// doc>
/// @signature command-line () -> list[string]
/// @signature command-line (any) ~> any
#[primitive("command-line", safe, constant)]
fn command_line(vm: &mut Vm) -> Value {
    CommandLine::of(vm).parameter.get()
}

/// <doc EXT command-args argv
/// (command-args)
///
/// Returns the script's arguments, as a list of strings. |argv| is an older name.
/// @lisp
/// (parameterize ((command-line '("tool.stk" "-v"))) (command-args)) => ("-v")
/// @end lisp
/// doc>
/// @signature command-args () -> list[string]
/// @signature argv () -> list[string]
#[primitive("command-args", "argv", safe)]
fn command_args(vm: &mut Vm) -> Result<Value> {
    Ok(command_words(vm)?.cdr())
}

/// <doc EXT argc
/// (argc)
///
/// Returns the number of the script's arguments.
/// doc>
#[primitive("argc", safe)]
fn argc(vm: &mut Vm) -> Result<usize> {
    Ok(convert::<List>(command_args(vm)?)?.length)
}

/// <doc EXT command-name
/// (command-name)
///
/// Returns the script's name without its folder or a Scheme suffix, or |#f| if none is running.
/// @lisp
/// (parameterize ((command-line '("bin/tool.stk"))) (command-name)) => "tool"
/// @end lisp
/// doc>
#[primitive("command-name", safe)]
fn command_name(vm: &mut Vm) -> Result<Option<String>> {
    let program: String = convert(command_words(vm)?.car())?;
    Ok(Path::new(&program).file_name().and_then(|name| name.to_str()).map(|name| {
        let stem = [".stk", ".ostk", ".scm"].iter().find_map(|suffix| name.strip_suffix(suffix));
        stem.unwrap_or(name).to_owned()
    }))
}

/// <doc EXT program-name
/// (program-name)
///
/// Returns the script's name as it was given, or else the name of the interpreter.
/// doc>
#[primitive("program-name", safe)]
fn program_name(vm: &mut Vm) -> Result<String> {
    let script = Some(convert::<String>(command_words(vm)?.car())?).filter(|name| !name.is_empty());
    Ok(script.or_else(|| Some(text_of(std::env::args_os().next()?.as_ref()))).unwrap_or_default())
}

/// <doc EXT script-file
/// (script-file)
///
/// Returns the absolute name of the running script, or |#f| if there is none.
/// doc>
#[primitive("script-file", safe)]
fn script_file(vm: &mut Vm) -> Option<String> {
    CommandLine::of(vm).script.borrow().clone()
}

/// <doc EXT script-directory
/// (script-directory)
///
/// Returns the folder of |(script-file)|, with a slash at its end, or |#f|.
/// doc>
#[primitive("script-directory", safe)]
fn script_directory(vm: &mut Vm) -> Option<String> {
    script_file(vm).and_then(|file| Some(file[..=file.rfind('/')?].to_owned()))
}

/// <doc R7RS get-environment-variable
/// (get-environment-variable name)
///
/// Returns the value of an environment variable, or |#f| if it is not set.
/// doc>
#[primitive("get-environment-variable")]
fn get_environment_variable(name: String) -> Option<String> {
    std::env::var_os(os_text::to_os(&name)).map(os_text::from_os)
}

/// <doc EXT %setting Returns a variable's value, or false if it is empty or this is a sandbox. doc>
#[primitive("%setting", safe)]
fn setting(vm: &mut Vm, name: String) -> Option<String> {
    get_environment_variable(name).filter(|value| !value.is_empty() && !vm.is_sandboxed())
}

/// <doc R7RS get-environment-variables
/// (get-environment-variables)
///
/// Returns the environment, as a list of pairs of a name and a value.
/// doc>
/// @signature get-environment-variables () -> list[pair[string, string]]
#[primitive("get-environment-variables")]
fn get_environment_variables(vm: &mut Vm) -> Vec<Value> {
    let entry = |(name, value): (std::ffi::OsString, std::ffi::OsString)| {
        let [name, value] = [name, value].map(|text| vm.heap.string(&os_text::from_os(text)));
        vm.heap.cons(name, value)
    };
    std::env::vars_os().map(entry).collect()
}

/// <doc EXT getenv
/// (getenv)
/// (getenv name)
///
/// As |get-environment-variable|, or with no argument as |get-environment-variables|.
/// doc>
#[primitive("getenv", result = STRING | FALSE | LIST)]
fn getenv(vm: &mut Vm, name: Option<String>) -> Result<Value> {
    match name {
        Some(name) => get_environment_variable(name).into_value(vm),
        None => get_environment_variables(vm).into_value(vm),
    }
}

fn check_variable_name(name: &str) -> Result<()> {
    if name.is_empty() || name.contains(['=', '\0']) {
        return Err(Throw::error(format!("expected the name of a variable, given {name:?}")));
    }
    Ok(())
}

/// <doc EXT setenv!
/// (setenv! name value)
///
/// Sets an environment variable, for this program and those that it starts.
/// doc>
#[primitive("setenv!")]
fn setenv(name: String, value: String) -> Result<()> {
    check_variable_name(&name)?;
    if value.contains('\0') {
        return Err(Throw::error("the value of a variable cannot hold a null character"));
    }
    // SAFETY: Rust code reads the environment under a lock. The program answers for C code that
    // reads it on another thread; see docs/parallel.md and docs/embedding.md.
    unsafe { std::env::set_var(os_text::to_os(&name), os_text::to_os(&value)) };
    Ok(())
}

/// <doc EXT unsetenv!
/// (unsetenv! name)
///
/// Removes an environment variable.
/// doc>
#[primitive("unsetenv!")]
fn unsetenv(name: String) -> Result<()> {
    check_variable_name(&name)?;
    // SAFETY: as in `setenv`.
    unsafe { std::env::remove_var(os_text::to_os(&name)) };
    Ok(())
}

/// <doc EXT build-path-from-shell-variable
/// (build-path-from-shell-variable name)
/// (build-path-from-shell-variable name separators)
///
/// Splits the value of an environment variable at any of the |separators|, by default |":"|.
/// Returns the empty list if it is not set.
/// doc>
/// @signature build-path-from-shell-variable (string, string?) -> list[string]
#[primitive("build-path-from-shell-variable")]
fn build_path_from_shell_variable(name: String, separators: Option<String>) -> Vec<String> {
    let value = get_environment_variable(name).unwrap_or_default();
    let parts = value.split(|c| separators.as_deref().unwrap_or(":").contains(c));
    parts.filter(|part| !part.is_empty()).map(str::to_owned).collect()
}

/// <doc EXT hostname machine-name
/// (hostname)
/// (machine-name)
///
/// Returns the name of this computer.
/// doc>
#[primitive("hostname", "machine-name")]
fn hostname() -> String {
    os_text::from_os(&machine::names().host)
}

/// <doc EXT os-name
/// (os-name)
///
/// Returns the name of the operating system, such as |"Linux"|.
/// doc>
#[primitive("os-name", safe)]
fn os_name() -> String {
    os_text::from_os(&machine::names().system)
}

/// <doc EXT os-version
/// (os-version)
///
/// Returns the release and the version of the operating system.
/// doc>
#[primitive("os-version", safe)]
fn os_version() -> String {
    os_text::from_os(&machine::names().release) + " " + &os_text::from_os(&machine::names().version)
}

/// <doc EXT cpu-architecture
/// (cpu-architecture)
///
/// Returns the kind of processor, such as |"x86_64"|.
/// doc>
#[primitive("cpu-architecture", safe)]
fn cpu_architecture() -> String {
    os_text::from_os(&machine::names().architecture)
}

/// <doc EXT machine-type
/// (machine-type)
///
/// Returns the operating system, its release and the kind of processor, joined by hyphens.
/// doc>
#[primitive("machine-type", safe)]
fn machine_type() -> String {
    [os_name(), os_text::from_os(&machine::names().release), cpu_architecture()].join("-")
}

/// <doc EXT running-os
/// (running-os)
///
/// Returns the family of the operating system: |unix|, or |android| or |windows|.
/// doc>
#[primitive("running-os", safe)]
fn running_os() -> Symbol {
    Symbol::intern(if cfg!(target_os = "android") { "android" } else { std::env::consts::FAMILY })
}

/// <doc EXT implementation-name
/// (implementation-name)
///
/// Returns the name of the dialect.
/// @lisp
/// (implementation-name) => "STklos"
/// @end lisp
/// doc>
#[primitive("implementation-name", safe)]
fn implementation_name() -> String {
    "STklos".to_owned()
}

/// <doc EXT version short-version implementation-version
/// (version)
/// (short-version)
/// (implementation-version)
///
/// Returns the version of STklos whose dialect this implementation follows.
/// @lisp
/// (version) => "26.0"
/// @end lisp
/// doc>
#[primitive("version", "short-version", "implementation-version", safe)]
fn version() -> String {
    DIALECT_VERSION.to_owned()
}

/// <doc EXT getpid
/// (getpid)
///
/// Returns the number of this process.
/// doc>
#[primitive("getpid")]
fn getpid() -> i64 {
    std::process::id().into()
}

/// <doc EXT install-path
/// (install-path)
/// (install-path key)
///
/// Returns the customary folder, beside the one that holds the interpreter, for |:libdir|,
/// |:datadir|, |:docdir|, |:htmldir| or |:pdfdir|; with no key, a keyword list of them all.
/// The standard library is built in, so these folders need not exist. Libraries in |:libdir|,
/// where |snow-chibi| puts them, are found after it.
/// doc>
#[primitive("install-path")]
fn install_path(vm: &mut Vm, key: Option<Keyword>) -> Result<Value> {
    let mut all = Vec::new();
    for (name, parent, child) in [
        ("libdir", "lib", ""),
        ("datadir", "share", ""),
        ("docdir", "share/doc", ""),
        ("htmldir", "share/doc", "/html"),
        ("pdfdir", "share/doc", "/pdf"),
    ] {
        let folder = format!("{}{child}", text_of(&installation_folder(parent)));
        let (name, folder) = (Symbol::intern(name), vm.heap.string(&folder));
        if key.is_some_and(|key| key.0 == name) {
            return Ok(folder);
        }
        all.extend([Value::keyword(name), folder]);
    }
    match key {
        Some(key) => Err(Throw::expected("a key such as :libdir", Value::keyword(key.0))),
        None => Ok(vm.heap.list(&all)),
    }
}

/// <doc EXT %set-terminal-echo! Shows or hides what is typed, if the port is a terminal. doc>
#[primitive("%set-terminal-echo!")]
fn set_terminal_echo(port: AnyPort, is_shown: bool) {
    if let Some(terminal) = port.descriptor() {
        let _unless_it_is_no_terminal = descriptor::set_echo(terminal, is_shown);
    }
}

/// <doc R7RS emergency-exit
/// (emergency-exit)
/// (emergency-exit status)
///
/// Ends the program at once, without running |dynamic-wind| thunks or exit functions. The status
/// is as for |exit|.
/// doc>
#[primitive("emergency-exit", intrinsic = Jump)]
fn emergency_exit(status: Option<Value>) -> Result<Value> {
    let status = status.unwrap_or(Value::TRUE);
    Err(Throw::exit(
        status.as_fixnum().map_or(i32::from(!status.is_true()), |code| (code & 0xff) as i32),
    ))
}

/// <doc EXT gc
/// (gc)
///
/// Has the collector go through the whole heap now.
/// doc>
#[primitive("gc", safe)]
fn collect(vm: &mut Vm) -> Reply {
    vm.heap.request_full_collection();
    Reply::call_builtin("%safe-point", &[])
}

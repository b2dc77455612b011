//! The compiler's parameters and flags, `compile-file`, and listings of bytecode.

use std::path::Path;
use std::str::FromStr;

use super::ports;
use crate::heap::Kind;
use crate::link::Procedure;
use crate::module::compile_error;
use crate::primitive::{FromValue, Result, Throw, primitive};
use crate::project::SearchPath;
use crate::session::CompileRequest;
use crate::source::STANDARD_FOLDER;
use crate::vm::Parameter;
use crate::{Session, Value, Vm, print};

const UNROLL_FLAG: &str = "unroll-iterations";

/// Each flag of `-F`, and its parameter.
const FLAGS: [(&str, &str); 11] = [
    ("line-info", "compiler:gen-line-number"),
    ("show-instructions", "compiler:show-assembly-code"),
    ("time-display", "compiler:time-display"),
    ("keep-formals", "compiler:keep-formals"),
    ("keep-source", "compiler:keep-source"),
    ("inline-usuals", "compiler:inline-common-functions"),
    ("source-rewrite", "compiler:source-rewrite"),
    ("allow-code-rewrite", "compiler:source-rewrite"),
    (UNROLL_FLAG, "compiler:unroll-iterations"),
    ("peephole-optimizer", "compiler:peephole-optimizer"),
    ("verify-assume", "compiler:verify-assume"),
];

/// A list such as `+keep-source,-peephole-optimizer,unroll-iterations=3`.
#[derive(Clone, Default, Debug)]
pub struct CompilerFlags(Vec<(&'static str, Setting)>);

#[derive(Clone, Copy, Debug)]
enum Setting {
    Switch(bool),
    Count(u16),
}

impl CompilerFlags {
    /// The parameters to set, and their values.
    pub fn settings(&self) -> impl Iterator<Item = (&'static str, Value)> {
        self.0.iter().map(|&(parameter, setting)| match setting {
            Setting::Switch(is_on) => (parameter, Value::boolean(is_on)),
            Setting::Count(count) => (parameter, Value::fixnum(count.into())),
        })
    }
}

impl FromStr for CompilerFlags {
    type Err = String;

    fn from_str(list: &str) -> std::result::Result<CompilerFlags, String> {
        let flags = list.split(',').map(str::trim).filter(|flag| !flag.is_empty());
        flags.map(parse_flag).collect::<std::result::Result<_, _>>().map(CompilerFlags)
    }
}

fn parse_flag(flag: &str) -> std::result::Result<(&'static str, Setting), String> {
    let unsigned = flag.strip_prefix(['+', '-']);
    let (name, count) = flag.split_once('=').unwrap_or((unsigned.unwrap_or(flag), ""));
    let Some(&(_, parameter)) = FLAGS.iter().find(|known| known.0 == name) else {
        let known = FLAGS.map(|known| known.0).join(", ");
        return Err(format!("no flag is named `{name}`; the flags are {known}"));
    };
    let setting = match (name, unsigned) {
        (UNROLL_FLAG, _) => {
            let count = count.parse().ok().filter(|&count| count > 0);
            Setting::Count(count.ok_or("write `unroll-iterations=N`, with a positive N")?)
        }
        (_, Some(_)) => Setting::Switch(flag.starts_with('+')),
        (_, None) => return Err(format!("write `+{name}` or `-{name}`")),
    };
    Ok((parameter, setting))
}

impl Vm {
    /// The value of a built-in parameter, once the program has had a chance to change it.
    pub(crate) fn parameter_if_made(&self, name: &str) -> Option<Value> {
        Some(Parameter::from_value(self.constant_if_made(name)?)?.get(self))
    }

    /// Has the compiler do as its parameters now say.
    pub(crate) fn follow_compiler_parameters(&mut self) {
        let mut options = self.modules.options;
        for (option, parameter) in [
            (&mut options.peephole, "compiler:peephole-optimizer"),
            (&mut options.inline_usuals, "compiler:inline-common-functions"),
            (&mut options.keep_formals, "compiler:keep-formals"),
            (&mut options.keep_source, "compiler:keep-source"),
        ] {
            *option = self.parameter_if_made(parameter).map_or(*option, Value::is_true);
        }
        self.modules.options = options;
    }
}

fn parameter(vm: &mut Vm, value: Value, converter: &str) -> Result<Value> {
    let converter = vm.primitive_value(converter)?;
    Ok(Parameter::new(vm, value, converter).value())
}

fn switch(vm: &mut Vm, is_on: bool) -> Result<Value> {
    parameter(vm, Value::boolean(is_on), "%as-boolean")
}

/// <doc EXT compiler:peephole-optimizer
/// (compiler:peephole-optimizer)
/// (compiler:peephole-optimizer on?)
///
/// A parameter. While it is true, as it is at first, the compiler fuses neighbouring instructions
/// and shortens jumps.
/// doc>
#[primitive("compiler:peephole-optimizer", constant, safe)]
fn peephole_optimizer(vm: &mut Vm) -> Result<Value> {
    switch(vm, vm.modules.options.peephole)
}

/// <doc EXT compiler:inline-common-functions
/// (compiler:inline-common-functions)
/// (compiler:inline-common-functions on?)
///
/// A parameter. While it is true, as it is at first, calls of the commonest primitives compile to
/// instructions of their own.
/// doc>
#[primitive("compiler:inline-common-functions", constant, safe)]
fn inline_common_functions(vm: &mut Vm) -> Result<Value> {
    switch(vm, vm.modules.options.inline_usuals)
}

/// <doc EXT compiler:keep-formals
/// (compiler:keep-formals)
/// (compiler:keep-formals on?)
///
/// A parameter, false at first. A procedure that is compiled while it is true keeps its parameter
/// list, for |procedure-formals|.
/// doc>
#[primitive("compiler:keep-formals", constant, safe)]
fn keep_formals(vm: &mut Vm) -> Result<Value> {
    switch(vm, vm.modules.options.keep_formals)
}

/// <doc EXT compiler:generate-signature An older name of |compiler:keep-formals|. doc>
#[primitive("compiler:generate-signature", constant, safe)]
fn generate_signature(vm: &mut Vm) -> Result<Value> {
    vm.primitive_value("compiler:keep-formals")
}

/// <doc EXT compiler:keep-source
/// (compiler:keep-source)
/// (compiler:keep-source on?)
///
/// A parameter, false at first. A procedure that is compiled while it is true keeps its |lambda|
/// form, for |procedure-source|.
/// doc>
#[primitive("compiler:keep-source", constant, safe)]
fn keep_source(vm: &mut Vm) -> Result<Value> {
    switch(vm, vm.modules.options.keep_source)
}

/// <doc EXT compiler:verify-assume
/// (compiler:verify-assume)
/// (compiler:verify-assume on?)
///
/// A parameter, true at first. An |assume| that is compiled while it is false does nothing.
/// doc>
#[primitive("compiler:verify-assume", constant, safe)]
fn verify_assume(vm: &mut Vm) -> Result<Value> {
    switch(vm, true)
}

/// <doc EXT compiler:time-display
/// (compiler:time-display)
/// (compiler:time-display on?)
///
/// A parameter. While it is true, as it is at first, compiling a file says how long it took, if
/// the error port is a terminal.
/// doc>
#[primitive("compiler:time-display", constant, safe)]
fn time_display(vm: &mut Vm) -> Result<Value> {
    switch(vm, true)
}

/// <doc EXT compiler:show-assembly-code
/// (compiler:show-assembly-code)
/// (compiler:show-assembly-code on?)
///
/// A parameter, false at first. While it is true, compiling a file lists the bytecode on the
/// current output port.
/// doc>
#[primitive("compiler:show-assembly-code", constant, safe)]
fn show_assembly_code(vm: &mut Vm) -> Result<Value> {
    switch(vm, false)
}

/// <doc EXT compiler:gen-line-number compiler:source-rewrite
/// (compiler:gen-line-number on?)
/// (compiler:source-rewrite on?)
///
/// Parameters of the original compiler. They can be set, and change nothing: code always keeps its
/// source positions, and is never simplified as source.
/// doc>
#[primitive("compiler:gen-line-number", "compiler:source-rewrite", constant, safe)]
fn without_effect(vm: &mut Vm) -> Result<Value> {
    switch(vm, true)
}

/// <doc EXT compiler:unroll-iterations
/// (compiler:unroll-iterations count)
///
/// A parameter of the original compiler. It can be set, and changes nothing: no loop is unrolled.
/// doc>
#[primitive("compiler:unroll-iterations", constant, safe)]
fn unroll_iterations(vm: &mut Vm) -> Result<Value> {
    parameter(vm, Value::fixnum(1), "%as-count")
}

/// <doc EXT includes-use-load-path
/// (includes-use-load-path)
/// (includes-use-load-path on?)
///
/// A parameter. While it is true, as it is at first, |include| looks on the load path for a file
/// that is not beside the including one.
/// doc>
#[primitive("includes-use-load-path", constant, safe)]
fn includes_use_load_path(vm: &mut Vm) -> Result<Value> {
    switch(vm, true)
}

/// <doc EXT stklos-debug-level
/// (stklos-debug-level)
/// (stklos-debug-level level)
///
/// A parameter that holds the number of |-d| options that the command was given.
/// @lisp
/// (stklos-debug-level) => 0
/// @end lisp
/// doc>
#[primitive("stklos-debug-level", constant, safe)]
fn debug_level(vm: &mut Vm) -> Result<Value> {
    parameter(vm, Value::fixnum(0), "%as-count")
}

/// <doc EXT %as-count Returns its argument, which must be a non-negative fixnum. doc>
#[primitive("%as-count", safe)]
fn as_count(count: usize) -> usize {
    count
}

/// A session of its own for compiling, with this VM's settings.
fn compiler_like(vm: &mut Vm) -> Result<Session> {
    let mut before = vm.load_folders();
    let standard = before.iter().position(|folder| folder.sources == Path::new(STANDARD_FOLDER));
    let after = before.drain(standard.unwrap_or(before.len())..).skip(1).collect();
    let mut compiler = Session::for_compiling(SearchPath { before, after });
    compiler.vm().modules.extra_features = vm.modules.extra_features.clone();
    let reader = ["read-case-sensitive", "keyword-colon-position", "includes-use-load-path"];
    for name in FLAGS.map(|flag| flag.1).into_iter().chain(reader) {
        // None of these values is in a heap, so they mean the same in both VMs.
        if let Some(value) = vm.parameter_if_made(name) {
            compiler.vm().set_parameter(name, value)?;
        }
    }
    Ok(compiler)
}

/// <doc EXT %compile-file
/// (%compile-file input output prepended)
///
/// Compiles the text |prepended| and then the file. Returns the listing, if one is asked for.
/// doc>
#[primitive("%compile-file")]
fn compile_file(vm: &mut Vm, input: String, output: String, prepended: String) -> Result<String> {
    ports::flush_output(vm);
    let request = CompileRequest { prepended, ..CompileRequest::default() };
    let [input, output] = [input, output].map(|name| crate::source::os_text::to_os(&name));
    let outcome = compiler_like(vm)?.compile_to(Path::new(&input), Path::new(&output), &request);
    outcome.map_err(compile_error)
}

/// <doc EXT %listing
/// (%listing procedure constants?)
///
/// Returns the bytecode of a procedure as text, or |#f| if it has none.
/// doc>
#[primitive("%listing", safe)]
fn listing(vm: &mut Vm, procedure: Value, with_constants: bool) -> Option<String> {
    if let Some(clauses) = procedure.as_kind(Kind::CaseLambda) {
        return clauses.iter().map(|clause| listing(vm, clause, with_constants)).collect();
    }
    let Procedure { unit, addresses, .. } = Procedure::of(procedure.as_kind(Kind::Closure)?);
    let written = |object| print::abbreviated(vm, object);
    let constants =
        if with_constants { unit.constants_listing_with(written) } else { String::new() };
    Some(format!("\n{}{constants}", unit.listing(addresses.clone())))
}

/// <doc EXT %c-backtrace
/// (%c-backtrace)
///
/// Writes the native calls in progress to standard error.
/// doc>
#[primitive("%c-backtrace")]
fn native_backtrace() -> Result<()> {
    use std::io::Write;
    write!(std::io::stderr(), "{}", std::backtrace::Backtrace::force_capture())
        .map_err(|error| Throw::error(format!("cannot write to standard error: {error}")))
}

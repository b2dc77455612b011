//! `stklos-compile`: compiles a file to a command, or to `.ostk`.

mod arguments;
#[path = "../common/mod.rs"]
mod common;

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use clap::Parser;
use stklos_core::embed::{Interpreter, RunError, Symbol};
use stklos_core::project::{Surroundings, normalize};
use stklos_core::source::os_text;
use stklos_core::{CompileRequest, Session};

use arguments::Arguments;

fn configure(scheme: &mut Interpreter, arguments: &Arguments) -> Result<(), RunError> {
    let symbol = |name: &str| Symbol(name.to_owned());
    if arguments.case_insensitive {
        common::fold_case(scheme)?;
    }
    if let Some(position) = &arguments.colon_position {
        scheme.set_parameter("keyword-colon-position", symbol(position))?;
    }
    for feature in &arguments.define_feature {
        scheme.call_builtin::<()>("srfi0-register-feature!", (symbol(feature),))?;
    }
    scheme.set_parameter("compiler:show-assembly-code", arguments.show_instructions)?;
    scheme.set_parameter("compiler:time-display", !arguments.no_time)?;
    arguments.shared.set_compiler_flags(scheme)
}

/// A command loads its libraries when it runs, so it must find them, and read them, as the
/// compiler did.
fn run_time_settings(
    scheme: &mut Interpreter,
    arguments: &Arguments,
) -> Result<Vec<String>, RunError> {
    let absolute = |folders: &[PathBuf]| -> Vec<String> {
        let folders = folders.iter().filter_map(|folder| std::path::absolute(folder).ok());
        folders.map(|folder| os_text::from_os(normalize(&folder))).collect()
    };
    let mut forms = Vec::new();
    for name in &arguments.define_feature {
        let template = "(srfi0-register-feature! (string->symbol ~s))";
        forms.push(scheme.call_builtin("format", (false, template, name.as_str()))?);
    }
    let first = absolute(&arguments.shared.prepend_load_path);
    let last = absolute(&arguments.shared.append_load_path);
    if !first.is_empty() || !last.is_empty() {
        let template = "(load-path (append '~s (load-path) '~s))";
        forms.push(scheme.call_builtin("format", (false, template, first, last))?);
    }
    Ok(forms)
}

fn compile(scheme: &mut Interpreter, arguments: &Arguments) -> Result<(), RunError> {
    let start = Instant::now();
    configure(scheme, arguments)?;
    let is_executable = arguments.output.extension().is_none_or(|suffix| suffix != "ostk");
    let settings = if is_executable { run_time_settings(scheme, arguments)? } else { Vec::new() };
    let request = CompileRequest {
        evaluated: arguments.evaluate.join("\n"),
        prepended: [&settings[..], &arguments.prepend_code].concat().join("\n"),
        is_executable,
    };
    let session = scheme.session();
    let listing = session.compile_to(&arguments.file, &arguments.output, &request);
    let listing = listing.map_err(|diagnostics| {
        common::report(session, &diagnostics);
        RunError::Exit(common::UNCAUGHT_ERROR.into())
    })?;
    scheme.call_builtin::<()>("display", (listing,))?;
    scheme.flush()?;
    if io::stderr().is_terminal() && scheme.call_builtin("compiler:time-display", ())? {
        common::tell(&format!("Compilation time {} ms\n", start.elapsed().as_millis()));
    }
    Ok(())
}

fn main() -> ExitCode {
    common::manuals::write_if_asked::<Arguments>();
    let arguments = Arguments::parse();
    let surroundings = Surroundings::of_process();
    let mut scheme = arguments.shared.open(Session::for_compiling, &surroundings, &arguments.file);
    let outcome = compile(&mut scheme, &arguments);
    ExitCode::from(outcome.map_or_else(common::conclude, |()| 0))
}

//! `stklos-compile`: compiles a file to a command, or to `.ostk`.

mod arguments;
#[path = "../common/mod.rs"]
mod common;

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use clap::Parser;
use stklos_core::print::{self, Style};
use stklos_core::project::{Surroundings, normalize};
use stklos_core::source::os_text;
use stklos_core::{CompileRequest, Session, Stop, Symbol, Value};

use arguments::Arguments;

fn configure(session: &mut Session, arguments: &Arguments) -> Result<(), Stop> {
    let symbol = |name: &str| Value::symbol(Symbol::intern(name));
    if arguments.case_insensitive {
        common::fold_case(session)?;
    }
    if let Some(position) = &arguments.colon_position {
        session.set_parameter("keyword-colon-position", symbol(position))?;
    }
    for feature in &arguments.define_feature {
        session.call("srfi0-register-feature!", &[symbol(feature)])?;
    }
    let shows = Value::boolean(arguments.show_instructions);
    session.set_parameter("compiler:show-assembly-code", shows)?;
    session.set_parameter("compiler:time-display", Value::boolean(!arguments.no_time))?;
    arguments.shared.set_compiler_flags(session)
}

/// A command loads its libraries when it runs, so it must find them, and read them, as the
/// compiler did.
fn run_time_settings(session: &mut Session, arguments: &Arguments) -> Vec<String> {
    let mut literal = |text: &str| {
        let string = session.vm().heap.string(text);
        print::to_string(session.vm(), string, Style::Write)
    };
    let register = |name| format!("(srfi0-register-feature! (string->symbol {name}))");
    let features = arguments.define_feature.iter();
    let mut forms: Vec<String> = features.map(|name| register(literal(name))).collect();
    let mut list = |folders: &[PathBuf]| {
        let absolute = folders.iter().filter_map(|folder| std::path::absolute(folder).ok());
        absolute.map(|it| literal(&os_text::from_os(normalize(&it)))).collect::<Vec<_>>().join(" ")
    };
    let first = list(&arguments.shared.prepend_load_path);
    let last = list(&arguments.shared.append_load_path);
    if !first.is_empty() || !last.is_empty() {
        forms.push(format!("(load-path (append '({first}) (load-path) '({last})))"));
    }
    forms
}

fn compile(session: &mut Session, arguments: &Arguments) -> Result<(), Stop> {
    let start = Instant::now();
    configure(session, arguments)?;
    let is_executable = arguments.output.extension().is_none_or(|suffix| suffix != "ostk");
    let settings = if is_executable { run_time_settings(session, arguments) } else { Vec::new() };
    let request = CompileRequest {
        evaluated: arguments.evaluate.join("\n"),
        prepended: [&settings[..], &arguments.prepend_code].concat().join("\n"),
        is_executable,
    };
    let listing = session.compile_to(&arguments.file, &arguments.output, &request);
    let listing = listing.map_err(|diagnostics| {
        common::report(session, &diagnostics);
        Stop::Exit(common::UNCAUGHT_ERROR.into())
    })?;
    let listing = session.vm().heap.string(&listing);
    session.call("display", &[listing])?;
    session.flush()?;
    if io::stderr().is_terminal() && session.call("compiler:time-display", &[])? == [Value::TRUE] {
        common::tell(&format!("Compilation time {} ms\n", start.elapsed().as_millis()));
    }
    Ok(())
}

fn main() -> ExitCode {
    common::manuals::write_if_asked::<Arguments>();
    let arguments = Arguments::parse();
    let surroundings = Surroundings::of_process();
    let mut session = arguments.shared.open(Session::for_compiling, &surroundings, &arguments.file);
    let outcome = compile(&mut session, &arguments);
    ExitCode::from(outcome.map_or_else(|stop| common::conclude(&session, stop), |()| 0))
}

//! `stklos`: runs programs, and the REPL.

mod arguments;
#[path = "../common/mod.rs"]
mod common;
mod dap;
mod editor;
mod nrepl;
mod program;
mod standalone;
mod tools;

use std::path::{Path, PathBuf};
use std::process::{self, ExitCode};

use clap::Parser;
use stklos_core::bundle::Bundle;
use stklos_core::embed::{Interpreter, NativeMode, RunError};
use stklos_core::project::Surroundings;
use stklos_core::source::os_text;
use stklos_core::{Session, harness, profile};

use arguments::Arguments;

/// The status for a command line that cannot be followed.
const WRONG_USAGE: u8 = 2;

fn configure(scheme: &mut Interpreter, arguments: &Arguments) -> Result<(), RunError> {
    if let Some(words) = arguments.stack_size {
        scheme.set_stack_size(words);
    }
    if arguments.no_native {
        scheme.set_native_mode(NativeMode::Never);
    }
    if arguments.case_insensitive {
        common::fold_case(scheme)?;
    }
    if arguments.utf8_encoding == Some(false) {
        common::tell("warning: text is always UTF-8; `--utf8-encoding=no` has no effect\n");
    }
    if arguments.debug > 0 {
        scheme.set_parameter("stklos-debug-level", arguments.debug)?;
        scheme.set_parameter("compiler:keep-source", true)?;
    }
    if arguments.debug > 1 {
        scheme.call_builtin::<()>("load-verbose", (true,))?;
    }
    arguments.shared.set_compiler_flags(scheme)
}

fn repl(
    scheme: &mut Interpreter,
    arguments: &Arguments,
    home: Option<&Path>,
) -> Result<(), RunError> {
    if arguments.no_startup_message {
        scheme.call_builtin::<()>("repl-show-startup-message", (false,))?;
    }
    let history = home.map(|folder| folder.join("history"));
    let editor = if arguments.no_line_editor { None } else { editor::open(scheme, history) };
    let (edit, start_editing) = editor.unzip();
    scheme.call_builtin("main-repl", (arguments.interactive, edit, start_editing))
}

/// Returns the status that the program's `main` gives, if it does.
fn run(
    scheme: &mut Interpreter,
    arguments: &Arguments,
    home: Option<&Path>,
    program: Option<&str>,
) -> Result<Option<i64>, RunError> {
    if arguments.version_properties {
        return scheme.call_builtin("%write-version-alist", ()).map(|()| None);
    }
    configure(scheme, arguments)?;
    if arguments.profile.is_some() {
        profile::start(scheme)?;
    }
    // This comes before any code runs, since the first use of `load-path` fixes its folders.
    let bundle = program.and_then(|file| Bundle::of_command(os_text::to_os(file).as_ref()));
    let copy = bundle.and_then(|bundle| scheme.session().use_copies(&bundle));
    let init_file = home.filter(|_| !arguments.no_init_file).map(|it| it.join("stklosrc"));
    if let Some(file) = init_file.filter(|file| file.is_file()) {
        scheme.load(file)?;
    }
    arguments.load.iter().try_for_each(|name| scheme.load(name))?;
    if !arguments.execute.is_empty() {
        scheme.evaluate::<()>("<expression>", &arguments.execute.join("\n"))?;
    } else if program.is_none() && arguments.nrepl.is_none() {
        repl(scheme, arguments, home)?;
    }
    harness::run_examples(scheme)?;
    let Some(program) = program else { return Ok(None) };
    let Some(copy) = copy else { return program::run(scheme, program) };
    let words = scheme.call_builtin("command-line", ())?;
    program::run_carried(scheme, &os_text::from_os(copy), words)
}

/// Runs the program while the server takes requests, and goes on serving once it has ended. An
/// error in the program is reported, and can then be mended.
fn serve(
    scheme: &mut Interpreter,
    arguments: &Arguments,
    home: Option<&Path>,
    program: Option<&str>,
    server: &nrepl::Server,
) -> Result<Option<i64>, RunError> {
    server.start(scheme)?;
    match run(scheme, arguments, home, program) {
        Err(RunError::Uncaught { report, .. }) => common::tell(&report),
        outcome => _ = outcome?,
    }
    match arguments.interactive {
        true => repl(scheme, arguments, home).map(|()| None),
        false => scheme.call_builtin("%sleep-until", (false,)).map(|()| None),
    }
}

fn main() -> ExitCode {
    match Bundle::of_process() {
        Some(Ok(bundle)) => return ExitCode::from(standalone::execute(&bundle)),
        Some(Err(message)) => {
            common::tell(&format!("error: {message}\n"));
            return ExitCode::from(common::UNCAUGHT_ERROR);
        }
        None => {}
    }
    if let Some(status) = tools::run_if_named() {
        return ExitCode::from(status);
    }
    common::manuals::write_if_asked::<Arguments>();
    let mut arguments = Arguments::parse();
    if !arguments.dap {
        return ExitCode::from(execute(&arguments, None));
    }
    match dap::Session::await_launch() {
        Ok(Some(client)) => {
            arguments.file = Some(client.launch.program.clone().into());
            arguments.words = client.launch.args.iter().map(Into::into).collect();
            let status = execute(&arguments, Some(&client));
            // Only the child of a `fork` has someone waiting for its own status.
            if client.end(status) { ExitCode::SUCCESS } else { ExitCode::from(status) }
        }
        Ok(None) => ExitCode::SUCCESS,
        Err(error) => {
            common::tell(&format!("error: cannot serve DAP: {error}\n"));
            ExitCode::FAILURE
        }
    }
}

/// Does what the command line says, and returns the status.
fn execute(arguments: &Arguments, debugging: Option<&dap::Session>) -> u8 {
    let own_id = process::id();
    let mut words = arguments.words.iter().map(os_text::from_os);
    let program = arguments.file.as_ref().map(os_text::from_os).or_else(|| words.next());
    let name = program.as_deref().unwrap_or("");

    let mut surroundings = Surroundings::of_process();
    if let Some(folder) = &arguments.conf_dir {
        surroundings.configuration_folder = Some(surroundings.current_folder.join(folder));
    }
    let file = PathBuf::from(os_text::to_os(name));
    let mut scheme = arguments.shared.open(Session::new, &surroundings, &file);
    let session = scheme.session();
    // A REPL stays open while its user adds packages.
    if program.is_none() || arguments.nrepl.is_some() {
        let (shared, surroundings) = (arguments.shared.clone(), surroundings.clone());
        session.follow_search_path(move || shared.discover(&surroundings, &file).search_path);
    }
    if let Some(Err(problem)) = arguments.boot_file.as_ref().map(|it| session.set_boot_file(it)) {
        common::report(session, &[problem]);
        return WRONG_USAGE;
    }
    session.set_command_line(name, &words.collect::<Vec<_>>());

    if let Some(Err(cause)) =
        arguments.test_harness.as_ref().map(|it| harness::begin(&mut scheme, it))
    {
        common::tell(&format!("error: cannot follow the request of stklos-pkg: {cause}\n"));
        return WRONG_USAGE;
    }

    let home = surroundings.configuration_folder.as_deref();
    let outcome = match arguments.nrepl.as_deref().map(nrepl::Server::listen) {
        None => debugging
            .map_or(Ok(()), |client| client.start(&mut scheme))
            .and_then(|()| run(&mut scheme, arguments, home, program.as_deref())),
        Some(Ok(server)) => serve(&mut scheme, arguments, home, program.as_deref(), &server),
        Some(Err(problem)) => {
            common::tell(&problem);
            return WRONG_USAGE;
        }
    };
    let outcome = outcome.and_then(|status| program::exit(&mut scheme, status));
    editor::release_terminal();
    common::tell(&scheme.end_workers());
    let is_reported = harness::end(&mut scheme, outcome.as_ref().err());
    let mut status = match outcome {
        Err(RunError::Uncaught { .. }) if is_reported => common::UNCAUGHT_ERROR,
        outcome => outcome.map_or_else(common::conclude, |()| 0),
    };
    if let Err(lost_output) = scheme.flush() {
        status = common::conclude(lost_output);
    }
    // A copy that the program has forked must not write over the profile.
    if let Some(destination) = arguments.profile.as_ref().filter(|_| process::id() == own_id)
        && let Some(profile) = profile::stop(&mut scheme)
    {
        common::tell(&profile.report(destination).unwrap_or_else(|cause| {
            status = status.max(1);
            format!("error: {cause}\n")
        }));
    }
    // Taking the heap apart would only cost time.
    std::mem::forget(scheme);
    status
}

//! `stklos`: runs programs, and the REPL.

mod arguments;
#[path = "../common/mod.rs"]
mod common;
mod editor;

use std::path::Path;
use std::process::ExitCode;

use clap::Parser;
use stklos_core::project::Surroundings;
use stklos_core::source::os_text;
use stklos_core::{Session, Stop, Value};

use arguments::Arguments;

/// The status for a command line that cannot be followed.
const WRONG_USAGE: u8 = 2;

fn configure(session: &mut Session, arguments: &Arguments) -> Result<(), Stop> {
    if let Some(words) = arguments.stack_size {
        session.vm().set_stack_size(words);
    }
    if arguments.case_insensitive {
        common::fold_case(session)?;
    }
    if arguments.utf8_encoding == Some(false) {
        common::tell("warning: text is always UTF-8; `--utf8-encoding=no` has no effect\n");
    }
    if arguments.debug > 0 {
        session.set_parameter("stklos-debug-level", Value::fixnum(arguments.debug.into()))?;
        session.set_parameter("compiler:keep-source", Value::TRUE)?;
    }
    if arguments.debug > 1 {
        session.call("load-verbose", &[Value::TRUE])?;
    }
    arguments.shared.set_compiler_flags(session)
}

fn repl(session: &mut Session, arguments: &Arguments, home: Option<&Path>) -> Result<(), Stop> {
    if arguments.no_startup_message {
        session.call("repl-show-startup-message", &[Value::FALSE])?;
    }
    let history = home.map(|folder| folder.join("history"));
    let editor = if arguments.no_line_editor { None } else { editor::open(session.vm(), history) };
    let choices = [Value::boolean(arguments.interactive), editor.unwrap_or(Value::FALSE)];
    session.call("main-repl", &choices).map(drop)
}

/// Returns what the program would give to `exit`.
fn run(
    session: &mut Session,
    arguments: &Arguments,
    home: Option<&Path>,
    program: Option<&str>,
) -> Result<Value, Stop> {
    if arguments.version_properties {
        return session.call("%write-version-alist", &[]).map(|_| Value::TRUE);
    }
    configure(session, arguments)?;
    let init_file = home.filter(|_| !arguments.no_init_file).map(|it| it.join("stklosrc"));
    if let Some(file) = init_file.filter(|file| file.is_file()) {
        session.load(&os_text::from_os(file))?;
    }
    arguments.load.iter().try_for_each(|name| session.load(&os_text::from_os(name)))?;
    if !arguments.execute.is_empty() {
        session.evaluate("<expression>", &arguments.execute.join("\n"))?;
    } else if program.is_none() {
        repl(session, arguments, home)?;
    }
    let Some(program) = program else { return Ok(Value::TRUE) };
    session.load(program)?;
    Ok(session.call_main()?.filter(|status| status.is_fixnum()).unwrap_or(Value::TRUE))
}

fn main() -> ExitCode {
    common::manuals::write_if_asked::<Arguments>();
    let arguments = Arguments::parse();
    let mut words = arguments.words.iter().map(os_text::from_os);
    let program = arguments.file.as_ref().map(os_text::from_os).or_else(|| words.next());
    let name = program.as_deref().unwrap_or("");

    let mut surroundings = Surroundings::of_process();
    if let Some(folder) = &arguments.conf_dir {
        surroundings.configuration_folder = Some(surroundings.current_folder.join(folder));
    }
    let mut session =
        arguments.shared.open(Session::new, &surroundings, os_text::to_os(name).as_ref());
    if let Some(Err(problem)) = arguments.boot_file.as_ref().map(|it| session.set_boot_file(it)) {
        common::report(&session, &[problem]);
        return ExitCode::from(WRONG_USAGE);
    }
    session.set_command_line(name, &words.collect::<Vec<_>>());

    let home = surroundings.configuration_folder.as_deref();
    let stop = run(&mut session, &arguments, home, program.as_deref())
        .map_or_else(|stop| stop, |status| session.exit(status));
    let mut status = common::conclude(&session, stop);
    if let Err(lost_output) = session.flush() {
        status = common::conclude(&session, lost_output);
    }
    // Taking the heap apart would only cost time.
    std::mem::forget(session);
    ExitCode::from(status)
}

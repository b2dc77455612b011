//! The items at the root of the crate.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

use stklos_core::analysis::{Analysis, Interface};
use stklos_core::diagnostic::Diagnostic;
use stklos_core::heap::Value;
use stklos_core::primitive::{FromValue, IntoValue};
use stklos_core::project::SearchPath;
use stklos_core::source::{FileId, Source, Span};
use stklos_core::syntax::Parsed;
use stklos_core::vm::Vm;
use stklos_core::{
    CompileRequest, CompilerFlags, Report, Session, Srfi, Stop, Symbol, features, srfis,
};

fn compiler_flags_type() {
    implements!(CompilerFlags: Send + Sync + Clone + Default + Debug + FromStr<Err = String>);
    fn settings(it: &CompilerFlags) -> impl Iterator<Item = (&'static str, Value)> {
        CompilerFlags::settings(it)
    }
}

fn srfi_type(it: &Srfi) {
    let Srfi { number, title, aliases } = it;
    let _: &u32 = number;
    let _: &String = title;
    let _: &Vec<Symbol> = aliases;
    implements!(Srfi: Send + Sync + Debug);
}

fn compile_request_type(it: &CompileRequest) {
    let CompileRequest { evaluated, prepended, is_executable } = it;
    let _: &String = evaluated;
    let _: &String = prepended;
    let _: &bool = is_executable;
    implements!(CompileRequest: Send + Sync + Clone + Default + Debug);
}

fn report_type(it: &Report) {
    let Report { diagnostics, .. } = it;
    let _: &Vec<Diagnostic> = diagnostics;
    implements!(Report: Send + Sync + Debug);
}

fn session_type() {
    let _: fn(&mut Session, FileId) -> Analysis = Session::analyze;
    let _: fn(&mut Session, &[FileId], FileId) -> Analysis = Session::analyze_after;
    let _: fn(&mut Session, Symbol) -> Option<Arc<Interface>> = Session::interface;
    let _: fn(&mut Session, Symbol) -> bool = Session::is_builtin;
    let _: fn(&mut Session, FileId, Span, bool) -> Option<String> = Session::expand_at;
    let _: fn(&mut Session, FileId, Span) -> Option<String> = Session::bytecode_at;
    let _: fn(SearchPath) -> Session = Session::for_compiling;
    let _: fn(&mut Session, &Path) -> Result<(), String> = Session::link_compiled;
    let _: fn(&mut Session, &Path) -> Result<Vec<u8>, Vec<Diagnostic>> = Session::compile_file;
    let _: fn(&mut Session, &Path, &Path, &CompileRequest) -> Result<String, Vec<Diagnostic>> =
        Session::compile_to;
    let _: fn(&Session, &Report, bool) -> String = Session::render_report;
    let _: fn(&mut Session, &Path) -> Result<(), Diagnostic> = Session::set_boot_file;
    let _: fn(&mut Session, &str, &[String]) = Session::set_command_line;
    let _: fn(&mut Session, &str, Value) -> Result<(), Stop> = Session::set_parameter;
    let _: fn(&mut Session, &str, &[Value]) -> Result<Vec<Value>, Stop> = Session::call;
    let _: fn(&mut Session, &str) -> Result<(), Stop> = Session::load;
    let _: fn(&mut Session, &str, &str) -> Result<Vec<Value>, Stop> = Session::evaluate;
    let _: fn(&mut Session) -> Result<Option<Value>, Stop> = Session::call_main;
    let _: fn(&mut Session, Value) -> Stop = Session::exit;
    let _: fn(&mut Session) -> Result<(), Stop> = Session::flush;
    let _: fn(SearchPath) -> Session = Session::new;
    let _: fn(SearchPath) -> Session = Session::sandboxed;
    let _: fn(&mut Session) -> &mut Vm = Session::vm;
    let _: fn(&mut Session, FileId) -> Option<Source> = Session::source;
    let _: fn(&mut Session, FileId) -> Parsed = Session::parse;
    let _: fn(&Session, &Diagnostic, bool) -> String = Session::render;
    let _: fn(&mut Session, FileId, Option<Arc<str>>) = Session::set_overlay;
}

fn stop_type(it: &Stop) {
    match it {
        Stop::Exit(field) => {
            let _: &i32 = field;
        }
        Stop::Error(field) => {
            let _: &Report = field;
        }
    }
    implements!(Stop: Send + Sync + Debug);
}

fn symbol_type() {
    implements!(Symbol: Send + Sync + FromValue + IntoValue + Clone + Copy + PartialEq + Eq + Hash + Display + Debug);
    let _: fn(&str) -> Symbol = Symbol::intern;
    let _: fn(Symbol) -> bool = Symbol::is_interned;
    let _: fn(Symbol) -> &'static str = Symbol::stem;
}

fn free_items() {
    let _: fn() -> Vec<Symbol> = features;
    let _: fn() -> &'static [Srfi] = srfis;
}

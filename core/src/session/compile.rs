//! Compiling a file to `.ostk`.

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::{fs, io};

use stklos_builtins::reader_settings::read_options;
use stklos_expand::binding::{Item, Module};
use stklos_expand::expander::Expander;
use stklos_os::path::canonical;
use stklos_project::{LOCK_FILE, MANIFEST_FILE, SearchPath, normalize, replace_file};
use stklos_runtime::Value;
use stklos_syntax::Diagnostic;
use stklos_syntax::reader::ReadOptions;
use stklos_syntax::source::{FileId, Source, Span, has_source_suffix};
use stklos_system::ports;

use super::Session;
use super::analyse::{each_form, in_isolation};
use crate::bundle::has_bundle;
use crate::driver::object_file::{self, Answers, Record};
use crate::driver::{self, HasModules, follow_compiler_parameters, generate, vm_of};

pub(super) const INTERPRETER_LINE: &[u8] = b"#!/usr/bin/env stklos\n";

/// The bytes of a compiled file, and the listing of its bytecode.
type Compiled = Result<(Vec<u8>, String), Vec<Diagnostic>>;

/// What to do besides compiling a file.
#[derive(Clone, Default, Debug)]
pub struct CompileRequest {
    /// Code that runs in the compiler first, and is no part of the result.
    pub evaluated: String,
    /// Code that is compiled ahead of the file's.
    pub prepended: String,
    /// Whether the result is a command, which the system can run.
    pub is_executable: bool,
}

/// Adds the steps that the expander has taken to `records`, if it keeps a journal.
fn take_steps(expander: &mut Expander, records: &mut Vec<Record>) {
    records.extend(
        expander.journal.iter_mut().flat_map(|steps| steps.drain(..)).map(Record::ModuleChange),
    );
}

fn compile_items(expander: &mut Expander, items: &[Item], records: &mut Vec<Record>) {
    // The file may have changed the parameters, with `when-compile`.
    follow_compiler_parameters(vm_of(expander.host));
    let code = expander.expand_items(items).for_effect();
    take_steps(expander, records);
    let Some(form) = items.first().map(Item::span) else { return };
    match generate(&code, form, &expander.tables, expander.host.modules().options) {
        Ok(unit) => records.push(Record::Code(unit)),
        Err(error) => _ = expander.report(error),
    }
}

/// Compiles text that is in no file.
fn compile_text(expander: &mut Expander, name: &str, text: &str, top: &Rc<Module>) -> Vec<Record> {
    let (file, files) = (FileId::of(Path::new(name)), &mut expander.host.modules_mut().files);
    files.overlays.insert(file, Source::new(file, text));
    let (parsed, mut records) = (files.parse(file, false), Vec::new());
    parsed.errors.into_iter().for_each(|error| _ = expander.report(error));
    for form in parsed.forms.chunks(1) {
        let items = expander.scan_file(form, top);
        compile_items(expander, &items, &mut records);
    }
    records
}

pub(super) fn absolute_file(path: &Path) -> FileId {
    FileId::of(&normalize(&std::path::absolute(path).unwrap_or_default()))
}

fn listing(records: &[Record]) -> String {
    let list = |record: &Record| match record {
        Record::Code(unit) => format!("\n{}", driver::listing(unit)),
        Record::ModuleChange(_) => String::new(),
    };
    records.iter().map(list).collect()
}

impl Session {
    /// A session that compiles the user's own code. It runs only macros, but with no sandbox.
    pub fn for_compiling(search_path: SearchPath) -> Session {
        let mut session = Session::new(search_path);
        session.vm.modules_mut().is_compiling = true;
        session
    }

    /// Reads and links a compiled file, and runs none of its code. It is there for the fuzzer.
    #[doc(hidden)]
    pub fn link_compiled(&mut self, path: &Path) -> Result<(), String> {
        let mut replay = object_file::open(&mut self.vm, path, None)?;
        let refusal = |throw: stklos_runtime::primitive::Throw| {
            throw.failure().map(|failure| failure.message.clone()).unwrap_or_default()
        };
        while replay.next(&mut self.vm).map_err(refusal)?.is_some() {}
        Ok(())
    }

    /// Has a sandboxed session go on to the package with this search path, and keep the libraries
    /// that read the same there. If this returns false, a new session is needed.
    #[doc(hidden)]
    pub fn try_switch_to(&mut self, search_path: &SearchPath) -> bool {
        let modules = self.vm.modules_mut();
        modules.files.search_path == *search_path || modules.try_switch_to(search_path)
    }

    /// For each source and its compiled file, whether compiling again would change nothing.
    pub fn are_up_to_date(&mut self, files: &[(PathBuf, PathBuf)]) -> Vec<bool> {
        let mut answers = Answers::from_files();
        let is_up_to_date = |(source, compiled): &(PathBuf, PathBuf)| {
            object_file::is_up_to_date(&mut self.vm, compiled, absolute_file(source), &mut answers)
        };
        files.iter().map(is_up_to_date).collect()
    }

    /// The bytes of the compiled file. A name that is not bound is no error until it is used.
    pub fn compile_file(&mut self, path: &Path) -> Result<Vec<u8>, Vec<Diagnostic>> {
        self.compile(path, &CompileRequest::default()).map(|(bytes, _)| bytes)
    }

    /// Writes the compiled file, whole or not at all. Returns the listing of its bytecode, which is
    /// empty unless `compiler:show-assembly-code` is true.
    pub fn compile_to(
        &mut self,
        input: &Path,
        output: &Path,
        request: &CompileRequest,
    ) -> Result<String, Vec<Diagnostic>> {
        write_output(input, output, request.is_executable, || {
            let (bytes, listing) = self.compile(input, request)?;
            let first_line = if request.is_executable { INTERPRETER_LINE } else { &[] };
            Ok(([first_line, &bytes].concat(), listing))
        })
    }

    pub(super) fn compile(&mut self, path: &Path, request: &CompileRequest) -> Compiled {
        if path.is_file() && is_output(path) {
            let message = format!("cannot compile {}: it is compiled already", path.display());
            return Err(vec![Diagnostic::error(Span::NONE, "", message)]);
        }
        let options = read_options(&mut self.vm);
        self.compile_as(absolute_file(path), options, request)
    }

    pub(super) fn compile_as(
        &mut self,
        file: FileId,
        options: ReadOptions,
        request: &CompileRequest,
    ) -> Compiled {
        self.vm.modules_mut().files.read_options = options;
        let (compiled, outcome) = in_isolation(&mut self.vm, file, |expander, top| {
            if !request.evaluated.is_empty() {
                let text = format!("(when-compile\n{}\n)", request.evaluated);
                compile_text(expander, "<evaluate>", &text, top);
                let options = read_options(vm_of(expander.host));
                expander.host.modules_mut().files.read_options = options;
            }
            let settings = object_file::settings(vm_of(expander.host));
            expander.journal = Some(Vec::new());
            let mut records = match request.prepended.as_str() {
                "" => Vec::new(),
                text => compile_text(expander, "<prepend>", text, top),
            };
            each_form(expander, file, top, |expander, items| {
                compile_items(expander, items, &mut records)
            });
            let own = expander.own_files(file);
            let vm = vm_of(expander.host);
            let shows = vm.parameter_if_made("compiler:show-assembly-code");
            let listing =
                if shows.is_some_and(Value::is_true) { listing(&records) } else { "".into() };
            Ok((object_file::write(vm, &records, &own, &settings)?, listing))
        });
        ports::flush_output(&mut self.vm);
        match compiled {
            _ if !outcome.diagnostics.is_empty() => Err(outcome.diagnostics),
            _ if outcome.fatal.is_some() => {
                Err(vec![Diagnostic::error(Span::NONE, "", "a macro ended the compilation")])
            }
            compiled => compiled.map_err(|error| vec![error]),
        }
    }
}

/// Whether the compiler has made this file.
fn is_output(path: &Path) -> bool {
    object_file::is_compiled(path) || has_bundle(path)
}

/// Refuses to put a one-file program in the place of a file that the compiler has not made. An empty
/// one, as from `mktemp`, has nothing to lose.
pub(super) fn check_replaceable(output: &Path) -> Result<(), Vec<Diagnostic>> {
    let has_contents = output.metadata().is_ok_and(|it| it.is_file() && it.len() > 0);
    if has_contents && !is_output(output) {
        let cause = "it exists, and is not a compiled program; remove it, or choose another name";
        return Err(cannot_write(output, cause));
    }
    Ok(())
}

fn cannot_write(output: &Path, cause: &str) -> Vec<Diagnostic> {
    vec![Diagnostic::error(Span::NONE, "", format!("cannot write {}: {cause}", output.display()))]
}

/// Writes what `compile` makes of `input`, whole or not at all, and returns the listing.
pub(super) fn write_output(
    input: &Path,
    output: &Path,
    is_executable: bool,
    compile: impl FnOnce() -> Compiled,
) -> Result<String, Vec<Diagnostic>> {
    let unwritable = |cause: &str| cannot_write(output, cause);
    if stklos_os::file::is_same(input, output) {
        return Err(unwritable("it is the file to compile"));
    }
    if has_source_suffix(output) && output.is_file() && !is_output(output) {
        return Err(unwritable("it is a source file"));
    }
    let target = canonical(output).unwrap_or_else(|_| output.to_owned());
    if target.ends_with(MANIFEST_FILE) || target.ends_with(LOCK_FILE) {
        return Err(unwritable("that is the name of a project's manifest or lock"));
    }
    let (bytes, listing) = compile().inspect_err(|_| {
        // Remove an earlier output, which could be mistaken for this one, but no other file.
        if is_output(output) {
            let _ = fs::remove_file(output);
        }
    })?;
    let mode = if is_executable { 0o777 } else { 0o666 };
    replace(output, &bytes, mode).map_err(|error| unwritable(&error.to_string()))?;
    Ok(listing)
}

/// Puts a new file in the place of `path`, so that no reader sees half of it.
fn replace(path: &Path, bytes: &[u8], mode: u32) -> io::Result<()> {
    // A device or a link is written through, never replaced.
    if path.symlink_metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return fs::write(path, bytes);
    }
    replace_file(path, bytes, mode, |_| Ok(()))
}

//! Compiling a file to `.ostk`.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::{fs, io};

use super::Session;
use super::analyse::{each_form, in_isolation};
use crate::builtins::ports;
use crate::expand::{Expander, Item};
use crate::module::Module;
use crate::object_file::{self, Answers, Step};
use crate::project::{SearchPath, normalize, replace_file};
use crate::source::{FileId, Source, Span, has_source_suffix};
use crate::{Diagnostic, Value, compile};

const INTERPRETER_LINE: &[u8] = b"#!/usr/bin/env stklos\n";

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

fn compile_items(expander: &mut Expander, items: &[Item]) {
    // The file may have changed the parameters, with `when-compile`.
    expander.vm.follow_compiler_parameters();
    let code = expander.expand_items(items).for_effect();
    match compile::generate(&code, expander.vm.modules.options) {
        Ok(unit) if !items.is_empty() => expander.note(|| Step::Run(Rc::new(unit))),
        Ok(_) => {}
        Err(error) => _ = expander.report(error),
    }
}

/// Compiles text that is in no file.
fn compile_text(expander: &mut Expander, name: &str, text: &str, top: &Rc<Module>) {
    let file = FileId::of(Path::new(name));
    expander.vm.modules.files.overlays.insert(file, Source::new(file, text));
    let parsed = expander.vm.modules.files.parse(file, false);
    parsed.errors.into_iter().for_each(|error| _ = expander.report(error));
    for form in parsed.forms.chunks(1) {
        let items = expander.scan_file(form, top);
        compile_items(expander, &items);
    }
}

fn absolute_file(path: &Path) -> FileId {
    FileId::of(&normalize(&std::path::absolute(path).unwrap_or_default()))
}

fn listing(steps: &[Step]) -> String {
    let list = |step: &Step| match step {
        Step::Run(unit) => {
            format!("\n{}{}", unit.listing(0..unit.code.len()), unit.constants_listing())
        }
        _ => String::new(),
    };
    steps.iter().map(list).collect()
}

impl Session {
    /// A session that compiles the user's own code. It runs none but macros, and those freely.
    pub fn for_compiling(search_path: SearchPath) -> Session {
        let mut session = Session::new(search_path);
        session.vm.modules.is_compiling = true;
        session
    }

    /// Reads and links a compiled file, and runs none of its code. It is there for the fuzzer.
    #[doc(hidden)]
    pub fn link_compiled(&mut self, path: &Path) -> Result<(), String> {
        let mut replay = object_file::open(&mut self.vm, path, None)?;
        let refusal = |throw: crate::primitive::Throw| {
            throw.failure().map(|failure| failure.message.clone()).unwrap_or_default()
        };
        while replay.next(&mut self.vm).map_err(refusal)?.is_some() {}
        Ok(())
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
        let unwritable = |cause: &str| {
            let message = format!("cannot write {}: {cause}", output.display());
            vec![Diagnostic::error(Span::NONE, "", message)]
        };
        let identity = |path: &Path| path.metadata().ok().map(|it| (it.dev(), it.ino()));
        if identity(input).is_some() && identity(input) == identity(output) {
            return Err(unwritable("it is the file to compile"));
        }
        if has_source_suffix(output) && output.is_file() && !object_file::is_compiled(output) {
            return Err(unwritable("it is a source file"));
        }
        let (bytes, listing) = self.compile(input, request).inspect_err(|_| {
            // An earlier result must not pass for this one. Any other file is not ours to remove.
            if object_file::is_compiled(output) {
                let _ = fs::remove_file(output);
            }
        })?;
        let (first_line, mode) =
            if request.is_executable { (INTERPRETER_LINE, 0o777) } else { (&[][..], 0o666) };
        replace(output, &[first_line, &bytes].concat(), mode)
            .map_err(|error| unwritable(&error.to_string()))?;
        Ok(listing)
    }

    fn compile(
        &mut self,
        path: &Path,
        request: &CompileRequest,
    ) -> Result<(Vec<u8>, String), Vec<Diagnostic>> {
        let file = absolute_file(path);
        if path.is_file() && object_file::is_compiled(path) {
            let message = format!("cannot compile {}: it is compiled already", path.display());
            return Err(vec![Diagnostic::error(Span::NONE, "", message)]);
        }
        self.vm.modules.files.read_options = ports::read_options(&mut self.vm);
        let (compiled, outcome) = in_isolation(&mut self.vm, file, |expander, top| {
            if !request.evaluated.is_empty() {
                let text = format!("(when-compile\n{}\n)", request.evaluated);
                compile_text(expander, "<evaluate>", &text, top);
                expander.vm.modules.files.read_options = ports::read_options(expander.vm);
            }
            let settings = object_file::settings(expander.vm);
            expander.journal = Some(Vec::new());
            if !request.prepended.is_empty() {
                compile_text(expander, "<prepend>", &request.prepended, top);
            }
            each_form(expander, file, top, compile_items);
            let steps = expander.journal.take().unwrap_or_default();
            let own = expander.own_files(file);
            let shows = expander.vm.parameter_if_made("compiler:show-assembly-code");
            let listing =
                if shows.is_some_and(Value::is_true) { listing(&steps) } else { "".into() };
            Ok((object_file::write(expander.vm, &steps, &own, &settings)?, listing))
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

/// Puts a new file in the place of `path`, so that no reader sees half of it.
fn replace(path: &Path, bytes: &[u8], mode: u32) -> io::Result<()> {
    // A device or a link is written through, never replaced.
    if path.symlink_metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return fs::write(path, bytes);
    }
    replace_file(path, bytes, mode, |_| Ok(()))
}

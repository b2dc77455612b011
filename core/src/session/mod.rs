//! [`Session`], through which programs run, analyse and compile code.

mod analyse;
mod bundling;
mod compile;
mod raw;
mod run;
mod types;

use std::path::Path;
use std::sync::Arc;

use stklos_project::SearchPath;
use stklos_runtime::Vm;
use stklos_syntax::Diagnostic;
use stklos_syntax::reader::Parsed;
use stklos_syntax::source::{FileId, Source};

use crate::driver::HasModules;
use crate::report::Report;

pub use bundling::{BundleRequest, Bundler};
pub use compile::CompileRequest;

/// A VM, and the libraries that it has loaded. It belongs to one thread.
///
/// To run code in it, make it an [`Interpreter`](crate::embed::Interpreter).
pub struct Session {
    vm: Box<Vm>,
}

impl Session {
    /// A session that runs programs.
    pub fn new(search_path: SearchPath) -> Session {
        let mut vm = Box::<Vm>::default();
        vm.modules_mut().files.search_path = search_path;
        Session { vm }
    }

    /// A session that analyses and compiles code, and runs none but macros, in a sandbox.
    pub fn sandboxed(search_path: SearchPath) -> Session {
        let mut session = Session::new(search_path);
        session.vm.enter_sandbox();
        session.vm.modules_mut().files.are_untrusted = true;
        session
    }

    /// Has an import that finds nothing ask `discover` for the search path again, and so find the
    /// packages that have been added meanwhile.
    #[doc(hidden)]
    pub fn follow_search_path(&mut self, discover: impl Fn() -> SearchPath + 'static) {
        self.vm.modules_mut().files.rediscover = Some(Box::new(discover));
    }

    pub(crate) fn machine(&mut self) -> &mut Vm {
        &mut self.vm
    }

    /// The file's text as the session sees it.
    pub fn source(&mut self, file: FileId) -> Option<Source> {
        self.vm.modules().files.text_of(file)
    }

    /// The file's forms as the expander reads them.
    pub fn parse(&mut self, file: FileId) -> Parsed {
        self.vm.modules_mut().files.parse(file, false)
    }

    /// As `parse`, but takes the tree that the latest `analyze_to_ir` or `analyze_with_types` read.
    pub fn take_tree(&mut self, file: FileId) -> Parsed {
        self.vm.modules_mut().files.take_tree(file)
    }

    /// Gives the text of a file that was read just now and is about to be analysed, which spares
    /// reading it again.
    pub fn read_ahead(&mut self, source: Option<Source>) {
        self.vm.modules_mut().files.read_ahead = source;
    }

    /// Frees the text of a file that has been analysed, unless a library needs it. `source` then
    /// reads it afresh.
    pub fn release_text(&mut self, file: FileId) {
        self.vm.modules_mut().release_text(file);
    }

    /// How many libraries' files it has read and still keeps.
    pub fn library_count(&self) -> usize {
        self.vm.modules().library_count()
    }

    pub fn render(&self, diagnostic: &Diagnostic, color: bool) -> String {
        self.vm.modules().files.render(diagnostic, color)
    }

    /// The messages with their source lines, then the backtrace.
    pub fn render_report(&self, report: &Report, color: bool) -> String {
        report.messages(&self.vm, color) + &report.backtrace(&self.vm)
    }

    /// Has `finder` say which file, if any, is at an absolute path where a library or an included
    /// or loaded file is looked for. It may give several paths the same file.
    pub fn set_file_finder(&mut self, finder: impl Fn(&Path) -> Option<FileId> + 'static) {
        self.vm.modules_mut().files.finder = Some(Box::new(finder));
    }

    /// Has this text stand for the file's, or with `None` goes back to the file. Either
    /// way, the libraries that depend on the file are forgotten.
    pub fn set_overlay(&mut self, file: FileId, text: Option<Arc<str>>) {
        let overlays = &mut self.vm.modules_mut().files.overlays;
        match text {
            Some(text) => overlays.insert(file, Source::new(file, text)),
            None => overlays.remove(&file),
        };
        self.vm.modules_mut().invalidate(file);
    }
}

//! Compiling a program together with all that it needs, and running one that was compiled so.

mod collect;
mod layout;

use std::path::{Path, PathBuf};

use stklos_expand::registry::Found;
use stklos_project::LibraryFolder;
use stklos_syntax::Diagnostic;
use stklos_syntax::source::{FileId, os_text};

use super::compile::{INTERPRETER_LINE, check_replaceable, write_output};
use super::{CompileRequest, Session};
use crate::bundle::{self, Bundle, Needs, Runtime};
use crate::driver::HasModules;

pub use collect::Bundler;

/// What to make of a program.
pub struct BundleRequest<'a> {
    pub compile: CompileRequest,
    /// For a one-file program. Without it, the result is a command that runs through `stklos`.
    pub runtime: Option<&'a Runtime>,
    /// The folder of installed packages' sources. Its path is left out of the bundle.
    pub store: Option<PathBuf>,
    /// The folders that a command adds to its load path.
    pub remembered_folders: Vec<PathBuf>,
}

impl Session {
    /// As `compile_to`, and the result carries the libraries and the files that the program
    /// imports and loads, with whatever `add_more` adds.
    #[doc(hidden)]
    pub fn bundle_to(
        &mut self,
        input: &Path,
        output: &Path,
        request: &BundleRequest,
        add_more: impl FnOnce(&mut Bundler) -> Result<(), Vec<Diagnostic>>,
    ) -> Result<String, Vec<Diagnostic>> {
        write_output(input, output, true, || {
            if request.runtime.is_some() {
                check_replaceable(output)?;
            }
            let (program, listing) = self.compile(input, &request.compile)?;
            let mut bundler = Bundler::after_compiling(self, input, request.runtime.is_some())?;
            add_more(&mut bundler)?;
            let mut bytes = match request.runtime {
                Some(runtime) => runtime.image.clone(),
                None => [INTERPRETER_LINE, &program].concat(),
            };
            if request.runtime.is_some() || !bundler.files.is_empty() {
                let (mut index, files) =
                    layout::arrange(bundler, program, request.store.as_deref());
                index.needs.folders =
                    request.remembered_folders.iter().map(os_text::from_os).collect();
                bundle::append(&mut bytes, index, files);
            }
            Ok((bytes, listing))
        })
    }

    /// Puts the folders of a command's bundle on the search path. They come last if all that the
    /// command needs is found without them, so that it sees its libraries as they are now. If not,
    /// they come first, and the result is the file to load in the command's place.
    #[doc(hidden)]
    pub fn use_copies(&mut self, bundle: &Bundle) -> Option<PathBuf> {
        let is_needed = !self.finds_all(&bundle.index.needs, FileId::of(&bundle.root));
        let (path, carried) = (&mut self.vm.modules_mut().files.search_path, bundle.search_path());
        if is_needed {
            path.before.splice(..0, carried.before);
            path.after.splice(..0, carried.after);
        } else {
            path.after.extend(carried.folders().cloned());
        }
        is_needed.then(|| bundle.program())
    }

    fn finds_all(&mut self, needs: &Needs, command: FileId) -> bool {
        let path = &mut self.vm.modules_mut().files.search_path;
        let unchanged = path.clone();
        path.before.extend(needs.folders.iter().map(|it| LibraryFolder::plain(os_text::to_os(it))));
        let host = self.vm.host();
        let is_own = |found: Option<Found>| found.is_some_and(|it| !collect::is_standard(&it));
        let finds_all = needs.libraries.iter().all(|name| is_own(host.find_library_file(name)))
            && needs.loaded_files.iter().all(|name| is_own(host.find_program_file(name, command)));
        self.vm.modules_mut().files.search_path = unchanged;
        finds_all
    }
}

//! `build --executable`.

use std::path::{Path, PathBuf};

use stklos_core::bundle::Runtime;
use stklos_core::project::{Surroundings, normalize};
use stklos_core::{BundleRequest, CompileRequest, Session};
use stklos_os::path::with_slashes;

use crate::bundle::DataFiles;
use crate::error::{Error, IoContext, Result, error};
use crate::install::work_folder;
use crate::manager::Manager;
use crate::{compiler, files};

impl Manager {
    /// Builds the project, makes one file of a program of it, and prints that file's path. `data`
    /// are more files and folders for it to carry.
    pub fn build_executable(
        &self,
        program: Option<&str>,
        output: Option<&Path>,
        data: &[PathBuf],
    ) -> Result<()> {
        let scope = self.built_project()?;
        let (name, file) = self.program(&scope, program)?;
        let output = match output {
            Some(output) => self.output_path(output, &name),
            None => work_folder::create(&scope.root)?.join(work_folder::PROGRAMS).join(&name),
        };
        let runtime = Runtime::find().map_err(Error::new)?;
        runtime.warning().inspect(|text| self.terminal.warning(text));

        // The result must not depend on the folder in which it is built, nor on STKLOS_LOAD_PATH.
        let start = file.parent().unwrap_or(&file);
        let surroundings = Surroundings {
            configuration_folder: Some(self.configuration_folder.clone()),
            current_folder: normalize(&start.join("..")),
            load_path: Vec::new(),
        };
        let found = surroundings.discover(start, &[], &[]);
        let data = DataFiles { project: found.project.as_ref(), chosen: data };
        let request = BundleRequest {
            compile: CompileRequest::default(),
            runtime: Some(&runtime),
            store: Some(self.store.sources()),
            remembered_folders: Vec::new(),
        };
        output.parent().map(files::create_folder).transpose()?;
        let mut session = Session::sandboxed(found.search_path);
        let made = session.bundle_to(&file, &output, &request, |bundler| {
            data.add_to(bundler).map(|all| all.iter().for_each(|it| self.terminal.warning(it)))
        });
        made.map_err(|said| {
            error!("cannot make one file of `{name}`")
                .with_diagnostics(compiler::render(&said, self.terminal.color))
        })?;
        let megabytes = output.metadata().cannot("read", &output)?.len() as f64 / 1e6;
        self.terminal.status("Finished", format_args!("{name}, {megabytes:.1} MB"));
        self.terminal.print(output.display());
        Ok(())
    }

    /// The file that `-o` names. If it names a folder, the file is called `name` in that.
    pub(super) fn output_path(&self, output: &Path, name: &str) -> PathBuf {
        let path = self.current_folder.join(output);
        if path.is_dir() || with_slashes(&path).ends_with('/') { path.join(name) } else { path }
    }
}

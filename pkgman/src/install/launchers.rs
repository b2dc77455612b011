//! The shell scripts through which the programs of the user's packages run.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{env, fs};

use stklos_core::project::Lock;
use stklos_core::source::os_text;
use stklos_os::path::program_file;

use super::Staging;
use crate::error::{Result, error};
use crate::journal::Changes;
use crate::manager::Scope;
use crate::package::scripts_in;
use crate::terminal::shell_quoted;
use crate::{Manager, files};

const HEADER: &str = "#!/bin/sh\n# Written by stklos-pkg, which also removes it.\n";

/// The launchers that the user's packages call for.
pub struct Launchers {
    folder: PathBuf,
    scripts: BTreeMap<PathBuf, String>,
}

/// The toolchain's program of this name: the one beside this program, or else the one on the `PATH`.
pub fn program(name: &str) -> PathBuf {
    let beside = env::current_exe().map(|program| program.with_file_name(program_file(name)));
    beside.ok().filter(|path| path.is_file()).unwrap_or_else(|| name.into())
}

pub fn runtime() -> PathBuf {
    program("stklos")
}

impl Launchers {
    /// Fails if one would replace a program that is not ours, or that of another package.
    pub fn plan(manager: &Manager, staging: &Staging, lock: &Lock) -> Result<Launchers> {
        let folder = manager.configuration_folder.join("bin");
        let (mut scripts, mut owners) = (BTreeMap::new(), BTreeMap::new());
        for package in lock.packages.iter().filter(|package| package.requested.is_some()) {
            let programs = manager.store.package_folder(manager.store.root(), package).join("bin");
            for (name, file) in scripts_in(staging.find(&programs).as_ref().unwrap_or(&programs)) {
                let path = folder.join(&name);
                if let Some(other) = owners.insert(name.clone(), &package.name) {
                    return Err(error!(
                        "{other} and {} both have the program `{name}`",
                        package.name
                    )
                    .help("uninstall one of them first"));
                }
                if path.symlink_metadata().is_ok() && !is_launcher(&path) {
                    return Err(error!("{} would replace {}", package.name, path.display())
                        .help("move that file away first"));
                }
                // The runtime may go, as that of an editor's extension does with each update.
                let script = format!(
                    "{HEADER}stklos={}\n[ -x \"$stklos\" ] || stklos=stklos\n\
                     STKLOS_CONFDIR={} exec \"$stklos\" -q -f {} -- \"$@\"\n",
                    quoted(&runtime()),
                    quoted(&manager.configuration_folder),
                    quoted(&programs.join(file.file_name().unwrap_or_default())),
                );
                scripts.insert(path, script);
            }
        }
        Ok(Launchers { folder, scripts })
    }

    /// Makes `lock` the user's, and the launchers with it.
    pub fn commit(
        &self,
        manager: &Manager,
        staging: &Staging,
        scope: &Scope,
        lock: &Lock,
    ) -> Result<()> {
        let mut changes = Changes::default();
        for path in files::entries(&self.folder) {
            if !self.scripts.contains_key(&path) && is_launcher(&path) {
                changes.remove(&path);
            }
        }
        let new: Vec<&PathBuf> = self.scripts.keys().filter(|path| !path.exists()).collect();
        for (path, script) in &self.scripts {
            changes.replace(path, os_text::to_bytes(script), files::EXECUTABLE)?;
        }
        manager.commit_with(staging, scope, lock, changes)?;
        new.iter().for_each(|path| manager.terminal.status("Installed", path.display()));
        let searched = env::var_os("PATH").unwrap_or_default();
        if !new.is_empty() && !env::split_paths(&searched).any(|folder| folder == self.folder) {
            let folder = self.folder.display();
            manager.terminal.warning(format_args!("add {folder} to your PATH to run its programs"));
        }
        Ok(())
    }
}

fn is_launcher(path: &Path) -> bool {
    fs::read(path).is_ok_and(|bytes| bytes.starts_with(HEADER.as_bytes()))
}

fn quoted(path: &Path) -> String {
    shell_quoted(&os_text::from_os(path))
}

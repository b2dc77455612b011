//! `check`.

use std::convert::Infallible;
use std::ffi::OsString;
use std::process::Command;

use stklos_os::process::replace_with;

use crate::error::{IoContext, Result};
use crate::files;
use crate::install::launchers::program;
use crate::manager::Manager;

impl Manager {
    /// Installs the project's dependencies, and replaces this process by the linter, which gets these
    /// options and the selected members.
    pub fn check(&self, options: &[OsString]) -> Result<Infallible> {
        let (_, scope) = self.installed_project()?;
        let selected = self.selected(&scope)?;
        let linter = program("stklos-lsp");
        let mut command = Command::new(&linter);
        command.env("STKLOS_CONFDIR", &self.configuration_folder).arg("check").args(options);
        if selected.len() == scope.members.len() {
            // The root may have files that are no member's.
            command.arg("--").arg(files::relative_to(&self.current_folder, &scope.root));
        } else {
            command.args(selected.iter().flat_map(|member| ["-p", member.name()]));
        }
        Err(replace_with(&mut command)).cannot("run", &linter)
    }
}

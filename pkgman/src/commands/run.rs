//! `build` and `run`.

use std::convert::Infallible;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use stklos_core::project::Member;
use stklos_os::process::replace_with;

use crate::error::{IoContext, Result, error, listed};
use crate::install::launchers::runtime;
use crate::manager::{Manager, Scope};
use crate::package::scripts_in;

/// A script in the `bin` folder of a member.
struct Program<'a> {
    member: &'a str,
    name: String,
    file: PathBuf,
}

impl Manager {
    /// Installs the project's dependencies, and compiles its libraries.
    pub fn build(&self) -> Result<()> {
        self.built_project()?;
        self.terminal.status("Finished", "the project is up to date");
        Ok(())
    }

    /// Builds the project, and replaces this process by one of its programs.
    pub fn run(&self, program: Option<&str>, arguments: &[OsString]) -> Result<Infallible> {
        self.run_with_profile(program, arguments, None)
    }

    /// As `run`. The program's profile is written to the file, if one is given.
    pub fn run_with_profile(
        &self,
        program: Option<&str>,
        arguments: &[OsString],
        profile: Option<&Path>,
    ) -> Result<Infallible> {
        let scope = self.built_project()?;
        let (_, file) = self.program(&scope, program)?;
        let mut command = self.runtime_command();
        if let Some(profile) = profile {
            command.arg("--profile").arg(profile);
        }
        command.arg("-f").arg(file).arg("--").args(arguments);
        Err(replace_with(&mut command)).cannot("run", &runtime())
    }

    /// The name and the file of a program of the selected members: the one that `--bin` names, or
    /// else the only one, or else the one that is called after its package.
    pub(super) fn program(&self, scope: &Scope, name: Option<&str>) -> Result<(String, PathBuf)> {
        let mut all = Vec::new();
        for member in self.selected(scope)? {
            let scripts = scripts_in(&member.folder.join("bin")).into_iter();
            all.extend(scripts.map(|(name, file)| Program { member: member.name(), name, file }));
        }
        let mut chosen =
            Vec::from_iter(all.iter().filter(|it| name.is_none_or(|name| it.name == name)));
        // At a root that is a package too, its own programs come first.
        let at_hand = self.selected_member(scope).ok().map(Member::name);
        if chosen.iter().any(|it| Some(it.member) == at_hand) {
            chosen.retain(|it| Some(it.member) == at_hand);
        }
        let is_one_member = chosen.iter().all(|it| it.member == chosen[0].member);
        let is_meant = |it: &&&Program| chosen.len() == 1 || it.name == name.unwrap_or(it.member);
        if let Some(program) = chosen.iter().find(is_meant).filter(|_| is_one_member) {
            return Ok((program.name.clone(), program.file.clone()));
        }
        let choose = format!("choose among {} with `--bin`", listed(all.iter().map(|it| &it.name)));
        Err(match name {
            _ if all.is_empty() => {
                error!("the project has no program").help("put one in bin/NAME.stk")
            }
            None => error!("the project has several programs").help(choose),
            Some(name) if chosen.is_empty() => {
                error!("there is no program `{name}` in bin/").help(choose)
            }
            Some(name) => error!("several members have a program `{name}`").help(format!(
                "choose among {} with `-p`",
                listed(chosen.iter().map(|it| it.member))
            )),
        })
    }

    pub(super) fn runtime_command(&self) -> Command {
        let mut command = Command::new(runtime());
        command.env("STKLOS_CONFDIR", &self.configuration_folder).arg("-q");
        // The build has shown them.
        command.arg("--no-project-warnings");
        command
    }
}

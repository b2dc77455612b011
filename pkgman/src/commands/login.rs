//! `login` and `logout`.

use std::io::{self, IsTerminal};
use std::path::Path;
use std::process::Command;

use reqwest::Url;

use crate::Manager;
use crate::address::redacted;
use crate::credentials::Credentials;
use crate::error::{IoContext, Result, error};

impl Manager {
    /// Saves a registry's token, read from standard input so that no process list shows it.
    pub fn login(&self) -> Result<()> {
        let registry = self.private_registry()?;
        let is_typed = io::stdin().is_terminal();
        let set_echo = |setting| is_typed && Command::new("stty").arg(setting).status().is_ok();
        if set_echo("-echo") {
            self.terminal.status("Paste", format_args!("the token for {}", redacted(registry)));
        }
        let mut token = String::new();
        let read = io::stdin().read_line(&mut token);
        set_echo("echo");
        read.cannot("read", Path::new("standard input"))?;
        Credentials::save(&self.configuration_folder, registry, &token)?;
        self.terminal.status("Saved", format_args!("the token for {}", redacted(registry)));
        Ok(())
    }

    pub fn logout(&self) -> Result<()> {
        let registry = self.private_registry()?;
        Credentials::forget(&self.configuration_folder, registry)?;
        self.terminal.status("Removed", format_args!("the token for {}", redacted(registry)));
        Ok(())
    }

    fn private_registry(&self) -> Result<&Url> {
        let registry = self.chosen_registries.first().and_then(|it| it.as_url());
        registry.ok_or_else(|| error!("name the registry's address with `--registry`"))
    }
}

//! `stklos-lsp check`, `explain` and `fmt`, as a user runs them.

mod check;
mod fmt;

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};

struct Folder(tempfile::TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        for (name, text) in files {
            fs::create_dir_all(folder.path(name).parent().unwrap()).unwrap();
            fs::write(folder.path(name), text).unwrap();
        }
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_stklos-lsp"));
        command.current_dir(self.0.path()).env("STKLOS_CONFDIR", self.path("configuration"));
        command.env_remove("GITHUB_WORKSPACE");
        command
    }

    /// The status, the output and the errors. The file `input`, if there is one, is standard input.
    fn run(&self, command: &str, arguments: &[&str]) -> (i32, String, String) {
        let output = (self.command().arg(command).args(arguments))
            .stdin(fs::File::open(self.path("input")).map_or(Stdio::null(), Stdio::from))
            .output()
            .unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
    }

    fn fmt(&self, arguments: &[&str]) -> (i32, String, String) {
        self.run("fmt", arguments)
    }

    /// The findings come in the short format.
    fn check(&self, arguments: &[&str]) -> (i32, String, String) {
        self.run("check", &[&["--format", "short"], arguments].concat())
    }
}

//! A temporary folder with a home of its own, in which the real programs run.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use sha2::{Digest, Sha256};

pub const STKLOS: &str = env!("CARGO_BIN_EXE_stklos");
pub const COMPILE: &str = env!("CARGO_BIN_EXE_stklos-compile");

pub struct Desk(tempfile::TempDir);

#[derive(Debug)]
pub struct Outcome {
    /// `None` if a signal ended the program.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Desk {
    pub fn with(files: &[(&str, &str)]) -> Desk {
        let desk = Desk(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| desk.write(name, text));
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn remove(&self, name: &str) {
        fs::remove_file(self.path(name)).unwrap();
    }

    pub fn command(&self, program: &str, arguments: &[&str]) -> Command {
        let programs = Path::new(STKLOS).parent().unwrap().display();
        let mut command = Command::new(program);
        command.args(arguments).current_dir(self.0.path()).env_clear().stdin(Stdio::null());
        command.env("HOME", self.path("home"));
        command.env("PATH", format!("{programs}:{}", std::env::var("PATH").unwrap()));
        command
    }

    pub fn stklos(&self, arguments: &[&str]) -> Outcome {
        run(&mut self.command(STKLOS, arguments))
    }

    pub fn compile(&self, arguments: &[&str]) -> Outcome {
        run(&mut self.command(COMPILE, arguments))
    }

    pub fn shell(&self, line: &str) -> Outcome {
        run(&mut self.command("sh", &["-c", line]))
    }

    pub fn stklos_on(&self, input: &str, arguments: &[&str]) -> Outcome {
        self.write("input", input);
        run(self.command(STKLOS, arguments).stdin(fs::File::open(self.path("input")).unwrap()))
    }
}

pub fn run(command: &mut Command) -> Outcome {
    let output = command.output().unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    Outcome { status: output.status.code(), stdout, stderr }
}

/// Loads a compiled file of format 1 that names no toolchain or source, and has these steps.
pub fn load_steps(steps: &[u8]) -> Outcome {
    let (header, payload) = (b"\0OSTK\r\n\x1a\x01\0\0\0", [&[0, 0, 0], steps].concat());
    let desk = Desk::with(&[]);
    desk.write("made.ostk", [header, &Sha256::digest(&payload)[..], &payload].concat());
    desk.stklos(&["made.ostk"])
}

impl Outcome {
    /// Succeeded, with just this output and no complaint.
    #[track_caller]
    pub fn prints(&self, expected: &str) {
        assert_eq!((self.status, &*self.stdout, &*self.stderr), (Some(0), expected, ""));
    }

    #[track_caller]
    pub fn fails(&self, status: i32, message: &str) {
        assert!(self.status == Some(status) && self.stderr.contains(message), "{self:#?}");
    }
}

/// A small generator of numbers that is the same everywhere.
pub struct Dice(pub u64);

impl Dice {
    pub fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 33) as usize % limit
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }
}

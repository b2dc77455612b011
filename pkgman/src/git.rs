//! The files of one commit, got with the user's own `git` and so with their credentials.

use std::io::Read;
use std::path::Path;
use std::process::{Command, Stdio};

use stklos_core::project::GitReference;

use crate::address::redacted_text;
use crate::error::{IoContext, Result, error};
use crate::http;
use crate::location::Transport;
use crate::package::archive::{self, Links, UNPACKED_LIMIT};
use crate::package::tree::Tree;

/// Whether git takes `url` for a folder of this machine.
pub fn is_local(url: &str) -> bool {
    url.starts_with("file://") || !url.split('/').next().is_some_and(|head| head.contains(':'))
}

/// The commit that `reference` names, and its files. A relative `url` starts at `base`.
pub fn fetch(
    transport: &Transport,
    url: &str,
    base: &Path,
    reference: &GitReference,
) -> Result<(String, Tree)> {
    let name = reference.key_and_name().map_or("HEAD", |(_, name)| name);
    let is_odd = |c: char| c.is_control() || " :*^~".contains(c);
    if url.starts_with('-') || name.starts_with(['-', '+']) || name.contains(is_odd) {
        return Err(error!(
            "`{}` at `{name}` is not a git address and reference",
            redacted_text(url)
        ));
    }
    if !is_local(url) {
        transport.check_online(redacted_text(url))?;
    }
    let scratch = tempfile::tempdir().cannot("create a folder in", &std::env::temp_dir())?;
    let repository = Repository { folder: scratch.path(), base };
    repository.fetch(url, reference).map_err(|mut error| {
        error.message = error.message.replace(url, &redacted_text(url));
        let wanted = reference.key_and_name().map(|(key, name)| format!("{key} `{name}` of "));
        error.within(format_args!(
            "cannot fetch {}{}",
            wanted.unwrap_or_default(),
            redacted_text(url)
        ))
    })
}

struct Repository<'a> {
    folder: &'a Path,
    base: &'a Path,
}

impl Repository<'_> {
    fn fetch(&self, url: &str, reference: &GitReference) -> Result<(String, Tree)> {
        self.run(&["init", "--quiet", "--bare", "--template="])?;
        let wanted = match reference {
            GitReference::DefaultBranch => "HEAD".to_owned(),
            GitReference::Branch(name) => format!("refs/heads/{name}"),
            GitReference::Tag(name) => format!("refs/tags/{name}"),
            GitReference::Revision(name) => name.clone(),
        };
        let fetched = match self.run(&["fetch", "--quiet", "--depth=1", "--", url, &wanted]) {
            Ok(_) => "FETCH_HEAD",
            Err(error) if error.message.contains("find remote ref refs/") => return Err(error),
            // A short commit name, or a plain web server, takes the whole history.
            Err(_) => {
                let (heads, tags) = ("+refs/heads/*:refs/heads/*", "+refs/tags/*:refs/tags/*");
                self.run(&["fetch", "--quiet", "--", url, "HEAD", heads, tags])?;
                if wanted == "HEAD" { "FETCH_HEAD" } else { &wanted }
            }
        };
        let commit = self
            .run(&["rev-parse", "--verify", "--quiet", &format!("{fetched}^{{commit}}")])
            .map_err(|_| error!("the repository has no such commit"))?;
        let tree = self.files(&commit)?;
        Ok((commit, tree))
    }

    /// Nothing is checked out, so none of the repository's hooks or filters can run.
    fn files(&self, commit: &str) -> Result<Tree> {
        let mut command = self.command(&["archive", "--format=tar", "--prefix=top/", commit]);
        let spawned = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
        let mut child = spawned.cannot("run", Path::new("git"))?;
        let mut tar = Vec::new();
        let read =
            child.stdout.take().map(|out| out.take(UNPACKED_LIMIT + 1).read_to_end(&mut tar));
        let succeeded = child.wait().is_ok_and(|status| status.success());
        archive::check_size(tar.len() as u64)?;
        match read {
            Some(Ok(_)) if succeeded => archive::unpack(&tar, Links::Skip),
            _ => Err(error!("`git archive` failed")),
        }
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new("git");
        let timeout = format!("http.lowSpeedTime={}", http::timeout().as_secs().max(1));
        for setting in ["core.autocrlf=false", "tar.umask=022", "http.lowSpeedLimit=1", &timeout] {
            command.args(["-c", setting]);
        }
        // These are set when we are run from a hook, and would point git at that repository.
        for variable in ["GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_OBJECT_DIRECTORY"] {
            command.env_remove(variable);
        }
        command
            .args(arguments)
            .current_dir(self.base)
            .env("GIT_DIR", self.folder)
            .env("GIT_ALLOW_PROTOCOL", "file:git:http:https:ssh")
            .env("GIT_TERMINAL_PROMPT", "0")
            .env("GIT_LFS_SKIP_SMUDGE", "1")
            .env("LC_ALL", "C")
            .stdin(Stdio::null());
        command
    }

    fn run(&self, arguments: &[&str]) -> Result<String> {
        let output = self.command(arguments).output().map_err(|cause| {
            error!("cannot run git: {cause}").help("install git, and put it on the PATH")
        })?;
        if output.status.success() {
            return Ok(String::from_utf8_lossy(&output.stdout).trim().to_owned());
        }
        let complaint = String::from_utf8_lossy(&output.stderr);
        let first_line = complaint.lines().next().unwrap_or("git failed");
        let help = match first_line.contains("certificate ") {
            true => "if you trust its authority, set GIT_SSL_CAINFO to that one's PEM certificate",
            false => "check the address and the reference, and that `git clone` can reach it",
        };
        Err(error!("{}", first_line.trim_start_matches("fatal: ")).help(help))
    }
}

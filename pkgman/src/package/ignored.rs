//! The files that git ignores, in a package and in the repository around it.

use std::collections::{BTreeSet, HashMap};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Mutex, OnceLock, PoisonError};

use ignore::gitignore::{Gitignore, GitignoreBuilder, gitconfig_excludes_path};
use stklos_core::project::MANIFEST_FILE;
use stklos_os::path::from_bytes;

/// The rules are read here, so that a secret stays out even where `git` cannot be run. All paths
/// are absolute and free of links.
pub struct Ignored {
    package: PathBuf,
    /// The top of the repository, or else of the outermost project, around the package.
    pub top: Option<PathBuf>,
    /// The clone's `info/exclude`, and the user's own file.
    local_rules: Vec<Gitignore>,
    rules_by_folder: Mutex<HashMap<PathBuf, Gitignore>>,
    tracked: OnceLock<BTreeSet<PathBuf>>,
}

impl Ignored {
    pub fn around(package: &Path) -> Ignored {
        let repository = package.ancestors().find(|folder| folder.join(".git").exists());
        let projects = package.ancestors().skip(1).filter(|it| it.join(MANIFEST_FILE).is_file());
        let mut ignored = Ignored {
            package: package.to_owned(),
            top: repository.or(projects.last()).map(Path::to_owned),
            local_rules: Vec::new(),
            rules_by_folder: Mutex::default(),
            tracked: OnceLock::new(),
        };
        if let Some(top) = repository {
            let path_from = |arguments: &[&str]| {
                Some(top.join(from_bytes(git(top, arguments)?.trim_ascii_end())))
            };
            let of_clone = path_from(&["rev-parse", "--git-path", "info/exclude"]);
            let of_user = path_from(&["config", "--path", "core.excludesFile"]);
            let files = [
                of_clone.or_else(|| Some(top.join(".git/info/exclude"))),
                of_user.or_else(gitconfig_excludes_path),
            ];
            ignored.local_rules = files.iter().flatten().map(|it| ignored.read(top, it)).collect();
        }
        ignored
    }

    /// Whether a rule names `path`, or a folder on the way to it from the package. A file that git
    /// tracks all the same is left out only by the package's own rules.
    pub fn contains(&self, path: &Path) -> bool {
        let on_the_way = path.ancestors().take_while(|step| !self.package.starts_with(step));
        let mut rules = on_the_way.filter_map(|step| self.folder_of_rule_for(step));
        rules.any(|folder| {
            folder.is_some_and(|it| it.starts_with(&self.package)) || !self.is_tracked(path)
        })
    }

    /// If the nearest rule for `path` ignores it, the folder of that rule's `.gitignore`, which a
    /// local rule lacks.
    fn folder_of_rule_for<'a>(&self, path: &'a Path) -> Option<Option<&'a Path>> {
        let top = self.top.as_ref().unwrap_or(&self.package);
        let verdict = |rules: &Gitignore| {
            let found = rules.matched(path, path.is_dir());
            (!found.is_none()).then(|| found.is_ignore())
        };
        let mut by_folder = self.rules_by_folder.lock().unwrap_or_else(PoisonError::into_inner);
        for folder in path.ancestors().skip(1).take_while(|folder| folder.starts_with(top)) {
            let read = || self.read(folder, &folder.join(".gitignore"));
            if let Some(ignores) = verdict(by_folder.entry(folder.to_owned()).or_insert_with(read))
            {
                return ignores.then_some(Some(folder));
            }
        }
        self.local_rules.iter().find_map(verdict)?.then_some(None)
    }

    fn read(&self, folder: &Path, file: &Path) -> Gitignore {
        let bytes = file.is_file().then(|| fs::read(file).ok()).flatten().unwrap_or_default();
        let mut builder = GitignoreBuilder::new(folder);
        for line in String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').lines() {
            // Git too passes over a pattern that makes no sense.
            let _ = builder.add_line(None, line);
        }
        let rules = builder.build().unwrap_or_else(|_| Gitignore::empty());
        // A home folder is often a repository that ignores `*`. That says nothing of a package in it.
        let is_about_others = self.package.parent().is_some_and(|it| it.starts_with(folder))
            && rules.matched(self.package.join(MANIFEST_FILE), false).is_ignore()
            && !self.is_tracked(&self.package);
        if is_about_others { Gitignore::empty() } else { rules }
    }

    /// Whether git tracks this file, or one in this folder.
    fn is_tracked(&self, path: &Path) -> bool {
        let tracked = self.tracked.get_or_init(|| {
            let Some(top) = &self.top else { return BTreeSet::new() };
            let listed = git(top, &["ls-files", "-z"]).unwrap_or_default();
            let names = listed.split(|byte| *byte == 0).filter(|name| !name.is_empty());
            names.map(|name| top.join(from_bytes(name))).collect()
        });
        tracked.range(path.to_owned()..).next().is_some_and(|next| next.starts_with(path))
    }
}

fn git(top: &Path, arguments: &[&str]) -> Option<Vec<u8>> {
    let mut command = Command::new("git");
    // The repository's settings could name a program as its monitor.
    command.args(["-c", "core.fsmonitor=false"]).args(arguments).current_dir(top);
    // These are set when we are run from a hook, perhaps of another repository.
    command.env_remove("GIT_DIR").env_remove("GIT_WORK_TREE").env_remove("GIT_INDEX_FILE");
    command.output().ok().filter(|output| output.status.success()).map(|output| output.stdout)
}

//! Workspaces: packages that share a lock. A project on its own is a workspace of one.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use stklos_os::path::with_slashes;
use stklos_syntax::Diagnostic;
use stklos_syntax::diagnostic::Severity;
use stklos_syntax::source::{FileId, Span};

use crate::dependency::{Dependency, Requirement};
use crate::folder::LibraryFolder;
use crate::lock::{Lock, LockedPackage, Origin};
use crate::manifest::{CODE, MANIFEST_FILE, Manifest, ManifestFile};
use crate::members::{FolderPattern, MOST_FOLDERS, subfolders};
use crate::store::{Store, VENDOR_MARK};
use crate::{normalize, read_source};

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Workspace {
    /// The folder of the lock.
    pub root: PathBuf,
    /// The manifest in that folder.
    pub file: ManifestFile,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Member {
    /// An absolute path.
    pub folder: PathBuf,
    pub file: ManifestFile,
}

impl Member {
    pub fn manifest(&self) -> &Manifest {
        &self.file.manifest
    }

    pub fn name(&self) -> &str {
        &self.file.manifest.name
    }
}

impl Manifest {
    /// The manifest in `folder`, if it has one.
    pub fn read(folder: &Path) -> Option<(Manifest, Vec<Diagnostic>)> {
        ManifestFile::read(folder).map(|file| (file.manifest, file.diagnostics))
    }

    /// Any text gives a manifest, with defaults in place of whatever is reported. If `file` is that
    /// of a workspace's member, what it shares is read from the disk.
    pub fn parse(file: FileId, text: &str) -> (Manifest, Vec<Diagnostic>) {
        let file = ManifestFile::parse_in_place(file, text);
        (file.manifest, file.diagnostics)
    }
}

impl ManifestFile {
    /// The manifest in `folder`, if it has one. For a member, the diagnostics start with the errors
    /// in its workspace's manifest.
    pub fn read(folder: &Path) -> Option<ManifestFile> {
        read_with(folder, ManifestFile::parse_in_place)
    }

    fn parse_in_place(file: FileId, text: &str) -> ManifestFile {
        let path = normalize(&std::path::absolute(file.path()).unwrap_or_default());
        let folder = path.parent().filter(|_| path.ends_with(MANIFEST_FILE));
        let Some((folder, workspace)) = folder.and_then(|it| Some((it, Workspace::above(it)?)))
        else {
            return ManifestFile::parse(file, text, None);
        };
        let mut member = workspace.parse_member(folder, file, text);
        let of_root = workspace.file.diagnostics.into_iter();
        member.diagnostics.splice(..0, of_root.filter(|it| it.severity == Severity::Error));
        member
    }
}

fn read_with(
    folder: &Path,
    parse: impl FnOnce(FileId, &str) -> ManifestFile,
) -> Option<ManifestFile> {
    let path = folder.join(MANIFEST_FILE);
    Some(match read_source(&path)? {
        Ok(source) => parse(source.file, &source.text),
        Err(cause) => ManifestFile::unreadable(&path, cause),
    })
}

impl Workspace {
    /// The workspace of the manifest in `folder`, which is an absolute path.
    pub fn of(folder: &Path) -> Option<Workspace> {
        Workspace::above(folder).or_else(|| Workspace::at(folder))
    }

    /// The workspace whose root is `folder`, whatever is above that.
    pub fn at(folder: &Path) -> Option<Workspace> {
        let file = read_with(folder, |file, text| ManifestFile::parse(file, text, None))?;
        Some(Workspace { root: folder.to_owned(), file })
    }

    /// A project whose manifest is not on the disk.
    pub(crate) fn unsaved(folder: &Path) -> Workspace {
        Workspace { root: folder.to_owned(), file: ManifestFile::default() }
    }

    /// The nearest workspace above `folder` that has it among its members.
    pub fn above(folder: &Path) -> Option<Workspace> {
        folder.ancestors().skip(1).filter_map(Workspace::at).find(|it| it.lists(folder))
    }

    /// Whether its manifest has a `[workspace]` table.
    pub fn is_declared(&self) -> bool {
        self.file.workspace.is_some()
    }

    /// Whether a package in this folder below the root is a member.
    pub fn lists(&self, folder: &Path) -> bool {
        let (Some(table), Ok(path)) = (&self.file.workspace, folder.strip_prefix(&self.root))
        else {
            return false;
        };
        table.lists(path) && !folder.join(VENDOR_MARK).exists()
    }

    /// The way from the root to a member's folder.
    pub fn path_of<'a>(&self, folder: &'a Path) -> &'a Path {
        folder.strip_prefix(&self.root).unwrap_or(folder)
    }

    /// The entry of `members` that names this folder and no other.
    pub fn pattern_for(&self, folder: &Path) -> String {
        glob::Pattern::escape(&with_slashes(&self.path_of(folder)))
    }

    fn parse_member(&self, folder: &Path, file: FileId, text: &str) -> ManifestFile {
        ManifestFile::parse(file, text, Some((&self.file, self.path_of(folder))))
    }

    /// The member in `folder`, if there is one.
    pub fn member_at(&self, folder: &Path) -> Option<Member> {
        let file = if folder == self.root {
            self.file.has_package.then(|| self.file.clone())
        } else if self.lists(folder) {
            read_with(folder, |file, text| self.parse_member(folder, file, text))
        } else {
            None
        };
        Some(Member { folder: folder.to_owned(), file: file? })
    }

    /// What the member in `folder` would get for `NAME.workspace = true`, as a manifest with that one
    /// dependency. `None` if the workspace shares none of that name.
    pub fn shared_dependency(&self, folder: &Path, name: &str) -> Option<ManifestFile> {
        self.file.workspace.as_ref()?.dependencies.iter().find(|it| it.name == name)?;
        let text = format!("[dependencies]\n{name}.workspace = true");
        Some(self.parse_member(folder, FileId::NONE, &text))
    }

    /// The members in the order of their folders, and the faults in the list of them.
    pub fn members(&self) -> (Vec<Member>, Vec<Diagnostic>) {
        let (mut folders, mut faults) = (BTreeSet::from([self.root.clone()]), Vec::new());
        for pattern in self.file.workspace.iter().flat_map(|table| &table.members) {
            let Some(packages) = self.packages_matching(pattern) else {
                let message = format!("this pattern looks at more than {MOST_FOLDERS} folders");
                let help = "start it with the folder that the members are in, as in `parts/*`";
                faults.push(Diagnostic::error(pattern.span, CODE, message).with_help(help));
                continue;
            };
            if packages.is_empty() {
                faults.extend(self.unmatched(pattern));
            }
            folders.extend(packages);
        }
        let members: Vec<Member> = folders.iter().filter_map(|it| self.member_at(it)).collect();
        let mut by_name = HashMap::new();
        for member in members.iter().filter(|it| it.name() != Manifest::default().name) {
            if let Some(other) = by_name.insert(member.name(), &member.folder) {
                let (name, other) = (member.name(), other.display());
                let message = format!("the member in {other} is called `{name}` too");
                let file = FileId::of(&member.folder.join(MANIFEST_FILE));
                faults.push(Diagnostic::error(Span { file, start: 0, end: 0 }, CODE, message));
            }
        }
        (members, faults)
    }

    fn packages_matching(&self, pattern: &FolderPattern) -> Option<Vec<PathBuf>> {
        let matched = pattern.folders(&self.root)?.into_iter().map(|it| self.root.join(it));
        Some(matched.filter(|folder| folder.join(MANIFEST_FILE).exists()).collect())
    }

    /// The error for an entry of `members` that has matched no package. There is none for `parts/*`
    /// while `parts` exists and has no folders, as in a new workspace.
    fn unmatched(&self, pattern: &FolderPattern) -> Option<Diagnostic> {
        let text = pattern.text();
        let (message, help) = if let Some(folder) = pattern.searched_folder() {
            let help = if self.root.join(&folder).is_dir() {
                subfolders(&self.root, &folder).next()?;
                "correct the pattern, or make a member with `stklos-pkg new` or `init`".to_owned()
            } else {
                format!(
                    "there is no folder `{}`; correct the pattern, or make it",
                    folder.display()
                )
            };
            (format!("the pattern `{text}` matches no folder with a {MANIFEST_FILE}"), help)
        } else {
            let namesakes = pattern.anywhere().and_then(|it| self.packages_matching(&it));
            let help = match namesakes.into_iter().flatten().next() {
                Some(folder) => format!("did you mean `{}`?", self.path_of(&folder).display()),
                None => format!("`stklos-pkg init {text}` makes one"),
            };
            (format!("the member `{text}` has no {MANIFEST_FILE}"), help)
        };
        Some(Diagnostic::error(pattern.span, CODE, message).with_help(help))
    }

    /// The dependencies of the manifest in a member's `folder` as the lock is to meet them: with
    /// their paths starting at the root, and patched.
    pub fn dependencies_of(&self, folder: &Path, manifest: &Manifest) -> Vec<Dependency> {
        let rebased = manifest.dependencies.iter().map(|it| it.rebased(self.path_of(folder)));
        rebased.map(|dependency| self.patched(dependency)).collect()
    }

    /// The dependency with the source that `[patch]` gives for its name, if it gives one.
    pub fn patched(&self, dependency: Dependency) -> Dependency {
        match self.file.patches.iter().find(|patch| patch.name == dependency.name) {
            Some(patch) => Dependency { requirement: patch.requirement.clone(), ..dependency },
            None => dependency,
        }
    }

    /// The package of the lock that meets one of `dependencies_of`, however each spells a path.
    pub fn provider<'a>(&self, lock: &'a Lock, wanted: &Dependency) -> Option<&'a LockedPackage> {
        lock.provider(wanted).or_else(|| {
            let Requirement::Path(path) = &wanted.requirement else { return None };
            let place = |path: &str| normalize(&self.root.join(path));
            let spelling = lock.packages.iter().find_map(|package| match &package.origin {
                Origin::Path(locked) if place(locked) == place(path) => Some(locked.clone()),
                _ => None,
            });
            lock.provider(&Dependency {
                requirement: Requirement::Path(spelling?),
                ..wanted.clone()
            })
        })
    }

    /// The folder of a member's libraries. All members are compiled into the root's work folder.
    pub fn library_folder(&self, folder: &Path, manifest: &Manifest) -> LibraryFolder {
        LibraryFolder {
            compiled: Some(Store::compiled_in_project(&self.root, &manifest.name)),
            colon_keywords: manifest.colon_keywords,
            ..LibraryFolder::plain(normalize(&folder.join(&manifest.lib)))
        }
    }
}

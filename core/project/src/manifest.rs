//! The manifest, `stklos.toml`.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use semver::Version;
use stklos_syntax::Diagnostic;
use stklos_syntax::diagnostic::Severity;
use stklos_syntax::source::{FileId, Source};

use crate::dependency::{Dependency, rebased};
use crate::fields::{Fields, Setting, SettingValue, find};
use crate::shared::{self, WorkspaceTable};

pub const MANIFEST_FILE: &str = "stklos.toml";
pub(crate) const CODE: &str = "manifest";

#[derive(Clone, PartialEq, Debug)]
pub struct Manifest {
    pub name: String,
    pub version: Version,
    pub description: Option<String>,
    pub license: Option<String>,
    pub repository: Option<String>,
    pub authors: Vec<String>,
    pub keywords: Vec<String>,
    /// The folder of the libraries, relative to the manifest.
    pub lib: String,
    /// Whether `:a` and `a:` are keywords in this package's files, rather than symbols.
    pub colon_keywords: bool,
    /// Addresses, or folders relative to the manifest, that replace the default sources.
    pub registries: Vec<String>,
    /// What to leave out of an archive, as `.gitignore` patterns.
    pub exclude: Vec<String>,
    /// Those for development too.
    pub dependencies: Vec<Dependency>,
    /// The `[lint]` table, which the linter interprets.
    pub lint: Vec<Setting>,
    /// The `[format]` table, which the formatter interprets.
    pub format: Vec<Setting>,
}

impl Default for Manifest {
    fn default() -> Manifest {
        Manifest {
            name: "unnamed".to_owned(),
            version: Version::new(0, 0, 0),
            description: None,
            license: None,
            repository: None,
            authors: Vec::new(),
            keywords: Vec::new(),
            lib: "lib".to_owned(),
            colon_keywords: true,
            registries: Vec::new(),
            exclude: Vec::new(),
            dependencies: Vec::new(),
            lint: Vec::new(),
            format: Vec::new(),
        }
    }
}

/// All that one `stklos.toml` says, with what it takes from its workspace filled in.
#[derive(Clone, Default, Debug)]
#[non_exhaustive]
pub struct ManifestFile {
    pub manifest: Manifest,
    /// False for the root of a workspace that is no package itself.
    pub has_package: bool,
    /// Whether it says `publish = false`.
    pub is_private: bool,
    /// The name of each dependency that has a `registry` of its own, with each such registry.
    pub dependency_registries: Vec<(String, String)>,
    /// The entries of `[patch]`.
    pub patches: Vec<Dependency>,
    pub workspace: Option<WorkspaceTable>,
    /// Each setting that says `workspace = true`, with its value, after the name of its table.
    pub inherited: Vec<(String, Setting)>,
    pub diagnostics: Vec<Diagnostic>,
}

impl ManifestFile {
    /// Any text gives a manifest, with defaults in place of whatever is reported. For a member of a
    /// workspace, `root` has the workspace's manifest and the member's folder from there.
    pub fn parse(file: FileId, text: &str, root: Option<(&ManifestFile, &Path)>) -> ManifestFile {
        let (mut fields, mut tables) = Fields::parse(file, text, CODE);
        let syntax_errors = fields.diagnostics.len();
        let mut read = ManifestFile {
            has_package: find(&tables, "package").is_some(),
            workspace: find(&tables, "workspace").map(|it| WorkspaceTable::read(&mut fields, it)),
            ..ManifestFile::default()
        };
        if syntax_errors > 0 {
            read.claim_members_if_workspace(text);
        }
        read.check_tables(&mut fields, &tables, root.is_some());
        let way_up: PathBuf = root.iter().flat_map(|(_, folder)| *folder).map(|_| "..").collect();
        let workspace = root.map_or(&read.workspace, |(root, _)| &root.workspace).as_ref();
        read.inherited = shared::inherit(&mut fields, &mut tables, workspace, &way_up);
        if let Some(workspace) = workspace {
            let registries = workspace.registries.iter().map(|it| rebased(it, &way_up));
            read.manifest.registries = registries.collect();
        }
        if let Some((root, _)) = root {
            read.manifest.lint.clone_from(&root.manifest.lint);
            read.manifest.format.clone_from(&root.manifest.format);
        }
        tables.iter().for_each(|table| read.read_table(&mut fields, table));
        read.check_workspace(&mut fields);
        if let Some(workspace) = &mut read.workspace {
            workspace.refuse_stray_members(&mut fields, &tables);
        }
        if syntax_errors > 0 {
            fields.diagnostics.truncate(syntax_errors);
        }
        // A fault in a shared value is reported once, with the workspace's manifest.
        fields.diagnostics.retain(|diagnostic| diagnostic.span.file == file);
        ManifestFile { diagnostics: fields.diagnostics, ..read }
    }

    pub(crate) fn unreadable(path: &Path, cause: Diagnostic) -> ManifestFile {
        let mut read =
            ManifestFile { has_package: true, diagnostics: vec![cause], ..ManifestFile::default() };
        let lossy = path.is_file().then(|| Source::read_lossy(path)).flatten();
        lossy.inspect(|source| read.claim_members_if_workspace(&source.text));
        read
    }

    /// For a text that cannot be read. Otherwise each member would pass for a project, and get a lock
    /// of its own, where it should report the fault.
    fn claim_members_if_workspace(&mut self, text: &str) {
        if text.contains("[workspace") {
            self.workspace.get_or_insert_default().has_unknown_members = true;
        }
    }

    /// Whether the table was meant to be the `[package]` or the `[workspace]` that the file lacks.
    fn is_misspelt_head(&self, table: &Setting) -> bool {
        !self.has_package
            && self.workspace.is_none()
            && crate::fields::meant(&table.name, ["package", "workspace"]).is_some()
    }

    /// Reports the tables and the keys that are missing or out of place.
    fn check_tables(&self, fields: &mut Fields, tables: &[Setting], is_member: bool) {
        let lacks_head = !self.has_package && self.workspace.is_none();
        if lacks_head && !tables.iter().any(|it| self.is_misspelt_head(it)) {
            let message = "the manifest needs a `[package]` table with `name` and `version`";
            fields.error(fields.span(0..0), message);
        }
        for Setting { name, name_span, value, .. } in tables {
            let mut report = |severity, message, help| {
                fields.report(severity, *name_span, message, help);
            };
            match (name.as_str(), value) {
                ("package", SettingValue::Table(settings)) => {
                    for key in ["name", "version"].iter().filter(|it| find(settings, it).is_none())
                    {
                        fields.error(*name_span, format!("`[package]` needs a `{key}`"));
                    }
                }
                ("workspace", _) if is_member => report(
                    Severity::Error,
                    "a member of a workspace cannot be a workspace too".to_owned(),
                    "list this folder under `exclude` in the outer workspace",
                ),
                ("patch", _) if is_member => report(
                    Severity::Warning,
                    "`[patch]` has no effect in a member".to_owned(),
                    "move it to the workspace's manifest",
                ),
                ("dependencies" | "dev-dependencies", _)
                    if !self.has_package && self.workspace.is_some() =>
                {
                    report(
                        Severity::Error,
                        format!("`[{name}]` needs a `[package]`"),
                        "what the members share goes under `[workspace.dependencies]`",
                    );
                }
                _ => {}
            }
        }
    }

    /// Reports the faults in what a workspace shares, whether or not a member takes it.
    fn check_workspace(&mut self, fields: &mut Fields) {
        let Some(workspace) = &self.workspace else { return };
        let mut sample = ManifestFile::default();
        sample.read_package(fields, &workspace.package);
        sample.read_dependencies(fields, &workspace.dependencies, false);
        let mut seen = HashSet::new();
        fields.diagnostics.retain(|diagnostic| seen.insert(diagnostic.clone()));
        if !self.has_package {
            self.manifest.colon_keywords = sample.manifest.colon_keywords;
        }
    }

    fn read_table(&mut self, fields: &mut Fields, table: &Setting) {
        let known = "package, dependencies, dev-dependencies, patch, workspace, lint and format";
        let mut settings = || fields.table(table).to_vec();
        match table.name.as_str() {
            "lint" => self.manifest.lint.extend(settings()),
            "format" => self.manifest.format.extend(settings()),
            "package" => {
                let settings = settings();
                self.read_package(fields, &settings);
            }
            name @ ("dependencies" | "dev-dependencies") => {
                let settings = settings();
                self.read_dependencies(fields, &settings, name == "dev-dependencies");
            }
            "patch" => self.patches = settings().iter().flat_map(|it| patch(fields, it)).collect(),
            "workspace" => {}
            _ => {
                fields.unknown(table, known);
                if self.is_misspelt_head(table)
                    && let Some(unknown) = fields.diagnostics.last_mut()
                {
                    unknown.severity = Severity::Error;
                }
            }
        }
    }

    fn read_package(&mut self, fields: &mut Fields, settings: &[Setting]) {
        let manifest = &mut self.manifest;
        for setting in settings {
            match setting.name.as_str() {
                "name" => replace(&mut manifest.name, fields.package_name(setting)),
                "version" => replace(&mut manifest.version, fields.parsed(setting, parse_version)),
                "description" => manifest.description = fields.string(setting),
                "license" => manifest.license = fields.string(setting),
                "repository" => manifest.repository = fields.string(setting),
                "authors" => manifest.authors = fields.strings(setting),
                "keywords" => manifest.keywords = fields.strings(setting),
                "lib" => replace(&mut manifest.lib, fields.inner_folder(setting)),
                "colon-keywords" => replace(&mut manifest.colon_keywords, fields.boolean(setting)),
                "registry" => manifest.registries = fields.strings(setting),
                "exclude" => manifest.exclude = fields.strings(setting),
                "publish" => self.is_private = fields.boolean(setting) == Some(false),
                _ => fields.unknown(
                    setting,
                    "name, version, description, license, repository, authors, keywords, lib, \
                     colon-keywords, registry, exclude and publish",
                ),
            }
        }
    }

    fn read_dependencies(&mut self, fields: &mut Fields, settings: &[Setting], development: bool) {
        let dependencies = &mut self.manifest.dependencies;
        let earlier: HashSet<String> = dependencies.iter().map(|it| it.name.clone()).collect();
        for setting in settings {
            if earlier.contains(&setting.name) {
                let message = format!(
                    "`{}` is in both `[dependencies]` and `[dev-dependencies]`",
                    setting.name
                );
                fields.error(setting.name_span, message);
                continue;
            }
            dependencies.extend(Dependency::read(fields, setting, development));
            if let SettingValue::Table(entry) = &setting.value
                && let Some(registries) = find(entry, "registry")
            {
                let registries = fields.strings(registries).into_iter();
                self.dependency_registries.extend(registries.map(|it| (setting.name.clone(), it)));
            }
        }
    }
}

fn patch(fields: &mut Fields, setting: &Setting) -> Option<Dependency> {
    let has_source = matches!(&setting.value, SettingValue::Table(entry)
        if ["path", "git", "url"].iter().any(|key| find(entry, key).is_some()));
    if !has_source {
        let message = format!("the patch for `{}` names no source", setting.name.escape_debug());
        let help =
            "write `NAME = { path = \"FOLDER\" }` directly under `[patch]`, or use `git` or `url`";
        fields.report(Severity::Error, setting.name_span, message, help);
        return None;
    }
    Dependency::read(fields, setting, false)
}

fn replace<T>(place: &mut T, value: Option<T>) {
    if let Some(value) = value {
        *place = value;
    }
}

fn parse_version(text: &str) -> Result<Version, String> {
    Version::parse(text).map_err(|error| {
        format!("`{}` is not a version like `1.0.0`: {error}", text.escape_debug())
    })
}

//! The manifest, `stklos.toml`.

use std::collections::HashSet;
use std::path::Path;

use semver::Version;
use stklos_syntax::Diagnostic;
use stklos_syntax::source::FileId;

use crate::dependency::Dependency;
use crate::fields::{Fields, Setting, find};

pub const MANIFEST_FILE: &str = "stklos.toml";
const CODE: &str = "manifest";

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

impl Manifest {
    /// The manifest in `folder`, if it has one.
    pub fn read(folder: &Path) -> Option<(Manifest, Vec<Diagnostic>)> {
        Some(match super::read_source(&folder.join(MANIFEST_FILE))? {
            Ok(source) => Manifest::parse(source.file, &source.text),
            Err(diagnostic) => (Manifest::default(), vec![diagnostic]),
        })
    }

    /// Any text gives a manifest, with defaults in place of whatever is reported.
    pub fn parse(file: FileId, text: &str) -> (Manifest, Vec<Diagnostic>) {
        let (mut fields, tables) = Fields::parse(file, text, CODE);
        let syntax_errors = fields.diagnostics.len();
        let mut manifest = Manifest::default();
        if find(&tables, "package").is_none() {
            let message = "the manifest needs a `[package]` table with `name` and `version`";
            fields.error(fields.span(0..0), message);
        }
        for table in &tables {
            match table.name.as_str() {
                "package" => manifest.read_package(&mut fields, table),
                "dependencies" => manifest.read_dependencies(&mut fields, table, false),
                "dev-dependencies" => manifest.read_dependencies(&mut fields, table, true),
                "lint" => manifest.lint = fields.table(table).to_vec(),
                "format" => manifest.format = fields.table(table).to_vec(),
                _ => fields
                    .unknown(table, "package, dependencies, dev-dependencies, lint and format"),
            }
        }
        if syntax_errors > 0 {
            fields.diagnostics.truncate(syntax_errors);
        }
        (manifest, fields.diagnostics)
    }

    fn read_package(&mut self, fields: &mut Fields, table: &Setting) {
        let settings = fields.table(table);
        for required in ["name", "version"] {
            if find(settings, required).is_none() {
                fields.error(table.name_span, format!("`[package]` needs a `{required}`"));
            }
        }
        for setting in settings {
            match setting.name.as_str() {
                "name" => replace(&mut self.name, fields.package_name(setting)),
                "version" => replace(&mut self.version, fields.parsed(setting, parse_version)),
                "description" => self.description = fields.string(setting),
                "license" => self.license = fields.string(setting),
                "repository" => self.repository = fields.string(setting),
                "authors" => self.authors = fields.strings(setting),
                "keywords" => self.keywords = fields.strings(setting),
                "lib" => replace(&mut self.lib, fields.inner_folder(setting)),
                "colon-keywords" => replace(&mut self.colon_keywords, fields.boolean(setting)),
                "registry" => self.registries = fields.strings(setting),
                "exclude" => self.exclude = fields.strings(setting),
                _ => fields.unknown(
                    setting,
                    "name, version, description, license, repository, authors, keywords, lib, \
                     colon-keywords, registry and exclude",
                ),
            }
        }
    }

    fn read_dependencies(&mut self, fields: &mut Fields, table: &Setting, development: bool) {
        let earlier: HashSet<String> = self.dependencies.iter().map(|it| it.name.clone()).collect();
        for setting in fields.table(table) {
            if earlier.contains(&setting.name) {
                let message = format!(
                    "`{}` is in both `[dependencies]` and `[dev-dependencies]`",
                    setting.name
                );
                fields.error(setting.name_span, message);
            } else {
                self.dependencies.extend(Dependency::read(fields, setting, development));
            }
        }
    }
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

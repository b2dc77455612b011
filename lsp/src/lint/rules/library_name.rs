//! Libraries that `import` would not find where they are.

use stklos_core::Diagnostic;
use stklos_core::project::Project;
use stklos_os::path::with_slashes;

use crate::lint::{Code, Level, Rule};
use crate::unit::library_label;

pub(super) static RULE: Rule = Rule {
    name: "library-name-mismatch",
    level: Level::Warn,
    summary: "A file in a project's `lib` folder defines a library other than the one its path \
              spells.",
    explanation: "`import` finds a library by its path, so it would not find this one.",
    bad: "\
;;- lib/shapes/square.sld
(define-library (shapes squares))",
    good: "\
;;- lib/shapes/square.sld
(define-library (shapes square))",
    check: Some(check),
};

fn check(code: &Code) -> Vec<Diagnostic> {
    Vec::from_iter(mismatch(code))
}

fn mismatch(code: &Code) -> Option<Diagnostic> {
    let (unit, project) = (code.unit, code.unit.environment.project.as_ref()?);
    let (modules, bare) = (&unit.analysis.modules, unit.root.path().with_extension(""));
    let library = modules.iter().rfind(|module| module.is_library)?;
    if modules.iter().rev().any(|module| bare.ends_with(module.name.stem())) {
        return None;
    }
    let folder = Project::library_folder(&project.root, &project.manifest).sources;
    // With `lib = "."`, the tests and the scripts are in that folder too.
    let path = bare.strip_prefix(&folder).ok().filter(|_| folder != project.root)?;
    let (name, spelt) = (library_label(library.name), with_slashes(&path).replace('/', " "));
    let finding =
        RULE.at(library.name_span?, format!("`import` will not find `{name}` in this file"));
    let lib = &project.manifest.lib;
    Some(
        finding
            .with_help(format!("name it `({spelt})`, or move it to `{lib}/{}.sld`", library.name)),
    )
}

//! Advice on which library to import for a name that is not bound.

use stklos_syntax::reader::{self, ReadOptions, Syntax};
use stklos_syntax::source::{FileId, Source};
use stklos_syntax::{Symbol, sym};

use crate::host::Host;
use crate::import_set::{library_name, written_library_name};

const MOST_LIBRARIES: usize = 3;

/// Whether the text defines a library that lists the name in an `export`, and if so its name.
fn exporter(text: &str, name: Symbol) -> Option<Symbol> {
    let parsed = reader::parse(&Source::new(FileId::NONE, text), ReadOptions::default());
    let [_, library, declarations @ ..] = parsed.forms.first()?.children() else { return None };
    let is_name = |spec: &Syntax| spec.children().last().unwrap_or(spec).as_symbol() == Some(name);
    let exports = |declaration: &Syntax| match declaration.children() {
        [word, specs @ ..] => word.as_symbol() == Some(sym!("export")) && specs.iter().any(is_name),
        [] => false,
    };
    library_name(library).filter(|_| declarations.iter().any(exports))
}

impl dyn Host {
    /// Names the standard libraries that export the name. None of them is loaded for this.
    pub fn import_advice(&mut self, name: Symbol) -> Option<String> {
        let mut files = stklos_lib::files().to_vec();
        files.retain(|(path, text)| {
            !path.starts_with("stklos/internal/")
                && text.contains("(define-library")
                && text.split([' ', '\n', ')']).any(|word| word == name.stem())
        });
        // Shorter paths first puts R7RS's libraries, and the SRFIs, in their usual order.
        files.sort_by_key(|(path, _)| (path.split('/').next(), path.len()));
        let libraries = files.iter().filter_map(|(_, text)| exporter(text, name));
        let libraries = libraries.chain(self.is_builtin(name).then_some(sym!("stklos")));
        let labels =
            libraries.take(MOST_LIBRARIES).map(|it| format!("`{}`", written_library_name(it)));
        let labels: Vec<String> = labels.collect();
        (!labels.is_empty()).then(|| format!("import it from {}", labels.join(" or ")))
    }
}

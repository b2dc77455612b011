//! Renames a library, with its imports and its file.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use stklos_core::Symbol;
use stklos_core::source::{FileId, Source, Span, has_source_suffix};
use stklos_core::syntax::{Datum, ReadOptions, Syntax, parse};

use super::text::comments_in;
use crate::document::{Document, head_of};
use crate::edit::{Edit, place_order};
use crate::features::rename::{Refusal, at};
use crate::features::{Cursor, resolve};
use crate::unit::{Unit, library_label};
use crate::workspace::Workspace;

pub struct Library {
    name: Symbol,
    /// Its name in its defining form.
    home: Span,
}

pub struct Renaming {
    pub edits: Vec<Edit>,
    /// The library's file and its new path, if the library is found by its file's name.
    pub moved: Option<(FileId, PathBuf)>,
}

impl Library {
    /// The library whose name is at the cursor, and the span of that name.
    pub fn at(workspace: &mut Workspace, cursor: Cursor) -> Option<(Library, Span)> {
        let unit = workspace.unit(cursor.file);
        let (name, span) = resolve::library_at(&unit, cursor)?;
        let home = unit.import_at(span).map_or(Some(span), |import| import.definition)?;
        let is_defined = defining_word(workspace, home).starts_with("define-");
        (is_defined && workspace.is_editable(home.file)).then_some((Library { name, home }, span))
    }

    /// The library that is found by the name of this file.
    fn of_file(workspace: &mut Workspace, file: FileId) -> Option<Library> {
        let unit = workspace.unit(file);
        let mut libraries = unit.interfaces.iter().filter_map(|library| {
            Some(Library { name: library.name, home: library.span.filter(|it| it.file == file)? })
        });
        libraries.find(|it| it.top_folder().is_some()).filter(|_| workspace.is_editable(file))
    }

    /// `top`, if the library is `(a b)` and its file is `top/a/b.sld`.
    fn top_folder(&self) -> Option<&'static Path> {
        let (path, name) = (self.home.file.path(), self.name.stem());
        let top = path.ancestors().nth(name.split('/').count());
        top.filter(|_| path.with_extension("").ends_with(name))
    }

    /// `name` may come with or without its parentheses.
    pub fn rename(&self, workspace: &mut Workspace, name: &str) -> Result<Renaming, Refusal> {
        let options = workspace.document(self.home.file).options;
        let new = parse_name(name, options).ok_or(format!("`{name}` is not a library's name"))?;
        if new == self.name {
            return Ok(Renaming { edits: Vec::new(), moved: None });
        }
        let suffix = self.home.file.path().extension().unwrap_or_default().display();
        let path = self.top_folder().map(|top| top.join(format!("{new}.{suffix}")));
        workspace.poll_disk();
        workspace.settle();
        self.check_new_name(workspace, new, path.as_deref())?;
        let mut edits = Vec::new();
        for unit in workspace.units() {
            edits.extend(self.edits_in(workspace, &unit, new)?);
        }
        edits.sort_by_key(|edit| place_order(edit.span));
        edits.dedup();
        Ok(Renaming { edits, moved: path.map(|path| (self.home.file, path)) })
    }

    fn check_new_name(
        &self,
        workspace: &mut Workspace,
        new: Symbol,
        path: Option<&Path>,
    ) -> Result<(), Refusal> {
        let (unit, file) = (workspace.unit(self.home.file), self.home.file);
        if workspace.importable(&unit).any(|library| library.name == new) || new.stem() == "stklos"
        {
            return Err(format!("there is a library {} already", library_label(new)));
        }
        let Some(path) = path else { return Ok(()) };
        if path.exists() {
            return Err(format!("{} exists already", path.display()));
        }
        let link = unit.analysis.links.iter().map(|it| it.span).find(|it| it.file == file);
        let has_links = link.is_some() || !unit.inactive_files.is_empty();
        if has_links && path.parent() != file.path().parent() {
            let reason =
                "the library names other files, which it would not find from another folder";
            return Err(at(workspace, link.unwrap_or(self.home), reason));
        }
        Ok(())
    }

    fn edits_in(
        &self,
        workspace: &mut Workspace,
        unit: &Arc<Unit>,
        new: Symbol,
    ) -> Result<Vec<Edit>, Refusal> {
        let names = resolve::library_names(unit).filter(|(name, _)| *name == self.name);
        let names: Vec<Span> = names.map(|(_, span)| span).collect();
        // Another package of the workspace may have a library of the same name.
        let home_of = |name: &Span| unit.import_at(*name).map_or(Some(*name), |it| it.definition);
        if let Some(other) = names.iter().filter_map(home_of).find(|home| *home != self.home) {
            return match defining_word(workspace, other) {
                "define-library" => Ok(Vec::new()),
                _ => Err(at(workspace, other, "the module is entered here too")),
            };
        }
        let mut links = unit.analysis.links.iter().filter(|_| self.top_folder().is_some());
        if let Some(link) = links.find(|link| link.target == self.home.file) {
            return Err(at(
                workspace,
                link.span,
                "this names the library's file, which would move",
            ));
        }
        let mut edits = Vec::new();
        for &file in &unit.files {
            let document = workspace.document(file);
            for form in document.all_forms().filter(|form| name_of(form) == Some(self.name)) {
                let around = document.forms_around(form.span);
                let is_part = names.iter().any(|it| it.contains(form.span) && *it != form.span);
                let is_name = names.contains(&form.span) || !is_part && is_declared(unit, &around);
                if is_name
                    && workspace.is_editable(file)
                    && comments_in(&document, form.span).count() == 0
                {
                    edits.push(Edit { span: form.span, text: spelling(&document, form, new) });
                } else if is_name || !is_part && may_be_looked_up(&around) {
                    let reason = "this may name the library, and cannot be renamed with it";
                    return Err(at(workspace, form.span, reason));
                }
            }
        }
        Ok(edits)
    }
}

/// The edits that keep a library's name in step with its file, which is about to be moved.
pub fn follow_move(
    workspace: &mut Workspace,
    file: FileId,
    to: &Path,
) -> Result<Vec<Edit>, Refusal> {
    let library = Library::of_file(workspace, file).filter(|_| has_source_suffix(to));
    let Some(library) = library else { return Ok(Vec::new()) };
    let stem = to.with_extension("");
    let below = library.top_folder().and_then(|top| stem.strip_prefix(top).ok()?.to_str());
    // In another folder of the search path, the library may well keep its name.
    let Some(name) = below.filter(|_| !stem.ends_with(library.name.stem())) else {
        return Ok(Vec::new());
    };
    if name.contains(char::is_whitespace) {
        return Err(format!("`{name}` is not a library's name"));
    }
    Ok(library.rename(workspace, &name.replace('/', " "))?.edits)
}

/// The first word of the form that gives a module this name, such as `select-module`.
fn defining_word(workspace: &mut Workspace, name: Span) -> &'static str {
    let document = workspace.document(name.file);
    document.forms_around(name).into_iter().rfind(|form| form.span != name).map_or("", head_of)
}

fn parse_name(text: &str, options: ReadOptions) -> Option<Symbol> {
    let text = if text.trim_start().starts_with('(') { text.into() } else { format!("({text})") };
    let parsed = parse(&Source::new(FileId::NONE, text), options);
    let ([form], []) = (&parsed.forms[..], &parsed.errors[..]) else { return None };
    // Each part names a folder or a file.
    name_of(form).filter(|name| name.stem().split('/').all(|it| !matches!(it, "" | "." | "..")))
}

/// `a/b` for `(a b)`, and for the symbol `a/b`, by which STklos knows the same library.
fn name_of(form: &Syntax) -> Option<Symbol> {
    let Some(items) = form.as_list() else { return form.as_symbol() };
    let part = |item: &Syntax| match item.datum {
        Datum::Fixnum(number) if number >= 0 => Some(number.to_string()),
        _ => item.as_symbol().map(|it| it.stem().to_owned()),
    };
    Some(Symbol::intern(&items.iter().map(part).collect::<Option<Vec<_>>>()?.join("/")))
}

fn spelling(document: &Document, old: &Syntax, new: Symbol) -> String {
    if old.as_list().is_none() {
        return document.spelling(new);
    }
    let part = |part: &str| match part.parse::<u64>() {
        Ok(number) if number.to_string() == part => part.to_owned(),
        _ => document.spelling(Symbol::intern(part)),
    };
    format!("({})", new.stem().split('/').map(part).collect::<Vec<_>>().join(" "))
}

/// Whether the innermost form is a library's name for which the expander keeps no fact: in a test of
/// `cond-expand`, or in an import that is not taken.
fn is_declared(unit: &Unit, around: &[&Syntax]) -> bool {
    let [outer @ .., parent, name] = around else { return false };
    let is_first = parent.children().get(1).is_some_and(|it| it.span == name.span);
    let is_below = |head: &str| outer.iter().any(|form| head_of(form) == head);
    let is_inactive = unit.analysis.inactive.iter().any(|clause| clause.contains(name.span));
    match head_of(parent) {
        "library" => is_first && is_below("cond-expand"),
        "import" => is_inactive,
        "only" | "except" | "prefix" | "rename" => is_inactive && is_first && is_below("import"),
        _ => false,
    }
}

/// Whether the innermost form is quoted as `find-module` and `environment` take it, or is the
/// operand of a form that takes a module's name.
fn may_be_looked_up(around: &[&Syntax]) -> bool {
    let [outer @ .., parent, name] = around else { return false };
    let takes_module = |form: &Syntax| {
        let head = head_of(form);
        ["module", "library", "import", "environment"].iter().any(|word| head.contains(word))
            && !head.starts_with("define-")
    };
    let is_quoted = |form: &&Syntax| matches!(head_of(form), "quote" | "quasiquote");
    let is_first = parent.children().get(1).is_some_and(|it| it.span == name.span);
    let is_long = name_of(name).is_some_and(|it| it.stem().contains('/'));
    // A name of one part is too common a word to suspect wherever it is quoted.
    is_first && takes_module(parent)
        || is_quoted(parent) && outer.last().is_some_and(|it| takes_module(it))
        || is_long && around.iter().any(is_quoted)
}

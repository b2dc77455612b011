//! Renames a library, with its imports and its file.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use stklos_core::Symbol;
use stklos_core::analysis::{Link, LinkKind};
use stklos_core::source::{FileId, Source, Span, has_source_suffix};
use stklos_core::syntax::{Datum, ReadOptions, Syntax, parse};
use stklos_os::path::with_slashes;

use super::text::comments_in;
use crate::document::{Document, head_of};
use crate::edit::{Edit, place_order};
use crate::features::rename::{Refusal, at};
use crate::features::{Cursor, resolve};
use crate::unit::{Unit, library_label};
use crate::workspace::Workspace;

/// The old and the new path of each file or folder that moves.
type Moves = [(PathBuf, PathBuf)];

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
        let unit = workspace.untyped_unit(file);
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
        let moves = Vec::from_iter(path.clone().map(|it| (self.home.file.path().to_owned(), it)));
        let edits = self.edits(workspace, new, &moves)?;
        Ok(Renaming { edits, moved: path.map(|path| (self.home.file, path)) })
    }

    /// Gives the library the name that its file will have.
    fn follow(&self, workspace: &mut Workspace, moves: &Moves) -> Result<Vec<Edit>, Refusal> {
        let to = path_after(moves, self.home.file);
        let stem = to.with_extension("");
        let below = self.top_folder().and_then(|top| stem.strip_prefix(top).ok().map(with_slashes));
        // In another folder of the search path, the library may well keep its name.
        let is_renamed = has_source_suffix(&to) && !stem.ends_with(self.name.stem());
        let Some(name) = below.filter(|_| is_renamed) else { return Ok(Vec::new()) };
        let options = workspace.document(self.home.file).options;
        let new = parse_name(&name.replace('/', " "), options).filter(|it| it.stem() == name);
        self.edits(workspace, new.ok_or(format!("`{name}` is not a library's name"))?, moves)
    }

    fn edits(
        &self,
        workspace: &mut Workspace,
        new: Symbol,
        moves: &Moves,
    ) -> Result<Vec<Edit>, Refusal> {
        self.check_new_name(workspace, new, moves)?;
        let mut edits = Vec::new();
        for unit in workspace.units() {
            edits.extend(self.edits_in(workspace, &unit, new, moves)?);
        }
        edits.sort_by_key(|edit| place_order(edit.span));
        edits.dedup();
        Ok(edits)
    }

    fn check_new_name(
        &self,
        workspace: &mut Workspace,
        new: Symbol,
        moves: &Moves,
    ) -> Result<(), Refusal> {
        let (unit, file) = (workspace.untyped_unit(self.home.file), self.home.file);
        if workspace.importable(&unit).any(|library| library.name == new) || new.stem() == "stklos"
        {
            return Err(format!("there is a library {} already", library_label(new)));
        }
        let path = path_after(moves, file);
        if path != file.path() && path.exists() {
            return Err(format!("{} exists already", path.display()));
        }
        let mut links = unit.analysis.links.iter().filter(|it| it.span.file == file);
        let link = links.find(|it| !survives(moves, it)).map(|it| it.span);
        let loses = |&target: &FileId| {
            !survives(moves, &Link { span: self.home, kind: LinkKind::Include, target })
        };
        if link.is_some() || unit.inactive_files.iter().any(loses) {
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
        moves: &Moves,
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
        let mut links = unit.analysis.links.iter().filter(|link| !survives(moves, link));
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
            if !self.name.stem().split('/').all(|part| may_spell(&document, part)) {
                continue;
            }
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

/// The edits that keep the names of libraries in step with their files, when each file or folder of
/// `moves` is about to get its new path. They come with the reason for each library that cannot.
pub fn follow_moves(workspace: &mut Workspace, moves: &Moves) -> (Vec<Edit>, Vec<Refusal>) {
    workspace.poll_disk();
    workspace.settle();
    let (mut edits, mut refusals) = (Vec::new(), Vec::new());
    let roots = workspace.units().into_iter().map(|unit| unit.root);
    for file in roots.filter(|file| path_after(moves, *file) != file.path()) {
        let Some(library) = Library::of_file(workspace, file) else { continue };
        match library.follow(workspace, moves) {
            Ok(found) => edits.extend(found),
            Err(reason) => {
                refusals.push(format!("{} keeps its name: {reason}", library_label(library.name)));
            }
        }
    }
    edits.sort_by_key(|edit| place_order(edit.span));
    (edits, refusals)
}

fn path_after(moves: &Moves, file: FileId) -> PathBuf {
    let moved = moves.iter().find_map(|(from, to)| {
        Some(to.components().chain(file.path().strip_prefix(from).ok()?.components()).collect())
    });
    moved.unwrap_or_else(|| file.path().to_owned())
}

/// Whether the link's relative path leads to its target after the moves too.
fn survives(moves: &Moves, link: &Link) -> bool {
    let steps = |from: &Path, to: &Path| {
        let shared = from.components().zip(to.components()).take_while(|(a, b)| a == b).count();
        let down: PathBuf = to.components().skip(shared).collect();
        (from.components().count() - shared, down)
    };
    let [from, to] = [link.span.file, link.target].map(|file| path_after(moves, file));
    steps(&from, &to) == steps(link.span.file.path(), link.target.path())
}

/// A quick test that spares most files from being read, when many libraries are renamed at once.
fn may_spell(document: &Document, word: &str) -> bool {
    let text = document.text();
    text.contains(word) || text.contains("\\x") || text.to_lowercase().contains(word)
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

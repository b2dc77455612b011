//! Moves a procedure into a library that its own library imports.
//!
//! No import cycle can come of that, and the old library goes on exporting the name if it did.

use std::collections::BTreeMap;

use stklos_core::Symbol;
use stklos_core::analysis::{Definition, Import, ModuleFacts};
use stklos_core::source::Span;
use stklos_core::syntax::Syntax;

use super::context::Context;
use super::draft::Draft;
use super::term::{Kind, Term, Variable};
use super::text::{removal, with_comments};
use crate::document::head_of;
use crate::edit::Edit;
use crate::features::actions::{Action, ActionKind};
use crate::features::importing::append_item;
use crate::features::resolve::BindingId;
use crate::features::scope;
use crate::unit::{Unit, library_label};
use crate::workspace::Workspace;

/// Each library that is tried costs three analyses.
const MOST_TARGETS: usize = 8;

struct Procedure<'a> {
    form: &'a Syntax,
    name: &'a Syntax,
    definition: &'a Definition,
    library: &'a ModuleFacts,
}

pub fn moves(context: &Context) -> Option<Vec<Action>> {
    let [.., form, header, name] = context.around[..] else { return None };
    let definition = context.unit.definition(context.name()?.definition);
    let library = context.unit.module_at(form.span).filter(|it| it.is_library)?;
    // Under `cond-expand`, it may be only one of several definitions.
    let is_plain = context.around.len() == 5 && head_of(context.around[1]) == "begin";
    if !is_plain
        || context.special_form(form) != "define"
        || form.children()[1].span != header.span
        || definition.span != Some(name.span)
        || definition.module.is_none()
    {
        return None;
    }
    let procedure = Procedure { form, name, definition, library };
    let is_own = |import: &&Import| {
        let file = import.definition.map(|it| it.file).filter(|it| !context.unit.covers(*it));
        file.is_some_and(|file| context.workspace.borrow_mut().is_editable(file))
    };
    let targets = library.imports.iter().filter(is_own).take(MOST_TARGETS);
    let actions = targets.filter_map(|target| {
        let title = format!("Move `{}` to {}", definition.name, library_label(target.library));
        Some(Action::edits(title, ActionKind::Rewrite, procedure.move_to(context, target)?))
    });
    Some(actions.collect())
}

impl Procedure<'_> {
    fn move_to(&self, context: &Context, import: &Import) -> Option<Vec<Edit>> {
        let mut expected = context.before()?.clone();
        let workspace = &mut **context.workspace.borrow_mut();
        let home = import.definition?;
        let target = workspace.unit(home.file);
        if self.would_clash(workspace, import.library) {
            return None;
        }
        let mut edits = self.edits_of_source(context, import)?;
        edits.extend(self.edits_of_target(workspace, context, &target, home)?);
        let draft = Draft::new(workspace, edits)?;

        let old = expected.variable_defined_at(self.name.span)?;
        let name = self.definition.name;
        let new = Variable::Global { module: Some(import.library), name, is_generated: false };
        expected.term.rewrite(&mut |term| {
            if term.kind == Kind::Reference(old) {
                *term = Term::reference(new);
            }
        });
        let lambda = expected.term.take_binding(old)?;
        let source_after = draft.meaning(workspace, context.unit)?;
        let target_before = Draft::default().meaning(workspace, &target)?;
        let mut target_after = draft.meaning(workspace, &target)?;
        let is_right = !expected.facts.changing.contains(&old)
            && target_after.term.take_binding(new)?.is_equivalent(&lambda)
            && [(expected, source_after), (target_before, target_after)].iter().all(
                |(old, new)| {
                    old.is_equivalent(new) && new.facts.error_count <= old.facts.error_count
                },
            );
        is_right.then(|| draft.into_edits(workspace))
    }

    /// Whether a module that imports the library has the name for something else.
    fn would_clash(&self, workspace: &mut Workspace, library: Symbol) -> bool {
        let (name, id) = (self.definition.name, BindingId::of(self.definition));
        workspace.settle();
        workspace.units().iter().any(|unit| {
            let imports = || unit.analysis.modules.iter().flat_map(|module| &module.imports);
            let mut globals = unit
                .analysis
                .occurrences
                .iter()
                .filter(|it| it.name == name)
                .map(|it| unit.definition(it.definition));
            let is_other_source = |import: &Import| {
                import.library != self.library.name && import.names.iter().any(|it| it.0 == name)
            };
            imports().any(|import| import.library == library)
                && (globals.any(|it| it.module.is_some() && BindingId::of(it) != id)
                    || imports().any(is_other_source))
        })
    }

    fn edits_of_source(&self, context: &Context, import: &Import) -> Option<Vec<Edit>> {
        let document = context.document;
        let mut edits = vec![removal(document, with_comments(document, self.form.span))];
        let set =
            document.form_at(import.span).filter(|_| import.span.file == self.name.span.file)?;
        if head_of(set) == "only" {
            edits.push(append_item(document, set, document.text_of(self.name.span)));
        }
        Some(edits)
    }

    fn edits_of_target(
        &self,
        workspace: &mut Workspace,
        context: &Context,
        target: &Unit,
        home: Span,
    ) -> Option<Vec<Edit>> {
        let document = workspace.document(home.file);
        let [library, _] = document.forms_around(home)[..] else { return None };
        let last = |head: &str| library.children().iter().rfind(|it| head_of(it) == head);
        let text = context.document.text_of(with_comments(context.document, self.form.span));
        let body = last("begin").filter(|_| head_of(library) == "define-library")?;
        let ends_in_comment = !text.ends_with([')', ']']);
        let text = format!("\n\n{text}{}", if ends_in_comment { "\n" } else { "" });
        let mut edits = vec![
            append_item(&document, last("export")?, context.document.text_of(self.name.span)),
            Edit::insert(home.file, body.span.end - 1, text),
        ];
        let sets = self.missing_imports(workspace, context, target, home)?;
        if !sets.is_empty() {
            edits.push(append_item(&document, last("import")?, &sets.join("\n")));
        }
        Some(edits)
    }

    /// The import sets for what the procedure uses and the target lacks. `None` if it uses something
    /// that its own library defines.
    fn missing_imports(
        &self,
        workspace: &mut Workspace,
        context: &Context,
        target: &Unit,
        home: Span,
    ) -> Option<Vec<String>> {
        let mut missing: BTreeMap<String, Vec<&str>> = BTreeMap::new();
        let occurrences = context.unit.analysis.occurrences.iter();
        for used in occurrences.filter(|it| self.form.span.contains(it.span) && !it.is_generated) {
            if context.unit.definition(used.definition).module.is_none()
                || used.name == self.definition.name
                || scope::look_up(workspace, target, home, used.name).is_some()
            {
                continue;
            }
            let mut imports = self.library.imports.iter();
            let source = imports.find(|it| it.names.contains(&(used.name, used.name)))?;
            let names = missing.entry(library_label(source.library)).or_default();
            let name = context.document.text_of(used.span);
            names.extend((!names.contains(&name)).then_some(name));
        }
        let set =
            |(library, names): (String, Vec<&str>)| format!("(only {library} {})", names.join(" "));
        Some(missing.into_iter().map(set).collect())
    }
}

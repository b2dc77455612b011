//! The place at which a refactoring is asked for, and the check that every refactoring must pass.

use std::cell::{OnceCell, RefCell};

use stklos_core::Symbol;
use stklos_core::analysis::Occurrence;
use stklos_core::source::Span;
use stklos_core::syntax::Syntax;

use super::draft::Draft;
use super::meaning::Meaning;
use crate::document::{Document, head_of};
use crate::edit::Edit;
use crate::features::scope;
use crate::unit::Unit;
use crate::workspace::Workspace;

pub struct Context<'a> {
    pub workspace: RefCell<&'a mut Workspace>,
    pub unit: &'a Unit,
    pub document: &'a Document,
    /// The selection, without white space at its ends.
    pub range: Span,
    /// The forms that hold it, outermost first.
    pub around: Vec<&'a Syntax>,
    before: OnceCell<Option<Meaning>>,
}

impl<'a> Context<'a> {
    pub fn new(
        workspace: &'a mut Workspace,
        unit: &'a Unit,
        document: &'a Document,
        selection: Span,
    ) -> Context<'a> {
        let text = document.text_of(selection);
        let start = selection.end as usize - text.trim_start().len();
        let range = document.span(start..start + text.trim().len());
        let around = document.forms_around(range);
        Context {
            workspace: workspace.into(),
            unit,
            document,
            range,
            around,
            before: OnceCell::new(),
        }
    }

    /// The name of the special form of which this is a use, whatever it is called here.
    pub fn special_form(&self, form: &Syntax) -> &'static str {
        let mut uses = self.unit.analysis.special_forms.iter();
        uses.find(|(span, _)| *span == form.span).map_or("", |(_, name)| name)
    }

    /// The list on whose first word the cursor is, or that is selected whole.
    pub fn form_at_keyword(&self) -> Option<&'a Syntax> {
        match self.around[..] {
            [.., form] if form.span.start == self.range.start && form.as_list().is_some() => {
                Some(form)
            }
            [.., form, word] if form.children()[0].span == word.span => Some(form),
            _ => None,
        }
    }

    pub fn parent(&self, form: Span) -> Option<&'a Syntax> {
        self.document.forms_around(form).into_iter().rfind(|it| it.span != form)
    }

    /// The name at the cursor, if the user wrote it as code.
    pub fn name(&self) -> Option<&'a Occurrence> {
        self.occurrence(self.around.last()?)
    }

    pub fn occurrence(&self, name: &Syntax) -> Option<&'a Occurrence> {
        let mut occurrences = self.unit.analysis.occurrences.iter();
        occurrences.find(|it| it.span == name.span && !it.is_generated)
    }

    /// The outermost form around `span` that is not a mere container, such as a library.
    pub fn top_level_form(&self, span: Span) -> Option<&'a Syntax> {
        let mut forms = self.document.forms_around(span).into_iter();
        loop {
            let form = forms.next()?;
            match (head_of(form), self.special_form(form)) {
                ("cond-expand", _) => _ = forms.next(),
                ("begin", _) | (_, "begin" | "define-library" | "define-module") => {}
                _ => return Some(form),
            }
        }
    }

    /// Whether the IR shows all that the top-level form around `span` can mean. It does not for
    /// faulty code, a macro's template, or a `cond-expand` clause that is not taken.
    pub fn is_understood(&self, span: Span) -> bool {
        let form = self.top_level_form(span).map_or(span, |it| it.span);
        let analysis = &self.unit.analysis;
        let is_template = |it: &&Syntax| {
            head_of(it) == "syntax-rules"
                || matches!(self.special_form(it), "define-syntax" | "define-macro")
        };
        // After an import has failed, an unbound name may well be a macro.
        let is_uncertain = self.unit.module_at(span).is_none_or(|it| it.is_uncertain);
        let unbound = analysis.unbound.iter().map(|it| it.span).filter(|_| is_uncertain);
        let mut unknown =
            self.unit.faults().chain(analysis.inactive.iter().copied()).chain(unbound);
        self.document.parsed().errors.is_empty()
            && !unknown.any(|it| form.contains(it) || it.contains(form))
            && !self.document.forms_around(span).iter().any(is_template)
    }

    /// `stem`, with a number if the file has that name or one is in scope.
    pub fn fresh_name(&self, stem: &str) -> String {
        let has_stem = |name: Symbol| name.stem().starts_with(stem);
        let workspace = &mut self.workspace.borrow_mut();
        let visible = scope::visible(workspace, self.unit, self.range, has_stem);
        let written = self.document.all_forms().filter_map(Syntax::as_symbol);
        let used = self.unit.analysis.unbound.iter().map(|it| it.name).chain(written);
        let taken: Vec<Symbol> =
            used.filter(|it| has_stem(*it)).chain(visible.iter().map(|it| it.name)).collect();
        let mut names = [stem.to_owned()].into_iter().chain((2..).map(|n| format!("{stem}-{n}")));
        names.find(|name| taken.iter().all(|it| it.stem() != name)).unwrap_or_default()
    }

    /// What the unit means now.
    pub fn before(&self) -> Option<&Meaning> {
        let analyze = || Draft::default().meaning(&mut self.workspace.borrow_mut(), self.unit);
        self.before.get_or_init(analyze).as_ref()
    }

    /// The edits, indented, if `is_right` accepts what the unit means after them.
    pub fn check(
        &self,
        edits: Vec<Edit>,
        is_right: impl FnOnce(Meaning) -> bool,
    ) -> Option<Vec<Edit>> {
        let known_errors = self.before()?.facts.error_count;
        let draft = Draft::new(&mut self.workspace.borrow_mut(), edits)?;
        let after = draft.meaning(&mut self.workspace.borrow_mut(), self.unit)?;
        (after.facts.error_count <= known_errors && is_right(after))
            .then(|| draft.into_edits(&mut self.workspace.borrow_mut()))
    }

    /// The first of the candidates that gives the unit the meaning that is expected.
    pub fn first_equivalent(
        &self,
        expected: &Meaning,
        candidates: impl IntoIterator<Item = Vec<Edit>>,
    ) -> Option<Vec<Edit>> {
        let mut candidates = candidates.into_iter();
        candidates.find_map(|edits| self.check(edits, |after| after.is_equivalent(expected)))
    }
}

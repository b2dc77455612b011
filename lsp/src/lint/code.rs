//! What the rules look at: the IR, for what code does, and the syntax tree, for how it is written.

use std::cell::{OnceCell, RefCell};

use rustc_hash::{FxHashMap, FxHashSet};
use stklos_core::analysis::{Analysis, Definition, DefinitionKind, Import, Occurrence};
use stklos_core::ir::{Expr, ExprKind, Origin, Program};
use stklos_core::source::{FileId, Span};
use stklos_core::syntax::Syntax;
use stklos_core::{Session, Symbol};

use super::calls::{Call, written_expressions};
use super::forms::Form;
use crate::document::{Document, descendants, head_of};
use crate::unit::Unit;

pub(crate) struct Code<'a> {
    pub(super) unit: &'a Unit,
    /// Those of `unit.files`.
    pub(super) documents: &'a [Document],
    pub(super) session: RefCell<&'a mut Session>,
    pub(super) program: &'a Program,
    /// Every expression of the IR, each before its parts.
    pub(super) all_expressions: Vec<&'a Expr>,
    /// Those that the user wrote, in the order of the text.
    pub(super) expressions: Vec<&'a Expr>,
    /// Those of them that call a named procedure.
    pub(super) calls: Vec<Call<'a>>,
    /// In the order of the text.
    forms: Vec<Form<'a>>,
    form_at: FxHashMap<Span, usize>,
    expression_at: OnceCell<FxHashMap<Span, &'a Expr>>,
    macro_uses: FxHashSet<Span>,
    written: FxHashMap<Span, &'a Occurrence>,
    occurrences: Occurrences<'a>,
    /// Shared by the rules on unused names.
    pub(super) read_names: OnceCell<FxHashSet<Span>>,
    unresolved: FxHashMap<Symbol, Vec<Word>>,
}

/// The occurrences, grouped by definition. Each group keeps the order of the analysis.
struct Occurrences<'a> {
    grouped: Vec<&'a Occurrence>,
    /// Where each definition's group starts, and then where the last ends.
    starts: Vec<usize>,
}

impl<'a> Occurrences<'a> {
    /// A counting sort, which fills each group from its end.
    fn of(facts: &'a Analysis) -> Occurrences<'a> {
        let mut starts = vec![0; facts.definitions.len() + 1];
        facts.occurrences.iter().for_each(|it| starts[it.definition as usize] += 1);
        (1..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let mut grouped: Vec<&Occurrence> = facts.occurrences.iter().collect();
        for occurrence in facts.occurrences.iter().rev() {
            let start = &mut starts[occurrence.definition as usize];
            *start -= 1;
            grouped[*start] = occurrence;
        }
        Occurrences { grouped, starts }
    }
}

/// A name that the expander did not resolve: quoted data, a macro's literal, or a name in a
/// `cond-expand` clause that is not taken.
#[derive(Clone, Copy)]
pub(super) struct Word {
    pub span: Span,
    pub is_quoted: bool,
}

impl<'a> Code<'a> {
    /// `dormant` are the files that only other implementations of Scheme would include.
    pub(crate) fn new(
        unit: &'a Unit,
        program: &'a Program,
        documents: &'a [Document],
        dormant: &[Document],
        session: &'a mut Session,
    ) -> Code<'a> {
        let mut all_expressions = Vec::with_capacity(2 * unit.analysis.occurrences.len());
        all_expressions.extend(program.expressions());
        let mut code = Code {
            unit,
            documents,
            session: RefCell::new(session),
            program,
            expressions: written_expressions(&all_expressions),
            all_expressions,
            forms: Vec::new(),
            calls: Vec::new(),
            form_at: FxHashMap::default(),
            expression_at: OnceCell::new(),
            macro_uses: unit.analysis.expansions.iter().map(|it| it.0).collect(),
            written: FxHashMap::default(),
            occurrences: Occurrences::of(&unit.analysis),
            read_names: OnceCell::new(),
            unresolved: FxHashMap::default(),
        };
        code.written.reserve(unit.analysis.occurrences.len());
        for occurrence in &unit.analysis.occurrences {
            if !occurrence.is_generated {
                code.written.entry(occurrence.span).or_insert(occurrence);
            }
        }
        let mut calls = Vec::with_capacity(unit.analysis.calls.len());
        calls.extend(code.expressions.iter().filter_map(|expr| code.call(expr)));
        code.calls = calls;
        code.walk();
        for form in dormant.iter().flat_map(|document| descendants(&document.parsed().forms)) {
            code.note_word(form, false);
        }
        code
    }

    fn walk(&mut self) {
        let facts = &self.unit.analysis;
        let special: FxHashMap<Span, &'static str> = facts.special_forms.iter().copied().collect();
        self.forms.reserve(special.len());
        self.form_at.reserve(special.len());
        let imports = facts.modules.iter().flat_map(|module| &module.imports);
        let imports: FxHashSet<Span> = imports.map(|import| import.span).collect();

        let forms = self.documents.iter().flat_map(|document| &document.parsed().forms);
        let mut pending: Vec<_> = forms.rev().map(|form| (form, false, false)).collect();
        while let Some((form, mut is_in_macro, mut is_quoted)) = pending.pop() {
            if form.children().is_empty() {
                self.note_word(form, is_quoted);
                continue;
            }
            if let Some([_, operands @ ..]) = form.as_list() {
                let span = form.span;
                if self.macro_uses.contains(&span) {
                    is_in_macro = true;
                } else if let Some(&name) = special.get(&span) {
                    is_quoted |= name == "quote";
                    self.form_at.insert(span, self.forms.len());
                    self.forms.push(Form { name, span, operands, is_in_macro });
                } else if imports.contains(&span) {
                    continue;
                }
            }
            pending.extend(form.children().iter().rev().map(|it| (it, is_in_macro, is_quoted)));
        }
    }

    fn note_word(&mut self, form: &Syntax, is_quoted: bool) {
        if let Some(name) = form.as_symbol().filter(|_| !self.written.contains_key(&form.span)) {
            self.unresolved.entry(name).or_default().push(Word { span: form.span, is_quoted });
        }
    }

    pub(super) fn forms(&self) -> impl Iterator<Item = Form<'a>> {
        self.forms.iter().copied()
    }

    pub(super) fn form(&self, syntax: &Syntax) -> Option<Form<'a>> {
        self.form_at.get(&syntax.span).map(|&index| self.forms[index])
    }

    /// Whether the form with this span is a named `let`.
    pub(super) fn is_loop(&self, span: Span) -> bool {
        self.form_at.get(&span).is_some_and(|&index| self.forms[index].loop_name().is_some())
    }

    pub(super) fn is_in_macro(&self, span: Span) -> bool {
        self.around(span).iter().any(|form| self.macro_uses.contains(&form.span))
    }

    /// The import set, if it stands in the text as an operand of `import`.
    pub(super) fn written_import(&self, import: &Import) -> Option<&'a Syntax> {
        let [.., declaration, set] = self.around(import.span)[..] else { return None };
        let is_written = set.span == import.span && head_of(declaration) == "import";
        (is_written && !self.is_in_macro(set.span)).then_some(set)
    }

    pub(super) fn document(&self, file: FileId) -> Option<&'a Document> {
        self.documents.iter().find(|document| document.source.file == file)
    }

    /// The forms that hold `span`, outermost first.
    pub(super) fn around(&self, span: Span) -> Vec<&'a Syntax> {
        self.document(span.file).map_or(Vec::new(), |document| document.forms_around(span))
    }

    pub(super) fn occurrence(&self, name: &Syntax) -> Option<&'a Occurrence> {
        self.occurrence_at(name.span)
    }

    pub(super) fn occurrence_at(&self, name: Span) -> Option<&'a Occurrence> {
        self.written.get(&name).copied()
    }

    /// What the expression refers to, if it is a name that the user wrote.
    pub(super) fn variable(&self, expr: &Expr) -> Option<&'a Definition> {
        let definition = match expr.kind {
            _ if expr.origin != Origin::Written => None,
            ExprKind::Local(local) => self.program.locals[local.index()].definition,
            ExprKind::Global(global) => self.program.globals[global.index()].definition,
            _ => None,
        };
        Some(self.unit.definition(definition?))
    }

    /// The name of the special form that the user wrote for this expression.
    pub(super) fn form_name(&self, expr: &Expr) -> Option<&'static str> {
        self.form_at.get(&expr.span).map(|&index| self.forms[index].name)
    }

    pub(super) fn definition(&self, name: &Syntax) -> Option<&'a Definition> {
        Some(self.unit.definition(self.occurrence(name)?.definition))
    }

    /// All the occurrences of what `one` is an occurrence of.
    pub(super) fn all_occurrences(&self, one: &Occurrence) -> &[&'a Occurrence] {
        let (Occurrences { grouped, starts }, index) = (&self.occurrences, one.definition as usize);
        &grouped[starts[index]..starts[index + 1]]
    }

    pub(super) fn unresolved(&self, name: Symbol) -> &[Word] {
        self.unresolved.get(&name).map_or(&[], Vec::as_slice)
    }

    /// Whether the name means `else`, `=>` or their like, which need not be imported.
    pub(super) fn is_word(&self, name: &Syntax, word: &str) -> bool {
        match self.definition(name) {
            Some(found) => found.kind == DefinitionKind::SpecialForm && found.name.stem() == word,
            None => name.as_symbol().is_some_and(|name| name.stem() == word),
        }
    }

    /// The datum, with the expression's span, if that is a constant which the user wrote.
    pub(super) fn literal(&self, expr: &Expr) -> Option<Syntax> {
        match (&expr.kind, expr.origin) {
            (&ExprKind::Constant(constant), Origin::Written) => {
                Some(Syntax::new(expr.span, self.program.datum(constant)?))
            }
            _ => None,
        }
    }

    /// The expression that the user wrote with this span.
    pub(super) fn expression_at(&self, span: Span) -> Option<&'a Expr> {
        // In reverse, so that the first of several with one span is kept.
        let by_span = || self.expressions.iter().rev().map(|expr| (expr.span, *expr)).collect();
        self.expression_at.get_or_init(by_span).get(&span).copied()
    }

    /// A form's text for a message: its first line, cut short.
    pub(super) fn excerpt(&self, span: Span) -> String {
        const LONGEST: usize = 40;
        let text = self.document(span.file).map_or("", |document| document.text_of(span));
        let shown: String =
            text.chars().take_while(|c| !"\r\n".contains(*c)).take(LONGEST).collect();
        if shown.len() < text.len() { shown + " ..." } else { shown }
    }
}

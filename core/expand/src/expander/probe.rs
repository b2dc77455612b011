//! Finds out whether the name that is being typed is a new one, by trying the form out.
//!
//! The name is replaced by a marker that occurs nowhere else, the form is finished in a few likely
//! ways, and each is expanded where the form stands. If the marker comes out bound, as in
//! `(let marker () x)`, the name is new. This needs no list of binding forms.

use std::rc::Rc;

use stklos_syntax::Symbol;
use stklos_syntax::reader::{Datum, Identifier, Syntax};
use stklos_syntax::source::Span;

use super::padding::{self, Padding};
use super::{Expander, FormHandler};
use crate::binding::{Binding, Env, Macro};
use crate::recorder::{Recorder, Usage};

const MARKER: &str = "name being typed";
/// Only this many of the lists around the name are looked at.
const MOST_LEVELS: usize = 40;
/// How many of the macros that handle the name, and of their patterns, are consulted.
const MOST_USES: usize = 8;
const MOST_PATTERNS: usize = 24;

/// The forms around the name, outermost first, each with the marker in the name's place.
struct Path {
    forms: Vec<Syntax>,
    /// For each form, which of its items leads to the marker.
    steps: Vec<usize>,
}

impl Path {
    /// `word` is the span of the name, and is empty if the cursor is between items. `lists` are
    /// those around it, outermost first.
    fn new(lists: &[&Syntax], word: Span, typed: &str) -> Option<Path> {
        let innermost = lists.last()?.span;
        let mut form = *lists.iter().rev().take(MOST_LEVELS).next_back()?;
        let mut path = Path { forms: Vec::new(), steps: Vec::new() };
        // Punctuation can matter to a macro, as in the pattern `?x` of `match-case`.
        let sigil = typed.chars().next().filter(|it| "?!<".contains(*it));
        let symbol = Symbol::intern(&String::from_iter(sigil.into_iter().chain(MARKER.chars())));
        let mut marked = Syntax::new(word, Datum::Identifier(Identifier::new(symbol)));
        let mut is_between_items = loop {
            let items = form.children();
            let is_above = form.span != innermost && form.span.contains(innermost);
            let holder = items.iter().position(|it| match is_above {
                true => it.span.contains(innermost),
                false => it.span.contains(word) && word.start < it.span.end,
            });
            let next = items.iter().take_while(|it| it.span.start < word.start).count();
            let step = holder
                .filter(|&it| is_above || word.start < word.end || items[it].as_symbol().is_some());
            path.forms.push(form.clone());
            path.steps.push(step.unwrap_or(next));
            match step.map(|step| &items[step]) {
                Some(item) if is_above || !item.children().is_empty() => form = item,
                item => break item.is_none(),
            }
        };
        for (form, &step) in path.forms.iter_mut().zip(&path.steps).rev() {
            let mut items = form.children().to_vec();
            let replaced = usize::from(!std::mem::take(&mut is_between_items));
            items.splice(step..step + replaced, [marked]);
            *form = padding::with_items(form, items);
            marked = form.clone();
        }
        Some(path)
    }

    /// Drops all that follows the marker.
    fn truncate(&mut self) {
        let mut inner: Option<Syntax> = None;
        for (form, &step) in self.forms.iter_mut().zip(&self.steps).rev() {
            let last = inner.unwrap_or_else(|| form.children()[step].clone());
            let items = form.children()[..step].iter().cloned().chain([last]).collect();
            *form = match step + 1 < form.children().len() {
                true => Syntax::list(form.span, items),
                false => padding::with_items(form, items),
            };
            inner = Some(form.clone());
        }
    }

    fn padded(&self, from: usize, padding: &Padding) -> Syntax {
        let mut inner: Option<Syntax> = None;
        for level in (from..self.forms.len()).rev() {
            let mut items = self.forms[level].children().to_vec();
            if let Some(inner) = inner {
                items[self.steps[level]] = inner;
            }
            if self.forms[level].as_list().is_some() {
                items.extend(padding.items_for(level - from));
            }
            inner = Some(padding::with_items(&self.forms[level], items));
        }
        inner.unwrap_or_else(|| self.forms[from].clone())
    }
}

enum Finding {
    New,
    Reference,
    /// This form does not tell, but one further in may.
    Inconclusive,
}

struct Probe<'a, 'host> {
    expander: &'a mut Expander<'host>,
    path: Path,
    place: Span,
    /// The innermost form of the path that the expander has met as a use of syntax, or that is
    /// presumed to be one.
    level: usize,
    env: Env,
    /// The uses of macros that held the marker in the latest trial.
    uses: Vec<(Syntax, Rc<Macro>)>,
    /// A trial defined something, and the marker did not appear in its code. Then the marker
    /// probably names a field or a slot.
    is_taken_as_data: bool,
}

impl Expander<'_> {
    /// Whether the name being typed at `word` is being bound, and is not a reference. The file must
    /// have been expanded with a recorder that watched the innermost of `lists`.
    pub fn is_new_name(
        &mut self,
        lists: &[&Syntax],
        (word, typed): (Span, &str),
        top: Env,
    ) -> bool {
        let (Some(path), Some(recorder)) = (Path::new(lists, word, typed), self.recorder.take())
        else {
            return false;
        };
        let place = recorder.watched.unwrap_or(word);
        let mut probe = Probe {
            expander: self,
            path,
            place,
            level: 0,
            env: top,
            uses: Vec::new(),
            is_taken_as_data: false,
        };
        probe.follow(&recorder);
        while probe.level < probe.path.forms.len() {
            let level = probe.level;
            match probe.try_level() {
                Finding::New => return true,
                Finding::Reference => return false,
                // The expander does not enter a template or a clause that is not taken.
                Finding::Inconclusive => probe.level = probe.level.max(level + 1),
            }
        }
        false
    }
}

impl Probe<'_, '_> {
    fn syntax_at(&mut self, level: usize, env: &Env) -> Option<Rc<Macro>> {
        let head = self.path.forms[level].as_list_with_tail()?.0.first()?.as_identifier()?;
        match self.expander.resolve(head, env) {
            // `syntax-rules` cannot be expanded apart from the definition around it.
            Ok(Binding::Macro(definition)) => Some(definition).filter(|definition| {
                definition.special_form().is_none_or(|it| it.name != "syntax-rules")
            }),
            _ => None,
        }
    }

    /// Moves in to the innermost use of syntax that the expander met. True if that is further in.
    fn follow(&mut self, recorder: &Recorder) -> bool {
        for level in (self.level..self.path.forms.len()).rev() {
            let head = self.path.forms[level].children().first().map(|head| head.span);
            if let Some((_, env)) = recorder.environments.iter().rfind(|it| Some(it.0) == head)
                && self.syntax_at(level, env).is_some()
            {
                self.env = env.clone();
                return std::mem::replace(&mut self.level, level) < level;
            }
        }
        false
    }

    fn try_level(&mut self) -> Finding {
        let level = self.level;
        let Some(syntax) = self.syntax_at(level, &self.env.clone()) else {
            return Finding::Inconclusive;
        };
        let special = syntax.special_form();
        match special.map(|it| (it.name, it.handler)) {
            Some(("define-library" | "define-module", _)) if self.path.steps[level] == 1 => {
                return Finding::New;
            }
            Some((_, FormHandler::Directive(_) | FormHandler::Splice(_))) => {
                return Finding::Inconclusive;
            }
            _ => {}
        }
        let depth = self.path.forms.len() - level;
        self.is_taken_as_data = false;
        let mut finding = self.try_form(&self.path.forms[level].clone());
        if finding.is_none() {
            // While closing parentheses are missing, the form may have swallowed what follows it.
            self.path.truncate();
            finding = self.try_form(&self.path.forms[level].clone());
        }
        if special.is_none() && self.level == level && !matches!(finding, Some(Finding::New)) {
            // A use that is valid may still be unfinished: `(and-let* ((x)))` tests `x`, but may be
            // on its way to `(and-let* ((x 1)))`, which binds it.
            let mut longer = self.completed_by_patterns();
            if finding.is_some() {
                longer.extend(Padding::shortest(depth).map(|it| self.path.padded(level, &it)));
            }
            for form in longer {
                match self.try_form(&form) {
                    Some(Finding::New) => return Finding::New,
                    other if self.level > level => return other.unwrap_or(Finding::Inconclusive),
                    other => finding = finding.or(other),
                }
            }
        }
        let mut paddings = Padding::all(depth);
        let finding = finding
            .or_else(|| paddings.find_map(|it| self.try_form(&self.path.padded(level, &it))));
        finding.unwrap_or(if self.is_taken_as_data { Finding::New } else { Finding::Inconclusive })
    }

    /// A macro may hand its operands on to another, whose patterns then tell what is missing.
    fn completed_by_patterns(&self) -> Vec<Syntax> {
        let completed = self.uses.iter().flat_map(|(form, definition)| {
            definition.patterns().filter_map(|it| padding::complete(form, it, &has_marker))
        });
        completed.take(MOST_PATTERNS).collect()
    }

    /// `None` if the expansion did not get as far as the marker.
    fn try_form(&mut self, form: &Syntax) -> Option<Finding> {
        let (expander, env) = (&mut *self.expander, &self.env);
        expander.recorder = Some(Box::new(Recorder::watching(self.place)));
        expander.reset_limits();
        let faults = expander.outcome.diagnostics.len();
        let defines = if env.scope.is_some() {
            let inner = env.child();
            expander.body(std::slice::from_ref(form), inner.clone(), form.span);
            inner.scope.is_some_and(|scope| scope.has_variable())
        } else {
            let items = expander.scan_file(std::slice::from_ref(form), &env.module);
            expander.expand_items(&items);
            items.iter().any(|item| item.variable().is_some())
        };
        expander.expand_transformers();
        let is_sound = expander.outcome.diagnostics.len() == faults;
        let recorder = expander.recorder.take()?;
        let usage = recorder.usage_of(is_marker);
        if usage == Some(Usage::Bound) {
            return Some(Finding::New);
        }
        let uses = recorder.macro_uses.iter().filter(|it| has_marker(&it.0));
        self.uses = uses.take(MOST_USES).cloned().collect();
        match usage {
            _ if self.follow(&recorder) => Some(Finding::Inconclusive),
            Some(Usage::Free) => Some(Finding::Reference),
            Some(Usage::BoundAndFree) => is_sound.then_some(Finding::Reference),
            Some(_) => Some(Finding::Inconclusive),
            None if is_sound => Some(if defines { Finding::New } else { Finding::Inconclusive }),
            None => {
                self.is_taken_as_data |= defines;
                None
            }
        }
    }
}

/// Also true for a name that a macro makes from the marker, as `make-point` from `point`.
fn is_marker(name: Symbol) -> bool {
    name.stem().contains(MARKER)
}

fn has_marker(form: &Syntax) -> bool {
    // A runaway macro's input may be exponentially large.
    const MOST_PARTS: usize = 10_000;
    let mut pending = vec![form];
    let parts = std::iter::from_fn(|| pending.pop().inspect(|it| pending.extend(it.children())));
    parts.take(MOST_PARTS).any(|part| part.as_symbol().is_some_and(is_marker))
}

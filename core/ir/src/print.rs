//! Prints the IR as Scheme, for people and for snapshot tests.

use std::collections::HashMap;

use stklos_syntax::reader::{Datum, Syntax};
use stklos_syntax::source::Span;
use stklos_syntax::{Symbol, with_stack};

use crate::expr::{Constant, Expr, ExprKind, Lambda};
use crate::index::LocalId;
use crate::tables::Tables;

const WIDTH: usize = 80;
/// Deeper code is not indented further, so that the text stays linear in size.
const DEEPEST_INDENT: usize = 60;

/// Each local gets a number after its name, as in `x.1`, so no two are spelt alike and none hides
/// a global. One that the user did not write is `t` and its number.
pub fn to_scheme(expr: &Expr, tables: &dyn Tables) -> String {
    let mut text = String::new();
    Printer { tables, numbers: HashMap::new() }.expr(expr).lay_out(0, &mut text);
    text
}

/// Text before its lines are broken.
enum Layout {
    Word(String),
    /// If it is too wide for a line, the first `kept` items stay on the first.
    List {
        items: Vec<Layout>,
        kept: usize,
        width: usize,
    },
}

impl Drop for Layout {
    fn drop(&mut self) {
        if let Layout::List { items, .. } = self {
            with_stack(|| items.clear());
        }
    }
}

impl Layout {
    fn list(kept: usize, items: impl IntoIterator<Item = Layout>) -> Layout {
        let items: Vec<Layout> = items.into_iter().collect();
        let width = items.iter().map(|item| item.width() + 1).sum::<usize>() + 1;
        Layout::List { items, kept, width }
    }

    fn form(keyword: &str, kept: usize, operands: impl IntoIterator<Item = Layout>) -> Layout {
        Layout::list(1 + kept, [Layout::Word(keyword.into())].into_iter().chain(operands))
    }

    fn width(&self) -> usize {
        match self {
            Layout::Word(word) => word.chars().count(),
            Layout::List { width, .. } => *width,
        }
    }

    /// Appends this to `text`, whose last line is `column` characters long so far.
    fn lay_out(&self, column: usize, text: &mut String) {
        let (items, kept) = match self {
            Layout::Word(word) => return text.push_str(word),
            Layout::List { items, width, .. } if column + width <= WIDTH => (items, items.len()),
            Layout::List { items, kept, .. } => (items, *kept),
        };
        let starts_with_word = matches!(items.first(), Some(Layout::Word(_)));
        let indent = (column + 1 + usize::from(starts_with_word)).min(DEEPEST_INDENT);
        let mut next = column + 1;
        text.push('(');
        for (index, item) in items.iter().enumerate() {
            if index >= kept {
                text.extend(std::iter::once('\n').chain(std::iter::repeat_n(' ', indent)));
                next = indent;
            } else if index > 0 {
                text.push(' ');
            }
            with_stack(|| item.lay_out(next, text));
            next += item.width() + 1;
        }
        text.push(')');
    }
}

struct Printer<'a> {
    tables: &'a dyn Tables,
    /// Counted in the order in which they are met, so the text does not depend on other code.
    numbers: HashMap<LocalId, usize>,
}

fn atom(datum: Datum) -> String {
    Syntax::new(Span::NONE, datum).to_string()
}

fn name(symbol: Symbol) -> Layout {
    Layout::Word(Constant::Symbol(symbol).to_atom().map(atom).unwrap_or_default())
}

impl Printer<'_> {
    fn local(&mut self, local: LocalId) -> Layout {
        let fresh = self.numbers.len() + 1;
        let number = *self.numbers.entry(local).or_insert(fresh);
        let stem = self.tables.local_name(local).map_or("t", Symbol::stem);
        name(Symbol::intern(&format!("{stem}.{number}")))
    }

    fn constant(&self, constant: Constant) -> Layout {
        let text = constant.to_atom().map_or_else(|it| self.tables.literal_text(it), atom);
        let is_quoted =
            matches!(constant, Constant::Symbol(_)) || text.starts_with(['(', '\'', '`', ',']);
        Layout::Word(if is_quoted { format!("'{text}") } else { text })
    }

    fn all<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Vec<Layout> {
        exprs.into_iter().map(|expr| self.expr(expr)).collect()
    }

    /// A body needs no `begin`.
    fn body(&mut self, body: &Expr) -> Vec<Layout> {
        match &body.kind {
            ExprKind::Sequence(steps) => self.all(steps),
            _ => vec![self.expr(body)],
        }
    }

    /// A binding with no variable is an expression that runs for its effect.
    fn bindings<'e>(&mut self, all: impl Iterator<Item = (Option<LocalId>, &'e Expr)>) -> Layout {
        let binding = |(local, value): (Option<LocalId>, &Expr)| {
            let variable = local.map_or(Layout::Word("_".into()), |local| self.local(local));
            Layout::list(1, [variable, self.expr(value)])
        };
        Layout::list(1, all.map(binding))
    }

    fn lambda(&mut self, lambda: &Lambda) -> Layout {
        let mut names: Vec<Layout> = lambda.parameters.iter().map(|&it| self.local(it)).collect();
        let parameters = match (lambda.has_rest, names.len()) {
            (true, 1) => names.remove(0),
            (true, count) => {
                names.insert(count - 1, Layout::Word(".".into()));
                Layout::list(usize::MAX, names)
            }
            (false, _) => Layout::list(usize::MAX, names),
        };
        let docstring = lambda.docstring.map(|it| self.constant(it));
        let body = self.body(&lambda.body);
        Layout::form("lambda", 1, [parameters].into_iter().chain(docstring).chain(body))
    }

    fn expr(&mut self, expr: &Expr) -> Layout {
        with_stack(|| match &expr.kind {
            ExprKind::Constant(constant) => self.constant(*constant),
            ExprKind::Module(module) => {
                let name = Constant::Symbol(self.tables.module_name(*module));
                Layout::form("find-module", 1, [self.constant(name)])
            }
            ExprKind::Local(local) => self.local(*local),
            ExprKind::Global(global) => name(self.tables.global_name(*global)),
            ExprKind::SetLocal(local, value) => {
                Layout::form("set!", 1, [self.local(*local), self.expr(value)])
            }
            ExprKind::SetGlobal(global, value) => {
                Layout::form("set!", 1, [name(self.tables.global_name(*global)), self.expr(value)])
            }
            ExprKind::Define { variable, value, is_constant } => {
                let keyword = if *is_constant { "define-constant" } else { "define" };
                Layout::form(
                    keyword,
                    1,
                    [name(self.tables.global_name(*variable)), self.expr(value)],
                )
            }
            ExprKind::EnterModule(module) => Layout::form("%enter-module", 1, [self.expr(module)]),
            ExprKind::If(parts) => Layout::form("if", 1, self.all(&parts[..])),
            ExprKind::Or(choices) => Layout::form("or", 0, self.all(choices)),
            ExprKind::Sequence(steps) => Layout::form("begin", 0, self.all(steps)),
            ExprKind::Lambda(lambda) => self.lambda(lambda),
            ExprKind::Call(callee, arguments) => {
                Layout::list(1, self.all([&**callee].into_iter().chain(arguments)))
            }
            ExprKind::Let { label, bindings, body } => {
                let mut parts = Vec::from_iter(label.map(|label| self.local(label)));
                parts.push(self.bindings(bindings.iter().map(|(it, value)| (Some(*it), value))));
                let kept = parts.len();
                parts.extend(self.body(body));
                Layout::form("let", kept, parts)
            }
            ExprKind::Letrec(bindings, body) => {
                let bindings = self.bindings(bindings.iter().map(|(it, value)| (*it, value)));
                Layout::form("letrec*", 1, [bindings].into_iter().chain(self.body(body)))
            }
        })
    }
}

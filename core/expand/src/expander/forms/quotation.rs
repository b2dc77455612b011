//! `quote` and `quasiquote`.

use stklos_ir::Expr;
use stklos_macros::special_form;
use stklos_syntax::reader::{Datum, Syntax};
use stklos_syntax::source::Span;
use stklos_syntax::sym;

use crate::binding::Env;
use crate::expander::{Expanded, Expander, Form};

/// A longer list is built in pieces, since a frame has room for only so many arguments.
const LONGEST_RUN: usize = 1000;

#[derive(Clone, Copy, PartialEq)]
enum Escape {
    Quasiquote,
    Unquote,
    Splicing,
}

impl Expander<'_> {
    fn escape(&mut self, items: &[Syntax], env: &Env) -> Option<Escape> {
        let [word, _] = items else { return None };
        match self.word_in_use(word, env)? {
            "unquote" => Some(Escape::Unquote),
            "unquote-splicing" => Some(Escape::Splicing),
            "quasiquote" => Some(Escape::Quasiquote),
            _ => None,
        }
    }

    /// The code that builds a quasiquote's template, or `None` if it is an atom and so a constant.
    /// As in STklos, its pairs are always newly allocated.
    fn quasi(&mut self, template: &Syntax, depth: usize, env: &Env) -> Expanded<Option<Expr>> {
        let span = template.span;
        self.nested(span, |this| match (&template.datum, template.as_list_with_tail()) {
            (_, Some(([], None))) => Ok(None),
            (_, Some((items, tail))) => this.quasi_list(span, items, tail, depth, env),
            (Datum::Vector(items), _) if !items.is_empty() => {
                let list = this.quasi_elements(span, items, (None, None), depth, env)?;
                Ok(list.map(|list| this.call_builtin(span, sym!("list->vector"), vec![list])))
            }
            _ => Ok(None),
        })
    }

    fn quasi_list(
        &mut self,
        span: Span,
        items: &[Syntax],
        tail: Option<&Syntax>,
        depth: usize,
        env: &Env,
    ) -> Expanded<Option<Expr>> {
        if let Some(tail) = tail {
            let built = self.quasi(tail, depth, env)?;
            return self.quasi_elements(span, items, (Some(tail), built), depth, env);
        }
        // `(a . ,b)` has been read as `(a unquote b)`.
        let (front, last_two) = items.split_at(items.len().saturating_sub(2));
        match self.escape(last_two, env) {
            Some(_) if !front.is_empty() => {
                let tail = Syntax::list(span, last_two.to_vec());
                self.quasi_list(span, front, Some(&tail), depth, env)
            }
            Some(Escape::Unquote) if depth == 0 => Ok(Some(self.expression(&items[1], env))),
            Some(Escape::Splicing) if depth == 0 => {
                Err(self.malformed(span, "`,@` can only splice into a list or a vector"))
            }
            Some(Escape::Quasiquote) => {
                self.quasi_elements(span, items, (None, None), depth + 1, env)
            }
            Some(_) => self.quasi_elements(span, items, (None, None), depth - 1, env),
            None => self.quasi_elements(span, items, (None, None), depth, env),
        }
    }

    fn quasi_elements(
        &mut self,
        span: Span,
        items: &[Syntax],
        (tail, built_tail): (Option<&Syntax>, Option<Expr>),
        depth: usize,
        env: &Env,
    ) -> Expanded<Option<Expr>> {
        let (mut lists, mut run) = (Vec::new(), Vec::new());
        for item in items {
            if run.len() == LONGEST_RUN {
                lists.push(self.call_builtin(span, sym!("list"), std::mem::take(&mut run)));
            }
            if depth == 0
                && self.escape(item.as_list().unwrap_or_default(), env) == Some(Escape::Splicing)
            {
                if !run.is_empty() {
                    lists.push(self.call_builtin(span, sym!("list"), std::mem::take(&mut run)));
                }
                lists.push(self.expression(&item.children()[1], env));
            } else {
                run.push(self.quasi(item, depth, env)?.unwrap_or_else(|| self.literal(item)));
            }
        }
        match built_tail.or_else(|| tail.map(|it| self.literal(it))) {
            Some(tail) => lists.push(
                run.into_iter()
                    .rev()
                    .fold(tail, |rest, it| self.call_builtin(span, sym!("cons"), vec![it, rest])),
            ),
            None if run.is_empty() => {}
            None => lists.push(self.call_builtin(span, sym!("list"), run)),
        }
        Ok(if lists.len() == 1 {
            lists.pop()
        } else {
            Some(self.call_builtin(span, sym!("append"), lists))
        })
    }
}

/// <doc R57RS quote
/// (quote datum)
///
/// Returns |datum| itself, which cannot be mutated. It is also written |'datum|.
/// @lisp
/// (quote (+ 1 2)) => (+ 1 2)
/// @end lisp
/// doc>
#[special_form(Expression, "quote")]
fn quote(expander: &mut Expander, form: Form, _: &Env) -> Expanded<Expr> {
    match form.operands {
        [datum] => Ok(expander.constant(datum)),
        _ => Err(expander.malformed_use(form, "takes one datum")),
    }
}

/// <doc R57RS quasiquote
/// (quasiquote template)
///
/// As |quote|, but evaluates each part that follows a comma, and splices in the elements of each
/// part that follows a comma and an at sign. It is also written with a backquote.
/// @lisp
/// `(1 ,(+ 1 1) ,@(map - '(3 4))) => (1 2 -3 -4)
/// @end lisp
/// doc>
#[special_form(Expression, "quasiquote")]
fn quasiquote(expander: &mut Expander, form: Form, env: &Env) -> Expanded<Expr> {
    let [template] = form.operands else {
        return Err(expander.malformed_use(form, "takes one template"));
    };
    Ok(expander.quasi(template, 0, env)?.unwrap_or_else(|| expander.literal(template)))
}

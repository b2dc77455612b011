//! `if`, and the forms that are made of it.

use stklos_ir::{Expr, LocalId};
use stklos_macros::special_form;
use stklos_syntax::reader::{Datum, Syntax};
use stklos_syntax::sym;

use crate::binding::Env;
use crate::expander::{Expanded, Expander, Form};

/// A clause of `cond` or `case`.
enum Clause {
    Else(Expr),
    When(Expr, Expr),
    /// The test's value is the result, if it is true.
    Value(Expr),
    /// `(test => receiver)`: the variable that holds the test's value, the test, and the result.
    Passing(LocalId, Expr, Expr),
}

fn choose(clauses: Vec<Clause>) -> Expr {
    clauses.into_iter().rev().fold(Expr::void(), |otherwise, clause| match clause {
        Clause::Else(result) => result,
        Clause::When(test, result) => Expr::conditional(test, result, otherwise),
        Clause::Value(test) => Expr::or(vec![test, otherwise]),
        Clause::Passing(value, test, result) => {
            let choice = Expr::conditional(Expr::local(test.span, value), result, otherwise);
            Expr::bind(vec![(value, test)], choice)
        }
    })
}

impl Expander<'_> {
    /// The call of the receiver on `value`, if the clause's body is `=> receiver`.
    fn receiver(&mut self, body: &[Syntax], value: LocalId, env: &Env) -> Option<Expr> {
        let arrow = body.first().filter(|it| self.takes_word(it, "=>", env))?;
        let [_, receiver] = body else {
            self.malformed(arrow.span, "`=>` must be followed by one procedure");
            return Some(self.sequence(&body[1..], env));
        };
        let procedure = self.expression(receiver, env);
        Some(self.call(receiver.span, procedure, vec![Expr::local(receiver.span, value)]))
    }

    fn clause_parts<'a>(&mut self, clause: &'a Syntax) -> Option<(&'a Syntax, &'a [Syntax])> {
        let parts = clause.as_list().and_then(<[Syntax]>::split_first);
        if parts.is_none() && !matches!(clause.datum, Datum::Error) {
            self.malformed(clause.span, "a clause is a list of a test and what to do");
        }
        parts
    }
}

/// <doc R57RS if
/// (if test consequent alternative)
/// (if test consequent)
///
/// Evaluates |consequent| if |test| is anything but |#f|, and otherwise |alternative|.
/// @lisp
/// (if (< 1 2) 'less 'more) => less
/// @end lisp
/// doc>
#[special_form(Expression, "if")]
fn if_form(expander: &mut Expander, form: Form, env: &Env) -> Expanded<Expr> {
    let mut parts = expander.expressions(form.operands, env).into_iter();
    match (parts.next(), parts.next(), parts.next(), parts.next()) {
        (Some(test), Some(then), otherwise, None) => {
            Ok(Expr::conditional(test, then, otherwise.unwrap_or_else(Expr::void)))
        }
        _ => Err(expander.malformed_use(form, "needs a test and one or two branches")),
    }
}

/// <doc R7RS-SYNTAX when unless
/// (when test expression ...)
/// (unless test expression ...)
///
/// Evaluates the expressions in order if |test| is true, or for |unless| if it is false.
/// @lisp
/// (when (odd? 3) 'first 'last) => last
/// @end lisp
/// doc>
#[special_form(Expression, "when", "unless")]
fn when(expander: &mut Expander, form: Form, env: &Env) -> Expanded<Expr> {
    let [test, body @ ..] = form.operands else {
        return Err(expander.malformed_use(form, "needs a test"));
    };
    let (test, body) = (expander.expression(test, env), expander.sequence(body, env));
    Ok(match form.special.name {
        "when" => Expr::conditional(test, body, Expr::void()),
        _ => Expr::conditional(test, Expr::void(), body),
    })
}

/// <doc R57RS and
/// (and test ...)
///
/// Evaluates the tests in order until one is false. Returns the last value, or |#t| for no tests.
/// @lisp
/// (and 1 2) => 2
/// (and #f (car '())) => #f
/// @end lisp
/// doc>
#[special_form(Expression, "and")]
fn and(expander: &mut Expander, form: Form, env: &Env) -> Expanded<Expr> {
    let tests = expander.expressions(form.operands, env).into_iter().rev();
    let all = tests.reduce(|rest, test| Expr::conditional(test, rest, Expr::boolean(false)));
    Ok(all.unwrap_or_else(|| Expr::boolean(true)))
}

/// <doc R57RS or
/// (or test ...)
///
/// Evaluates the tests in order until one is true. Returns that value, or |#f|.
/// @lisp
/// (or (memq 'c '(a b)) 'neither) => neither
/// @end lisp
/// doc>
#[special_form(Expression, "or")]
fn or(expander: &mut Expander, form: Form, env: &Env) -> Expanded<Expr> {
    Ok(Expr::or(expander.expressions(form.operands, env)))
}

/// <doc R57RS cond
/// (cond (test expression ...) ... (else expression ...))
///
/// Runs the first clause whose test is true. A clause |(test)| returns the test's value, and
/// |(test => receiver)| calls |receiver| on it.
/// @lisp
/// (cond ((assv 2 '((1 . one) (2 . two))) => cdr) (else 'many)) => two
/// @end lisp
/// doc>
#[special_form(Expression, "cond")]
fn cond(expander: &mut Expander, form: Form, env: &Env) -> Expanded<Expr> {
    let clause = |clause: &Syntax| {
        let (test, body) = expander.clause_parts(clause)?;
        if expander.takes_word(test, "else", env) {
            return Some(Clause::Else(expander.sequence(body, env)));
        }
        let (test, value) = (expander.expression(test, env), expander.tables.new_temporary());
        Some(match expander.receiver(body, value, env) {
            Some(call) => Clause::Passing(value, test, call),
            None if body.is_empty() => Clause::Value(test),
            None => Clause::When(test, expander.sequence(body, env)),
        })
    };
    Ok(choose(form.operands.iter().filter_map(clause).collect()))
}

/// <doc R57RS case
/// (case key ((datum ...) expression ...) ... (else expression ...))
///
/// Runs the first clause that lists a datum which is |eqv?| to the value of |key|. In place of its
/// expressions a clause may have |=> receiver|, which is called on that value.
/// @lisp
/// (case (* 2 3) ((2 3 5 7) 'prime) ((4 6 8 9) 'composite) (else 'large)) => composite
/// @end lisp
/// doc>
#[special_form(Expression, "case")]
fn case(expander: &mut Expander, form: Form, env: &Env) -> Expanded<Expr> {
    let [key, clauses @ ..] = form.operands else {
        return Err(expander.malformed_use(form, "needs a key"));
    };
    let (key, value) = (expander.expression(key, env), expander.tables.new_temporary());
    let clause = |clause: &Syntax| {
        let (data, body) = expander.clause_parts(clause)?;
        let result =
            expander.receiver(body, value, env).unwrap_or_else(|| expander.sequence(body, env));
        if expander.takes_word(data, "else", env) {
            return Some(Clause::Else(result));
        }
        // STklos lets a single datum stand without its list.
        let data = data.as_list().unwrap_or(std::slice::from_ref(data));
        let is_datum = |datum: &Syntax| {
            let operands = vec![Expr::local(datum.span, value), expander.constant(datum)];
            expander.call_builtin(datum.span, sym!("eqv?"), operands)
        };
        Some(Clause::When(Expr::or(data.iter().map(is_datum).collect()), result))
    };
    let choice = choose(clauses.iter().filter_map(clause).collect());
    Ok(Expr::bind(vec![(value, key)], choice))
}

/// <doc R57RS else => ... _ unquote unquote-splicing
///
/// A word that has a meaning only inside another form: |else| and |=>| in the clauses of |cond|,
/// |case| and |guard|; |...| and |_| in |syntax-rules|; |unquote| and |unquote-splicing|, which are
/// written as a comma and a comma with an at sign, in |quasiquote|. Like any name, each can be
/// renamed on import or shadowed. Where nothing binds it, it need not be imported.
/// doc>
#[special_form(Expression, "else", "=>", "...", "_", "unquote", "unquote-splicing")]
fn auxiliary(expander: &mut Expander, form: Form, _: &Env) -> Expanded<Expr> {
    let home = match form.special.name {
        "else" | "=>" => "a clause of `cond`, `case` or `guard`",
        "..." | "_" => "`syntax-rules`",
        _ => "`quasiquote`",
    };
    Err(expander.malformed_use(form, &format!("has a meaning only inside {home}")))
}

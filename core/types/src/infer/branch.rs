//! Conditionals, and what a test tells each branch.

use stklos_ir::{Expr, ExprKind, Intrinsic, Kinds, Tables};
use stklos_syntax::with_stack;

use super::Inferrer;
use super::locals::{Narrowing, either};
use crate::types::{Detail, Type};

const TRUTHY: Kinds = Kinds::ANY.without(Kinds::FALSE);

/// What is known when a test holds, and when it does not.
struct Outcome {
    when_true: Narrowing,
    when_false: Narrowing,
    /// Its value when it holds.
    value: Type,
}

/// An expression, and the values that it has when a test holds and when it does not.
type Refinement<'a> = (&'a Expr, Type, Type);

impl<'a> Inferrer<'a> {
    pub(super) fn conditional(
        &mut self,
        [test, then, otherwise]: &'a [Expr; 3],
        tail: bool,
    ) -> Type {
        let Outcome { when_true, when_false, .. } = self.test(test);
        let (one, after_one) = self.branch(when_true, then, tail);
        let (other, after_other) = self.branch(when_false, otherwise, tail);
        self.locals.apply(either(after_one, after_other));
        one.union(&other)
    }

    fn branch(&mut self, given: Narrowing, expr: &'a Expr, tail: bool) -> (Type, Narrowing) {
        let mark = self.locals.mark();
        let result = if self.locals.apply(given) { self.expr(expr, tail) } else { Type::NONE };
        self.spend(self.locals.mark() - mark);
        let after = self.locals.take(mark, !result.is_none());
        (result, after)
    }

    pub(super) fn or(&mut self, choices: &'a [Expr], tail: bool) -> Type {
        let Some((last, others)) = choices.split_last() else { return Type::UNKNOWN };
        let (start, mut result, mut after) = (self.locals.mark(), Type::NONE, None);
        let mut goes_on = true;
        for choice in others {
            let (Outcome { when_true, when_false, value }, mark) =
                (self.test(choice), self.locals.mark());
            if self.locals.apply(when_true) {
                if tail {
                    self.finish_with(&value);
                }
                (result, after) =
                    (result.union(&value), either(after, self.locals.since(start, true)));
            }
            self.locals.undo(mark);
            self.spend(mark - start);
            goes_on = self.locals.apply(when_false);
            if !goes_on {
                break;
            }
        }
        let value = if goes_on { self.expr(last, tail) } else { Type::NONE };
        let at_end = self.locals.take(start, !value.is_none());
        self.locals.apply(either(after, at_end));
        result.union(&value)
    }

    /// Leaves the locals as they were.
    fn test(&mut self, test: &'a Expr) -> Outcome {
        with_stack(|| match &test.kind {
            _ if !self.spend(1) => self.plain_test(test),
            ExprKind::Call(callee, operands)
                if let (Some(Intrinsic::Not), [operand]) =
                    (self.program.intrinsic(callee), &operands[..]) =>
            {
                let Outcome { when_true, when_false, .. } = self.test(operand);
                Outcome {
                    when_true: when_false,
                    when_false: when_true,
                    value: Type::of(Kinds::TRUE, test.span),
                }
            }
            ExprKind::If(parts) => {
                let Outcome { when_true, when_false, .. } = self.test(&parts[0]);
                let (one, other) =
                    (self.test_given(when_true, &parts[1]), self.test_given(when_false, &parts[2]));
                Outcome {
                    when_true: either(one.when_true, other.when_true),
                    when_false: either(one.when_false, other.when_false),
                    value: one.value.union(&other.value),
                }
            }
            ExprKind::Or(choices) => {
                let start =
                    Outcome { when_true: None, when_false: Some(Vec::new()), value: Type::NONE };
                choices.iter().fold(start, |earlier, choice| {
                    let next = self.test_given(earlier.when_false, choice);
                    let (when_true, value) = (
                        either(earlier.when_true, next.when_true),
                        earlier.value.union(&next.value),
                    );
                    Outcome { when_true, when_false: next.when_false, value }
                })
            }
            _ => self.plain_test(test),
        })
    }

    /// As `test`, after code that has narrowed `given`. The outcome includes that.
    fn test_given(&mut self, given: Narrowing, test: &'a Expr) -> Outcome {
        let start = self.locals.mark();
        if !self.locals.apply(given) {
            return Outcome { when_true: None, when_false: None, value: Type::NONE };
        }
        let (Outcome { when_true, when_false, value }, mark) =
            (self.test(test), self.locals.mark());
        self.spend(mark - start);
        let [when_true, when_false] = [when_true, when_false].map(|narrowing| {
            let is_reached = self.locals.apply(narrowing);
            let whole = self.locals.since(start, is_reached);
            self.locals.undo(mark);
            whole
        });
        self.locals.undo(start);
        Outcome { when_true, when_false, value }
    }

    fn plain_test(&mut self, test: &'a Expr) -> Outcome {
        let start = self.locals.mark();
        let result = self.expr(test, false);
        let (subject, if_true, if_false) = self.refinement(test).unwrap_or_else(|| {
            (test, Type::of(TRUTHY, test.span), Type::of(Kinds::FALSE, test.span))
        });
        let mark = self.locals.mark();
        let [when_true, when_false] =
            [(TRUTHY, if_true), (Kinds::FALSE, if_false)].map(|(truth, within)| {
                let is_reached =
                    result.kinds.overlaps(truth) && self.locals.narrow(subject, &within);
                let narrowing = self.locals.since(start, is_reached);
                self.locals.undo(mark);
                narrowing
            });
        self.locals.undo(start);
        Outcome {
            when_true,
            when_false,
            value: result.intersection(&Type::of(TRUTHY, result.source)),
        }
    }

    /// For a call of a type predicate, or a comparison with a constant.
    fn refinement(&mut self, test: &'a Expr) -> Option<Refinement<'a>> {
        let ExprKind::Call(callee, operands) = &test.kind else { return None };
        let callee = match callee.kind {
            ExprKind::Global(global) => self.global(global, callee.span),
            ExprKind::Local(local) => self.locals.get(local).clone(),
            _ => return None,
        };
        let of = |kinds| Type::of(kinds, test.span);
        match (callee.exact()?, &operands[..]) {
            (Detail::Primitive(primitive), [subject]) => {
                let (always, at_most) = primitive.predicate()?;
                Some((subject, of(at_most), of(Kinds::ANY.without(always))))
            }
            (Detail::Primitive(primitive), [one, other])
                if matches!(
                    primitive.intrinsic?,
                    Intrinsic::IsEq | Intrinsic::IsEqv | Intrinsic::IsEqual
                ) =>
            {
                let (subject, kinds) = match (&one.kind, &other.kind) {
                    (_, &ExprKind::Constant(constant)) => {
                        (one, self.constant(constant, test.span).kinds)
                    }
                    (&ExprKind::Constant(constant), _) => {
                        (other, self.constant(constant, test.span).kinds)
                    }
                    _ => return None,
                };
                let is_only_value = [Kinds::NIL, Kinds::TRUE, Kinds::FALSE].contains(&kinds);
                Some((
                    subject,
                    of(kinds),
                    of(if is_only_value { Kinds::ANY.without(kinds) } else { Kinds::ANY }),
                ))
            }
            (Detail::Procedure(signature), [subject]) => {
                let instance =
                    Type::detailed(Detail::Instance(signature.tests.clone()?), test.span);
                Some((subject, instance, Type::UNKNOWN))
            }
            _ => None,
        }
    }
}

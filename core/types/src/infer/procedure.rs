//! The signature of a `lambda`, and loops.

use stklos_ir::{Expr, ExprKind, GlobalId, Intrinsic, Kinds, Lambda, LocalId, Tables};

use super::Inferrer;
use crate::types::{Case, Clause, Type, union_of};

/// Further ways through a procedure are merged with the last.
const MOST_CASES: usize = 6;
/// A loop is followed twice, so loops that are nested more deeply than this are followed once.
const DEEPEST_TWICE: usize = 2;

/// The variable that a procedure is the value of, by which it may call itself.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Name {
    Local(LocalId),
    Global(GlobalId),
}

/// What is known so far of the procedure that is being inferred.
#[derive(Default)]
pub(super) struct Frame<'a> {
    pub is_procedure: bool,
    pub name: Option<Name>,
    /// The required ones.
    parameters: &'a [LocalId],
    cases: Vec<Case>,
    may_escape: bool,
    /// The parameters at each call of the procedure itself, and whether that is a tail call.
    recursions: Vec<(Vec<Type>, bool)>,
    pub loops: Vec<Loop>,
    /// A loop is being followed for any of its turns, only to learn its result.
    pub is_in_any_turn: bool,
}

/// What a call of a loop's label comes to.
pub(super) struct Loop {
    pub label: LocalId,
    pub result: Type,
    pub may_escape: bool,
}

fn add_case(cases: &mut Vec<Case>, case: Case) {
    let is_full = cases.len() == MOST_CASES;
    let same = cases.iter().position(|it| it.parameters == case.parameters);
    let Some(merged) = same.or(is_full.then_some(MOST_CASES - 1)).map(|index| &mut cases[index])
    else {
        return cases.push(case);
    };
    merged.parameters.iter_mut().zip(&case.parameters).for_each(|(all, one)| *all = all.union(one));
    merged.result = merged.result.union(&case.result);
}

impl<'a> Inferrer<'a> {
    fn parameters_now(&self) -> Vec<Type> {
        self.frame.parameters.iter().map(|&parameter| self.locals.get(parameter).clone()).collect()
    }

    /// Notes that the procedure returns `result` from here.
    pub(super) fn finish_with(&mut self, result: &Type) {
        if !result.is_none() {
            let case = Case { parameters: self.parameters_now(), result: result.clone() };
            add_case(&mut self.frame.cases, case);
        }
    }

    /// Notes that the procedure may be left here with no error, so that what follows need not run:
    /// `(when (null? x) (return 0)) (car x)` does not need a pair.
    pub(super) fn escape(&mut self) {
        self.frame.may_escape = true;
        if self.frame.is_procedure && !self.frame.is_in_any_turn {
            let case = Case { parameters: self.parameters_now(), result: Type::NONE };
            add_case(&mut self.frame.cases, case);
        }
    }

    /// The result of a call of the procedure itself. A tail call adds nothing to what it returns.
    pub(super) fn recur(&mut self, tail: bool) -> Type {
        let parameters = self.parameters_now();
        self.frame.recursions.push((parameters, tail));
        if tail { Type::NONE } else { Type::UNKNOWN }
    }

    /// As `expr`, for the value of the variable `name`.
    pub(super) fn value(&mut self, name: Option<Name>, value: &'a Expr) -> Type {
        let lambda_of = |expr: &'a Expr| match &expr.kind {
            ExprKind::Lambda(lambda) => Some(&**lambda),
            _ => None,
        };
        let lambdas: Option<Vec<&Lambda>> = match &value.kind {
            ExprKind::Call(callee, clauses)
                if self.program.intrinsic(callee) == Some(Intrinsic::CaseLambda) =>
            {
                clauses.iter().map(lambda_of).collect()
            }
            _ => lambda_of(value).map(|lambda| vec![lambda]),
        };
        let Some(lambdas) = lambdas else { return self.expr(value, false) };
        // A call by the name of a `case-lambda` may go to another clause.
        let name = name.filter(|&it| lambdas.len() == 1 && !self.may_change(it));
        Type::procedure(
            lambdas.into_iter().map(|lambda| self.clause(name, lambda)).collect(),
            value.span,
        )
    }

    fn may_change(&self, name: Name) -> bool {
        match name {
            Name::Local(local) => self.program.locals[local.index()].is_assigned,
            Name::Global(global) => self.program.globals[global.index()].may_change,
        }
    }

    fn clause(&mut self, name: Option<Name>, lambda: &'a Lambda) -> Clause {
        let (parameters, rest) =
            lambda.parameters.split_at(lambda.parameters.len() - usize::from(lambda.has_rest));
        let inner = Frame { is_procedure: true, name, parameters, ..Frame::default() };
        let (outer, mark) = (std::mem::replace(&mut self.frame, inner), self.locals.mark());
        parameters.iter().for_each(|&parameter| self.locals.bind(parameter, Type::UNKNOWN));
        rest.iter()
            .for_each(|&rest| self.locals.bind(rest, Type::of(Kinds::LIST, lambda.body.span)));
        self.expr(&lambda.body, true);
        self.locals.undo(mark);

        let Frame { mut cases, may_escape, recursions, .. } =
            std::mem::replace(&mut self.frame, outer);
        let result = union_of(cases.iter().map(|case| &case.result));
        // One that only ever calls itself runs for good, which is no failure.
        let may_escape = may_escape || (result.is_none() && !recursions.is_empty());
        for (parameters, is_tail) in
            recursions.into_iter().filter(|(_, is_tail)| *is_tail || may_escape)
        {
            add_case(
                &mut cases,
                Case { parameters, result: if is_tail { result.clone() } else { Type::NONE } },
            );
        }
        for (index, &parameter) in parameters.iter().enumerate().filter(|_| !cases.is_empty()) {
            self.locals
                .summarise(parameter, union_of(cases.iter().map(|it| &it.parameters[index])));
        }
        Clause { required: parameters.len(), has_rest: lambda.has_rest, cases, may_escape }
    }

    /// Follows a loop for any turn, to learn its result, and then for its first turn, in which the
    /// variables are known. That is how a loop over a parameter comes to need a list.
    pub(super) fn repeat(
        &mut self,
        label: LocalId,
        bindings: &'a [(LocalId, Expr)],
        body: &'a Expr,
        tail: bool,
    ) -> Type {
        let Some(values) = self.values(bindings) else { return Type::NONE };
        let (mark, depth) = (self.locals.mark(), self.frame.loops.len());
        let is_followed_twice = depth < DEEPEST_TWICE;
        let outer = (self.frame.is_in_any_turn, std::mem::take(&mut self.frame.may_escape));
        let recursions = self.frame.recursions.len();
        self.frame.is_in_any_turn |= is_followed_twice;
        self.frame.loops.push(Loop { label, result: Type::NONE, may_escape: false });
        bindings.iter().for_each(|(local, _)| self.locals.bind(*local, Type::UNKNOWN));
        let mut result = self.expr(body, false);
        self.locals.undo(mark);

        // A loop with no way out runs for good, which is no failure.
        let may_escape =
            self.frame.may_escape || result.is_none() || self.frame.recursions.len() > recursions;
        (self.frame.is_in_any_turn, self.frame.may_escape) = outer;
        if is_followed_twice {
            self.frame.loops[depth] = Loop { label, result, may_escape };
            let was_in_first_turn = std::mem::replace(&mut self.locals.is_in_first_turn, true);
            self.locals.bind_all(bindings, values);
            result = self.expr(body, tail);
            self.locals.is_in_first_turn = was_in_first_turn;
        } else {
            if may_escape {
                self.escape();
            }
            if tail {
                self.finish_with(&result);
            }
        }
        self.frame.loops.pop();
        result
    }
}

//! Calls, and those of procedures that are written in Scheme.

use stklos_ir::{Expr, ExprKind, Kinds};

use super::Inferrer;
use super::procedure::Name;
use crate::fault::{Problem, Risk};
use crate::types::{Case, Clause, Detail, Type, union_of};

/// What a procedure returns when it has nothing to give.
const NOTHING: Kinds = Kinds::FALSE.or(Kinds::VOID).or(Kinds::EOF);

/// A call whose operands have been inferred.
pub(super) struct Call<'a> {
    pub whole: &'a Expr,
    pub operands: &'a [Expr],
    pub arguments: Vec<Type>,
}

pub(super) type Checked = Result<Type, Problem>;

impl<'a> Inferrer<'a> {
    pub(super) fn call(
        &mut self,
        whole: &'a Expr,
        operator: &'a Expr,
        operands: &'a [Expr],
        tail: bool,
    ) -> Type {
        let name = match operator.kind {
            // It may be a macro that was not imported, whose operands are not expressions.
            ExprKind::Global(global) if !self.program.globals[global.index()].is_bound => {
                self.escape();
                return Type::UNKNOWN;
            }
            ExprKind::Global(global) => Some(Name::Global(global)),
            ExprKind::Local(local) => Some(Name::Local(local)),
            _ => None,
        };
        let arguments =
            operands.iter().map(|it| Some(self.value(None, it)).filter(|it| !it.is_none()));
        let Some(arguments) = arguments.collect() else { return Type::NONE };
        if let Some(again) = self.frame.loops.iter().rfind(|it| Some(Name::Local(it.label)) == name)
        {
            let result = again.result.clone();
            if again.may_escape {
                self.escape();
            }
            return result;
        }
        if name.is_some() && name == self.frame.name {
            return self.recur(tail);
        }
        let callee = self.expr(operator, false);
        let outcome = self.apply(operator, &callee, &Call { whole, operands, arguments });
        self.judge(whole, outcome.as_ref().err().cloned());
        outcome.unwrap_or(Type::NONE)
    }

    fn apply(&mut self, operator: &Expr, callee: &Type, call: &Call<'a>) -> Checked {
        let count = call.arguments.len();
        match callee.exact() {
            _ if callee.is_none() => return Ok(Type::NONE),
            _ if !callee.kinds.overlaps(Kinds::PROCEDURE) => {
                return Err(Problem::NotAProcedure(callee.clone()));
            }
            Some(Detail::Primitive(primitive)) if primitive.accepts(count) => {
                return self.primitive(primitive, call);
            }
            Some(Detail::Procedure(signature)) => {
                if let Some(clause) = signature.clauses.iter().find(|it| it.accepts(count)) {
                    return self.enter(clause, call);
                }
            }
            _ => {
                _ = self
                    .locals
                    .narrow(operator, &Type::detailed(Detail::Accepting(count), call.whole.span))
            }
        }
        self.escape();
        Ok(Type::UNKNOWN)
    }

    /// Notes that the code after the call runs only if this argument is what it needs.
    pub(super) fn accept(&mut self, call: &Call, index: usize, needed: Type) {
        let given = &call.arguments[index];
        let refused = given.kinds.and(NOTHING).without(needed.kinds);
        // Only an unknown value may be of "all the rest".
        if refused != Kinds::NONE
            && !given.kinds.overlaps(Kinds::OTHER)
            && self.may_report(call.whole)
        {
            let (refused, needed) = (Type::of(refused, given.source), needed.clone());
            self.risks.push(Risk { call: call.whole.span, index, refused, needed });
        }
        self.locals.narrow(&call.operands[index], &Type { source: call.whole.span, ..needed });
    }

    fn enter(&mut self, clause: &Clause, call: &Call) -> Checked {
        let mut fitting: Vec<&Case> = clause.cases.iter().collect();
        if fitting.is_empty() {
            return Ok(Type::NONE);
        }
        // Which way a call goes is up to its data, and to its lists above all, so the blame falls on
        // what does not fit that way: in `(map 5 '(1))`, the list is not at fault for having an item.
        let mut indexes: Vec<usize> = (0..clause.required).collect();
        indexes.sort_by_key(|&index| {
            let kinds = call.arguments[index].kinds;
            (!Kinds::LIST.includes(kinds), kinds == Kinds::PROCEDURE)
        });
        for index in indexes {
            let given = &call.arguments[index];
            if !fitting.iter().any(|case| case.parameters[index].overlaps(given)) {
                let needed = union_of(fitting.iter().map(|case| &case.parameters[index]));
                return Err(Problem::Argument { index, given: given.clone(), needed });
            }
            fitting.retain(|case| case.parameters[index].overlaps(given));
        }
        for index in 0..clause.required {
            let needed = union_of(fitting.iter().map(|case| &case.parameters[index]));
            self.accept(call, index, needed);
        }
        if clause.may_escape {
            self.escape();
        }
        Ok(Type { source: call.whole.span, ..union_of(fitting.iter().map(|case| &case.result)) })
    }
}

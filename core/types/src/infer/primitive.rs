//! Calls of primitives, going by their descriptions.

use std::sync::Arc;

use stklos_ir::{Constant, Description, Expr, ExprKind, Intrinsic, Kinds, Literal};
use stklos_syntax::source::Span;

use super::Inferrer;
use super::call::{Call, Checked};
use crate::fault::Problem;
use crate::types::{Case, Clause, Detail, RecordType, Signature, Type};

impl Inferrer<'_> {
    pub(super) fn primitive(&mut self, primitive: &'static Description, call: &Call) -> Checked {
        let span = call.whole.span;
        for (index, given) in call.arguments.iter().enumerate() {
            let needed = match primitive.callback {
                Some((place, count)) if place == index => {
                    Type::detailed(Detail::Accepting(count), span)
                }
                _ => Type::of(primitive.parameter(index), span),
            };
            if !given.overlaps(&needed) {
                return Err(Problem::Argument { index, given: given.clone(), needed });
            }
            self.accept(call, index, needed);
        }
        // It may call a procedure that it is given, or, if its result is not declared, jump.
        if primitive.parameters.contains(&Kinds::PROCEDURE)
            || (!primitive.is_pure && primitive.result == Kinds::ANY)
        {
            self.escape();
        }
        if let (Some((always, at_most)), [subject]) = (primitive.predicate(), &call.arguments[..]) {
            let truth = match subject.kinds {
                kinds if always.includes(kinds) => Kinds::TRUE,
                kinds if at_most.overlaps(kinds) => Kinds::BOOLEAN,
                _ => Kinds::FALSE,
            };
            return Ok(Type::of(truth, span));
        }
        let exact = primitive.intrinsic.and_then(|intrinsic| self.intrinsic(intrinsic, call));
        exact.unwrap_or(Ok(Type::of(primitive.result, span)))
    }

    /// `None` if the description says all that is known.
    fn intrinsic(&self, intrinsic: Intrinsic, call: &Call) -> Option<Checked> {
        let (span, count) = (call.whole.span, call.arguments.len());
        let detail = |index: usize| call.arguments.get(index)?.exact();
        let detail = match (intrinsic, detail(0), detail(1)) {
            (Intrinsic::List, ..) => {
                return Some(Ok(Type::of(if count == 0 { Kinds::NIL } else { Kinds::PAIR }, span)));
            }
            (Intrinsic::Vector, ..) => Detail::VectorLength(count),
            (Intrinsic::MakeVector, Some(&Detail::Fixnum(length)), _) => {
                Detail::VectorLength(length.try_into().ok()?)
            }
            (Intrinsic::VectorLength, Some(&Detail::VectorLength(length)), _) => {
                Detail::Fixnum(length as i64)
            }
            (
                Intrinsic::VectorRef | Intrinsic::VectorSet,
                Some(&Detail::VectorLength(length)),
                Some(&Detail::Fixnum(index)),
            ) => {
                let problem = Problem::Index { index, length, vector: call.arguments[0].source };
                return (!(0..length as i64).contains(&index)).then_some(Err(problem));
            }
            (Intrinsic::MakeRecordType, ..) => {
                Detail::RecordType(Arc::new(self.record_type(call)?))
            }
            (Intrinsic::MakeRecord, Some(Detail::RecordType(record)), _) => {
                Detail::Instance(record.clone())
            }
            (_, _, Some(Detail::RecordType(record))) => record_procedure(intrinsic, record, span)?,
            _ => return None,
        };
        Some(Ok(Type::detailed(detail, span)))
    }

    fn record_type(&self, call: &Call) -> Option<RecordType> {
        let constant =
            |expr: &Expr| if let ExprKind::Constant(it) = expr.kind { Some(it) } else { None };
        let Constant::Symbol(name) = constant(&call.operands[0])? else { return None };
        let field_count = match constant(&call.operands[1])? {
            Constant::Literal(it)
                if let Literal::List(fields) = &self.program.literals[it.index()] =>
            {
                fields.len()
            }
            Constant::Nil => 0,
            _ => return None,
        };
        Some(RecordType { name, form: call.whole.span, field_count })
    }
}

/// The procedure that one of the primitives behind `define-record-type` makes.
fn record_procedure(maker: Intrinsic, record: &Arc<RecordType>, span: Span) -> Option<Detail> {
    let instance = Type::detailed(Detail::Instance(record.clone()), span);
    let (parameters, result) = match maker {
        Intrinsic::RecordConstructor => (vec![Type::UNKNOWN; record.field_count], instance),
        Intrinsic::RecordPredicate => (vec![Type::UNKNOWN], Type::of(Kinds::BOOLEAN, span)),
        Intrinsic::RecordAccessor => (vec![instance], Type::UNKNOWN),
        Intrinsic::RecordModifier => (vec![instance, Type::UNKNOWN], Type::of(Kinds::VOID, span)),
        _ => return None,
    };
    let (required, cases) = (parameters.len(), vec![Case { parameters, result }]);
    let clauses = vec![Clause { required, has_rest: false, cases, may_escape: false }];
    let tests = (maker == Intrinsic::RecordPredicate).then(|| record.clone());
    Some(Detail::Procedure(Arc::new(Signature { clauses, tests })))
}

//! What evaluating a term may do, and so whether it may be moved, copied or dropped.

use std::ops::BitOr;

use stklos_core::ir::{Description, Intrinsic, Kinds};

use super::meaning::Facts;
use super::term::{Kind, Term, Variable};

#[derive(Clone, Copy, Default, PartialEq, Eq, Debug)]
pub struct Effects {
    /// It may do anything: assign, print, or capture its continuation.
    pub acts: bool,
    /// Its value depends on something that can change.
    pub reads: bool,
    pub raises: bool,
    /// It makes an object that `eq?` can tell from the one that it makes the next time.
    pub allocates: bool,
}

impl Effects {
    pub const NONE: Effects =
        Effects { acts: false, reads: false, raises: false, allocates: false };
    pub const ANY: Effects = Effects { acts: true, reads: true, raises: true, allocates: true };

    /// Whether the two may run in either order. If both would raise an error, either one may.
    pub fn commutes_with(self, other: Effects) -> bool {
        (!self.acts || other == Effects::NONE) && (!other.acts || self == Effects::NONE)
    }

    pub fn can_be_dropped(self) -> bool {
        !self.acts && !self.raises
    }
}

impl BitOr for Effects {
    type Output = Effects;

    fn bitor(self, other: Effects) -> Effects {
        Effects {
            acts: self.acts || other.acts,
            reads: self.reads || other.reads,
            raises: self.raises || other.raises,
            allocates: self.allocates || other.allocates,
        }
    }
}

/// What a call of a procedure does.
#[derive(Clone, Copy)]
pub struct Summary {
    argument_count: usize,
    effects: Effects,
    has_one_value: bool,
}

impl Facts {
    /// A call of a procedure that is defined further on may do anything.
    pub fn summarize_procedures(&mut self, program: &Term) {
        for term in program.descendants() {
            if let (&Kind::Bind(variable), [value]) = (&term.kind, &term.parts[..])
                && !self.changing.contains(&variable)
                && let Some(summary) = self.summarize(variable, value)
            {
                self.procedures.insert(variable, summary);
            }
        }
    }

    fn summarize(&mut self, variable: Variable, value: &Term) -> Option<Summary> {
        let Some(parameters) = value.fixed_parameters() else {
            let maker = self.primitives.get(&value.callee()?)?;
            return (maker.intrinsic == Some(Intrinsic::RecordAccessor)
                || maker.intrinsic == Some(Intrinsic::RecordPredicate))
            .then_some(Summary {
                argument_count: 1,
                effects: Effects { reads: true, raises: true, ..Effects::NONE },
                has_one_value: true,
            });
        };
        // A recursive call adds only that it may never return, which is like an error.
        let effects = Effects { raises: true, ..Effects::NONE };
        let recursive = Summary { argument_count: parameters.len(), effects, has_one_value: false };
        self.procedures.insert(variable, recursive);
        let body = &value.parts[0];
        let effects = self.effects(body);
        // A call that may be recursive must stay a tail call, as one with several values must.
        let may_recur = effects.acts || body.count_references(variable) > 0;
        Some(Summary {
            effects: Effects { allocates: effects.allocates || has_lambda(body), ..effects },
            has_one_value: !may_recur && self.has_one_value(body),
            ..recursive
        })
    }

    pub fn effects(&self, term: &Term) -> Effects {
        match term.kind {
            Kind::Lambda { .. } => Effects::NONE,
            _ => term.parts.iter().fold(self.own_effects(term), |all, it| all | self.effects(it)),
        }
    }

    /// What the term does once its parts have been evaluated.
    pub fn own_effects(&self, term: &Term) -> Effects {
        match term.kind {
            Kind::Reference(variable) => Effects {
                reads: self.changing.contains(&variable),
                raises: self.read_early.contains(&variable),
                ..Effects::NONE
            },
            Kind::Assign(_) | Kind::EnterModule | Kind::Bind(Variable::Global { .. }) => {
                Effects::ANY
            }
            Kind::Call => self.summary(term).map_or(Effects::ANY, |it| it.effects),
            _ => Effects::NONE,
        }
    }

    pub fn has_one_value(&self, term: &Term) -> bool {
        results(term).into_iter().all(|result| {
            result.kind != Kind::Call || self.summary(result).is_some_and(|it| it.has_one_value)
        })
    }

    /// Whether the call takes all the values of its operand, as the one in `receive` does.
    pub fn receives_values(&self, call: &Term) -> bool {
        let primitive = call.callee().and_then(|it| self.primitives.get(&it));
        primitive.is_some_and(|it| it.intrinsic == Some(Intrinsic::Receive))
    }

    fn summary(&self, call: &Term) -> Option<Summary> {
        let (callee, count) = (call.callee()?, call.parts.len() - 1);
        match self.primitives.get(&callee).filter(|_| !self.changing.contains(&callee)) {
            Some(primitive) => summary_of_primitive(primitive, count),
            None => self.procedures.get(&callee).copied().filter(|it| it.argument_count == count),
        }
    }
}

fn summary_of_primitive(primitive: &Description, argument_count: usize) -> Option<Summary> {
    use Intrinsic::*;
    const UNCHANGING: Kinds = Kinds::NUMBER.or(Kinds::IMMEDIATE);
    let Description { parameters, has_rest, result, intrinsic, .. } = *primitive;
    if !primitive.accepts(argument_count) || !primitive.is_pure || primitive.callback.is_some() {
        return None;
    }
    let is_arithmetic = matches!(intrinsic, Some(Add | Subtract | Multiply | Divide));
    let ignores_contents = is_arithmetic
        || matches!(intrinsic, Some(Cons | List | Not | IsNull | IsPair | IsEq | IsEqv))
        || parameters.iter().all(|it| UNCHANGING.includes(*it))
            && (!has_rest || UNCHANGING.includes(primitive.rest))
            && UNCHANGING.includes(result);
    let effects = Effects {
        acts: false,
        reads: !ignores_contents,
        raises: primitive.may_raise,
        allocates: primitive.may_allocate && !is_arithmetic && !UNCHANGING.includes(result),
    };
    // A primitive that returns several values has no type for its result.
    let has_one_value = result != Kinds::ANY || intrinsic.is_some_and(|it| it != Receive);
    Some(Summary { argument_count, effects, has_one_value })
}

pub fn has_lambda(term: &Term) -> bool {
    term.descendants().any(|it| matches!(it.kind, Kind::Lambda { .. }))
}

/// The terms in tail position, one of which gives the term its value.
pub fn results(term: &Term) -> Vec<&Term> {
    match term.kind {
        Kind::If => term.parts[1..].iter().flat_map(results).collect(),
        Kind::Or | Kind::Block => term.parts.last().map_or(Vec::new(), results),
        _ => vec![term],
    }
}

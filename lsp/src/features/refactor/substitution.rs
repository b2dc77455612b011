//! Changes to a term that keep its behaviour. Each refuses where it would not.

use rustc_hash::FxHashSet;
use stklos_core::source::Span;

use super::effects::{Effects, has_lambda};
use super::meaning::{Facts, Meaning};
use super::term::{Kind, Term, Variable};

impl Meaning {
    /// Puts a local variable's value in place of each use, and drops the binding.
    pub fn substitute(&mut self, variable: Variable) -> Option<()> {
        let is_binding = |it: &Term| it.kind == Kind::Bind(variable);
        let steps = self.term.descendants().find_map(|block| {
            block.parts.iter().position(is_binding).map(|index| &block.parts[index..])
        })?;
        let value = steps[0].parts[0].clone();
        let mut finder =
            UseFinder { facts: &self.facts, variable, passed: Effects::NONE, uses: Vec::new() };
        finder.sequence(&steps[1..], Position { takes_all_values: true, ..Position::default() });
        if self.facts.changing.contains(&variable)
            || finder.uses.len() != self.term.count_references(variable)
            || !can_move(&self.facts, &value, &finder.uses)
        {
            return None;
        }
        self.term.rewrite(&mut |term| {
            if term.kind == Kind::Reference(variable) {
                *term = value.clone();
            }
        });
        self.remove_binding(variable)
    }

    /// Drops the definition of a variable that nothing refers to.
    pub fn remove_binding(&mut self, variable: Variable) -> Option<()> {
        self.term.take_binding(variable)?;
        (self.term.count_references(variable) == 0).then_some(())
    }

    /// Puts a copy of the procedure's body in place of its call at `call`, or of its only call.
    /// Gives the variables that now hold the arguments.
    pub fn open_call(&mut self, procedure: Variable, call: Option<Span>) -> Option<Vec<Variable>> {
        let is_wanted =
            |it: &Term| it.callee() == Some(procedure) && call.is_none_or(|span| it.span == span);
        let mut lambda = self.term.value_of(procedure)?.clone();
        self.renumber(&mut lambda);
        let parameters = lambda.fixed_parameters()?.to_vec();
        let calls: Vec<&Term> = self.term.descendants().filter(|it| is_wanted(it)).collect();
        let fits = matches!(calls[..], [only] if only.parts.len() == parameters.len() + 1);
        if !fits || self.facts.changing.contains(&procedure) {
            return None;
        }
        self.term.rewrite(&mut |term| {
            if is_wanted(term) {
                term.parts[parameters.len()] = lambda.clone();
            }
        });
        self.term.normalize();
        Some(parameters)
    }

    /// Gives new indexes to the variables that a copied term binds.
    fn renumber(&mut self, copy: &mut Term) {
        let mut bound = FxHashSet::default();
        for term in copy.descendants() {
            match &term.kind {
                Kind::Bind(variable) => bound.extend([*variable]),
                Kind::Lambda { parameters, .. } => bound.extend(parameters),
                _ => {}
            }
        }
        let facts = &mut self.facts;
        let mut renumber = |variable: &mut Variable| {
            if let (Variable::Local(index), true) = (*variable, bound.contains(variable)) {
                let old = std::mem::replace(variable, Variable::Local(index + facts.local_count));
                for set in [&mut facts.changing, &mut facts.read_early] {
                    set.extend(set.contains(&old).then_some(*variable));
                }
            }
        };
        copy.rewrite(&mut |term| match &mut term.kind {
            Kind::Reference(it) | Kind::Assign(it) | Kind::Bind(it) => renumber(it),
            Kind::Lambda { parameters, .. } => parameters.iter_mut().for_each(&mut renumber),
            _ => {}
        });
        facts.local_count *= 2;
    }
}

/// Whether evaluating `value` at each use is as good as evaluating it once, before them all.
fn can_move(facts: &Facts, value: &Term, uses: &[Use]) -> bool {
    let effects = facts.effects(value);
    let Some((first, others)) = uses.split_first() else { return effects.can_be_dropped() };
    let is_unique = effects.acts
        || effects.allocates
        || has_lambda(value)
        || value.descendants().any(|it| matches!(it.kind, Kind::Literal(_)));
    // If the first evaluation raised no error, the same one will raise none later.
    let repeated = Effects { raises: false, ..effects };
    effects.commutes_with(first.passed)
        && (effects.can_be_dropped() || !first.position.is_conditional)
        && (!has_lambda(value) || !first.position.is_deferred || first.position.is_operator)
        && others.iter().all(|it| !is_unique && repeated.commutes_with(it.passed))
        && (facts.has_one_value(value) || uses.iter().all(|it| !it.position.takes_all_values))
}

struct Use {
    /// What may happen between the binding and the use.
    passed: Effects,
    position: Position,
}

#[derive(Clone, Copy, Default)]
struct Position {
    is_conditional: bool,
    /// It is in a procedure or a loop, and so may run at any time, any number of times.
    is_deferred: bool,
    is_operator: bool,
    /// A variable holds only the first of several values, but here all would be passed on.
    takes_all_values: bool,
}

/// Follows the order of evaluation from a binding to its uses.
struct UseFinder<'a> {
    facts: &'a Facts,
    variable: Variable,
    passed: Effects,
    uses: Vec<Use>,
}

impl UseFinder<'_> {
    fn sequence(&mut self, steps: &[Term], last: Position) {
        for (index, step) in steps.iter().enumerate() {
            let takes_all_values = last.takes_all_values && index + 1 == steps.len();
            self.visit(step, Position { takes_all_values, is_operator: false, ..last });
        }
    }

    fn visit(&mut self, term: &Term, position: Position) {
        let operand = Position { takes_all_values: false, is_operator: false, ..position };
        let branch = Position { is_conditional: true, is_operator: false, ..position };
        match (&term.kind, &term.parts[..]) {
            (&Kind::Reference(variable), _) if variable == self.variable => {
                self.uses.push(Use { passed: self.passed, position });
            }
            (Kind::Lambda { .. }, [body]) => {
                let passed = std::mem::replace(&mut self.passed, Effects::ANY);
                self.visit(body, Position { is_deferred: true, takes_all_values: true, ..branch });
                self.passed = passed;
            }
            (Kind::If, [test, then, otherwise]) => {
                self.visit(test, operand);
                let after_test = self.passed;
                self.visit(then, branch);
                let after_then = std::mem::replace(&mut self.passed, after_test);
                self.visit(otherwise, branch);
                self.passed = self.passed | after_then;
            }
            (Kind::Or, [first, others @ ..]) => {
                self.visit(first, operand);
                self.sequence(others, branch);
            }
            (Kind::Block, steps) => self.sequence(steps, position),
            (Kind::Call, [operands @ .., operator]) => {
                let takes_all_values = self.facts.receives_values(term);
                for part in operands {
                    self.visit(part, Position { takes_all_values, ..operand });
                }
                self.visit(operator, Position { is_operator: true, ..operand });
            }
            (_, parts) => self.sequence(parts, operand),
        }
        self.passed = self.passed | self.facts.own_effects(term);
    }
}

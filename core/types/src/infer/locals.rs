//! The type of each local at the present point, and going back to an earlier point.

use stklos_ir::{Expr, ExprKind, LocalId, Program};

use crate::types::Type;

/// What a stretch of code has narrowed, with each local once and in order. `None` if the end of
/// that code is not reached.
pub(super) type Narrowing = Option<Vec<(LocalId, Type)>>;

struct Slot {
    known: Type,
    /// The local that it was bound to, so that narrowing either narrows both. Otherwise itself.
    root: LocalId,
    /// Nothing is ever known of such a local.
    is_assigned: bool,
    /// What it may be, over all the times that it was bound.
    summary: Type,
}

pub(super) struct Locals {
    slots: Vec<Slot>,
    /// Each narrowing so far, with the type that it replaced.
    trail: Vec<(LocalId, Type)>,
    /// The types are those of a loop's first turn. They need not hold in the others, so nothing may
    /// be reported or shown from them.
    pub is_in_first_turn: bool,
}

impl Locals {
    pub fn new(program: &Program) -> Locals {
        let slot = |(index, local): (usize, &stklos_ir::Local)| Slot {
            known: Type::UNKNOWN,
            root: LocalId::new(index),
            is_assigned: local.is_assigned,
            summary: Type::UNKNOWN,
        };
        Locals {
            slots: program.locals.iter().enumerate().map(slot).collect(),
            trail: Vec::new(),
            is_in_first_turn: false,
        }
    }

    fn root(&self, local: LocalId) -> LocalId {
        self.slots[local.index()].root
    }

    pub fn get(&self, local: LocalId) -> &Type {
        &self.slots[self.root(local).index()].known
    }

    pub fn bind(&mut self, local: LocalId, known: Type) {
        let slot = &mut self.slots[local.index()];
        if !slot.is_assigned {
            (slot.root, slot.known) = (local, known.clone());
            self.summarise(local, known);
        }
    }

    pub fn bind_all(&mut self, bindings: &[(LocalId, Expr)], values: Vec<Type>) {
        for ((local, value), known) in bindings.iter().zip(values) {
            self.bind(*local, known);
            if let ExprKind::Local(other) = value.kind
                && [*local, other].iter().all(|it| !self.slots[it.index()].is_assigned)
            {
                self.slots[local.index()].root = self.root(other);
            }
        }
    }

    /// Sets what a tool shows for the local.
    pub fn summarise(&mut self, local: LocalId, known: Type) {
        if !self.is_in_first_turn {
            self.slots[local.index()].summary = known;
        }
    }

    pub fn into_summaries(self) -> impl Iterator<Item = Type> {
        self.slots.into_iter().map(|slot| slot.summary)
    }

    /// Notes that `expr`, if it is a local, has a value in `within`. False if it cannot have.
    pub fn narrow(&mut self, expr: &Expr, within: &Type) -> bool {
        let ExprKind::Local(local) = expr.kind else { return true };
        let narrowed = self.get(local).intersection(within);
        let is_possible = !narrowed.is_none();
        if is_possible && narrowed != *self.get(local) && !self.slots[local.index()].is_assigned {
            self.set(self.root(local), narrowed);
        }
        is_possible
    }

    fn set(&mut self, root: LocalId, known: Type) {
        self.trail.push((root, std::mem::replace(&mut self.slots[root.index()].known, known)));
    }

    /// The present point, for `undo` and `take`.
    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    pub fn undo(&mut self, mark: usize) {
        for (local, before) in self.trail.drain(mark..).rev() {
            self.slots[local.index()].known = before;
        }
    }

    /// What has been narrowed since `mark`, if the present point `is_reached`.
    pub fn since(&self, mark: usize, is_reached: bool) -> Narrowing {
        let mut locals: Vec<LocalId> = self.trail[mark..].iter().map(|(local, _)| *local).collect();
        locals.sort_unstable_by_key(|local| local.index());
        locals.dedup();
        is_reached.then(|| {
            locals.into_iter().map(|it| (it, self.slots[it.index()].known.clone())).collect()
        })
    }

    /// As `since`, and goes back to `mark`.
    pub fn take(&mut self, mark: usize, is_reached: bool) -> Narrowing {
        let narrowing = self.since(mark, is_reached);
        self.undo(mark);
        narrowing
    }

    /// Returns whether the code after it is reached.
    pub fn apply(&mut self, narrowing: Narrowing) -> bool {
        narrowing
            .map(|all| all.into_iter().for_each(|(local, known)| self.set(local, known)))
            .is_some()
    }
}

/// What holds after either of two paths from one point.
pub(super) fn either(one: Narrowing, other: Narrowing) -> Narrowing {
    match (one, other) {
        (Some(one), Some(other)) => {
            let in_both = |(local, known): (LocalId, Type)| {
                let place =
                    other.binary_search_by_key(&local.index(), |(it, _)| it.index()).ok()?;
                Some((local, known.union(&other[place].1)))
            };
            Some(one.into_iter().filter_map(in_both).collect())
        }
        (one, other) => one.or(other),
    }
}

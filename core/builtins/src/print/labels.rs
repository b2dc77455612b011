//! Finds the parts of a datum that need a `#n=` label.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;
use stklos_os::memory::Growth;
use stklos_runtime::Value;
use stklos_runtime::heap::{Heap, Kind};

/// A bound on the memory that the search takes for a part, while its tables double.
const PART_BYTES: usize = 96;

/// How the printer treats a record that has no writer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Records {
    Opaque,
    /// With its fields, but cut short, and as a datum of its own for labels.
    Abbreviated,
    WithFields,
}

/// Whether the printer shows the value's parts.
#[inline]
pub(super) fn is_compound(value: Value, records: Records) -> bool {
    value.is_pair()
        || value.as_object().is_some_and(|object| match object.kind() {
            Kind::Vector => true,
            Kind::Box => object.len() == 1,
            Kind::Record => records == Records::WithFields && super::writer_of(value).is_none(),
            _ => false,
        })
}

fn part(compound: Value, index: usize) -> Option<Value> {
    match compound.as_pair() {
        Some(pair) => [pair.car(), pair.cdr()].get(index).copied(),
        None => compound.as_object().filter(|parts| index < parts.len()).map(|o| o.get(index)),
    }
}

/// Whether a walk over the datum ends within so many steps. It needs no table, which would be
/// several times the size of a long list: each path looks for a cycle by Brent's method.
fn walk_ends(root: Value, records: Records, most_steps: usize) -> bool {
    let mut pending = vec![(root, 0, 1_usize, root)];
    for _ in 0..most_steps {
        let Some((compound, index, depth, landmark)) = pending.pop() else { return true };
        if part(compound, index + 1).is_some() {
            pending.push((compound, index + 1, depth, landmark));
        }
        match part(compound, index).filter(|&next| is_compound(next, records)) {
            Some(next) if next == landmark => return false,
            Some(next) if depth.is_power_of_two() => pending.push((next, 0, depth + 1, next)),
            Some(next) => pending.push((next, 0, depth + 1, landmark)),
            None => {}
        }
    }
    false
}

pub(super) enum Visit {
    Definition(usize),
    Reference(usize),
}

#[derive(Default)]
pub(super) struct Labels {
    /// Each has its number once it has been printed.
    labelled: FxHashMap<Value, Option<usize>>,
    used: usize,
}

impl Labels {
    /// Looks no further than a text of `length` bytes can show. `None` if memory runs out.
    pub(super) fn of_cycles(
        heap: &Heap,
        root: Value,
        records: Records,
        length: usize,
    ) -> Option<Labels> {
        let most_steps = length.saturating_mul(3);
        if walk_ends(root, records, most_steps.min(heap.words_in_use() + 1)) {
            return Some(Labels::default());
        }
        Labels::search(root, records, false, most_steps)
    }

    pub(super) fn of_shared(root: Value) -> Option<Labels> {
        Labels::search(root, Records::Opaque, true, usize::MAX)
    }

    /// Depth first, in the order of printing. Meeting a datum that is still open means a cycle.
    fn search(
        root: Value,
        records: Records,
        label_shared: bool,
        most_steps: usize,
    ) -> Option<Labels> {
        let (mut labels, mut growth) = (Labels::default(), Growth::default());
        let mut is_open = FxHashMap::from_iter([(root, true)]);
        let mut path = vec![(root, 0)];
        for _ in 0..most_steps {
            let Some((compound, index)) = path.last_mut() else { break };
            let Some(next) = part(*compound, *index) else {
                is_open.insert(*compound, false);
                path.pop();
                continue;
            };
            *index += 1;
            if !is_compound(next, records) {
                continue;
            }
            growth.allows(is_open.len() * PART_BYTES).then_some(())?;
            match is_open.entry(next) {
                Entry::Vacant(entry) => {
                    entry.insert(true);
                    path.push((next, 0));
                }
                Entry::Occupied(entry) if label_shared || *entry.get() => {
                    labels.labelled.insert(next, None);
                }
                Entry::Occupied(_) => {}
            }
        }
        Some(labels)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.labelled.is_empty()
    }

    pub(super) fn has(&self, value: Value) -> bool {
        !self.is_empty() && self.labelled.contains_key(&value)
    }

    /// What to print before the value, or in its place.
    pub(super) fn mark(&mut self, value: Value) -> Option<Visit> {
        let label = self.labelled.get_mut(&value)?;
        Some(label.map(Visit::Reference).unwrap_or_else(|| {
            self.used += 1;
            Visit::Definition(*label.insert(self.used - 1))
        }))
    }
}

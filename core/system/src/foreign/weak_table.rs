//! A table whose entries go when the object that each is about has been collected.

use rustc_hash::FxHashMap;
use stklos_runtime::Value;
use stklos_runtime::heap::{Heap, WeakRoot};

const FEWEST_TO_SWEEP: usize = 64;

pub(super) struct WeakTable<T> {
    entries: FxHashMap<u64, (WeakRoot, T)>,
    sweep_at: usize,
}

impl<T> WeakTable<T> {
    pub fn new() -> WeakTable<T> {
        WeakTable { entries: FxHashMap::default(), sweep_at: FEWEST_TO_SWEEP }
    }

    pub fn get(&self, key: u64) -> Option<(Value, &T)> {
        let (object, data) = self.entries.get(&key)?;
        Some((object.get()?, data))
    }

    pub fn insert(&mut self, heap: &mut Heap, key: u64, object: Value, data: T) {
        if self.entries.len() >= self.sweep_at {
            self.entries.retain(|_, (object, _)| object.get().is_some());
            self.sweep_at = FEWEST_TO_SWEEP.max(2 * self.entries.len());
        }
        match self.entries.get_mut(&key) {
            Some(entry) if entry.0.get() == Some(object) => entry.1 = data,
            _ => _ = self.entries.insert(key, (heap.weak_root(object), data)),
        }
    }
}

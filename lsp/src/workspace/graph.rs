//! The analysed units, and which of them read, include or load which files.

use std::hash::Hash;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use stklos_core::Symbol;
use stklos_core::source::FileId;

use crate::unit::Unit;

/// From a file or a name to the roots of units.
struct Edges<Key = FileId>(FxHashMap<Key, FxHashSet<FileId>>);

impl<Key> Default for Edges<Key> {
    fn default() -> Edges<Key> {
        Edges(FxHashMap::default())
    }
}

impl<Key: Hash + Eq> Edges<Key> {
    fn add(&mut self, keys: impl Iterator<Item = Key>, root: FileId) {
        for key in keys {
            self.0.entry(key).or_default().insert(root);
        }
    }

    fn remove(&mut self, keys: impl Iterator<Item = Key>, root: FileId) {
        for key in keys {
            if self.0.get_mut(&key).is_some_and(|roots| roots.remove(&root) && roots.is_empty()) {
                self.0.remove(&key);
            }
        }
    }

    fn roots(&self, key: Key) -> impl Iterator<Item = FileId> {
        self.0.get(&key).into_iter().flatten().copied()
    }
}

#[derive(Default)]
pub(super) struct Graph {
    units: FxHashMap<FileId, Arc<Unit>>,
    readers: Edges,
    includers: Edges,
    /// The units that name the file in an `include` within a `cond-expand` clause that is not
    /// taken.
    inactive_includers: Edges,
    loaders: Edges,
    exporters: Edges<Symbol>,
}

impl Graph {
    /// There must be no unit with its root.
    pub fn insert(&mut self, unit: Arc<Unit>) {
        self.readers.add(unit.inputs(), unit.root);
        self.includers.add(unit.included(), unit.root);
        self.inactive_includers.add(unit.inactive_files.iter().copied(), unit.root);
        self.loaders.add(unit.loaded(), unit.root);
        self.exporters.add(unit.exported_names(), unit.root);
        self.units.insert(unit.root, unit);
    }

    pub fn remove(&mut self, root: FileId) -> Option<Arc<Unit>> {
        let unit = self.units.remove(&root)?;
        self.readers.remove(unit.inputs(), root);
        self.includers.remove(unit.included(), root);
        self.inactive_includers.remove(unit.inactive_files.iter().copied(), root);
        self.loaders.remove(unit.loaded(), root);
        self.exporters.remove(unit.exported_names(), root);
        Some(unit)
    }

    pub fn unit(&self, root: FileId) -> Option<&Arc<Unit>> {
        self.units.get(&root)
    }

    pub fn units(&self) -> impl Iterator<Item = &Arc<Unit>> {
        self.units.values()
    }

    pub fn readers(&self, file: FileId) -> impl Iterator<Item = FileId> {
        self.readers.roots(file)
    }

    pub fn exported_names(&self) -> impl Iterator<Item = Symbol> {
        self.exporters.0.keys().copied()
    }

    pub fn exporters(&self, name: Symbol) -> impl Iterator<Item = &Arc<Unit>> {
        self.exporters.roots(name).filter_map(|root| self.units.get(&root))
    }

    pub fn is_included(&self, file: FileId) -> bool {
        self.includers.0.contains_key(&file)
    }

    /// Whether only `cond-expand` clauses that are not taken include the file, so that it is meant
    /// for other implementations of Scheme.
    pub fn is_inactive(&self, file: FileId) -> bool {
        self.inactive_includers.0.contains_key(&file) && !self.is_included(file)
    }

    /// The roots in whose context a file is analysed, in the order of their paths.
    pub fn roots_of(&self, file: FileId) -> Vec<FileId> {
        let mut roots: Vec<FileId> = self.includers.roots(file).collect();
        roots.sort_by_key(|root| root.path());
        if roots.is_empty() { vec![file] } else { roots }
    }

    pub fn loaded_files(&self) -> impl Iterator<Item = FileId> {
        self.loaders.0.keys().copied()
    }

    /// The outermost script that loads `file`, directly or through others. Where several load one
    /// file, the first by path counts.
    pub fn first_loader(&self, file: FileId) -> Option<FileId> {
        let mut chain = vec![file];
        while let Some(loader) = (self.loaders.roots(chain[chain.len() - 1]))
            .filter(|loader| !chain.contains(loader))
            .min_by_key(|loader| loader.path())
        {
            chain.push(loader);
        }
        chain.pop().filter(|&loader| loader != file)
    }
}

//! The versions that the resolver may choose from, looked up as it comes to them.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::rc::Rc;

use stklos_core::project::{LockedPackage, Origin};

use super::offers;
use crate::error::{Error, Result};
use crate::library::LibraryName;
use crate::package::{Candidate, Need, Wanted};
use crate::parallel;
use crate::registry::Registries;

/// What the resolver asks of registries.
pub trait Lookup: Sync {
    /// Oldest first.
    fn versions(&self, name: &str) -> Result<Vec<Candidate>>;
    fn provider(&self, library: &LibraryName) -> Result<Option<String>>;
    /// The error for `what`, which no registry has.
    fn not_found(&self, what: &str, name: &str) -> Error;
}

impl Lookup for Registries<'_> {
    fn versions(&self, name: &str) -> Result<Vec<Candidate>> {
        Registries::versions(self, name)
    }

    fn provider(&self, library: &LibraryName) -> Result<Option<String>> {
        Registries::provider(self, library)
    }

    fn not_found(&self, what: &str, name: &str) -> Error {
        Registries::not_found(self, what, name)
    }
}

/// The packages that are known without asking a registry.
#[derive(Default)]
pub struct Known {
    /// From a folder, an archive or git. Each takes the place of any package of its name.
    pub pinned: BTreeMap<String, Candidate>,
    /// Locked and in the store.
    pub kept: BTreeMap<String, Candidate>,
    /// The versions to prefer, whether they are in the store or not.
    pub locked: BTreeMap<String, LockedPackage>,
}

/// The versions of a package. A `Choice` shares its candidate, and copies it only to change it.
type Listed = Rc<[Rc<Candidate>]>;

pub struct Choice {
    pub candidate: Rc<Candidate>,
    pub is_locked: bool,
    /// Why it cannot work at all, as the end of a sentence.
    pub obstacle: Option<Error>,
    /// Each library of it that cannot work, with what that needs.
    pub omitted: Vec<(LibraryName, Error)>,
}

pub struct Universe<'a> {
    pub(super) lookup: &'a dyn Lookup,
    known: Known,
    /// The locked packages that had a part in a conflict, and so may move to other versions.
    unlocked: RefCell<BTreeSet<String>>,
    listed: RefCell<HashMap<String, Result<Listed>>>,
    choices: RefCell<HashMap<String, Rc<[Choice]>>>,
    providers: RefCell<HashMap<LibraryName, Option<String>>>,
}

impl<'a> Universe<'a> {
    pub fn new(lookup: &'a dyn Lookup, known: Known) -> Universe<'a> {
        let mut providers = HashMap::new();
        let kept = known.kept.iter().filter(|(name, _)| !known.pinned.contains_key(*name));
        for (name, candidate) in kept.chain(&known.pinned) {
            let libraries =
                candidate.package.libraries.iter().flat_map(|it| LibraryName::parse(it));
            providers.extend(libraries.map(|library| (library, Some(name.clone()))));
        }
        Universe {
            lookup,
            known,
            unlocked: RefCell::default(),
            listed: RefCell::default(),
            choices: RefCell::default(),
            providers: RefCell::new(providers),
        }
    }

    pub(super) fn provider(&self, wanted: &Wanted) -> Result<Option<String>> {
        let library = match wanted {
            Wanted::Package(name) => return Ok(Some(name.clone())),
            Wanted::Library(library) => library,
        };
        if let Some(provider) = self.providers.borrow().get(library) {
            return Ok(provider.clone());
        }
        let provider = self.lookup.provider(library)?;
        self.providers.borrow_mut().insert(library.clone(), provider.clone());
        Ok(provider)
    }

    pub(super) fn is_pinned(&self, name: &str) -> bool {
        self.known.pinned.contains_key(name)
    }

    fn fixed(&self, name: &str) -> Option<&Candidate> {
        let kept = || self.known.kept.get(name).filter(|_| !self.unlocked.borrow().contains(name));
        self.known.pinned.get(name).or_else(kept)
    }

    /// Every version of a package, as its source describes it.
    pub(super) fn listed(&self, name: &str) -> Result<Listed> {
        let look_up = || match self.fixed(name) {
            Some(only) => Ok(Rc::from([Rc::new(only.clone())])),
            None => self.with_locked(name, self.lookup.versions(name)),
        };
        self.listed.borrow_mut().entry(name.to_owned()).or_insert_with(look_up).clone()
    }

    /// For the locked version, the lock's origin and checksum override what the registry says now.
    fn with_locked(&self, name: &str, listed: Result<Vec<Candidate>>) -> Result<Listed> {
        let mut versions = listed?;
        if let Some(locked) = self.known.locked.get(name) {
            match versions.iter_mut().find(|it| it.package.version == locked.version) {
                Some(Candidate { package, .. }) => {
                    package.origin.clone_from(&locked.origin);
                    package.archive.clone_from(&locked.archive);
                    package.checksum.clone_from(&locked.checksum);
                }
                None => versions.extend(self.known.kept.get(name).cloned()),
            }
            versions.sort_by(|a, b| a.order.cmp(&b.order));
        }
        Ok(versions.into_iter().map(Rc::new).collect())
    }

    pub(super) fn choices(&self, name: &str) -> Result<Rc<[Choice]>> {
        if let Some(choices) = self.choices.borrow().get(name) {
            return Ok(choices.clone());
        }
        let locked = self.known.locked.get(name).map(|package| &package.version);
        let choose = |candidate: &Rc<Candidate>| {
            let is_locked = locked == Some(&candidate.package.version);
            let candidate = candidate.clone();
            let mut choice = Choice { candidate, is_locked, obstacle: None, omitted: Vec::new() };
            offers::drop_unusable_libraries(self, &mut choice).map(|()| choice)
        };
        let choices: Rc<[Choice]> = self.listed(name)?.iter().map(choose).collect::<Result<_>>()?;
        self.choices.borrow_mut().insert(name.to_owned(), choices.clone());
        Ok(choices)
    }

    /// Fetches the indexes that the newest versions lead to, a level at a time and in parallel.
    /// A failure is kept until the solver needs that index, which it may never do.
    pub(super) fn prefetch(&self, needs: &[Need]) {
        let mut seen = BTreeSet::new();
        let mut level: Vec<Need> = needs.to_vec();
        while !level.is_empty() {
            let named = level.drain(..).filter_map(|need| match &need.wanted {
                Wanted::Package(name) if seen.insert(name.clone()) => Some((name.clone(), need)),
                _ => None,
            });
            let named: Vec<(String, Need)> = named.collect();
            let is_new = |name: &&String| {
                self.fixed(name).is_none() && !self.listed.borrow().contains_key(*name)
            };
            let names: Vec<&String> = named.iter().map(|(name, _)| name).filter(is_new).collect();
            let lookup = self.lookup;
            let fetched =
                parallel::try_map(&names, parallel::IO_THREADS, |name| Ok(lookup.versions(name)));
            for (name, versions) in names.into_iter().zip(fetched.unwrap_or_default()) {
                self.listed.borrow_mut().insert(name.clone(), self.with_locked(name, versions));
            }
            for (name, need) in &named {
                let Ok(versions) = self.listed(name) else { return };
                let newest = versions.iter().rfind(|candidate| candidate.meets(need));
                level.extend(newest.iter().flat_map(|candidate| candidate.needs.iter().cloned()));
            }
        }
    }

    /// Lets the locked packages among `names` move to other versions. False if none was held.
    pub(super) fn unlock(&self, names: &BTreeSet<String>) -> bool {
        let can_move = |name: &&String| {
            let from_registry = |it: &Candidate| matches!(it.package.origin, Origin::Registry(_));
            !self.known.pinned.contains_key(*name) && self.fixed(name).is_some_and(from_registry)
        };
        let moving: Vec<&String> = names.iter().filter(can_move).collect();
        for name in &moving {
            self.unlocked.borrow_mut().insert(name.to_string());
            self.listed.borrow_mut().remove(*name);
        }
        self.choices.borrow_mut().clear();
        !moving.is_empty()
    }
}

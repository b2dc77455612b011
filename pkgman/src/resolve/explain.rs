//! Why there is no solution, in plain sentences: the facts that cannot all hold.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::rc::Rc;

use pubgrub::{DerivationTree, External};

use super::universe::{Choice, Universe};
use super::{ROOT, Solver, Versions};
use crate::error::{Error, Result, error, listed};
use crate::package::{Need, Wanted, source_label};

type Conflict = DerivationTree<Rc<str>, Versions, &'static str>;

/// Says what is wrong with a need that none of `choices` meets, as the object of "needs".
pub(super) fn unmet(universe: &Universe, need: &Need, choices: &[Choice]) -> Error {
    let Some(Choice { candidate: newest, omitted, .. }) = choices.last() else {
        let name = match &need.wanted {
            Wanted::Package(name) => name.clone(),
            Wanted::Library(library) => library.package_name(),
        };
        return universe.lookup.not_found(&format!("{need}, which"), &name);
    };
    if let Some((_, obstacle)) =
        omitted.iter().find(|it| need.wanted == Wanted::Library(it.0.clone()))
    {
        return Error { message: format!("{need}, which needs {obstacle}"), ..obstacle.clone() };
    }
    let versions = |keep: &dyn Fn(&Choice) -> bool| {
        let kept = choices.iter().filter(|choice| keep(choice));
        summarize(&kept.map(|it| it.candidate.package.version.as_str()).collect::<Vec<_>>())
    };
    let name = &newest.package.name;
    if universe.is_pinned(name) {
        let (version, source) = (&newest.package.version, source_label(&newest.package.origin));
        return error!("{need}, but {name} is taken from {source}, which has {version}").help(
            "a `[patch]`, a member, or a dependency on a folder, an archive or git takes the place \
             of every other version; change that, or the range",
        );
    }
    let error = match versions(&|choice| choice.candidate.meets(need)) {
        yanked if !yanked.is_empty() => error!("{need}, but {name} {yanked} has been yanked"),
        _ => error!("{need}, but there is only {name} {}", versions(&|_| true)),
    };
    error.help(format!("see `stklos-pkg info {name}`, and ask for a version that it lists"))
}

fn summarize(versions: &[&str]) -> String {
    match versions {
        [first, _, _, _, .., last] => format!("{first} to {last}"),
        _ => listed(versions),
    }
}

/// The error, and the packages that have a part in it.
pub(super) fn explain(solver: &Solver, conflict: &Conflict) -> Result<(Error, BTreeSet<String>)> {
    let notes = solver.notes.borrow();
    // For each package, what its versions need.
    let mut facts: BTreeMap<&str, BTreeMap<String, BTreeSet<usize>>> = BTreeMap::new();
    let mut wanted_by: BTreeMap<&str, BTreeSet<&str>> = BTreeMap::new();
    // The same for the root, by who has asked.
    let mut asked: BTreeMap<&str, BTreeSet<String>> = BTreeMap::new();
    let mut askers: BTreeMap<&str, BTreeSet<&str>> = BTreeMap::new();
    let mut involved = BTreeSet::new();
    let mut help = None;
    for leaf in leaves(conflict) {
        let (name, versions, dependency) = match leaf {
            External::FromDependencyOf(name, versions, other, _) => (name, versions, Some(other)),
            External::Custom(name, versions, _) => (name, versions, None),
            External::NotRoot(..) | External::NoVersions(..) => continue,
        };
        involved.insert(name.to_string());
        let concerned = notes.iter().filter(|(key, _)| key.0 == *name && versions.contains(&key.1));
        for ((_, version), note) in concerned {
            let mut state = |place: usize, object: String| match &**name {
                ROOT => asked.entry(&solver.requesters[place]).or_default().insert(object),
                _ => facts.entry(name).or_default().entry(object).or_default().insert(*version),
            };
            if let Some(dependency) = dependency {
                let links = note.links.iter().enumerate();
                for (place, (need, _)) in links.filter(|(_, link)| *link.1 == **dependency) {
                    state(place, need.to_string());
                    let asker = if &**name == ROOT { &solver.requesters[place] } else { &**name };
                    askers
                        .entry(dependency)
                        .or_default()
                        .extend((!asker.is_empty()).then_some(asker));
                }
                wanted_by.entry(dependency).or_default().insert(name);
                involved.insert(dependency.to_string());
            } else if let Some(obstacle) = &note.obstacle {
                state(note.unmet, obstacle.message.clone());
                help = help.max(obstacle.help.clone());
                involved.extend(note.links.last().map(|(_, provider)| provider.clone()));
            }
        }
    }

    let asked = asked.iter().filter(|(requester, _)| !requester.is_empty());
    let mut sentences = Vec::from_iter(
        asked.map(|(requester, objects)| format!("{requester} {}", listed(objects))),
    );
    for name in from_the_root(&wanted_by).into_iter().filter(|name| *name != ROOT) {
        let mut of_package: Vec<_> = facts.remove(name).unwrap_or_default().into_iter().collect();
        of_package.sort_by_key(|(_, versions)| versions.first().copied());
        let choices = solver.universe.choices(name)?;
        for (object, places) in of_package {
            let versions = places.iter().map(|place| &*choices[*place].candidate.package.version);
            let verb = if places.len() == 1 { "needs" } else { "need" };
            let versions = summarize(&versions.collect::<Vec<_>>());
            sentences.push(format!("{name} {versions} {verb} {object}"));
        }
    }
    let contested = askers.iter().filter(|(_, dependents)| dependents.len() > 1);
    let contested = listed(contested.map(|(name, _)| name));
    if !contested.is_empty() {
        sentences
            .push(format!("Only one version of {contested} can be used, and none suits them all"));
    }
    let error = match &sentences[..] {
        [only] => error!("{only}"),
        _ => error!("the dependencies cannot all be met\n  {}.", sentences.join(".\n  ")),
    };
    let help = help.unwrap_or_else(|| "widen one of these ranges, or drop a dependency".to_owned());
    Ok((error.help(help), involved))
}

/// Each package comes after one that needs it.
fn from_the_root<'a>(wanted_by: &BTreeMap<&'a str, BTreeSet<&'a str>>) -> Vec<&'a str> {
    let mut order = vec![ROOT];
    let mut next = 0;
    while let Some(&dependent) = order.get(next) {
        next += 1;
        for (name, dependents) in wanted_by {
            if dependents.contains(dependent) && !order.contains(name) {
                order.push(name);
            }
        }
    }
    order
}

fn leaves(conflict: &Conflict) -> Vec<&External<Rc<str>, Versions, &'static str>> {
    let (mut leaves, mut shared, mut pending) = (Vec::new(), HashSet::new(), vec![conflict]);
    while let Some(node) = pending.pop() {
        match node {
            DerivationTree::External(leaf) => leaves.push(leaf),
            DerivationTree::Derived(step) if step.shared_id.is_none_or(|id| shared.insert(id)) => {
                pending.extend([&*step.cause1, &*step.cause2]);
            }
            DerivationTree::Derived(_) => {}
        }
    }
    leaves
}

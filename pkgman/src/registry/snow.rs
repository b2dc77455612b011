//! Snow repositories, such as snow-fort: one Scheme datum that lists every package.

use std::collections::{HashMap, HashSet};

use stklos_core::project::{GitReference, Origin, Publisher, check_publisher};
use stklos_core::syntax::Syntax;

use super::index::{absent, broken};
use super::uploader::{owner_of, publisher_of};
use super::{Listing, Registry, Summary};
use crate::error::{Error, Result, error};
use crate::library::LibraryName;
use crate::location::{Document, Location};
use crate::package::Candidate;
use crate::package::scheme::{fields, tagged};
use crate::package::signature::{self, Signature};
use crate::package::snow::{Snowball, library_names, text_field};
use crate::{compiler, git};

const INDEX_IN_GIT: &str = ".snow-repo.scm";
const MOST_SIBLINGS: usize = 64;

pub(super) fn read(registry: &Registry) -> Result<Listing> {
    let indexes = read_with_siblings(registry)?;
    let packages = || indexes.iter().flat_map(|(_, index)| fields(index.children(), "package"));
    let known: HashSet<LibraryName> = packages().flat_map(library_names).collect();
    let mut listing = Listing::default();
    // The index that lists each package of each publisher. A sibling could claim any publisher, so
    // it adds no version to what an earlier index has.
    let (mut homes, mut order) = (HashMap::new(), Vec::new());
    for (location, index) in &indexes {
        for package in fields(index.children(), "package") {
            match candidate(registry, location, index, package, &known) {
                Ok(candidate) => {
                    let name = candidate.package.name.clone();
                    let key = (name.clone(), publisher_of(&candidate.package).to_owned());
                    order.extend((!homes.contains_key(&key)).then(|| key.clone()));
                    if *homes.entry(key).or_insert(location) == location {
                        listing.snowballs.entry(name).or_default().push(candidate);
                    }
                }
                // One bad entry must not cost the user all the others.
                Err(error) => listing.refused.extend(library_names(package).map(|library| {
                    let context = format!("the entry for {library} in {location} is refused");
                    (library.package_name(), error.clone().within(context))
                })),
            }
        }
    }
    for (name, publisher) in order {
        let versions = listing.snowballs[&name].iter().rev();
        let theirs = versions.filter(|it| publisher_of(&it.package) == publisher);
        listing.summaries.extend(theirs.max_by_key(|it| &it.order).map(|newest| Summary {
            name: name.clone(),
            version: newest.package.version.clone(),
            description: newest.description.clone(),
            keywords: Vec::new(),
            libraries: newest.package.libraries.clone(),
            publisher: newest.package.publisher().map(|it| it.name.to_owned()),
        }));
    }
    Ok(listing)
}

fn read_with_siblings(registry: &Registry) -> Result<Vec<(Location, Syntax)>> {
    let top = &registry.location;
    let mut indexes = vec![read_index(registry, top, false)?];
    let mut seen = HashSet::from([top.clone(), indexes[0].0.clone()]);
    let mut next = 0;
    while let Some((location, index)) = indexes.get(next).cloned() {
        next += 1;
        for sibling in fields(index.children(), "sibling") {
            let in_git = fields(sibling, "git").next();
            let Some(link) = text_field(in_git.unwrap_or(sibling), "url") else { continue };
            let follow = if in_git.is_some() { Location::follow_to_git } else { Location::follow };
            let read = follow(&location, &link).and_then(|sibling| {
                if seen.len() >= MOST_SIBLINGS && !seen.contains(&sibling) {
                    return Err(error!("a repository may join at most {MOST_SIBLINGS} indexes"));
                }
                if seen.insert(sibling.clone()) {
                    indexes.push(read_index(registry, &sibling, in_git.is_some())?);
                }
                Ok(())
            });
            if let Err(error) = read {
                let terminal = registry.client.terminal;
                terminal.warning(format_args!("a sibling of {location} is left out: {error}"));
            }
        }
    }
    Ok(indexes)
}

/// An index, with the place from which its links start.
fn read_index(
    registry: &Registry,
    location: &Location,
    in_git: bool,
) -> Result<(Location, Syntax)> {
    let client = &registry.client;
    let parse = |document: &Document| {
        let (forms, fault) = compiler::read(&document.bytes);
        let is_index = |form: &Syntax| tagged(form).is_some_and(|(tag, _)| tag == "repository");
        match (forms.into_iter().next(), fault) {
            (_, Some(fault)) => Err(broken(location, fault)),
            (Some(index), _) if is_index(&index) => Ok((document.location.clone(), index)),
            _ => Err(broken(location, "it does not start with `(repository`")),
        }
    };
    let from_git = || {
        let (url, head) = (location.written(None), GitReference::DefaultBranch);
        let (_, tree) = git::fetch(client.transport, &url, client.current_folder, &head)?;
        let file = tree.get(INDEX_IN_GIT);
        let file = file.ok_or_else(|| error!("the repository {location} has no {INDEX_IN_GIT}"))?;
        Ok(Some(Document { bytes: file.bytes.clone(), location: location.clone() }))
    };
    let index = match in_git || location.ends_with(".git") {
        true => client.transport.with_offline_cache(location, from_git, parse)?,
        false => client.transport.read_index(location, parse)?,
    };
    index.ok_or_else(|| absent(location, location))
}

fn candidate(
    registry: &Registry,
    location: &Location,
    index: &Syntax,
    package: &[Syntax],
    known: &HashSet<LibraryName>,
) -> Result<Candidate> {
    let snowball = Snowball::read(package, &|library| known.contains(library))?;
    let mut candidate = snowball.candidate(Origin::Registry(registry.address()));
    let link = |forms| text_field(forms, "url").ok_or_else(|| error!("it has no `url`"));
    let written = |location: Location| location.written(registry.base.as_deref());
    let (address, publisher) = match fields(package, "git").next() {
        Some(git) => {
            let commit = text_field(git, "hash").ok_or_else(|| error!("it has no `hash`"))?;
            let repository = written(location.follow_to_git(&link(git)?)?);
            let entry: Vec<String> = package.iter().map(Syntax::to_string).collect();
            candidate.metadata = Some(format!("(package\n  {})\n", entry.join("\n  ")));
            (format!("git+{repository}#{commit}"), owner_of(&repository))
        }
        None => {
            candidate.package.checksum = candidate.digests.sha256();
            candidate.signature = Signature::read(package, index.children());
            (written(location.follow(&link(package)?)?), signature::email(package))
        }
    };
    publisher.iter().try_for_each(|name| check_publisher(name).map_err(Error::new))?;
    let key = candidate.signature.as_ref().map(Signature::fingerprint);
    let publisher = publisher.as_deref().map(|name| Publisher { name, key: key.as_deref() });
    candidate.package.set_snowball(&address, publisher);
    Ok(candidate)
}

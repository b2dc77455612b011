//! Within a crate, modules do not use each other in a circle.
//!
//! The rule holds between all the modules at the top of a crate, and between sibling folders further
//! down. The files of one folder may use each other freely. Cargo enforces the order between crates.

mod modules;

use std::collections::{BTreeMap, VecDeque};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use self::modules::{Crate, ItemPath};

/// For each module, the siblings that it uses, each with one such use in words.
type Graph = BTreeMap<ItemPath, BTreeMap<ItemPath, String>>;

#[test]
fn no_crate_has_a_cycle() {
    let mut roots = crate_roots();
    // A small API whose values, conversions and errors refer to each other, like one folder's files.
    roots.retain(|(package, _)| package != "stklos-extension");
    assert!(roots.iter().any(|(package, _)| package == "stklos-pkgman"));
    let found = roots.iter().filter_map(|(_, root)| {
        Some(format!("{} has a cycle:\n  {}\n", root.display(), cycle(root)?.join("\n  ")))
    });
    let report: String = found.collect();
    assert!(report.is_empty(), "{report}");
}

/// The library and the programs of each package of the workspace.
fn crate_roots() -> Vec<(String, PathBuf)> {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["metadata", "--format-version=1", "--no-deps", "--offline"]);
    let output = cargo.current_dir(env!("CARGO_MANIFEST_DIR")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let metadata: Value = serde_json::from_slice(&output.stdout).unwrap();
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let mut roots = Vec::new();
    for package in metadata["packages"].as_array().unwrap() {
        for target in package["targets"].as_array().unwrap() {
            if !matches!(&*text(&target["kind"][0]), "test" | "bench" | "custom-build") {
                roots.push((text(&package["name"]), text(&target["src_path"]).into()));
            }
        }
    }
    roots
}

/// The uses that make up a shortest cycle in the crate, if it has one.
fn cycle(root: &Path) -> Option<Vec<String>> {
    let graph = graph_of(&Crate::read(root));
    graph.keys().filter_map(|start| cycle_through(&graph, start)).min_by_key(Vec::len)
}

fn cycle_through(graph: &Graph, start: &ItemPath) -> Option<Vec<String>> {
    let (mut pending, mut seen) = (VecDeque::from([(start, Vec::new())]), Vec::new());
    while let Some((module, steps)) = pending.pop_front() {
        for (next, step) in graph.get(module).into_iter().flatten() {
            let steps = [&steps[..], std::slice::from_ref(step)].concat();
            if next == start {
                return Some(steps);
            } else if !seen.contains(&next) {
                seen.push(next);
                pending.push_back((next, steps));
            }
        }
    }
    None
}

fn graph_of(modules: &Crate) -> Graph {
    let mut graph = Graph::new();
    for (user, module) in &modules.0 {
        for used in module.uses.iter().map(|path| follow_imports(modules, user, path.clone())) {
            let depth = shared_length(user, &used);
            let (Some(from), Some(to)) = (user.get(..=depth), used.get(..=depth)) else { continue };
            let counts = |path| modules.0.get(path).is_some_and(|it| depth == 0 || it.is_folder);
            if counts(from) && counts(to) {
                let step = || format!("{} uses {}", user.join("::"), used.join("::"));
                graph.entry(from.to_vec()).or_default().entry(to.to_vec()).or_insert_with(step);
            }
        }
    }
    graph
}

/// Where an item comes from that `user` names through a module above it, as in `crate::Error`.
fn follow_imports(modules: &Crate, user: &[String], mut path: ItemPath) -> ItemPath {
    // Each step goes to another module, unless the import is of another crate's item.
    for _ in 0..=user.len() {
        let (parent, rest) = path.split_at(shared_length(user, &path));
        let is_module =
            |name: &&String| modules.0.contains_key(&[parent, &[(*name).clone()]].concat());
        let Some(name) = rest.first().filter(|name| !is_module(name)) else { break };
        let parent = &modules.0[parent];
        let defines =
            |glob: &&ItemPath| modules.0.get(*glob).is_some_and(|it| it.items.contains(name));
        path = match (parent.imports.get(name), parent.globs.iter().find(defines)) {
            (Some(source), _) => [source, &rest[1..]].concat(),
            (None, Some(glob)) => [glob, rest].concat(),
            (None, None) => break,
        };
    }
    path
}

fn shared_length(one: &[String], other: &[String]) -> usize {
    one.iter().zip(other).take_while(|(a, b)| a == b).count()
}

fn cycle_in(files: &[(&str, &str)]) -> Option<String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    cycle(&folder.path().join("lib.rs")).map(|steps| steps.join(", "))
}

#[test]
fn each_way_to_name_a_sibling_counts() {
    let root = "mod a; mod b; mod c; pub use a::X as Y; pub use self::a::*;";
    let a = "use crate::b::Z; pub struct X; #[macro_export] macro_rules! m { () => {} }";
    let with = |b| cycle_in(&[("lib.rs", root), ("a.rs", a), ("b.rs", b), ("c.rs", "")]);
    for (b, used) in [
        ("use crate::a::X;", "a::X"),
        ("use crate::{c, a::{self}};", "a"),
        ("use super::a::X;", "a::X"),
        ("use crate::Y;", "a::X"),
        ("use crate::X;", "a::X"),
        ("fn f() { println!(\"{}\", crate::a::g()) }", "a::g"),
        ("fn f() { crate::m!() }", "a::m"),
    ] {
        assert_eq!(with(b), Some(format!("a uses b::Z, b uses {used}")), "{b}");
    }
    for b in ["// crate::a::X", "use crate::c;", "#[cfg(test)] mod tests { use crate::a::X; }"] {
        assert_eq!(with(b), None, "{b}");
    }
}

#[test]
fn below_the_top_only_folders_count() {
    let with = |b| {
        cycle_in(&[
            ("lib.rs", "mod top;"),
            ("top/mod.rs", "mod a; mod b;"),
            ("top/a/mod.rs", "mod inner;"),
            ("top/a/inner.rs", "use super::super::b::Z;"),
            ("top/b.rs", b),
            ("top/b/inner.rs", ""),
        ])
    };
    assert_eq!(with("use super::a::X;"), None);
    let expected = "top::a::inner uses top::b::Z, top::b uses top::a::X";
    assert_eq!(with("mod inner; use super::a::X;").as_deref(), Some(expected));
}

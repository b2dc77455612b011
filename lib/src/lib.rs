//! The standard library's Scheme sources, embedded so that a binary works alone.

static FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/files.rs"));
static MOVES: &[(Place, Place)] = include!(concat!(env!("OUT_DIR"), "/moves.rs"));

/// A module, such as `srfi/64`, and the name of a variable in it.
pub type Place = (&'static str, &'static str);

/// Changes whenever a file does.
pub const EDITION: &str = concat!(env!("CARGO_PKG_VERSION"), "-", env!("LIBRARY_DIGEST"));

/// Every file as its name, such as `srfi/1.stk`, and its text, sorted by name.
pub fn files() -> &'static [(&'static str, &'static str)] {
    FILES
}

/// The text of the file with this name.
pub fn file(name: &str) -> Option<&'static str> {
    let index = FILES.binary_search_by_key(&name, |(name, _)| name).ok()?;
    Some(FILES[index].1)
}

/// Where a variable that older compiled files name is now, if `private-names.txt` says it has moved.
pub fn moved_to(module: &str, name: &str) -> Option<Place> {
    let index = MOVES.binary_search_by(|(old, _)| (old.0, old.1).cmp(&(module, name))).ok()?;
    Some(MOVES[index].1)
}

/// Whether this is, or may once have been, the name of a part of the built-ins.
pub fn is_boot_part(module: &str) -> bool {
    module.starts_with("boot/")
}

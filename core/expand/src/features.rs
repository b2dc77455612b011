//! The features that `cond-expand` knows.

use std::path::Path;
use std::sync::LazyLock;

use rustc_hash::FxHashSet;
use stklos_syntax::Symbol;
use stklos_syntax::reader::{self, Datum, ReadOptions, Syntax};
use stklos_syntax::source::{FileId, STANDARD_FOLDER, Source};

/// A line of `lib/srfis.stk`.
#[derive(Debug)]
pub struct Srfi {
    pub number: u32,
    pub title: String,
    /// Other features that stand for it, such as `lists`.
    pub aliases: Vec<Symbol>,
}

static SRFIS: LazyLock<Vec<Srfi>> = LazyLock::new(|| {
    let file = FileId::of(&Path::new(STANDARD_FOLDER).join("srfis.stk"));
    let source = Source::new(file, stklos_lib::file("srfis.stk").unwrap_or_default());
    let line = |form: &Syntax| match form.children() {
        [Syntax { datum: Datum::Fixnum(number), .. }, title, aliases @ ..] => Some(Srfi {
            number: u32::try_from(*number).ok()?,
            title: title.as_string()?.to_owned(),
            aliases: aliases.iter().filter_map(Syntax::as_symbol).collect(),
        }),
        _ => None,
    };
    reader::parse(&source, ReadOptions::default()).forms.iter().filter_map(line).collect()
});

const OWN_FEATURES: &[&str] = &[
    "stklos",
    "STklos",
    "STklos-26.0",
    "r7rs",
    "exact-closed",
    "exact-complex",
    "ieee-float",
    "full-unicode",
    "utf-8",
    "UTF-8",
    "ratios",
    "threads",
    if cfg!(target_arch = "x86_64") { "x86-64" } else { std::env::consts::ARCH },
    if cfg!(target_endian = "little") { "little-endian" } else { "big-endian" },
];

/// What R7RS calls the operating system and its model of C, and Rust's name for the system.
const SYSTEM_FEATURES: &[&str] = if cfg!(windows) {
    &["windows", "llp64"]
} else if cfg!(target_os = "linux") {
    &["posix", "unix", "linux", "gnu-linux", "lp64"]
} else if cfg!(target_vendor = "apple") {
    &["posix", "unix", std::env::consts::OS, "darwin", "bsd", "lp64"]
} else {
    &["posix", "unix", std::env::consts::OS, "bsd", "lp64"]
};

/// The supported SRFIs.
pub fn srfis() -> &'static [Srfi] {
    &SRFIS
}

/// Every feature that is true in `cond-expand`.
pub fn features() -> Vec<Symbol> {
    let of_srfi = |srfi: &'static Srfi| {
        std::iter::once(Symbol::intern(&format!("srfi-{}", srfi.number)))
            .chain(srfi.aliases.iter().copied())
    };
    let mut seen = FxHashSet::default();
    OWN_FEATURES
        .iter()
        .chain(SYSTEM_FEATURES)
        .map(|name| Symbol::intern(name))
        .chain(SRFIS.iter().flat_map(of_srfi))
        .filter(|feature| seen.insert(*feature))
        .collect()
}

/// The libraries behind a feature such as `srfi-1`, `lists` or `conditions`.
pub fn srfi_libraries(feature: Symbol) -> Vec<Symbol> {
    let number = feature.stem().strip_prefix("srfi-").and_then(|digits| digits.parse().ok());
    SRFIS
        .iter()
        .filter(|srfi| Some(srfi.number) == number || srfi.aliases.contains(&feature))
        .map(|srfi| Symbol::intern(&format!("srfi/{}", srfi.number)))
        .collect()
}

pub fn has_feature(feature: Symbol) -> bool {
    OWN_FEATURES.contains(&feature.stem()) || !srfi_libraries(feature).is_empty()
}

//! Any compiled file is linked or refused, even if its checksum is right, and so is any bundle at
//! its end. None of its code runs.

#![no_main]

mod common;

use sha2::{Digest, Sha256};
use stklos_core::Session;
use stklos_core::bundle::Bundle;
use stklos_core::project::SearchPath;

/// The magic number and the version come first.
const CHECKSUM: std::ops::Range<usize> = 12..44;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut bytes = bytes.to_vec();
    // A command starts with its `#!` line.
    if let Some(checksum) = bytes.get(CHECKSUM.end..).filter(|_| !bytes.starts_with(b"#!")) {
        let checksum = Sha256::digest(checksum);
        bytes[CHECKSUM].copy_from_slice(&checksum);
    }
    let path = common::write("fuzzed.ostk", bytes);
    // A process mounts one bundle. The later ones are refused, but only once they are read.
    Bundle::of_command(&path).map(|bundle| (bundle.program(), bundle.search_path()));
    let _either_is_fine = Session::sandboxed(SearchPath::default()).link_compiled(&path);
});

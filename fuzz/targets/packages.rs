//! What `stklos-pkg` gets from strangers is read or refused. The first line says what it is.

#![no_main]

mod common;

use stklos_core::source::FileId;
use stklos_core::syntax::{self, ReadOptions};
use stklos_pkgman::{Manager, Options, Terminal, fuzzing};

const TAR_BLOCK_BYTES: usize = 512;
const TAR_CHECKSUM: std::ops::Range<usize> = 148..156;
const TAR_MAGIC_START: usize = 257;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match common::headed(bytes) {
        Some(("snow", index)) => search_snow_index(index),
        Some(("index", index)) => fuzzing::registry_index(index),
        Some(("archive", tar)) => fuzzing::archive(with_right_checksums(tar.to_vec())),
        Some(("files", all)) => {
            fuzzing::foreign_package(common::parts(all).filter_map(common::headed));
        }
        Some(("journal", journal)) => fuzzing::journal(journal),
        _ => {}
    }
});

fn search_snow_index(index: &[u8]) {
    fuzzing::signatures(index);
    // A sibling is another index, at an address that would be the fuzzer's choice.
    let forms = syntax::parse(&common::decoded(FileId::NONE, index), ReadOptions::default()).forms;
    if forms.iter().any(|form| form.to_string().to_lowercase().contains("sibling")) {
        return;
    }
    let options = Options {
        configuration_folder: Some(common::folder().to_owned()),
        registries: vec![common::write("repo.scm", index).to_string_lossy().into_owned()],
        offline: true,
        ..Options::default()
    };
    let _either_is_fine = Manager::new(options, Terminal::new(true)).unwrap().search(&[]);
}

/// Otherwise nearly every change to a header would be refused for its checksum.
fn with_right_checksums(mut tar: Vec<u8>) -> Vec<u8> {
    let blocks = tar.chunks_exact_mut(TAR_BLOCK_BYTES);
    for header in blocks.filter(|block| block[TAR_MAGIC_START..].starts_with(b"ustar")) {
        header[TAR_CHECKSUM].fill(b' ');
        let sum: u32 = header.iter().copied().map(u32::from).sum();
        header[TAR_CHECKSUM].copy_from_slice(format!("{sum:07o}\0").as_bytes());
    }
    tar
}

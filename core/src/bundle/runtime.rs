//! The copy of `stklos` with which a one-file program starts.

use std::path::{Path, PathBuf};
use std::{env, fs};

use memchr::memmem;
use stklos_os::executable::PROGRAMS_ARE_SIGNED;
use stklos_os::path::program_file;

const STAMP_BYTES: usize = 96;

/// Names the toolchain, so that a runtime is known by its bytes. The last byte is set in the copy
/// that carries a program. So a plain `stklos` need not open its own file to learn that it has none.
static STAMP: [u8; STAMP_BYTES] = {
    let mut stamp = [0; STAMP_BYTES];
    let (label, edition) = (b"STklos runtime ", stklos_lib::EDITION.as_bytes());
    let (start, rest) = stamp.split_at_mut(label.len());
    start.copy_from_slice(label);
    rest.split_at_mut(edition.len()).0.copy_from_slice(edition);
    stamp
};

fn stamp() -> [u8; STAMP_BYTES] {
    // SAFETY: a read of a static. It is volatile since the file may differ from what was compiled.
    unsafe { std::ptr::read_volatile(&STAMP) }
}

pub(super) fn is_stamped() -> bool {
    stamp()[STAMP_BYTES - 1] != 0
}

/// The bytes of `stklos`, ready for a bundle to be appended.
pub struct Runtime {
    pub(crate) image: Vec<u8>,
}

impl Runtime {
    /// The `stklos` beside this program, or else the one on the `PATH`. The error is a message.
    pub fn find() -> Result<Runtime, String> {
        let beside = env::current_exe().ok().and_then(|it| it.parent().map(PathBuf::from));
        let searched = env::var_os("PATH").unwrap_or_default();
        let folders = beside.into_iter().chain(env::split_paths(&searched));
        let path =
            folders.map(|folder| folder.join(program_file("stklos"))).find(|path| path.is_file());
        Runtime::read(&path.ok_or("cannot find `stklos` beside this program or on the PATH")?)
    }

    fn read(path: &Path) -> Result<Runtime, String> {
        let shown = path.display();
        let mut image = fs::read(path).map_err(|cause| format!("cannot read {shown}: {cause}"))?;
        let place = memmem::find(&image, &stamp()).ok_or_else(|| {
            format!("{shown} is not the runtime of this toolchain; install the programs together")
        })?;
        image[place + STAMP_BYTES - 1] = u8::from(!PROGRAMS_ARE_SIGNED);
        drop_sections(&mut image);
        Ok(Runtime { image })
    }

    /// A warning, if it was built to use the system's PCRE2, which other machines may lack.
    pub fn warning(&self) -> Option<&'static str> {
        memmem::find(&self.image, b"\0libpcre2-8.so").map(|_| {
            "the program will need the system's PCRE2, as this `stklos` does; to link it in, \
             install the toolchain with PCRE2_SYS_STATIC=1"
        })
    }
}

/// Cuts a 64-bit little-endian ELF file after its last segment, and leaves any other as it is. That
/// drops the symbols and the table of sections, without which `strip` refuses the file. Otherwise it
/// would remove the bundle.
fn drop_sections(image: &mut Vec<u8>) -> Option<()> {
    let field = |offset: usize, size: usize| {
        let bytes = image.get(offset..offset.checked_add(size)?)?;
        Some(bytes.iter().rev().fold(0, |number, &byte| number << 8 | usize::from(byte)))
    };
    image.starts_with(b"\x7fELF\x02\x01").then_some(())?;
    // `e_phoff`, `e_phentsize` and `e_phnum`; then each segment's `p_offset` and `p_filesz`.
    let (table, entry_size, count) = (field(0x20, 8)?, field(0x36, 2)?, field(0x38, 2)?);
    let mut end = table + entry_size * count;
    for entry in (0..count).map(|index| table + index * entry_size) {
        end = end.max(field(entry + 0x08, 8)? + field(entry + 0x20, 8)?);
    }
    image.truncate(end);
    // `e_shoff`; then `e_shnum` and `e_shstrndx`.
    image[0x28..0x30].fill(0);
    image[0x3c..0x40].fill(0);
    Some(())
}

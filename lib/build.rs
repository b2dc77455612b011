//! Lists the Scheme sources so that adding a file is all it takes to embed it, and picks
//! the moves out of `private-names.txt` so that a program need not read that.

use std::fmt::Write;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn collect(folder: &Path, prefix: &str, names: &mut Vec<String>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
        if entry.file_type()?.is_dir() {
            collect(&entry.path(), &format!("{name}/"), names)?;
        } else if name.ends_with(".stk") {
            names.push(name);
        }
    }
    Ok(())
}

/// The rows `module name -> module name`, as a sorted array.
fn moves(table: &str) -> Result<String, String> {
    let mut moves = Vec::new();
    for row in table.lines().filter(|row| !row.starts_with('#')) {
        match row.split_whitespace().collect::<Vec<_>>()[..] {
            [] | [_, _] => {}
            [module, name, "->", new_module, new_name] => {
                moves.push(((module, name), (new_module, new_name)));
            }
            _ => return Err(format!("private-names.txt has a malformed row: {row}")),
        }
    }
    moves.sort();
    Ok(format!("&{moves:?}"))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=.");
    let mut names = Vec::new();
    collect(Path::new("."), "", &mut names)?;
    names.sort();

    let (mut table, mut digest) = (String::from("&[\n"), DefaultHasher::new());
    for name in names {
        (&name, fs::read(&name)?).hash(&mut digest);
        let path = format!("concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/\", {name:?})");
        writeln!(table, "({name:?}, include_str!({path})),")?;
    }
    table.push(']');
    println!("cargo::rustc-env=LIBRARY_DIGEST={:08x}", digest.finish() as u32);
    let output = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(output.join("files.rs"), table)?;
    fs::write(output.join("moves.rs"), moves(&fs::read_to_string("private-names.txt")?)?)?;
    Ok(())
}

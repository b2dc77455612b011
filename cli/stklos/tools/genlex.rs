//! `stklos-genlex`: the generator of lexical analysers.

use std::path::PathBuf;

use clap::Parser;
use clap::builder::NonEmptyStringValueParser;
use stklos_core::source::os_text;

use super::{exported, with_scheme};
use crate::{WRONG_USAGE, common};

const LIBRARY: &str = "(stklos internal lexer)";

/// Generate a lexical analyser from rules in the notation of SILex
#[derive(Parser)]
#[command(name = "stklos-genlex", version, arg_required_else_help = true)]
pub struct Arguments {
    /// The rules; or, with no CONSTRUCTOR, Scheme code that has `define-regular-grammar` forms
    input: PathBuf,
    /// The Scheme file to write
    output: PathBuf,
    /// The name of the procedure that makes an analyser of a port or a file's name
    #[arg(value_parser = NonEmptyStringValueParser::new())]
    constructor: Option<String>,
}

pub fn run(Arguments { input, output, constructor }: Arguments) -> u8 {
    if stklos_os::file::is_same(&input, &output) {
        common::tell(&format!("error: the output would replace {}\n", input.display()));
        return WRONG_USAGE;
    }
    with_scheme(&input, |scheme| {
        let [input, output] = [&input, &output].map(os_text::from_os);
        match constructor {
            Some(constructor) => {
                let generate = exported(scheme, LIBRARY, "generate-from-rules")?;
                scheme.apply(&generate, (input, output, constructor))
            }
            None => {
                let generate = exported(scheme, LIBRARY, "generate-from-source")?;
                scheme.apply(&generate, (input, output))
            }
        }
    })
}

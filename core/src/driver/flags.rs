//! The flags of the compiler, and the parameters that they set.

use std::str::FromStr;

use stklos_runtime::{Value, Vm};

use super::HasModules;

const UNROLL_FLAG: &str = "unroll-iterations";

/// Each flag of `-F`, and its parameter.
pub const FLAGS: [(&str, &str); 11] = [
    ("line-info", "compiler:gen-line-number"),
    ("show-instructions", "compiler:show-assembly-code"),
    ("time-display", "compiler:time-display"),
    ("keep-formals", "compiler:keep-formals"),
    ("keep-source", "compiler:keep-source"),
    ("inline-usuals", "compiler:inline-common-functions"),
    ("source-rewrite", "compiler:source-rewrite"),
    ("allow-code-rewrite", "compiler:source-rewrite"),
    (UNROLL_FLAG, "compiler:unroll-iterations"),
    ("peephole-optimizer", "compiler:peephole-optimizer"),
    ("verify-assume", "compiler:verify-assume"),
];

/// A list such as `+keep-source,-peephole-optimizer,unroll-iterations=3`.
#[derive(Clone, Default, Debug)]
pub struct CompilerFlags(Vec<(&'static str, Setting)>);

#[derive(Clone, Copy, Debug)]
enum Setting {
    Switch(bool),
    Count(u16),
}

impl CompilerFlags {
    /// The parameters to set, and their values.
    pub fn settings(&self) -> impl Iterator<Item = (&'static str, Value)> {
        self.0.iter().map(|&(parameter, setting)| match setting {
            Setting::Switch(is_on) => (parameter, Value::boolean(is_on)),
            Setting::Count(count) => (parameter, Value::fixnum(count.into())),
        })
    }
}

impl FromStr for CompilerFlags {
    type Err = String;

    fn from_str(list: &str) -> std::result::Result<CompilerFlags, String> {
        let flags = list.split(',').map(str::trim).filter(|flag| !flag.is_empty());
        flags.map(parse_flag).collect::<std::result::Result<_, _>>().map(CompilerFlags)
    }
}

fn parse_flag(flag: &str) -> std::result::Result<(&'static str, Setting), String> {
    let unsigned = flag.strip_prefix(['+', '-']);
    let (name, count) = flag.split_once('=').unwrap_or((unsigned.unwrap_or(flag), ""));
    let Some(&(_, parameter)) = FLAGS.iter().find(|known| known.0 == name) else {
        let known = FLAGS.map(|known| known.0).join(", ");
        return Err(format!("no flag is named `{name}`; the flags are {known}"));
    };
    let setting = match (name, unsigned) {
        (UNROLL_FLAG, _) => {
            let count = count.parse().ok().filter(|&count| count > 0);
            Setting::Count(count.ok_or("write `unroll-iterations=N`, with a positive N")?)
        }
        (_, Some(_)) => Setting::Switch(flag.starts_with('+')),
        (_, None) => return Err(format!("write `+{name}` or `-{name}`")),
    };
    Ok((parameter, setting))
}

/// Copies the current values of the `compiler:` parameters to the compiler's options.
pub fn follow_compiler_parameters(vm: &mut Vm) {
    let mut options = vm.modules().options;
    for (option, parameter) in [
        (&mut options.peephole, "compiler:peephole-optimizer"),
        (&mut options.inline_usuals, "compiler:inline-common-functions"),
        (&mut options.keep_formals, "compiler:keep-formals"),
        (&mut options.keep_source, "compiler:keep-source"),
    ] {
        *option = vm.parameter_if_made(parameter).map_or(*option, Value::is_true);
    }
    vm.modules_mut().options = options;
}

//! `stklos` and `stklos-compile`, as a user runs them.

mod blame;
mod compiled_files;
mod compiling;
mod dap;
mod desk;
mod manuals;
mod native;
mod nrepl;
mod parallel;
mod private_names;
mod procedural_macros;
mod profiling;
mod repl;
mod running;
mod stale_files;
mod standalone;
mod terminal;
mod text;
mod tools;
mod tutorial;
mod verifier;

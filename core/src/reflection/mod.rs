//! The built-in procedures that reach the compiler and the modules.

mod backtrace;
mod compiler;
mod interaction;
mod loading;
mod modules;
mod repl_input;

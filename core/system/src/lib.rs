//! The built-in procedures that reach outside the heap: ports, files, processes, sockets, signals,
//! clocks and foreign code. Their system calls are in `stklos-os`.

#![cfg_attr(not(unix), allow(dead_code, reason = "some serves only the modules for Unix"))]

// `#[primitive]` refers to the runtime by the name under which programs get it.
extern crate stklos_runtime as stklos_core;

#[cfg(unix)]
mod accounts;
mod clocks;
mod encodings;
pub mod family;
mod file_locks;
mod file_names;
pub mod files;
pub mod foreign;
mod glob;
pub mod ports;
#[cfg(unix)]
mod posix;
#[cfg(unix)]
mod processes;
#[cfg(unix)]
mod signals;
#[cfg(unix)]
mod sockets;
pub mod system;
mod time_slices;

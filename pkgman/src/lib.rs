//! The package manager: registries, resolving, the store, building and publishing.
//!
//! Each command of `stklos-pkg` is a method of [`Manager`].

mod address;
mod api;
mod bundle;
mod commands;
mod compiler;
mod coverage;
mod credentials;
mod doc;
mod error;
mod files;
#[doc(hidden)]
pub mod fuzzing;
mod git;
mod gzip;
mod http;
mod install;
mod journal;
mod library;
mod location;
mod manager;
mod manifest_text;
mod package;
mod parallel;
mod registry;
mod resolve;
mod scope;
mod selection;
mod target;
mod terminal;
mod testing;
mod tls;

#[doc(hidden)]
pub use bundle::DataFiles;
pub use error::{Error, Result};
pub use manager::{Manager, Options};
pub use stklos_core::project::GitReference;
pub use target::Target;
pub use terminal::Terminal;
pub use testing::{TestFormat, TestOptions};

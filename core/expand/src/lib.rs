//! The macro expander and the module system: from syntax to the IR, and to facts for the editor.
//!
//! It knows no heap. To run a transformer or a library's body, it asks its [`host::Host`].

pub mod analysis;
pub mod binding;
pub mod expander;
pub mod facts;
pub mod features;
pub mod host;
pub mod import_set;
pub mod journal;
pub mod recorder;
pub mod registry;
mod search;
pub mod tables;

//! Ports, and all that reads and writes them.

mod callbacks;
mod codec;
mod copy;
mod decoding;
mod input;
pub(crate) mod offload;
mod open;
mod output;
mod port;
mod position;
mod predicates;
mod read;
mod read_ahead;
mod standard;
mod stream;
pub mod text;
mod textual;
pub(crate) mod waiting;
mod write;

pub use port::{Access, AnyPort, Buffering, Content, Input, Medium, Output, Port};
pub use read::read_form_text;
pub(crate) use standard::StandardOutput;
pub use standard::{flush_all, flush_output, parameter_of_standard_port};
pub use waiting::wait_for_bell;

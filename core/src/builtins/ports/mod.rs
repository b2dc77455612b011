//! Ports, and all that reads and writes them.

mod callbacks;
mod codec;
mod copy;
mod decoding;
mod entries;
mod input;
mod open;
mod output;
mod port;
mod position;
mod predicates;
mod read;
mod standard;
mod stream;
pub(crate) mod text;
mod textual;
mod write;

pub(crate) use port::{Access, AnyPort, Buffering, Content, Input, Medium, Output, Port};
pub(crate) use read::{is_reader_customised, read_options};
pub(crate) use standard::{flush_all, flush_output};

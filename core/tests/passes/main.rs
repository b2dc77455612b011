//! Each pass of the compiler on its own.

mod literals;

//! Every public item of `stklos-core` 0.1.0, at its path and with its signature.
//!
//! Most of this is checked by compiling it. If it stops compiling, so do programs that use the
//! released crate: mend the crate, and leave this as it is.

#![allow(dead_code, deprecated, clippy::type_complexity, clippy::implied_bounds_in_impls)]

/// Fails to compile unless the type has the traits.
macro_rules! implements {
    ([$($parameters:tt)*] for $type:ty: $($traits:tt)+) => {{
        fn check<$($parameters)*>(it: $type) -> impl $($traits)+ { it }
    }};
    ($type:ty: $($traits:tt)+) => {{
        fn check(it: $type) -> impl $($traits)+ { it }
    }};
}

mod analysis;
mod diagnostic;
mod doc;
mod heap;
mod primitive;
mod print;
mod project;
mod root;
mod source;
mod syntax;
mod traits_and_macros;
mod vm;

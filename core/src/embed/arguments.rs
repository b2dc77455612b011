//! The arguments of a call from Rust.

use super::{IntoValue, Value, Values};

/// A tuple of up to eight [`IntoValue`]s, such as `()`, `("one",)` or `(1, 2.5)`, or [`Values`].
pub trait Arguments {
    #[doc(hidden)]
    fn into_arguments(self) -> Vec<Value>;
}

impl Arguments for Values {
    fn into_arguments(self) -> Vec<Value> {
        self.0
    }
}

macro_rules! tuples {
    ($(($($type:ident $index:tt)*))*) => {$(
        impl<$($type: IntoValue),*> Arguments for ($($type,)*) {
            fn into_arguments(self) -> Vec<Value> {
                vec![$(self.$index.into_value()),*]
            }
        }
    )*};
}

tuples! {
    ()
    (A 0)
    (A 0 B 1)
    (A 0 B 1 C 2)
    (A 0 B 1 C 2 D 3)
    (A 0 B 1 C 2 D 3 E 4)
    (A 0 B 1 C 2 D 3 E 4 F 5)
    (A 0 B 1 C 2 D 3 E 4 F 5 G 6)
    (A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7)
}

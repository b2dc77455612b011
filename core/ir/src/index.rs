//! The indexes by which an expression refers to variables, modules and literals.

macro_rules! indexes {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
        pub struct $name(u32);

        impl $name {
            #[inline]
            pub fn new(index: usize) -> $name {
                $name(index as u32)
            }

            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

indexes! {
    /// A variable of a `lambda` or a `let`. Two variables never share one, whatever their names.
    LocalId;
    /// A variable of a module.
    GlobalId;
    ModuleId;
    /// A constant that needs memory, such as a string or a list.
    LiteralId;
    /// A use of a macro that the user wrote.
    ExpansionId;
}

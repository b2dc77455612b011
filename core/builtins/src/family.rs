//! Declares several primitives that have one signature and one `<doc>` block.

/// After the block and the signature comes `"name" => body;` for each member, or
/// `"name" | "alias" => body;`. All are `safe`. Options of `#[primitive]` for all members follow the
/// signature, as in `fn(x: Real) -> bool, pure;`. Those of one member go in brackets after its name.
#[macro_export]
macro_rules! family {
    ($(#[doc = $doc:tt])* fn $parameters:tt -> $result:ty $(, $shared:ident $(= $value:ident)?)*;) => {};
    ($(#[doc = $doc:tt])* fn $parameters:tt -> $result:ty $(, $shared:ident $(= $value:ident)?)*;
     $($name:tt)|+ $([$($own:tt)*])? => $body:expr; $($rest:tt)*) => {
        const _: () = {
            $(#[doc = $doc])*
            #[stklos_runtime::primitive::primitive($($name),+, safe $(, $shared $(= $value)?)* $(, $($own)*)?)]
            fn member $parameters -> $result {
                $body
            }
        };
        family! { $(#[doc = $doc])* fn $parameters -> $result $(, $shared $(= $value)?)*; $($rest)* }
    };
}

pub use family;

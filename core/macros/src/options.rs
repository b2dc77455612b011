//! The options of `#[primitive]`.

use proc_macro2::TokenStream as Tokens;
use quote::quote;
use syn::punctuated::Punctuated;
use syn::{Error, Expr, ExprAssign, ExprBinary, ExprLit, ExprTuple, Lit, Token};

/// What stands between the attribute's parentheses.
#[derive(Default)]
pub struct Options {
    /// Each is a string, or a `concat!` that makes one.
    pub names: Vec<Expr>,
    pub is_safe: bool,
    pub is_constant: bool,
    pub is_pure: bool,
    pub must_use: bool,
    /// The kinds of its result, where the Rust type says too little.
    pub result: Option<Tokens>,
    /// The type of each further argument.
    pub rest: Option<Expr>,
    /// The index and the type of an argument that the function takes as a `Value`, and checks itself.
    pub requires: Option<(Expr, Expr)>,
    /// Assignments to the optional fields of the description, such as `intrinsic = Some(..)`.
    pub facts: Vec<Tokens>,
}

impl Options {
    pub fn parse(written: Punctuated<Expr, Token![,]>) -> syn::Result<Options> {
        let mut options = Options::default();
        let is_word =
            |expr: &Expr, word: &str| matches!(expr, Expr::Path(it) if it.path.is_ident(word));
        for option in written {
            match &option {
                Expr::Lit(ExprLit { lit: Lit::Str(_), .. }) | Expr::Macro(_) => {
                    options.names.push(option)
                }
                _ if is_word(&option, "safe") => options.is_safe = true,
                _ if is_word(&option, "constant") => options.is_constant = true,
                _ if is_word(&option, "pure") => options.is_pure = true,
                _ if is_word(&option, "must_use") => options.must_use = true,
                Expr::Assign(ExprAssign { left, right, .. }) if is_word(left, "rest") => {
                    options.rest = Some(Expr::clone(right));
                }
                Expr::Assign(ExprAssign { left, right, .. }) if is_word(left, "requires") => {
                    let pair = syn::parse2::<ExprTuple>(quote!(#right))?.elems.into_iter();
                    options.requires = pair.clone().zip(pair.skip(1)).next();
                }
                Expr::Assign(ExprAssign { left, right, .. }) if is_word(left, "result") => {
                    options.result = Some(kinds(right));
                }
                Expr::Assign(ExprAssign { left, right, .. })
                    if is_word(left, "holds_for") || is_word(left, "holds_within") =>
                {
                    let kinds = kinds(right);
                    options.facts.push(quote!(#left = Some(#kinds)));
                }
                Expr::Assign(ExprAssign { left, right, .. }) if is_word(left, "intrinsic") => {
                    options.facts.push(quote!(intrinsic = Some(api::Intrinsic::#right)));
                }
                Expr::Assign(ExprAssign { left, right, .. }) => {
                    options.facts.push(quote!(#left = Some(#right)))
                }
                _ => {
                    let message =
                        "expected a name, `safe`, `pure`, `must_use`, `constant` or `fact = value`";
                    return Err(Error::new_spanned(option, message));
                }
            }
        }
        Ok(options)
    }
}

/// Code for a union that is written as `PAIR | FALSE`.
fn kinds(union: &Expr) -> Tokens {
    match union {
        Expr::Binary(ExprBinary { left, right, .. }) => {
            let (left, right) = (kinds(left), kinds(right));
            quote!(#left.or(#right))
        }
        name => quote!(api::Kinds::#name),
    }
}

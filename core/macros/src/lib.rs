//! The `#[primitive]` attribute, which turns a typed Rust function into a Scheme built-in.

use proc_macro::TokenStream;
use proc_macro2::TokenStream as Tokens;
use quote::{format_ident, quote};
use syn::punctuated::Punctuated;
use syn::{
    Error, Expr, ExprAssign, ExprLit, FnArg, GenericArgument, ItemFn, Lit, PathArguments, Token,
    Type,
};

/// Declares a built-in. See `stklos_core::primitive` for the rules.
#[proc_macro_attribute]
pub fn primitive(options: TokenStream, item: TokenStream) -> TokenStream {
    let options =
        syn::parse_macro_input!(options with Punctuated::<Expr, Token![,]>::parse_terminated);
    let function = syn::parse_macro_input!(item as ItemFn);
    declare(options, function).unwrap_or_else(Error::into_compile_error).into()
}

/// Declares syntax that the expander knows: `#[special_form(Handler, "name", ...)]`.
#[doc(hidden)]
#[proc_macro_attribute]
pub fn special_form(options: TokenStream, item: TokenStream) -> TokenStream {
    let options =
        syn::parse_macro_input!(options with Punctuated::<Expr, Token![,]>::parse_terminated);
    let mut function = syn::parse_macro_input!(item as ItemFn);
    let doc = take_doc(&mut function);
    let mut names = options.iter();
    let (handler, rust_name) = (names.next(), &function.sig.ident);
    quote! {
        #function

        #(inventory::submit! {
            crate::expander::SpecialForm {
                name: #names,
                doc: #doc,
                handler: crate::expander::Handler::#handler(#rust_name),
            }
        })*
    }
    .into()
}

fn declare(options: Punctuated<Expr, Token![,]>, mut function: ItemFn) -> syn::Result<Tokens> {
    let Options { names, is_safe, is_constant, is_pure, facts } = Options::parse(options)?;
    let doc = take_doc(&mut function);
    let Signature { bindings, arguments, types, required, has_rest, takes_vm } =
        signature(&function)?;
    let rust_name = &function.sig.ident;
    let placeholders = function.sig.inputs.iter().map(|_| quote!(api::placeholder()));

    Ok(quote! {
        #function

        const _: () = {
            use ::stklos_core::primitive as api;

            fn entry(
                vm: &mut ::stklos_core::Vm,
                arguments: &[::stklos_core::Value],
            ) -> api::Result<::stklos_core::Value> {
                #(#bindings)*
                let result = #rust_name(#(#arguments),*);
                api::IntoValue::into_value(result, vm)
            }

            const PARAMETERS: &[api::ParameterType] = &[#(api::ParameterType::of::<#types>()),*];
            const DOC: &str = #doc;

            // The odd names cannot hide the function that is being declared.
            const fn __describe(__name: &'static str) -> api::Description {
                let (result, may_fail) = api::result_of(&|| #rust_name(#(#placeholders),*));
                let mut description = api::Description::new(__name, DOC);
                description.parameters = &[#(<#types as api::FromValue>::TYPE),*];
                description.required = #required;
                description.has_rest = #has_rest;
                description.result = result;
                description.is_pure = #is_pure;
                description.is_constant = #is_constant;
                description.may_allocate = #takes_vm || !api::Type::IMMEDIATE.includes(result);
                description.may_raise = may_fail
                    #(|| !<#types as api::FromValue>::TAKES_ANY_VALUE)*;
                #(description.#facts;)*
                description
            }

            #(api::submit! {
                api::Declaration {
                    description: __describe(#names),
                    primitive: api::Primitive {
                        name: #names,
                        doc: DOC,
                        required: #required,
                        parameters: PARAMETERS,
                        has_rest: #has_rest,
                        is_safe: #is_safe,
                        is_constant: #is_constant,
                        function: entry,
                    },
                }
            })*
        };
    })
}

/// What stands between the attribute's parentheses.
#[derive(Default)]
struct Options {
    /// Each is a string, or a `concat!` that makes one.
    names: Vec<Expr>,
    is_safe: bool,
    is_constant: bool,
    is_pure: bool,
    /// Assignments to the optional fields of the description, such as `intrinsic = Some(..)`.
    facts: Vec<Tokens>,
}

impl Options {
    fn parse(written: Punctuated<Expr, Token![,]>) -> syn::Result<Options> {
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
                Expr::Assign(ExprAssign { left, right, .. }) if is_word(left, "intrinsic") => {
                    options.facts.push(quote!(intrinsic = Some(api::Intrinsic::#right)));
                }
                Expr::Assign(ExprAssign { left, right, .. }) => {
                    options.facts.push(quote!(#left = Some(#right)))
                }
                _ => {
                    let message = "expected a name, `safe`, `pure`, `constant` or `fact = value`";
                    return Err(Error::new_spanned(option, message));
                }
            }
        }
        Ok(options)
    }
}

/// Removes the doc comment, which is Scheme's and would confuse rustdoc. Returns code for its text.
fn take_doc(function: &mut ItemFn) -> Tokens {
    let mut lines = Vec::new();
    function.attrs.retain(|attribute| {
        let Ok(entry) = attribute.meta.require_name_value() else { return true };
        if !entry.path.is_ident("doc") {
            return true;
        }
        lines.push(match &entry.value {
            Expr::Lit(ExprLit { lit: Lit::Str(line), .. }) => {
                let line = line.value();
                let line = format!("{}\n", line.strip_prefix(' ').unwrap_or(&line));
                quote!(#line)
            }
            computed => quote!(#computed),
        });
        false
    });
    quote!(concat!(#(#lines),*))
}

#[derive(Default)]
struct Signature {
    bindings: Vec<Tokens>,
    arguments: Vec<Tokens>,
    types: Vec<Type>,
    required: usize,
    has_rest: bool,
    takes_vm: bool,
}

fn signature(function: &ItemFn) -> syn::Result<Signature> {
    let mut signature = Signature::default();
    for input in &function.sig.inputs {
        let FnArg::Typed(parameter) = input else {
            return Err(Error::new_spanned(input, "a primitive cannot take `self`"));
        };
        let index = signature.types.len();
        let name = format_ident!("argument_{index}");
        match &*parameter.ty {
            _ if signature.has_rest => {
                return Err(Error::new_spanned(input, "the rest parameter must come last"));
            }
            Type::Reference(reference) if matches!(*reference.elem, Type::Slice(_)) => {
                signature.has_rest = true;
                signature.arguments.push(quote!(arguments.get(#index..).unwrap_or_default()));
                continue;
            }
            Type::Reference(_) => {
                signature.takes_vm = true;
                signature.arguments.push(quote!(vm));
                continue;
            }
            other => match optional_type(other) {
                Some(inner) => {
                    let binding = quote!(let #name = api::optional_argument(arguments, #index)?;);
                    signature.bindings.push(binding);
                    signature.types.push(inner.clone());
                }
                None if signature.required < index => {
                    return Err(Error::new_spanned(input, "optional parameters must come last"));
                }
                None => {
                    signature.bindings.push(quote! {
                        <#other as api::FromValue>::reserve(&vm.heap, arguments[#index])?;
                        let #name = api::convert(arguments[#index])?;
                    });
                    signature.types.push(other.clone());
                    signature.required += 1;
                }
            },
        }
        signature.arguments.push(quote!(#name));
    }
    Ok(signature)
}

fn optional_type(parameter: &Type) -> Option<&Type> {
    let Type::Path(path) = parameter else { return None };
    let last = path.path.segments.last().filter(|segment| segment.ident == "Option")?;
    let PathArguments::AngleBracketed(generics) = &last.arguments else { return None };
    match generics.args.first()? {
        GenericArgument::Type(inner) => Some(inner),
        _ => None,
    }
}

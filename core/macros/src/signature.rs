//! A primitive's parameters, read off its Rust signature.

use proc_macro2::TokenStream as Tokens;
use quote::{format_ident, quote};
use syn::{Error, FnArg, GenericArgument, ItemFn, PathArguments, Type};

#[derive(Default)]
pub struct Signature {
    pub bindings: Vec<Tokens>,
    pub arguments: Vec<Tokens>,
    pub types: Vec<Type>,
    pub required: usize,
    pub has_rest: bool,
    pub takes_vm: bool,
}

pub fn signature(function: &ItemFn) -> syn::Result<Signature> {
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

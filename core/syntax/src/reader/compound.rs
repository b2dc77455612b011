//! Checks and builds the data written as `#tag(...)`.

use super::parser::Shape;
use super::{Constructor, Datum, Items, Syntax, atom, syntax_error};
use crate::number::Number;
use crate::source::Span;
use crate::{Diagnostic, Symbol};

pub(super) fn build(shape: Shape, span: Span, items: Items, errors: &mut Vec<Diagnostic>) -> Datum {
    let built = match shape {
        Shape::Bytevector => check_elements("u8", &items).map(|()| {
            let byte = |item: &Syntax| if let Datum::Fixnum(n) = item.datum { n as u8 } else { 0 };
            Datum::Bytevector(items.iter().map(byte).collect())
        }),
        Shape::UniformVector(tag) => check_elements(tag, &items)
            .map(|()| Datum::Constructed(Constructor::UniformVector(Symbol::intern(tag)), items)),
        Shape::Complex => {
            complex(&items).ok_or_else(|| (span, "`#c(...)` takes two real numbers".into()))
        }
        Shape::Constructor => match items.first().and_then(Syntax::as_symbol) {
            Some(_) => Ok(Datum::Constructed(Constructor::Reader, items)),
            None => Err((span, "`#,(...)` must start with the name of a constructor".into())),
        },
        _ => Ok(Datum::Vector(items)),
    };
    built.unwrap_or_else(|(span, message)| {
        // An element that could not be read has been reported already.
        if errors.last().is_none_or(|last| !span.contains(last.span)) {
            errors.push(syntax_error(span, message));
        }
        Datum::Error
    })
}

fn check_elements(tag: &str, items: &[Syntax]) -> Result<(), (Span, String)> {
    let bits: u32 = tag[1..].parse().unwrap_or(8);
    let range = match tag.as_bytes()[0] {
        b'u' => Some(0..=(1_i128 << bits) - 1),
        b's' => Some(-(1_i128 << (bits - 1))..=(1 << (bits - 1)) - 1),
        _ => None,
    };
    let fits = |item: &&Syntax| match (&item.datum, &range) {
        (Datum::Fixnum(n), Some(range)) => range.contains(&i128::from(*n)),
        (Datum::Number(n), Some(range)) => n.to_string().parse().is_ok_and(|n| range.contains(&n)),
        (Datum::Fixnum(_) | Datum::Number(_), None) => true,
        _ => false,
    };
    let Some(misfit) = items.iter().find(|item| !fits(item)) else { return Ok(()) };
    let expected = range.map_or("a number".into(), |range| {
        format!("an exact integer from {} to {}", range.start(), range.end())
    });
    Err((misfit.span, format!("an element of `#{tag}(...)` must be {expected}")))
}

fn complex(parts: &[Syntax]) -> Option<Datum> {
    let [real, imaginary] = parts else { return None };
    if !parts.iter().all(|part| matches!(part.datum, Datum::Fixnum(_) | Datum::Number(_))) {
        return None;
    }
    let imaginary = imaginary.to_string();
    let sign = if imaginary.starts_with(['+', '-']) { "" } else { "+" };
    Number::parse(&format!("{real}{sign}{imaginary}i"), 10).map(atom::number_datum)
}

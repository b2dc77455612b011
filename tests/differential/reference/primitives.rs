//! The reference's procedures that call no others.

use std::cmp::Ordering;

use num_traits::ToPrimitive;

use super::number::Number;
use super::value::{Kind, MOST_PARTS, Stop, Value};

const NAMES: &str = "+ - * / 1+ 1- quotient remainder modulo fx+ fx- fx* fxquotient abs floor round \
    exact inexact sqrt max = < > <= >= zero? positive? negative? even? exact? number? \
    number->string eq? eqv? equal? not null? pair? symbol? string? vector? char? error-object? \
    cons car cdr cadr cddr set-car! set-cdr! list length append reverse memv vector make-vector \
    vector-ref vector-set! vector-length vector->list string string-append substring \
    string-length string-ref string-set! string->list list->string string=? string<? char=? \
    char->integer values apply error write newline %call/cc %program %record %record? %field \
    %set-field!";

pub fn exists(name: &str) -> bool {
    NAMES.split(' ').any(|known| known == name)
}

fn number(value: &Value) -> Result<&Number, Stop> {
    if let Value::Number(number) = value { Ok(number) } else { Err(Stop::Error) }
}

fn count(n: usize) -> Value {
    Value::Number(Number::of(n))
}

/// An exact integer below `end`.
fn index(value: &Value, end: usize) -> Result<usize, Stop> {
    let Number::Exact(ratio) = number(value)? else { return Err(Stop::Error) };
    ratio.to_usize().filter(|&index| ratio.is_integer() && index < end).ok_or(Stop::Error)
}

fn part(object: &Value, kind: Kind, place: &Value) -> Result<Value, Stop> {
    let mut parts = object.parts(kind)?;
    Ok(parts.swap_remove(index(place, parts.len())?))
}

fn set_part(object: &Value, kind: Kind, place: &Value, new: &Value) -> Result<Value, Stop> {
    let place = index(place, object.parts(kind)?.len())?;
    match object {
        Value::Object(object) if !object.is_literal => {
            object.parts.borrow_mut()[place] = new.clone()
        }
        _ => return Err(Stop::Open),
    }
    Ok(Value::Unspecified)
}

fn string(chars: Vec<Value>) -> Result<Value, Stop> {
    let made = (chars.len() <= MOST_PARTS).then(|| Value::object(Kind::String, chars));
    made.filter(|made| made.text().is_ok()).ok_or(Stop::Open)
}

fn is_record(kind: &Value, value: &Value) -> Result<bool, Stop> {
    value.parts(Kind::Record).map_or(Ok(false), |parts| parts[0].is_eqv(kind))
}

pub fn apply(name: &str, arguments: &[Value], output: &mut String) -> Result<Value, Stop> {
    let (first, second) = (count(0), count(1));
    let after_type = |place: &Value| Ok(count(index(place, MOST_PARTS)? + 1));
    Ok(match (name, arguments) {
        ("cons", [_, _]) => Value::object(Kind::Pair, arguments.to_vec()),
        ("car", [pair]) => part(pair, Kind::Pair, &first)?,
        ("cdr", [pair]) => part(pair, Kind::Pair, &second)?,
        ("cadr", [pair]) => part(&part(pair, Kind::Pair, &second)?, Kind::Pair, &first)?,
        ("cddr", [pair]) => part(&part(pair, Kind::Pair, &second)?, Kind::Pair, &second)?,
        ("set-car!", [pair, new]) => set_part(pair, Kind::Pair, &first, new)?,
        ("set-cdr!", [pair, new]) => set_part(pair, Kind::Pair, &second, new)?,
        ("list", _) => Value::list(arguments.to_vec()),
        ("length", [list]) => count(list.elements()?.len()),
        ("append", [list, tail]) => Value::list_onto(list.elements()?, tail.clone()),
        ("reverse", [list]) => Value::list(list.elements()?.into_iter().rev().collect()),
        ("memv", [_, Value::Empty]) => Value::Boolean(false),
        ("memv", [item, list]) if list.elements()?[0].is_eqv(item)? => list.clone(),
        ("memv", [item, list]) => {
            apply(name, &[item.clone(), part(list, Kind::Pair, &second)?], output)?
        }
        ("vector", _) => Value::object(Kind::Vector, arguments.to_vec()),
        ("make-vector", [length, fill]) => {
            let length = index(length, MOST_PARTS).or(Err(Stop::Open))?;
            Value::object(Kind::Vector, vec![fill.clone(); length])
        }
        ("vector-ref", [vector, place]) => part(vector, Kind::Vector, place)?,
        ("vector-set!", [vector, place, new]) => set_part(vector, Kind::Vector, place, new)?,
        ("vector-length", [vector]) => count(vector.parts(Kind::Vector)?.len()),
        ("vector->list", [vector]) => Value::list(vector.parts(Kind::Vector)?),
        ("string", _) => string(arguments.to_vec())?,
        ("string-append", [a, b]) => {
            string([a.parts(Kind::String)?, b.parts(Kind::String)?].concat())?
        }
        ("substring", [text, start, end]) => {
            let chars = text.parts(Kind::String)?;
            let end = index(end, chars.len() + 1)?;
            string(chars[index(start, end + 1)?..end].to_vec())?
        }
        ("string-length", [text]) => count(text.parts(Kind::String)?.len()),
        ("string-ref", [text, place]) => part(text, Kind::String, place)?,
        ("string-set!", [text, place, new @ Value::Char(_)]) => {
            set_part(text, Kind::String, place, new)?
        }
        ("string->list", [text]) => Value::list(text.parts(Kind::String)?),
        ("list->string", [list]) => string(list.elements()?)?,
        ("number->string", [n]) => {
            string(number(n)?.to_string().chars().map(Value::Char).collect())?
        }
        ("char->integer", [Value::Char(c)]) => count(*c as usize),
        ("%record", _) => Value::object(Kind::Record, arguments.to_vec()),
        ("%field" | "%set-field!", [kind, record, ..]) if !is_record(kind, record)? => {
            return Err(Stop::Error);
        }
        ("%field", [_, record, place]) => part(record, Kind::Record, &after_type(place)?)?,
        ("%set-field!", [_, record, place, new]) => {
            set_part(record, Kind::Record, &after_type(place)?, new)?
        }
        ("values", _) => Value::several(arguments.to_vec()),
        ("error", [message, ..]) if message.text().is_ok() => return Err(Stop::Error),
        ("write" | "newline", _) => {
            *output += &arguments.first().map_or(Ok("\n".to_owned()), Value::written)?;
            Value::Unspecified
        }
        _ if name.ends_with(['?', '=', '<', '>']) || name == "not" => {
            Value::Boolean(test(name, arguments)?)
        }
        _ => Value::Number(arithmetic(name, arguments)?),
    })
}

fn test(name: &str, arguments: &[Value]) -> Result<bool, Stop> {
    let sign = |n| Ok(number(n)?.compare(&Number::of(0)));
    Ok(match (name, arguments) {
        // `eq?` may tell equal numbers apart, unless they are small.
        ("eq?", [a @ Value::Number(_), b]) if a.is_eqv(b)? && index(a, MOST_PARTS).is_err() => {
            return Err(Stop::Open);
        }
        ("eq?" | "eqv?", [a, b]) => a.is_eqv(b)?,
        ("equal?", [a, b]) => a.is_equal(b, 0)?,
        ("not", [value]) => matches!(value, Value::Boolean(false)),
        ("null?", [value]) => matches!(value, Value::Empty),
        ("symbol?", [value]) => matches!(value, Value::Symbol(_)),
        ("char?", [value]) => matches!(value, Value::Char(_)),
        ("number?", [value]) => matches!(value, Value::Number(_)),
        ("error-object?", [value]) => matches!(value, Value::Error),
        ("pair?", [value]) => value.parts(Kind::Pair).is_ok(),
        ("string?", [value]) => value.parts(Kind::String).is_ok(),
        ("vector?", [value]) => value.parts(Kind::Vector).is_ok(),
        ("%record?", [kind, value]) => is_record(kind, value)?,
        ("char=?", [Value::Char(a), Value::Char(b)]) => a == b,
        ("string=?", [a, b]) => a.text()? == b.text()?,
        ("string<?", [a, b]) => a.text()? < b.text()?,
        ("exact?", [n]) => matches!(number(n)?, Number::Exact(_)),
        ("zero?", [n]) => sign(n)? == Some(Ordering::Equal),
        ("positive?", [n]) => sign(n)? == Some(Ordering::Greater),
        ("negative?", [n]) => sign(n)? == Some(Ordering::Less),
        ("even?", [n]) => number(n)?.combine("modulo", &Number::of(2))?.is_eqv(&Number::of(0)),
        ("=" | "<" | ">" | "<=" | ">=", [_, _, ..]) => {
            let numbers = arguments.iter().map(number).collect::<Result<Vec<_>, _>>()?;
            numbers.windows(2).all(|pair| match pair[0].compare(pair[1]) {
                Some(Ordering::Less) => name.contains('<'),
                Some(Ordering::Equal) => name.contains('='),
                Some(Ordering::Greater) => name.contains('>'),
                None => false,
            })
        }
        _ => return Err(Stop::Open),
    })
}

fn arithmetic(name: &str, arguments: &[Value]) -> Result<Number, Stop> {
    // With more than two operands, an error may come before the last has been evaluated.
    let refusal = || if arguments.len() > 2 { Stop::Open } else { Stop::Error };
    let numbers = || arguments.iter().map(|it| number(it).map_err(|_| refusal()));
    let is_known = "+ - * / 1+ 1- quotient remainder modulo abs floor round exact inexact sqrt max";
    let operator = name.trim_start_matches("fx");
    let is_small =
        |n: &Value| matches!(n, Value::Number(n @ Number::Exact(_)) if n.inexact().abs() < 1e6);
    if !is_known.split(' ').any(|known| known == operator)
        || (operator != name && !(arguments.len() == 2 && arguments.iter().all(is_small)))
    {
        return Err(Stop::Open);
    }
    match (operator, &numbers().collect::<Result<Vec<_>, _>>()?[..]) {
        ("+", []) => Ok(Number::of(0)),
        ("+", [n]) => Ok((*n).clone()),
        ("1+" | "1-", [n]) => n.combine(&name[1..], &Number::of(1)),
        ("-" | "abs", []) | ("abs", [_, _, ..]) => Err(Stop::Error),
        (_, [n]) => n.transform(name),
        ("max", [a, b]) => match (a, b, a.compare(b)) {
            (_, _, None | Some(Ordering::Equal)) => Err(Stop::Open),
            (Number::Exact(_), Number::Exact(_), Some(order)) => {
                Ok((*if order.is_gt() { a } else { b }).clone())
            }
            (_, _, Some(order)) => if order.is_gt() { a } else { b }.transform("inexact"),
        },
        ("/" | "quotient" | "remainder" | "modulo", [a, b]) => a.combine(operator, b),
        ("+" | "-" | "*", [first, rest @ ..]) => {
            rest.iter().try_fold((*first).clone(), |so_far, n| so_far.combine(operator, n))
        }
        _ => Err(Stop::Open),
    }
}

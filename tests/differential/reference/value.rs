//! The reference's values: how they are read, compared and written.

use std::cell::RefCell;
use std::rc::Rc;

use super::expand::Lambda;
use super::number::Number;
use super::{Continuation, Scope};
use crate::form::Form;

/// A program that makes a longer list or string is refused.
pub const MOST_PARTS: usize = 500;

/// Why a step has no value.
pub enum Stop {
    /// An error is raised.
    Error,
    /// R7RS leaves the result open, or the reference does not know it.
    Open,
}

#[derive(Clone)]
pub enum Value {
    Boolean(bool),
    Char(char),
    Empty,
    Symbol(Rc<str>),
    Number(Number),
    Object(Rc<Object>),
    Closure(Rc<[Lambda]>, Rc<Scope>),
    Primitive(Rc<str>),
    Continuation(Continuation),
    Error,
    Several(Rc<[Value]>),
    Unspecified,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Pair,
    Vector,
    String,
    Record,
}

pub struct Object {
    pub kind: Kind,
    pub is_literal: bool,
    pub parts: RefCell<Vec<Value>>,
}

impl Value {
    pub fn object(kind: Kind, parts: Vec<Value>) -> Value {
        Value::Object(Rc::new(Object { kind, is_literal: false, parts: RefCell::new(parts) }))
    }

    pub fn list(items: Vec<Value>) -> Value {
        Value::list_onto(items, Value::Empty)
    }

    pub fn list_onto(items: Vec<Value>, tail: Value) -> Value {
        items.into_iter().rfold(tail, |rest, item| Value::object(Kind::Pair, vec![item, rest]))
    }

    pub fn several(mut values: Vec<Value>) -> Value {
        if values.len() == 1 { values.remove(0) } else { Value::Several(values.into()) }
    }

    pub fn literal(form: &Form) -> Option<Value> {
        let constant = |kind, parts| {
            Value::Object(Rc::new(Object { kind, is_literal: true, parts: RefCell::new(parts) }))
        };
        let Some(text) = form.text() else {
            let pair = |rest, item| Some(constant(Kind::Pair, vec![Value::literal(item)?, rest]));
            return form.items()?.iter().try_rfold(Value::Empty, pair);
        };
        Some(match text {
            "." => return None,
            "#t" | "#f" => Value::Boolean(text == "#t"),
            _ if text.starts_with("#\\") => Value::Char(text[2..].parse().ok()?),
            _ if text.starts_with('"') => {
                constant(Kind::String, text.trim_matches('"').chars().map(Value::Char).collect())
            }
            _ => Number::parse(text).map_or_else(|| Value::Symbol(text.into()), Value::Number),
        })
    }

    /// An error, unless it is an object of that kind.
    pub fn parts(&self, kind: Kind) -> Result<Vec<Value>, Stop> {
        match self {
            Value::Object(object) if object.kind == kind => Ok(object.parts.borrow().clone()),
            _ => Err(Stop::Error),
        }
    }

    pub fn elements(&self) -> Result<Vec<Value>, Stop> {
        let (mut rest, mut elements) = (self.clone(), Vec::new());
        while !matches!(rest, Value::Empty) {
            let pair = rest.parts(Kind::Pair).ok().filter(|_| elements.len() < MOST_PARTS);
            let [first, others] = &pair.ok_or(Stop::Open)?[..] else { return Err(Stop::Open) };
            elements.push(first.clone());
            rest = others.clone();
        }
        Ok(elements)
    }

    pub fn text(&self) -> Result<String, Stop> {
        let letter = |part| if let Value::Char(c) = part { Ok(c) } else { Err(Stop::Open) };
        self.parts(Kind::String)?.into_iter().map(letter).collect()
    }

    pub fn is_eqv(&self, other: &Value) -> Result<bool, Stop> {
        use Value::*;
        Ok(match (self, other) {
            (Boolean(a), Boolean(b)) => a == b,
            (Char(a), Char(b)) => a == b,
            (Empty, Empty) => true,
            (Symbol(a), Symbol(b)) => a == b,
            (Number(a), Number(b)) => a.is_eqv(b),
            (Object(a), Object(b)) if Rc::ptr_eq(a, b) => true,
            // Literals and empty objects may be shared.
            (Object(a), Object(b)) if a.is_literal && b.is_literal => return Err(Stop::Open),
            (Object(a), Object(_)) if a.parts.borrow().is_empty() => return Err(Stop::Open),
            (Closure(a, x), Closure(b, y)) if Rc::ptr_eq(a, b) && Rc::ptr_eq(x, y) => true,
            (Closure(..) | Primitive(_), Closure(..) | Primitive(_)) | (Error, Error) => {
                return Err(Stop::Open);
            }
            _ => false,
        })
    }

    pub fn is_equal(&self, other: &Value, depth: usize) -> Result<bool, Stop> {
        let (Value::Object(a), Value::Object(b)) = (self, other) else { return self.is_eqv(other) };
        if a.kind == Kind::Record || depth > MOST_PARTS {
            return Err(Stop::Open);
        }
        let (left, right) = (a.parts.borrow(), b.parts.borrow());
        let alike = a.kind == b.kind && left.len() == right.len();
        left.iter()
            .zip(&*right)
            .try_fold(alike, |so_far, (x, y)| Ok(so_far && x.is_equal(y, depth + 1)?))
    }

    pub fn written(&self) -> Result<String, Stop> {
        Ok(match self {
            Value::Boolean(truth) => if *truth { "#t" } else { "#f" }.to_owned(),
            Value::Char(c) => format!("#\\{c}"),
            Value::Empty => "()".to_owned(),
            Value::Symbol(name) if &**name != "quote" => name.to_string(),
            Value::Number(number) => number.to_string(),
            Value::Object(object) if object.kind == Kind::String => format!("\"{}\"", self.text()?),
            Value::Object(object) if object.kind == Kind::Pair => {
                let pair = object.parts.borrow();
                let (first, rest) = (pair[0].written()?, pair[1].written()?);
                match rest.strip_prefix('(') {
                    Some(")") => format!("({first})"),
                    Some(others) => format!("({first} {others}"),
                    None => format!("({first} . {rest})"),
                }
            }
            _ => return Err(Stop::Open),
        })
    }
}

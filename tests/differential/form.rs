//! Programs as trees. This has a reader of its own, so that the reference shares none with `stklos`.

use std::fmt;
use std::rc::Rc;

#[derive(Clone, PartialEq)]
pub enum Form {
    /// As it is written. No atom has a space or a parenthesis in it.
    Atom(Rc<str>),
    List(Vec<Form>),
}

impl Form {
    pub fn atom(text: &str) -> Form {
        Form::Atom(text.into())
    }

    pub fn parse_all(text: &str) -> Vec<Form> {
        let code = text.lines().map(|line| line.split(';').next().unwrap_or_default());
        let spaced = code.collect::<Vec<_>>().join(" ");
        let spaced = spaced.replace('(', " ( ").replace(')', " ) ").replace('\'', " ' ");
        let mut tokens = spaced.split_whitespace();
        std::iter::from_fn(|| Form::read(&mut tokens)).collect()
    }

    pub fn parse(text: &str) -> Form {
        Form::parse_all(text).remove(0)
    }

    /// `None` at the end of a list or of the text.
    fn read<'text>(tokens: &mut impl Iterator<Item = &'text str>) -> Option<Form> {
        Some(match tokens.next()? {
            ")" => return None,
            "(" => Form::List(std::iter::from_fn(|| Form::read(tokens)).collect()),
            "'" => Form::List(vec![Form::atom("quote"), Form::read(tokens)?]),
            atom => Form::atom(atom),
        })
    }

    pub fn text(&self) -> Option<&str> {
        match self {
            Form::Atom(text) => Some(text),
            Form::List(_) => None,
        }
    }

    pub fn items(&self) -> Option<&[Form]> {
        match self {
            Form::Atom(_) => None,
            Form::List(items) => Some(items),
        }
    }

    /// The atom at the start of a list, and the other items.
    pub fn split_head(&self) -> Option<(&str, &[Form])> {
        let (head, rest) = self.items()?.split_first()?;
        Some((head.text()?, rest))
    }

    /// The form and all that are in it, each before its parts.
    pub fn parts(&self) -> Vec<&Form> {
        let inner = self.items().unwrap_or_default().iter().flat_map(Form::parts);
        std::iter::once(self).chain(inner).collect()
    }

    /// Splices in the forms that `replace` gives for an atom, if it gives any.
    pub fn substitute(&self, replace: &mut impl FnMut(&str) -> Option<Vec<Form>>) -> Vec<Form> {
        match self {
            Form::Atom(text) => replace(text).unwrap_or_else(|| vec![self.clone()]),
            Form::List(items) => {
                vec![Form::List(items.iter().flat_map(|item| item.substitute(replace)).collect())]
            }
        }
    }
}

impl fmt::Display for Form {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Form::Atom(text) => f.write_str(text),
            Form::List(items) => {
                f.write_str("(")?;
                for (index, item) in items.iter().enumerate() {
                    write!(f, "{}{item}", if index == 0 { "" } else { " " })?;
                }
                f.write_str(")")
            }
        }
    }
}

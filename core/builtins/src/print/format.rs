//! The templates of `format`: SRFI 28 and SRFI 48.

use std::vec::IntoIter;

use stklos_runtime::primitive::{FromValue, List, Result, Throw, convert};
use stklos_runtime::{Value, Vm};
use stklos_syntax::number::Number;

use super::labels::Records;
use super::{Hole, Printer, Style, fixed};

const HELP: &str = "\
(format [port] template argument ...)   where port is an output port, #t or #f
~a      the next argument, as display shows it
~s      the next argument, as write shows it
~w      the next argument, as write-shared shows it
~y      the next argument, pretty-printed
~c      a character
~d ~x ~o ~b  a number in radix 10, 16, 8 or 2
~w,dF   a number or a string, w columns wide, with d digits after the point
~? ~k   a template and a list of its arguments
~%      a newline
~&      a newline, unless one was just written
~t      a tab
~_      a space
~~      a tilde
~h      this text
";

/// `~?` can be handed a list that holds itself.
const DEEPEST_INDIRECTION: usize = 100;

/// Fills in a template, as `(format #f template argument ...)` does.
pub fn format(vm: &mut Vm, template: &str, arguments: &[Value]) -> Result<String> {
    Printer::new(vm).formatted(template, arguments)
}

/// As `format`, for the message of an error, in which a record shows its fields.
pub(crate) fn format_error(vm: &mut Vm, template: &str, arguments: &[Value]) -> Result<String> {
    Printer { records: Records::Abbreviated, ..Printer::new(vm) }.formatted(template, arguments)
}

struct Arguments<'a> {
    template: &'a str,
    unused: IntoIter<Value>,
}

impl Arguments<'_> {
    fn next(&mut self) -> Result<Value> {
        self.unused.next().ok_or_else(|| self.error("too few arguments for"))
    }

    fn error(&self, problem: &str) -> Throw {
        Throw::error(format!("{problem} the template {:?}", self.template))
    }
}

impl Printer<'_> {
    pub fn format(&mut self, template: &str, arguments: &[Value]) -> Result<()> {
        self.fill_in(template, arguments.to_vec(), 0)
    }

    fn formatted(mut self, template: &str, arguments: &[Value]) -> Result<String> {
        self.format(template, arguments)?;
        self.check_whole().map(|()| self.text)
    }

    fn fill_in(&mut self, template: &str, arguments: Vec<Value>, depth: usize) -> Result<()> {
        let mut arguments = Arguments { template, unused: arguments.into_iter() };
        let mut rest = template;
        while let Some((literal, after)) = rest.split_once('~') {
            self.text.push_str(literal);
            let directive = after.trim_start_matches(|c: char| c.is_ascii_digit() || c == ',');
            let sizes = &after[..after.len() - directive.len()];
            let mut chars = directive.chars();
            match chars.next() {
                Some('f' | 'F') => self.fixed(sizes, &mut arguments)?,
                _ if !sizes.is_empty() => return Err(arguments.error("only ~F takes a width, in")),
                Some(letter) => self.directive(letter, &mut arguments, depth)?,
                None => self.text.push('~'),
            }
            self.check_whole()?;
            rest = chars.as_str();
        }
        self.text.push_str(rest);
        match arguments.unused.len() {
            0 => Ok(()),
            _ => Err(arguments.error("too many arguments for")),
        }
    }

    fn directive(&mut self, letter: char, arguments: &mut Arguments, depth: usize) -> Result<()> {
        match letter.to_ascii_lowercase() {
            'a' => self.print(arguments.next()?, Style::Display),
            's' => self.print(arguments.next()?, Style::Write),
            'w' => self.print(arguments.next()?, Style::WriteShared),
            'y' => self.pretty(arguments.next()?),
            'c' => self.text.push(convert(arguments.next()?)?),
            'd' => self.in_radix(arguments.next()?, 10)?,
            'x' => self.in_radix(arguments.next()?, 16)?,
            'o' => self.in_radix(arguments.next()?, 8)?,
            'b' => self.in_radix(arguments.next()?, 2)?,
            '?' | 'k' if depth == DEEPEST_INDIRECTION => {
                return Err(arguments.error("~? nests too deeply in"));
            }
            '?' | 'k' => {
                let template: String = convert(arguments.next()?)?;
                self.fill_in(&template, convert::<List>(arguments.next()?)?.to_vec(), depth + 1)?;
            }
            '&' if self.text.ends_with('\n') => {}
            '%' | '&' => self.text.push('\n'),
            't' => self.text.push('\t'),
            '_' => self.text.push(' '),
            '~' => self.text.push('~'),
            'h' => self.text.push_str(HELP),
            // Messages often hold a tilde that is no directive, as in a file name.
            _ => self.text.extend(['~', letter]),
        }
        Ok(())
    }

    fn pretty(&mut self, object: Value) {
        let hole = Hole { at: self.text.len(), writer: Value::FALSE, object, is_write: true };
        match &mut self.holes {
            Some(holes) => holes.push(hole),
            None => self.print(object, Style::Write),
        }
    }

    fn in_radix(&mut self, number: Value, radix: u32) -> Result<()> {
        let number =
            Number::from_value(number).ok_or_else(|| Throw::expected("a number", number))?;
        let text = self.number_text(&number, radix);
        self.text.push_str(&text);
        Ok(())
    }

    /// `~w,dF`.
    fn fixed(&mut self, sizes: &str, arguments: &mut Arguments) -> Result<()> {
        let size = |text: &str| match text {
            "" => Ok(None),
            _ => text.parse::<u16>().map(Some).map_err(|_| {
                arguments.error(&format!("the sizes of ~F must be from 0 to {} in", u16::MAX))
            }),
        };
        let (width, digits) = sizes.split_once(',').unwrap_or((sizes, ""));
        let (width, digits) = (usize::from(size(width)?.unwrap_or(0)), size(digits)?);
        let value = arguments.next()?;
        let text = match (Number::from_value(value), digits) {
            (Some(number), Some(digits)) => fixed::with_digits(&number, digits.into()),
            (Some(number), None) => self.number_text(&number, 10),
            (None, _) => String::from_value(value)
                .ok_or_else(|| Throw::expected("a number or a string for ~F", value))?,
        };
        self.put(format_args!("{text:>width$}"));
        Ok(())
    }
}

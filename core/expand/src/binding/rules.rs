//! A `syntax-rules` form, compiled.

use std::mem::take;
use std::ops::Range;

use stklos_syntax::reader::{Datum, Identifier, Syntax};
use stklos_syntax::with_stack;

use super::Env;

pub struct Rules {
    pub env: Env,
    pub rules: Vec<Rule>,
}

impl Rules {
    pub fn patterns(&self) -> impl Iterator<Item = &Syntax> {
        self.rules.iter().map(|rule| &rule.source)
    }
}

pub struct Rule {
    pub pattern: Pattern,
    pub(crate) variable_count: usize,
    pub template: Template,
    /// The pattern as it was written.
    pub source: Syntax,
}

pub enum Pattern {
    Any,
    Variable(usize),
    Literal(Identifier),
    Atom(Datum),
    List(Box<Sequence>),
    Vector(Box<Pattern>),
}

pub struct Sequence {
    pub before: Vec<Pattern>,
    /// What an ellipsis follows, and the variables in it.
    pub repeated: Option<(Pattern, Range<usize>)>,
    pub after: Vec<Pattern>,
    pub tail: Option<Pattern>,
}

pub struct Template {
    pub root: Node,
    /// For each `Node::Use`, the number of its pattern variable.
    pub uses: Vec<usize>,
    /// For each ellipsis, the uses whose matches it iterates over.
    pub(crate) drivers: Vec<Vec<usize>>,
}

pub enum Node {
    Use(usize),
    Identifier(Identifier),
    Atom(Datum),
    List(Vec<Node>, Option<Box<Node>>),
    Vector(Vec<Node>),
    /// With the number of its ellipsis.
    Repeat(Box<Node>, usize),
}

/// A template may hold data that nests to any depth, so the default drop could overflow the stack.
impl Drop for Node {
    fn drop(&mut self) {
        match self {
            Node::List(nodes, tail) => with_stack(|| drop((take(nodes), tail.take()))),
            Node::Vector(nodes) => with_stack(|| nodes.clear()),
            Node::Repeat(node, _) => with_stack(|| **node = Node::Use(0)),
            Node::Use(_) | Node::Identifier(_) | Node::Atom(_) => {}
        }
    }
}

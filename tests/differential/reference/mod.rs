//! The reference: a plain evaluator of trees, with explicit continuations. It shares no code with
//! the toolchain, and is written to be evidently right, not to be fast.
//!
//! It refuses a program that is malformed, runs for long, or does what R7RS leaves open. So any
//! tree may be given to it, which is what lets a failure be shrunk.

mod expand;
mod number;
mod primitives;
mod value;

use std::cell::RefCell;
use std::rc::Rc;

use crate::form::Form;
use expand::{Lambda, Node};
use value::{Stop, Value};

const MOST_STEPS: usize = 30_000;

pub struct Reference {
    /// The definitions of `library.txt` and `prelude.stk`, around a call of `%program`.
    surroundings: Rc<Node>,
}

type Variable = RefCell<Option<Value>>;

pub struct Scope {
    variables: Vec<(Rc<str>, Variable)>,
    outer: Option<Rc<Scope>>,
}

impl Scope {
    fn find(&self, name: &str) -> Option<&Variable> {
        let own = self.variables.iter().find(|(known, _)| **known == *name);
        own.map(|(_, variable)| variable).or_else(|| self.outer.as_ref()?.find(name))
    }
}

/// A node that waits for the value of one of its parts, and what follows it.
pub struct Frame {
    node: Rc<Node>,
    scope: Rc<Scope>,
    /// The values of the parts before.
    done: Vec<Value>,
    next: Continuation,
}

pub type Continuation = Option<Rc<Frame>>;

enum Step {
    Evaluate(Rc<Node>, Rc<Scope>),
    Return(Value),
    Apply(Value, Vec<Value>),
}

#[derive(Default)]
struct Machine {
    continuation: Continuation,
    /// The scope of the library, once the program has started.
    library: Option<Rc<Scope>>,
    output: String,
}

impl Reference {
    pub fn new() -> Reference {
        let (library, prelude) = (include_str!("library.txt"), crate::ways::PRELUDE);
        let text = format!("(let () {library}\n{prelude}\n(%program (lambda () 0)))");
        Reference { surroundings: expand::expression(&Form::parse(&text)).unwrap() }
    }

    /// What the program prints, unless it is refused.
    pub fn run(&self, program: &Form) -> Option<String> {
        let program = expand::program(program.items()?)?;
        let mut machine = Machine::default();
        let top = Rc::new(Scope { variables: Vec::new(), outer: None });
        let mut step = Step::Evaluate(self.surroundings.clone(), top);
        let finished = (0..MOST_STEPS).find_map(|_| {
            let current = std::mem::replace(&mut step, Step::Return(Value::Unspecified));
            let next = match current {
                Step::Return(_) if machine.continuation.is_none() => return Some(true),
                Step::Return(value) => machine.resume(value),
                Step::Evaluate(node, scope) => machine.evaluate(node, scope),
                Step::Apply(Value::Primitive(name), arguments) if &*name == "%program" => {
                    machine.start(&program, &arguments[0])
                }
                Step::Apply(procedure, arguments) => machine.apply(procedure, arguments),
            };
            next.or_else(|stop| machine.raise(stop)).map(|next| step = next).err().map(|_| false)
        });
        // The library's closures and its scope refer to each other.
        for (_, variable) in machine.library.iter().flat_map(|scope| &scope.variables) {
            variable.take();
        }
        (finished == Some(true) && machine.output.lines().count() == 1).then_some(machine.output)
    }
}

impl Machine {
    fn start(&mut self, program: &Rc<Node>, witness: &Value) -> Result<Step, Stop> {
        let Value::Closure(_, scope) = witness else { return Err(Stop::Open) };
        self.library = Some(scope.clone());
        Ok(Step::Evaluate(program.clone(), scope.clone()))
    }

    fn raise(&mut self, stop: Stop) -> Result<Step, Stop> {
        let raise = self.library.as_ref().and_then(|scope| scope.find("raise")?.borrow().clone());
        match (stop, raise) {
            (Stop::Error, Some(raise)) => Ok(Step::Apply(raise, vec![Value::Error])),
            _ => Err(Stop::Open),
        }
    }

    fn evaluate(&mut self, node: Rc<Node>, scope: Rc<Scope>) -> Result<Step, Stop> {
        Ok(Step::Return(match &*node {
            Node::Constant(value) => value.clone(),
            Node::Variable(name) => match scope.find(name) {
                Some(variable) => variable.borrow().clone().ok_or(Stop::Open)?,
                None if primitives::exists(name) => Value::Primitive(name.clone()),
                None => return Err(Stop::Open),
            },
            Node::Lambda(clauses) => Value::Closure(clauses.clone(), scope),
            Node::Declare(names, body) => {
                let variables = names.iter().map(|name| (name.clone(), RefCell::new(None)));
                let scope = Scope { variables: variables.collect(), outer: Some(scope) };
                return Ok(Step::Evaluate(body.clone(), Rc::new(scope)));
            }
            _ => return self.proceed(node, scope, Vec::new()),
        }))
    }

    fn resume(&mut self, value: Value) -> Result<Step, Stop> {
        let frame = self.continuation.take().ok_or(Stop::Open)?;
        self.continuation = frame.next.clone();
        let takes_anything = matches!(*frame.node, Node::Sequence(_) | Node::Receive(_));
        if matches!(value, Value::Several(_) | Value::Unspecified) && !takes_anything {
            return Err(Stop::Open);
        }
        self.proceed(frame.node.clone(), frame.scope.clone(), [&frame.done[..], &[value]].concat())
    }

    /// Goes on with a node whose first parts have given `done`.
    fn proceed(
        &mut self,
        node: Rc<Node>,
        scope: Rc<Scope>,
        mut done: Vec<Value>,
    ) -> Result<Step, Stop> {
        let awaited = match (&*node, done.len()) {
            (Node::If([test, ..]), 0) => test,
            (Node::If([_, then, otherwise]), _) => {
                let branch =
                    if matches!(done[0], Value::Boolean(false)) { otherwise } else { then };
                return Ok(Step::Evaluate(branch.clone(), scope));
            }
            (Node::Sequence(parts), count) if count + 1 == parts.len() => {
                return Ok(Step::Evaluate(parts[count].clone(), scope));
            }
            (Node::Sequence(parts), count) => &parts[count],
            (Node::Assign { value, .. } | Node::Receive(value), 0) => value,
            (Node::Assign { name, is_definition, .. }, _) => {
                let before = scope.find(name).ok_or(Stop::Open)?.replace(done.pop());
                // A definition may run only once, and an assignment only after it.
                let is_allowed = before.is_none() == *is_definition;
                return is_allowed.then_some(Step::Return(Value::Unspecified)).ok_or(Stop::Open);
            }
            (Node::Receive(_), _) => {
                return Ok(Step::Return(Value::list(match done.remove(0) {
                    Value::Several(values) => values.to_vec(),
                    one => vec![one],
                })));
            }
            // STklos evaluates the operands from left to right, and then the operator.
            (Node::Call(operator, operands), count) if count <= operands.len() => {
                operands.get(count).unwrap_or(operator)
            }
            _ => return Ok(Step::Apply(done.pop().ok_or(Stop::Open)?, done)),
        };
        let (awaited, next) = (awaited.clone(), self.continuation.take());
        self.continuation = Some(Rc::new(Frame { node, scope: scope.clone(), done, next }));
        Ok(Step::Evaluate(awaited, scope))
    }

    fn apply(&mut self, procedure: Value, mut arguments: Vec<Value>) -> Result<Step, Stop> {
        Ok(match procedure {
            Value::Closure(clauses, scope) => {
                let clause = clauses.iter().find(|clause| clause.takes(arguments.len()));
                let Lambda { names, has_rest, body } = clause.ok_or(Stop::Error)?;
                if *has_rest {
                    let rest = arguments.split_off(names.len() - 1);
                    arguments.push(Value::list(rest));
                }
                let values = arguments.into_iter().map(|value| RefCell::new(Some(value)));
                let variables = names.iter().cloned().zip(values).collect();
                Step::Evaluate(body.clone(), Rc::new(Scope { variables, outer: Some(scope) }))
            }
            Value::Continuation(continuation) => {
                self.continuation = continuation;
                Step::Return(Value::several(arguments))
            }
            Value::Primitive(name) => match (&*name, &arguments[..]) {
                ("%call/cc", [receiver]) => {
                    let continuation = Value::Continuation(self.continuation.clone());
                    Step::Apply(receiver.clone(), vec![continuation])
                }
                ("apply", [procedure, first @ .., last]) => {
                    Step::Apply(procedure.clone(), [first, &last.elements()?].concat())
                }
                _ => Step::Return(primitives::apply(&name, &arguments, &mut self.output)?),
            },
            _ => return Err(Stop::Error),
        })
    }
}

//! Rewrites the derived forms into eight core ones. `None` means that a form is malformed.
//!
//! No program uses a name that starts with `%`, or rebinds a standard one, so there is no need for
//! hygiene.

use std::rc::Rc;
use std::slice::from_ref as one;

use super::value::Value;
use crate::form::Form;

pub enum Node {
    Constant(Value),
    Variable(Rc<str>),
    If([Rc<Node>; 3]),
    Sequence(Vec<Rc<Node>>),
    /// The clauses of a `case-lambda`.
    Lambda(Rc<[Lambda]>),
    Call(Rc<Node>, Vec<Rc<Node>>),
    /// Variables that have no value yet, and the body that defines them.
    Declare(Vec<Rc<str>>, Rc<Node>),
    Assign {
        name: Rc<str>,
        value: Rc<Node>,
        is_definition: bool,
    },
    /// The list of an expression's values.
    Receive(Rc<Node>),
}

pub struct Lambda {
    pub names: Vec<Rc<str>>,
    pub has_rest: bool,
    pub body: Rc<Node>,
}

impl Lambda {
    pub fn takes(&self, count: usize) -> bool {
        if self.has_rest { count + 1 >= self.names.len() } else { count == self.names.len() }
    }
}

/// Definitions, and then one call of `report`.
pub fn program(forms: &[Form]) -> Option<Rc<Node>> {
    let (last, definitions) = forms.split_last()?;
    let is_report =
        matches!(last.split_head()?, ("report", [thunk]) if thunk.split_head()?.0 == "lambda");
    let is_definition = |form: &Form| matches!(form.split_head(), Some(("define", _)));
    (is_report && definitions.iter().all(is_definition)).then(|| body(forms))?
}

/// The template, with each `$n` replaced by the forms at that index.
fn fill(template: &str, parts: &[&[Form]]) -> Form {
    let mut part =
        |atom: &str| Some(parts[atom.strip_prefix('$')?.parse::<usize>().ok()?].to_vec());
    Form::parse(template).substitute(&mut part).remove(0)
}

/// Item `index` of each list.
fn column(rows: &Form, index: usize, width: usize) -> Option<Vec<Form>> {
    let cell = |row: &Form| Some(row.items().filter(|row| row.len() == width)?[index].clone());
    rows.items()?.iter().map(cell).collect()
}

fn name(form: &Form) -> Option<Rc<str>> {
    let Value::Symbol(name) = Value::literal(form)? else { return None };
    Some(name)
}

fn distinct(names: Vec<Rc<str>>) -> Option<Vec<Rc<str>>> {
    (0..names.len()).all(|index| !names[..index].contains(&names[index])).then_some(names)
}

fn expressions(forms: &[Form]) -> Option<Vec<Rc<Node>>> {
    forms.iter().map(expression).collect()
}

pub fn expression(form: &Form) -> Option<Rc<Node>> {
    let Some(items) = form.items() else {
        let constant = || Value::literal(form).map(Node::Constant);
        return name(form).map(Node::Variable).or_else(constant).map(Rc::new);
    };
    Some(Rc::new(match (items.first()?.text().unwrap_or_default(), &items[1..]) {
        ("quote", [datum]) => Node::Constant(Value::literal(datum)?),
        ("%unspecified", []) => Node::Constant(Value::Unspecified),
        ("%receive", [producer]) => Node::Receive(expression(producer)?),
        ("if", parts @ [_, _, _]) => Node::If(expressions(parts)?.try_into().ok()?),
        ("begin", parts @ [_, ..]) => Node::Sequence(expressions(parts)?),
        ("set!", [target, value]) => {
            Node::Assign { name: name(target)?, value: expression(value)?, is_definition: false }
        }
        ("lambda", clause) => Node::Lambda(Rc::new([lambda(clause)?])),
        ("case-lambda", clauses) => {
            Node::Lambda(clauses.iter().map(|it| lambda(it.items()?)).collect::<Option<_>>()?)
        }
        (keyword, parts) if KEYWORDS.split(' ').any(|known| known == keyword) => {
            return expression(&derived(keyword, parts)?);
        }
        (_, operands) => Node::Call(expression(&items[0])?, expressions(operands)?),
    }))
}

const KEYWORDS: &str = "quote if begin set! define define-record-type let let* letrec do and or \
    when unless cond case else => receive let-values guard parameterize";

fn derived(keyword: &str, parts: &[Form]) -> Option<Form> {
    Some(match (keyword, parts) {
        ("let", [label @ Form::Atom(_), bindings, body @ ..]) => fill(
            "((let () (define $0 (lambda ($1) $3)) $0) $2)",
            &[one(label), &column(bindings, 0, 2)?, &column(bindings, 1, 2)?, body],
        ),
        ("let", [bindings, body @ ..]) => fill(
            "((lambda ($0) $2) $1)",
            &[&column(bindings, 0, 2)?, &column(bindings, 1, 2)?, body],
        ),
        ("let*", [bindings, body @ ..]) => match bindings.items()? {
            [] => fill("(let () $0)", &[body]),
            [first, rest @ ..] => fill("(let ($0) (let* ($1) $2))", &[one(first), rest, body]),
        },
        ("letrec", [bindings, body @ ..]) => {
            let define = |binding: &Form| Some(fill("(define $0)", &[binding.items()?]));
            let definitions: Option<Vec<_>> = bindings.items()?.iter().map(define).collect();
            fill("(let () $0 (let () $1))", &[&definitions?, body])
        }
        ("do", [variables, Form::List(ending), body @ ..]) => {
            let (test, results) = ending.split_first()?;
            let [names, starts, steps] = [0, 1, 2].map(|index| column(variables, index, 3));
            fill(
                "((let ()
                    (define (%turn $0) (if $3 (begin (%unspecified) $4) (begin $5 (%turn $2))))
                    %turn)
                  $1)",
                &[&names?, &starts?, &steps?, one(test), results, body],
            )
        }
        ("and" | "or", [only]) => only.clone(),
        ("and", [first, rest @ ..]) => fill("(if $0 (and $1) #f)", &[one(first), rest]),
        ("or", [first, rest @ ..]) => {
            fill("(let ((%value $0)) (if %value %value (or $1)))", &[one(first), rest])
        }
        ("when" | "unless", [test, body @ ..]) if !body.is_empty() => {
            let test =
                if keyword == "when" { test.clone() } else { fill("(not $0)", &[one(test)]) };
            fill("(if $0 (begin $1 (%unspecified)) (%unspecified))", &[one(&test), body])
        }
        ("cond", [clause, rest @ ..]) => match (clause.items()?, rest) {
            ([head, body @ ..], []) if head.text() == Some("else") => fill("(begin $0)", &[body]),
            ([test, arrow, receiver], _) if arrow.text() == Some("=>") => fill(
                "(let ((%value $0)) (if %value ($1 %value) (cond $2)))",
                &[one(test), one(receiver), rest],
            ),
            ([test, body @ ..], _) => {
                fill("(if $0 (begin $1) (cond $2))", &[one(test), body, rest])
            }
            _ => return None,
        },
        ("case", [key, clauses @ .., last]) => {
            let test = |clause: &Form| {
                let (data, body) = clause.items()?.split_first()?;
                Some(fill("((memv %key '($0)) $1)", &[data.items()?, body]))
            };
            let clauses: Option<Vec<_>> = clauses.iter().map(test).collect();
            fill("(let ((%key $0)) (cond $1 $2))", &[one(key), &clauses?, one(last)])
        }
        ("receive", [formals, producer, body @ ..]) => {
            fill("(apply (lambda $0 $2) (%receive $1))", &[one(formals), one(producer), body])
        }
        ("let-values", [bindings, body @ ..]) => {
            // Each list of values is checked before the next producer runs.
            let (mut inner, mut outer) = (fill("(let () $0)", &[body]), Vec::new());
            for (index, binding) in bindings.items()?.iter().enumerate().rev() {
                let [formals, producer] = binding.items()? else { return None };
                let held = [Form::atom(&format!("%values{index}"))];
                inner = fill("(apply (lambda $0 $2) $1)", &[one(formals), &held, one(&inner)]);
                let checked = "($0 (let ((%all (%receive $1))) (apply (lambda $2 %all) %all)))";
                outer.insert(0, fill(checked, &[&held, one(producer), one(formals)]));
            }
            fill("(let ($0) $1)", &[&outer, one(&inner)])
        }
        ("guard", [Form::List(handling), body @ ..]) if handling.len() > 1 => fill(
            "(%guard (lambda () $2) (lambda ($0 %pass) (cond $1 (else (%pass)))))",
            &[&handling[..1], &handling[1..], body],
        ),
        ("parameterize", [bindings, body @ ..]) => match bindings.items()? {
            [Form::List(binding)] if binding.len() == 2 && binding[0].text() == Some("level") => {
                fill("(%parameterize $0 (lambda () $1))", &[binding, body])
            }
            _ => return None,
        },
        _ => return None,
    })
}

fn lambda(clause: &[Form]) -> Option<Lambda> {
    let (formals, forms) = clause.split_first()?;
    let (names, has_rest) = match formals.items() {
        None => (vec![formals.clone()], true),
        Some([first @ .., dot, rest]) if dot.text() == Some(".") && !first.is_empty() => {
            ([first, one(rest)].concat(), true)
        }
        Some(all) => (all.to_vec(), false),
    };
    let names = distinct(names.iter().map(name).collect::<Option<_>>()?)?;
    Some(Lambda { names, has_rest, body: body(forms)? })
}

fn body(forms: &[Form]) -> Option<Rc<Node>> {
    let mut definitions = Vec::new();
    let mut rest = forms;
    while let Some((form, others)) = rest.split_first() {
        match form.split_head() {
            Some(("define", [Form::List(call), body @ ..])) => {
                let (target, formals) = call.split_first()?;
                definitions.push((target.clone(), fill("(lambda ($0) $1)", &[formals, body])));
            }
            Some(("define", [target, value])) => definitions.push((target.clone(), value.clone())),
            Some(("define-record-type", parts)) => definitions.extend(record_type(parts)?),
            _ => break,
        }
        rest = others;
    }
    let names = distinct(definitions.iter().map(|it| name(&it.0)).collect::<Option<_>>()?)?;
    let define = |(name, (_, value)): (&Rc<str>, &(Form, Form))| {
        let (name, value) = (name.clone(), expression(value)?);
        Some(Rc::new(Node::Assign { name, value, is_definition: true }))
    };
    let mut steps: Vec<_> = names.iter().zip(&definitions).map(define).collect::<Option<_>>()?;
    steps.extend(expressions(rest).filter(|rest| !rest.is_empty())?);
    let sequence = Rc::new(Node::Sequence(steps));
    Some(if names.is_empty() { sequence } else { Rc::new(Node::Declare(names, sequence)) })
}

/// A record is its type, which is any fresh object, and its fields in the constructor's order.
fn record_type(parts: &[Form]) -> Option<Vec<(Form, Form)>> {
    let [kind, Form::List(constructor), predicate, fields @ ..] = parts else { return None };
    let (maker, order) = constructor.split_first().filter(|it| it.1.len() == fields.len())?;
    let mut definitions = vec![
        (kind.clone(), Form::parse("(list 0)")),
        (maker.clone(), fill("(lambda ($1) (%record $0 $1))", &[one(kind), order])),
        (predicate.clone(), fill("(lambda (%x) (%record? $0 %x))", &[one(kind)])),
    ];
    for field in fields {
        let (field, procedures) = field.items().filter(|it| it.len() <= 3)?.split_first()?;
        let index = [Form::atom(&order.iter().position(|name| name == field)?.to_string())];
        let templates =
            ["(lambda (%x) (%field $0 %x $1))", "(lambda (%x %new) (%set-field! $0 %x $1 %new))"];
        let values = templates.map(|template| fill(template, &[one(kind), &index]));
        definitions.extend(procedures.iter().cloned().zip(values));
    }
    Some(definitions)
}

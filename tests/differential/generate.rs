//! Makes a program from a seed and the templates of `grammar.txt`.

use std::collections::HashMap;

use fastrand::Rng;

use crate::form::Form;

/// The sorts that have variables. A procedure comes last, since its body may use the others.
const SORTS: [&str; 10] =
    ["int", "num", "bool", "str", "char", "list", "vec", "rec", "any", "proc"];
/// About how many templates a program is made of.
const SIZES: std::ops::Range<usize> = 4..40;

pub struct Grammar {
    literals: HashMap<String, Vec<Form>>,
    compounds: HashMap<String, Vec<Form>>,
}

impl Grammar {
    pub fn load() -> Grammar {
        let mut grammar = Grammar { literals: HashMap::new(), compounds: HashMap::new() };
        for entry in Form::parse_all(include_str!("grammar.txt")) {
            let (sort, rest) = entry.split_head().unwrap();
            let is_literal = rest[0].text() == Some("literal");
            let table = if is_literal { &mut grammar.literals } else { &mut grammar.compounds };
            table.insert(sort.to_owned(), rest[1..].to_vec());
        }
        grammar
    }

    /// Lets a value of any sort stand now and then where one sort is wanted.
    pub fn with_mistakes(mut self) -> Grammar {
        let mistakes = Form::parse_all("<any> <any.> ?any ?num ?list <rec> <proc>");
        self.compounds.get_mut("T").unwrap().extend(mistakes);
        self
    }

    /// A list of the program's top-level forms.
    pub fn program(&self, seed: u64) -> Form {
        let mut maker = Maker { grammar: self, dice: Rng::with_seed(seed), has_variables: true };
        let (size, sort) = (maker.dice.usize(SIZES), maker.pick(&["num", "num", "any", "list"]));
        let mut body = maker.expression(sort, size);

        // Half of the variables are arguments, and the others globals.
        let (mut parameters, mut arguments) = (Vec::new(), Vec::new());
        for (sort, name) in variables_of(std::slice::from_ref(&body)) {
            if maker.dice.bool() {
                parameters.push(name);
                arguments.push(maker.literal(sort));
            }
        }
        let (parameters, arguments) = (Form::List(parameters), Form::List(arguments));
        body = Form::parse(&format!("(apply (lambda {parameters} {body}) {})", listed(&arguments)));
        let mut forms = vec![Form::parse(&format!("(report (lambda () {body}))"))];

        let mut defined = Vec::new();
        while let Some(variable) = variables_of(&forms).into_iter().rfind(|v| !defined.contains(v))
        {
            forms.insert(0, maker.definition(variable.0, &variable.1));
            defined.push(variable);
        }
        Form::List(forms)
    }
}

fn listed(items: &Form) -> Form {
    Form::List([&[Form::atom("list")], items.items().unwrap_or_default()].concat())
}

/// The variables that the forms name, each with its sort.
fn variables_of(forms: &[Form]) -> Vec<(&'static str, Form)> {
    let atoms: Vec<&str> = forms.iter().flat_map(Form::parts).filter_map(Form::text).collect();
    let names =
        SORTS.into_iter().flat_map(|sort| (0..3).map(move |n| (sort, format!("{sort}{n}"))));
    let named = names.filter(|(_, name)| atoms.contains(&name.as_str()));
    named.map(|(sort, name)| (sort, Form::atom(&name))).collect()
}

struct Maker<'a> {
    grammar: &'a Grammar,
    dice: Rng,
    /// False while a global's first value is made, when the others may have none yet.
    has_variables: bool,
}

impl Maker<'_> {
    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.dice.usize(..choices.len())].clone()
    }

    fn definition(&mut self, sort: &str, name: &Form) -> Form {
        if sort == "proc" {
            let (parameter, body) = (self.dice.usize(..3), self.expression("num", 3));
            return Form::parse(&format!("(define ({name} num{parameter}) {body})"));
        }
        self.has_variables = false;
        let value = self.literal(sort);
        self.has_variables = true;
        Form::List(vec![Form::atom("define"), name.clone(), value])
    }

    fn literal(&mut self, sort: &str) -> Form {
        let template = self.pick(&self.grammar.literals[sort]);
        self.fill(&template, sort, 0)
    }

    fn expression(&mut self, sort: &str, size: usize) -> Form {
        let is_value = SORTS.contains(&sort);
        if size > 0 {
            let family = if is_value && self.dice.usize(..5) < 2 { "T" } else { sort };
            let template = self.pick(&self.grammar.compounds[family]);
            self.fill(&template, sort, size - 1)
        } else if is_value && self.has_variables && self.dice.bool() {
            Form::atom(&format!("{sort}{}", self.dice.usize(..3)))
        } else {
            self.literal(sort)
        }
    }

    /// Shares `size` among the template's holes at random.
    fn fill(&mut self, template: &Form, own_sort: &str, size: usize) -> Form {
        let holes = template.parts().into_iter().filter_map(Form::text).filter_map(hole_sort);
        let mut shares = vec![0; holes.filter(|sort| !sort.ends_with('.')).count()];
        for _ in 0..if shares.is_empty() { 0 } else { size } {
            let hole = self.dice.usize(..shares.len());
            shares[hole] += 1;
        }
        let mut order = [0, 1, 2];
        self.dice.shuffle(&mut order);
        let resolved = |sort: &str| if sort == "T" { own_sort } else { sort }.to_owned();
        let mut replace = |atom: &str| {
            if let Some(variable) = atom.strip_prefix('?') {
                let sort = variable.trim_end_matches(['2', '3']);
                let place = variable[sort.len()..].parse::<usize>().unwrap_or(1) - 1;
                return Some(vec![Form::atom(&format!("{}{}", resolved(sort), order[place]))]);
            }
            let sort = hole_sort(atom)?;
            let size = if sort.ends_with('.') { 0 } else { shares.pop()? };
            Some(vec![self.expression(&resolved(sort.trim_end_matches('.')), size)])
        };
        template.substitute(&mut replace).remove(0)
    }
}

fn hole_sort(atom: &str) -> Option<&str> {
    atom.strip_prefix('<')?.strip_suffix('>')
}

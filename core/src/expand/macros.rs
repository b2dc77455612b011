//! Macros: making them, and using them.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;

use super::data::Translation;
use super::environment::declaration;
use super::expression::Head;
use super::rules::Rules;
use super::{Env, Expanded, Expander, Mark, Reported, SpecialForm};
use crate::analysis::{DefinitionKind, Role};
use crate::builtins::conditions;
use crate::heap::{Kind, Root};
use crate::module::{Binding, Declaration, Shape};
use crate::primitive::{Signal, Throw};
use crate::source::Span;
use crate::syntax::Syntax;
use crate::{Diagnostic, Symbol, Value, print, sym};

/// What a call of a transformer costs, in nodes.
const TRANSFORMER_COST: usize = 50;
/// What the sandbox counts for a node that is turned into data or back, which is slow.
const SANDBOX_TRANSLATION_COST: usize = 2;

pub(crate) struct Macro {
    pub name: Symbol,
    /// None for a local macro.
    pub module: Option<Symbol>,
    pub declaration: Option<Declaration>,
    transformer: Transformer,
    /// Whether its transformer is being compiled, and so cannot be used yet.
    is_compiling: Cell<bool>,
}

enum Transformer {
    Special(&'static SpecialForm),
    Rules(Rules),
    /// A procedure on plain data, which is compiled when it is first used.
    Procedure {
        source: Syntax,
        env: Env,
        value: OnceCell<Root>,
    },
    /// Its definition is faulty, and has been reported.
    Broken,
}

impl Macro {
    pub fn special(name: Symbol, form: &'static SpecialForm) -> Macro {
        Macro {
            name,
            module: Some(sym!("SCHEME")),
            declaration: None,
            transformer: Transformer::Special(form),
            is_compiling: Cell::new(false),
        }
    }

    pub fn special_form(&self) -> Option<&'static SpecialForm> {
        match self.transformer {
            Transformer::Special(form) => Some(form),
            _ => None,
        }
    }

    /// Those of its `syntax-rules`, as they were written.
    pub(super) fn patterns(&self) -> impl Iterator<Item = &Syntax> {
        let rules =
            if let Transformer::Rules(rules) = &self.transformer { Some(rules) } else { None };
        rules.into_iter().flat_map(Rules::patterns)
    }
}

impl Expander<'_> {
    /// Analyses the code of the `define-macro` transformers that have been recorded.
    pub(crate) fn expand_transformers(&mut self) {
        while let Some((source, env)) = self.recorder.as_mut().and_then(|it| it.transformers.pop())
        {
            self.refuel();
            self.expression(&source, &env);
        }
    }

    /// The macro that a transformer spec stands for: `syntax-rules`, `lambda` or another macro.
    pub(crate) fn make_macro(
        &mut self,
        name: &Syntax,
        spec: &Syntax,
        form: Span,
        env: &Env,
        is_local: bool,
    ) -> Rc<Macro> {
        if let Some(Ok(Binding::Macro(other))) =
            spec.as_identifier().map(|it| self.resolve(it, env))
        {
            self.record(|facts| {
                facts.occurrence(spec, &Binding::Macro(other.clone()), Role::Reference)
            });
            return other;
        }
        let (transformer, shape) =
            self.transformer(spec, env).unwrap_or((Transformer::Broken, Shape::Unknown));
        Rc::new(Macro {
            name: name.as_symbol().unwrap_or(sym!("macro")),
            module: (!is_local).then_some(env.module.name),
            declaration: declaration(name, form, DefinitionKind::Macro, shape),
            transformer,
            is_compiling: Cell::new(false),
        })
    }

    fn transformer(&mut self, spec: &Syntax, env: &Env) -> Expanded<(Transformer, Shape)> {
        let (spec, head) = self.expand_head(spec, env)?;
        match head {
            Head::Special(special, definition) if special.name == "syntax-rules" => {
                let form = self.form(&spec, special, definition)?;
                Ok((Transformer::Rules(self.compile_rules(form, env)?), Shape::Unknown))
            }
            Head::Special(special, _)
                if matches!(special.name, "lambda" | "λ" | "case-lambda" | "let") =>
            {
                let shape = self.classify(&spec, env).1;
                let env = Env::top(&env.module);
                self.record(|facts| facts.transformers.push((spec.clone(), env.clone())));
                Ok((Transformer::Procedure { source: spec, env, value: OnceCell::new() }, shape))
            }
            _ => Err(self.malformed(
                spec.span,
                "a macro's transformer must be `syntax-rules` or a `lambda`",
            )),
        }
    }

    /// One step of expansion.
    pub(super) fn use_macro(
        &mut self,
        definition: &Rc<Macro>,
        form: &Syntax,
        env: &Env,
    ) -> Expanded<Syntax> {
        self.latest_use = form.span;
        self.macro_uses.entry(form.span).or_insert_with(|| definition.clone());
        self.record(|facts| facts.expansion(form, definition));
        let expansion = match &definition.transformer {
            _ if self.runaways.contains(&Rc::as_ptr(definition)) => Err(Reported),
            Transformer::Rules(rules) => self.apply_rules(definition, rules, form, env),
            Transformer::Procedure { source, env: home, value } => {
                self.apply_procedure(definition, (source, home, value), form, env)
            }
            Transformer::Special(_) | Transformer::Broken => Err(Reported),
        };
        match &expansion {
            Ok(expansion) => self.preview_if_wanted(form, expansion, env),
            Err(Reported) => {
                let makes_up_names = !matches!(definition.transformer, Transformer::Rules(_));
                self.record(|facts| facts.suspect(&form.children()[1..], makes_up_names));
            }
        }
        expansion
    }

    fn apply_procedure(
        &mut self,
        definition: &Rc<Macro>,
        (source, home, value): (&Syntax, &Env, &OnceCell<Root>),
        form: &Syntax,
        env: &Env,
    ) -> Expanded<Syntax> {
        self.spend(TRANSFORMER_COST, form.span)?;
        let Some([_, operands @ ..]) = form.as_list() else {
            return Err(self.malformed(
                form.span,
                format!("a use of `{}` cannot have a dot", definition.name),
            ));
        };
        self.vm.collect_if_due();
        let procedure = match value.get() {
            Some(procedure) => procedure,
            None => {
                let procedure = self.compile_transformer(definition, source, home, form.span)?;
                let procedure = self.vm.heap.root(procedure);
                value.get_or_init(|| procedure)
            }
        };
        let mark = Rc::new(Mark { identity: 0, env: home.clone(), parent: None });
        let cost = if self.vm.is_sandboxed() { SANDBOX_TRANSLATION_COST } else { 1 };
        let mut translation = Translation::new(form.span, Some(mark), self.fuel / cost);
        let output = translation.prepare(self.vm, operands).and_then(|operands| {
            translation.stand_ins = self.stand_ins(&translation.identifiers, source, env);
            let arguments = translation.encode(self.vm, &operands)?;
            let result = self.vm.call(procedure.get(), &arguments)?;
            let first =
                result.as_kind(Kind::Values).map(|all| all.iter().next().unwrap_or(Value::VOID));
            Ok(translation.decode(self.vm, first.unwrap_or(result)))
        });
        self.spend(translation.nodes * cost, form.span)?;
        output.map_err(|throw| self.transformer_failed(definition, form.span, throw))
    }

    fn compile_transformer(
        &mut self,
        definition: &Rc<Macro>,
        source: &Syntax,
        home: &Env,
        at: Span,
    ) -> Expanded<Value> {
        if definition.is_compiling.replace(true) {
            let message = format!("`{}` is used in its own transformer", definition.name);
            let help = "a transformer can return a use of its macro, but cannot call it";
            return Err(self.report(Diagnostic::error(at, "macro-error", message).with_help(help)));
        }
        let mut inner = Expander::new(self.vm);
        (inner.depth, inner.fuel, inner.shares_limits) = (self.depth + 1, self.fuel, true);
        let code = inner.expression(source, home).named(definition.name);
        definition.is_compiling.set(false);
        self.fuel = self.fuel.min(inner.fuel.max(1));
        let procedure = inner.finish().and_then(|()| self.vm.evaluate(&code));
        procedure.map_err(|throw| self.transformer_failed(definition, at, throw))
    }

    fn transformer_failed(&mut self, definition: &Rc<Macro>, at: Span, throw: Throw) -> Reported {
        if matches!(*throw.0, Signal::Abort(_)) {
            self.runaways.insert(Rc::as_ptr(definition));
            self.vm.renew_allowance();
        }
        self.failed(at, &format!("cannot expand `{}`", definition.name), throw)
    }

    /// Reports that code failed at expansion time. An exit or a jump goes on its way.
    pub(super) fn failed(&mut self, at: Span, what: &str, throw: Throw) -> Reported {
        let cause = match &*throw.0 {
            Signal::Abort(limit) => limit.clone(),
            Signal::Uncaught(raised, _) | Signal::Raise(raised) => {
                conditions::describe(self.vm, *raised)
            }
            Signal::Error(failure) => {
                failure.irritants.iter().fold(failure.message.clone(), |text, it| {
                    format!("{text} {}", print::abbreviated(self.vm, *it))
                })
            }
            _ if self.vm.is_sandboxed() => "it leaves the expansion by a jump".to_owned(),
            _ => return self.stop(throw),
        };
        self.report(Diagnostic::error(at, "macro-error", format!("{what}: {cause}")))
    }
}

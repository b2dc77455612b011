//! What kind of thing a name is, going by the expression that it is bound to.

use std::rc::Rc;

use stklos_ir::Intrinsic;
use stklos_syntax::reader::Syntax;
use stklos_syntax::{Symbol, sym};

use super::Expander;
use crate::binding::{Binding, CallShape, Env, Module, Variable};
use crate::facts::DefinitionKind;

impl Expander<'_> {
    pub(super) fn classify(&mut self, value: &Syntax, env: &Env) -> (DefinitionKind, CallShape) {
        let operator = self.operator(value, env);
        match operator {
            Some("lambda" | "λ") => (DefinitionKind::Procedure, CallShape::Lambda(value.clone())),
            Some("case-lambda") => {
                (DefinitionKind::Procedure, CallShape::CaseLambda(value.clone()))
            }
            // The rest matters only to analysis.
            _ if !self.host.is_sandboxed() => (DefinitionKind::Variable, CallShape::Unknown),
            Some("%succeed-class") => (DefinitionKind::Class, CallShape::Unknown),
            Some("%as-generic") => (DefinitionKind::Generic, CallShape::Unknown),
            Some("let" | "let*" | "letrec" | "letrec*") => self.classify_closure(value, env),
            _ => match self.intrinsic_called_by(value, env) {
                Some(Intrinsic::MakeStructType) => (DefinitionKind::RecordType, CallShape::Unknown),
                Some(Intrinsic::RecordPredicate) => procedure_of(sym!("obj")),
                Some(Intrinsic::StructAccessor) => procedure_of(sym!("structure")),
                _ => (DefinitionKind::Variable, CallShape::Unknown),
            },
        }
    }

    fn intrinsic_called_by(&mut self, form: &Syntax, env: &Env) -> Option<Intrinsic> {
        match self.resolve(form.as_list()?.first()?.as_identifier()?, env).ok()? {
            Binding::Variable(variable) => variable.original().builtin()?.intrinsic,
            _ => None,
        }
    }

    /// The name of the form's operator, if that is a special form or a built-in written in Scheme.
    fn operator(&mut self, form: &Syntax, env: &Env) -> Option<&'static str> {
        match self.resolve(form.as_list()?.first()?.as_identifier()?, env).ok()? {
            Binding::Macro(definition) => Some(definition.special_form()?.name),
            Binding::Variable(variable) => {
                let variable = variable.original();
                self.host.is_boot_module(variable.module_name).then(|| variable.name.stem())
            }
            Binding::Local(_) => None,
        }
    }

    /// A `let` that ends in a `lambda` makes a procedure with that one's parameters.
    fn classify_closure(&mut self, form: &Syntax, env: &Env) -> (DefinitionKind, CallShape) {
        let last = form.children().get(2..).and_then(<[Syntax]>::last);
        let shape = last.and_then(|last| match self.operator(last, env)? {
            "lambda" | "λ" => Some(CallShape::Lambda(last.clone())),
            "case-lambda" => Some(CallShape::CaseLambda(last.clone())),
            _ => None,
        });
        shape.map_or((DefinitionKind::Variable, CallShape::Unknown), |shape| {
            (DefinitionKind::Procedure, CallShape::Closure(Box::new(shape)))
        })
    }

    /// The generic function of another module to which this definition adds methods. Analysis
    /// treats the two as one definition.
    pub(super) fn extended_generic(
        &mut self,
        kind: DefinitionKind,
        name: Symbol,
        module: &Rc<Module>,
    ) -> Option<Rc<Variable>> {
        let visible =
            (kind == DefinitionKind::Generic).then(|| self.host.lookup(module, name))??;
        let Binding::Variable(visible) = visible else { return None };
        let generic = visible.original();
        let is_generic = generic.declaration.borrow().as_ref()?.kind == kind;
        (is_generic && generic.module_name != module.name).then_some(generic)
    }
}

fn procedure_of(parameter: Symbol) -> (DefinitionKind, CallShape) {
    (DefinitionKind::Procedure, CallShape::Parameters(vec![parameter]))
}

//! Giving a variable its value at the moment that it is first needed.

use std::rc::Rc;

use super::loader::compile_error;
use super::{Binding, Module, Shape, UNBOUND_VARIABLE, Variable};
use crate::compile::{self, Expr};
use crate::expand::{Expander, Item};
use crate::primitive::{Result, Throw};
use crate::source::FileId;
use crate::{Value, Vm, link};

impl Vm {
    pub(crate) fn value_of(&mut self, variable: &Rc<Variable>) -> Result<Value> {
        match variable.value() {
            Some(value) => Ok(value),
            None => Ok(self.bind(variable)?.value().unwrap_or(Value::VOID)),
        }
    }

    /// The variable, or the one that it turns out to stand for, with a value.
    pub(crate) fn bind(&mut self, variable: &Rc<Variable>) -> Result<Rc<Variable>> {
        self.try_bind(variable)?.ok_or_else(|| {
            let problem = if variable.is_declared() {
                "used before its definition:"
            } else {
                UNBOUND_VARIABLE
            };
            Throw::about(problem, &[Value::symbol(variable.name)])
        })
    }

    pub(crate) fn bind_for_assignment(&mut self, variable: &Rc<Variable>) -> Result<Rc<Variable>> {
        let bound = self.bind(variable)?;
        if bound.is_immutable.get() {
            let name = Value::symbol(bound.name);
            return Err(Throw::about("cannot assign to the immutable variable", &[name])
                .blaming(crate::sym!("set!")));
        }
        Ok(bound)
    }

    pub(crate) fn try_bind(&mut self, variable: &Rc<Variable>) -> Result<Option<Rc<Variable>>> {
        let module = variable.module.upgrade();
        if let Some(module) = &module {
            self.run_postponed(module)?;
        }
        if variable.value().is_none() {
            self.give_value(variable)?;
        }
        if variable.value().is_some() {
            return Ok(Some(variable.clone()));
        }
        // The name may have been imported since, or defined in the global module.
        match module.and_then(|module| self.lookup(&module, variable.key)) {
            Some(Binding::Variable(other)) if !Rc::ptr_eq(&other, variable) => {
                let found = self.try_bind(&other)?;
                variable.found.borrow_mut().extend(found.clone());
                Ok(found)
            }
            _ => Ok(None),
        }
    }

    fn give_value(&mut self, variable: &Rc<Variable>) -> Result<()> {
        if let Some(builtin) = variable.builtin {
            let value = self.primitive_value(builtin.name)?;
            variable.define(&mut self.heap, value, true);
        } else if let Some(definition) = variable.pending.take() {
            self.note_state(variable);
            self.run_items(std::slice::from_ref(&definition))
                .inspect_err(|_| *variable.pending.borrow_mut() = Some(definition))?;
        } else if let Some(name) = variable.autoload.take() {
            let found = self.find_program_file(&name, FileId::NONE);
            let found =
                found.ok_or_else(|| Throw::error(format!("cannot find {name:?} to autoload")))?;
            self.run_file(
                found,
                &variable.module.upgrade().unwrap_or_else(|| self.current_module()),
            )?;
        } else if let Some(inherited) = { variable.inherited.borrow().clone() }
            && let Some(value) = self.try_bind(&inherited)?.and_then(|it| it.value())
        {
            variable.cell(&mut self.heap).set(value);
        }
        Ok(())
    }

    fn note_state(&mut self, variable: &Variable) {
        if let Some(declaration) = &*variable.declaration.borrow()
            && self.is_sandboxed()
            && matches!(declaration.shape, Shape::Unknown | Shape::Closure(_))
        {
            self.modules.note_state(declaration.form.file);
        }
    }

    pub(crate) fn autoload(&mut self, module: &Rc<Module>, name: crate::Symbol, file: &str) {
        self.variable_to_define(module, name, name).autoload.replace(Some(file.to_owned()));
    }

    pub(super) fn run_postponed(&mut self, module: &Module) -> Result<()> {
        let items = module.postponed.take();
        if items.is_empty() {
            return Ok(());
        }
        // The sandbox may have cut it short, and the next macro deserves a whole library.
        self.run_items(&items).inspect_err(|_| *module.postponed.borrow_mut() = items)
    }

    pub(crate) fn run_items(&mut self, items: &[Item]) -> Result<()> {
        self.without_interrupts(|vm| {
            let mut expander = Expander::new(vm);
            let code = expander.expand_items(items);
            expander.finish()?;
            vm.evaluate(&code).map(drop)
        })
    }

    pub(crate) fn thunk_of(&mut self, code: &Expr) -> Result<Value> {
        let unit = compile::generate(code, self.modules.options)
            .map_err(|error| compile_error(vec![error]))?;
        link::link(self, Rc::new(unit))
    }

    pub(crate) fn evaluate(&mut self, code: &Expr) -> Result<Value> {
        let thunk = self.thunk_of(code)?;
        self.call(thunk, &[])
    }
}

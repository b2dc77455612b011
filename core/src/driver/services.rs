//! The module system, the printer and the conditions, as the VM's services.

use std::path::PathBuf;

use stklos_builtins::{conditions, literal, print};
use stklos_expand::binding::{Binding, Denotation};
use stklos_runtime::primitive::{ErrorKind, Failure, Result, Throw, UNBOUND_VARIABLE};
use stklos_runtime::vm::Services;
use stklos_runtime::vm::link::Variable;
use stklos_runtime::{Value, Vm};
use stklos_syntax::reader::Syntax;
use stklos_syntax::source::{FileId, Span};
use stklos_syntax::{Diagnostic, Symbol};

use super::HasModules;
use super::variables::{self, binding_of, linkable};

struct CoreServices;

inventory::submit!(&CoreServices as &dyn Services);

impl Services for CoreServices {
    fn builtin(&self, vm: &mut Vm, name: Symbol) -> Result<Value> {
        match vm.host_mut().builtin_binding(name) {
            Some(Binding::Variable(variable)) => variables::value_of(vm, &variable),
            _ => Err(Throw::error(format!("no built-in procedure is named {name}"))),
        }
    }

    fn bind(&self, vm: &mut Vm, variable: &Variable) -> Result<Variable> {
        let (bound, _) = variables::bind(vm, &binding_of(variable))?;
        Ok(linkable(&mut vm.heap, bound))
    }

    fn unbound_operator(&self, vm: &mut Vm, variable: &Variable, call: Span) -> Option<Failure> {
        let variable = binding_of(variable);
        let module = variable.module.upgrade().filter(|_| variable.is_placeholder())?;
        let help = match vm.host_mut().peek(&module, variable.key) {
            Some(Denotation::Bound(Binding::Macro(_))) => {
                Some("a macro must be defined before it is used".to_owned())
            }
            Some(Denotation::Bound(Binding::Variable(it))) if it.is_placeholder() => None,
            Some(_) => return None,
            None => None,
        };
        let error = Diagnostic::error(call, "", format!("{UNBOUND_VARIABLE} {}", variable.name));
        Some(Failure {
            kind: ErrorKind::Compile(vec![Diagnostic { help, ..error }]),
            who: None,
            message: UNBOUND_VARIABLE.to_owned(),
            irritants: vec![Value::symbol(variable.name)],
        })
    }

    fn find_file(&self, vm: &Vm, name: &str, from: FileId) -> Option<PathBuf> {
        Some(vm.host().find_program_file(name, from)?.source?.path().to_owned())
    }

    fn literal(&self, vm: &mut Vm, datum: &Syntax, immutable: bool) -> Result<Value> {
        literal::to_value(datum, vm, immutable)
    }

    fn condition(&self, vm: &mut Vm, failure: Failure, backtrace: Value) -> Value {
        conditions::from_failure(vm, failure, backtrace)
    }

    fn set_backtrace(&self, vm: &mut Vm, raised: Value, backtrace: Value) {
        conditions::set_backtrace(vm, raised, backtrace);
    }

    fn abbreviated(&self, vm: &mut Vm, value: Value) -> String {
        print::abbreviated(vm, value)
    }
}

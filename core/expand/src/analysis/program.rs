//! Cuts the IR's ties to the session, so that it can be kept and sent to another thread.

use std::rc::Rc;

use stklos_ir::{Expr, Global, Literal, Local, LocalId, Program, Tables as _};

use crate::binding::{Binding, Variable};
use crate::facts::DefinitionIndex;
use crate::tables::Tables;

pub(super) fn detach(
    forms: Vec<Expr>,
    tables: Tables,
    definition_of: impl Fn(&Binding) -> Option<DefinitionIndex>,
) -> Program {
    let mut program = Program::default();
    for (index, bound) in tables.locals.iter().enumerate() {
        let mut local = Local::default();
        if let Some(bound) = bound {
            local.name = tables.local_name(LocalId::new(index));
            local.definition = definition_of(&Binding::Local(bound.clone()));
            local.is_assigned = bound.is_assigned.get();
        }
        program.locals.push(local);
    }
    let global = |variable: Rc<Variable>| {
        let definition = definition_of(&Binding::Variable(Rc::clone(&variable)));
        Global { name: variable.name, definition, primitive: variable.primitive() }
    };
    program.globals = tables.globals.into_iter().map(global).collect();
    program.modules = tables.modules.iter().map(|module| module.name).collect();
    program.literals = tables.literals.iter().map(|literal| Literal::of(&literal.datum)).collect();
    program.expansions = tables.expansions;
    program.forms = forms;
    program
}

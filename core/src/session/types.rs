//! Type inference across files. What a file imports is expanded and inferred when it is first used,
//! and the result stays with the variable for as long as its library is kept.

use std::any::Any;
use std::cell::OnceCell;
use std::rc::Rc;

use stklos_expand::analysis::{Detached, definition_of};
use stklos_expand::binding::Variable;
use stklos_expand::host::Host;
use stklos_ir::GlobalId;
use stklos_types::{Inference, Type};

/// How long a chain of imported procedures is followed. Keeping a type for each depth makes the
/// result the same wherever a cycle of procedures is entered.
const DEPTH: usize = 3;

struct Imported {
    definition: Option<Detached>,
    by_depth: [OnceCell<Type>; DEPTH],
}

pub(super) fn infer(host: &mut dyn Host, code: &Detached) -> Inference {
    stklos_types::infer(&code.program, &mut |id| type_of(host, &code.variables[id.index()], DEPTH))
}

fn imported(host: &mut dyn Host, variable: &Variable) -> Rc<Imported> {
    let kept = variable.inferred.borrow().clone().and_then(|kept| kept.downcast().ok());
    kept.unwrap_or_else(|| {
        let made = Rc::new(Imported {
            definition: definition_of(host, variable),
            by_depth: Default::default(),
        });
        variable.inferred.replace(Some(made.clone() as Rc<dyn Any>));
        made
    })
}

fn type_of(host: &mut dyn Host, variable: &Rc<Variable>, depth: usize) -> Type {
    let Some(depth) = depth.checked_sub(1) else { return Type::UNKNOWN };
    let variable = variable.original();
    let imported = imported(host, &variable);
    let Some(Detached { program, variables }) = &imported.definition else { return Type::UNKNOWN };
    let infer = || {
        let own = variables.iter().position(|it| Rc::ptr_eq(it, &variable)).map(GlobalId::new);
        let mut used = |id: GlobalId| type_of(host, &variables[id.index()], depth);
        // Any other value may be a setting that some macro of its library assigns.
        Some(stklos_types::infer_value(program, own, &mut used))
            .filter(Type::is_definite_procedure_or_record_type)
            .unwrap_or(Type::UNKNOWN)
    };
    imported.by_depth[depth].get_or_init(infer).clone()
}

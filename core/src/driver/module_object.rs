//! Modules as objects of a program.

use std::rc::Rc;

use stklos_expand::binding::Module;
use stklos_runtime::heap::{Heap, NativeObject, WeakRoot};
use stklos_runtime::primitive::{FromValue, IntoValue, Kinds, Result};
use stklos_runtime::{Value, Vm};

use super::HasModules;

#[derive(Clone)]
pub struct ModuleObject(pub Rc<Module>);

impl ModuleObject {
    /// A module has one object at a time, so that `eq?` works on modules.
    pub fn of(heap: &mut Heap, module: &Rc<Module>) -> Value {
        let mut note = module.object.borrow_mut();
        note.as_ref().and_then(|note| note.downcast_ref::<WeakRoot>()?.get()).unwrap_or_else(|| {
            let object = heap.native(Rc::new(ModuleObject(module.clone())), &[]).value();
            *note = Some(Box::new(heap.weak_root(object)));
            object
        })
    }

    pub fn module_in(value: Value) -> Option<Rc<Module>> {
        Some(value.as_native::<ModuleObject>()?.0.clone())
    }
}

impl NativeObject for ModuleObject {
    fn type_name(&self) -> &str {
        "module"
    }

    fn print(&self) -> Option<String> {
        Some(format!("#[{} {}]", if self.0.is_library { "library" } else { "module" }, self.0.name))
    }
}

impl FromValue for ModuleObject {
    const EXPECTED: &'static str = "a module";
    const KINDS: Kinds = Kinds::OTHER;

    fn from_value(value: Value) -> Option<ModuleObject> {
        ModuleObject::module_in(value).map(ModuleObject)
    }
}

impl IntoValue for ModuleObject {
    const KINDS: Kinds = Kinds::OTHER;
    const MAY_FAIL: bool = false;

    fn into_value(self, vm: &mut Vm) -> Result<Value> {
        Ok(ModuleObject::of(&mut vm.heap, &self.0))
    }
}

pub fn current_module(vm: &Vm) -> Rc<Module> {
    ModuleObject::module_in(vm.module_in_use.get()).unwrap_or_else(|| vm.modules().global.clone())
}

pub fn enter_module(vm: &mut Vm, module: &Rc<Module>) {
    vm.module_in_use.set(ModuleObject::of(&mut vm.heap, module));
}

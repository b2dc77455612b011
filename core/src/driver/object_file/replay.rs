//! Loads a compiled file, by replaying the steps that it records.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use rustc_hash::FxHashMap;
use stklos_expand::binding::{Export, Module};
use stklos_expand::expander::{Expander, Missing};
use stklos_expand::import_set::written_library_name;
use stklos_expand::journal::ModuleChange;
use stklos_runtime::primitive::{Result, Throw};
use stklos_runtime::{Value, Vm};
use stklos_syntax::{Symbol, sym};

use super::read::Reader;
use super::{DAMAGED, Record};
use crate::driver::HasModules;
use crate::driver::code::{link, to_throw};

pub struct Replay {
    reader: Reader,
    path: PathBuf,
}

impl Replay {
    pub(super) fn new(reader: Reader, path: &Path) -> Replay {
        Replay { reader, path: path.to_owned() }
    }

    /// Makes the declarations up to the next piece of code, and returns that as a procedure.
    pub fn next(&mut self, vm: &mut Vm) -> Result<Option<Value>> {
        while !self.reader.is_at_end() {
            match self.reader.record(vm).ok_or_else(|| self.unreadable())? {
                Record::Code(unit) => return link(vm, unit).map(Some),
                Record::ModuleChange(step) => self.declare(vm, step)?,
            }
        }
        Ok(None)
    }

    fn refuse(&self, cause: &str) -> Throw {
        Throw::error(format!("cannot load {}: {cause}", self.path.display())).blaming(sym!("load"))
    }

    fn unreadable(&self) -> Throw {
        match self.reader.missing_module {
            Some(name) => self.refuse(&format!(
                "it needs `{}`, which cannot be found",
                written_library_name(name)
            )),
            None => self.refuse(DAMAGED),
        }
    }

    fn module(&mut self, vm: &mut Vm, name: Symbol) -> Result<Rc<Module>> {
        self.reader.module_named(vm, name).ok_or_else(|| self.unreadable())
    }

    fn declare(&mut self, vm: &mut Vm, step: ModuleChange) -> Result<()> {
        match step {
            ModuleChange::Open { name, is_library, span } => {
                _ = vm.modules_mut().open_module(name, is_library, span)
            }
            ModuleChange::Import { module, library, names } => {
                let module = self.module(vm, module)?;
                self.import(vm, &module, library, names)?;
            }
            ModuleChange::Export { module, internal, external } => {
                self.module(vm, module)?.exports.borrow_mut().push(Export { internal, external });
            }
            ModuleChange::DeclareAhead { module, names } => {
                let module = self.module(vm, module)?;
                names.into_iter().for_each(|name| module.declare_ahead(name));
            }
            ModuleChange::Hide { module, name, mark, key } => {
                _ = self.module(vm, module)?.hidden.borrow_mut().insert((name, mark), key)
            }
            ModuleChange::Declare { module, name, key } => {
                let module = self.module(vm, module)?;
                vm.host_mut().variable_to_define(&module, name, key);
            }
            ModuleChange::Macro { module, key, name, spec, form } => {
                let module = self.module(vm, module)?;
                let mut expander = Expander::new(vm.host_mut());
                expander.define_global_macro(&module, key, &name, &spec, form);
                expander.finish().map_err(to_throw)?;
            }
            ModuleChange::Autoload { module, name, file } => {
                let module = self.module(vm, module)?;
                vm.host_mut().autoload(&module, name, &file);
            }
            ModuleChange::Require { name, from } => {
                let mut expander = Expander::new(vm.host_mut());
                let _in_the_outcome = expander.require_now(&name, from.file);
                expander.finish().map_err(to_throw)?;
            }
        }
        Ok(())
    }

    fn import(
        &mut self,
        vm: &mut Vm,
        module: &Module,
        name: Symbol,
        names: Option<Vec<(Symbol, Symbol)>>,
    ) -> Result<()> {
        let written = written_library_name(name);
        module.imports.borrow_mut().push(name);
        vm.modules_mut().libraries.in_progress.push(module.name);
        let library = vm.host_mut().library(name);
        vm.modules_mut().libraries.in_progress.pop();
        let library = library.map_err(|missing| match missing {
            Missing::Failed(error) => to_throw(error),
            Missing::Cycle(_) => self.refuse(&format!("it and `{written}` import each other")),
            Missing::NoFile | Missing::NotIn(_) => {
                self.refuse(&format!("it needs `{written}`, which cannot be found"))
            }
        })?;
        let Some(names) = names else {
            vm.host_mut().import(module, &library, None);
            return Ok(());
        };
        let exports: FxHashMap<_, _> = vm.host_mut().exports_of(&library).into_iter().collect();
        let denotation = |(local, exported)| match exports.get(&exported) {
            Some(denotation) => Ok((local, denotation.clone())),
            None => Err(self.refuse(&format!("`{written}` no longer exports `{exported}`"))),
        };
        vm.host_mut().import(
            module,
            &library,
            Some(names.into_iter().map(denotation).collect::<Result<_>>()?),
        );
        Ok(())
    }
}

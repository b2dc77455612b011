//! The `SCHEME` module: special forms, primitives, and the parts that `boot.stk` lists.
//!
//! Start-up reads only each part's list of exports. A part is expanded when one of its names is
//! first met, and a procedure in it is compiled when it is first called. That is quicker than
//! reading an image would be, and needs no cache.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Binding, Meaning, Module, Sight, Variable};
use crate::expand::{Macro, SpecialForm, library_name};
use crate::primitive::Primitive;
use crate::source::{FileId, STANDARD_FOLDER};
use crate::syntax::{self, ReadOptions, ReadOutcome, Syntax};
use crate::{Diagnostic, Symbol, Vm};

#[derive(Default)]
pub(super) struct Boot {
    /// In place of the embedded `boot.stk`.
    file: Option<PathBuf>,
    is_indexed: bool,
    parts: Vec<Part>,
    part_of: FxHashMap<Symbol, usize>,
    /// The standard library that has each of the names that need no import.
    library_of: FxHashMap<Symbol, Symbol>,
}

struct Part {
    file: FileId,
    module: Rc<Module>,
    is_loaded: bool,
}

impl Boot {
    pub(super) fn modules(&self) -> impl Iterator<Item = &Rc<Module>> {
        self.parts.iter().map(|part| &part.module)
    }
}

impl Vm {
    /// Takes the Scheme part of the built-ins from this file and those that it lists.
    pub(crate) fn set_boot_file(&mut self, path: &Path) -> Result<(), Diagnostic> {
        self.modules.files.source(FileId::of(path))?;
        self.modules.boot.file = Some(path.to_owned());
        Ok(())
    }

    fn index_boot(&mut self) {
        if std::mem::replace(&mut self.modules.boot.is_indexed, true) {
            return;
        }
        let standard = || Path::new(STANDARD_FOLDER).join("boot.stk");
        let path = self.modules.boot.file.clone().unwrap_or_else(standard);
        let forms = self.modules.files.parse(FileId::of(&path), false).forms;
        for form in &forms {
            let [_, source, names @ ..] = form.children() else { continue };
            let Some(name) = source.as_string() else {
                let library = library_name(source);
                let entries = names.iter().filter_map(|name| name.as_symbol().zip(library));
                self.modules.boot.library_of.extend(entries);
                continue;
            };
            let file = FileId::of(&path.with_file_name(format!("{name}.stk")));
            let boot = &mut self.modules.boot;
            let index = boot.parts.len();
            boot.part_of
                .extend(first_form(file).iter().flat_map(exported_names).map(|name| (name, index)));
            let module = Module::new(Symbol::intern(name), Sight::Builtins, None);
            boot.parts.push(Part { file, module, is_loaded: false });
        }
    }

    fn load_part(&mut self, index: usize) -> Rc<Module> {
        let part = &mut self.modules.boot.parts[index];
        let (file, module) = (part.file, part.module.clone());
        if !std::mem::replace(&mut part.is_loaded, true) {
            for error in self.declare_file(file, &module, true).diagnostics {
                eprintln!("{}", self.modules.files.render(&error, false));
            }
        }
        module
    }

    /// A part's module, to which compiled macros may refer.
    pub(crate) fn boot_module(&mut self, name: Symbol) -> Option<Rc<Module>> {
        self.index_boot();
        let index = self.modules.boot.modules().position(|module| module.name == name)?;
        Some(self.load_part(index))
    }

    pub(crate) fn is_boot_module(&self, name: Symbol) -> bool {
        self.modules.boot.modules().any(|module| module.name == name)
    }

    pub(crate) fn is_builtin(&mut self, name: Symbol) -> bool {
        self.index_boot();
        let text = name.stem();
        name.is_interned()
            && (Primitive::named(text).is_some()
                || self.modules.boot.part_of.contains_key(&name)
                || self.modules.boot.library_of.contains_key(&name)
                || SpecialForm::named(text).is_some())
    }

    pub(crate) fn builtin_names(&mut self) -> Vec<Symbol> {
        self.index_boot();
        let special = SpecialForm::all().map(|form| Symbol::intern(form.name));
        let Boot { part_of, library_of, .. } = &self.modules.boot;
        let in_scheme = part_of.keys().chain(library_of.keys()).copied();
        Primitive::all().map(Primitive::symbol).chain(special).chain(in_scheme).collect()
    }

    pub(crate) fn builtin_binding(&mut self, name: Symbol) -> Option<Binding> {
        let scheme = self.modules.scheme.clone();
        if let Some(Meaning::Bound(binding)) = scheme.entry(name).map(|entry| entry.meaning) {
            return Some(binding);
        }
        let text = Some(name.stem()).filter(|_| name.is_interned())?;
        let binding = if let Some(primitive) = Primitive::named(text) {
            Binding::Variable(Variable::new(name, name, &scheme, Some(primitive)))
        } else if let Some(form) = SpecialForm::named(text) {
            Binding::Macro(Rc::new(Macro::special(name, form)))
        } else {
            self.index_boot();
            if let Some(&library) = self.modules.boot.library_of.get(&name) {
                return self.autoloaded(library, name);
            }
            let part = self.load_part(*self.modules.boot.part_of.get(&name)?);
            match part.entry(name).map(|entry| entry.meaning) {
                Some(Meaning::Bound(binding)) => binding,
                // The part is still being read, and will take this over.
                _ => return Some(Binding::Variable(part.placeholder(name))),
            }
        };
        scheme.bind(name, binding.clone());
        Some(binding)
    }

    pub(crate) fn binding_of(&mut self, meaning: &Meaning) -> Option<Binding> {
        match meaning {
            Meaning::Bound(binding) => Some(binding.clone()),
            Meaning::Builtin(name) => self.builtin_binding(*name),
        }
    }

    fn autoloaded(&mut self, library: Symbol, name: Symbol) -> Option<Binding> {
        match self.library(library).ok()?.entry(name)?.meaning {
            Meaning::Bound(binding) => Some(binding),
            Meaning::Builtin(_) => None,
        }
    }
}

fn first_form(file: FileId) -> Option<Syntax> {
    let text = match file.standard_name() {
        Some(name) => stklos_lib::file(name)?.into(),
        None => {
            std::borrow::Cow::Owned(crate::source::Source::read(file.path()).ok()?.text.to_string())
        }
    };
    match syntax::read_one(&text, file, &mut ReadOptions::default(), true) {
        ReadOutcome::Datum { syntax, .. } => Some(syntax),
        _ => None,
    }
}

fn exported_names(export: &Syntax) -> impl Iterator<Item = Symbol> {
    export.children().iter().skip(1).filter_map(Syntax::as_symbol)
}

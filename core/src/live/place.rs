//! Which module a place in a file belongs to, and where a name is defined.

use std::path::{Path, PathBuf};

use stklos_expand::analysis;
use stklos_expand::binding::{Binding, Module};
use stklos_expand::import_set::library_name;
use stklos_os::path::canonical;
use stklos_runtime::heap::Kind;
use stklos_runtime::primitive::{IntoValue, Result, primitive};
use stklos_runtime::vm::link::Procedure;
use stklos_runtime::{Value, Vm};
use stklos_syntax::Symbol;
use stklos_syntax::reader::{self, ReadOptions, ReadOutcome, Syntax, TokenKind, tokens};
use stklos_syntax::source::{
    ColumnUnit, FileId, LineIndex, Source, Span, has_source_suffix, os_text,
};

use crate::driver::{HasModules, ModuleObject, value_of, written_module_name};

pub(super) fn absolute(name: &str) -> PathBuf {
    let path = PathBuf::from(os_text::to_os(name));
    stklos_project::normalize(&std::path::absolute(&path).unwrap_or(path))
}

/// The module whose definition is open at the end of the text, or else the last one selected.
fn module_after(text: &str) -> Option<Symbol> {
    let name_at = |offset: usize| match reader::read_one(
        &text[offset..],
        FileId::NONE,
        &mut ReadOptions::default(),
        true,
    ) {
        ReadOutcome::Datum { syntax, .. } => library_name(&syntax),
        _ => None,
    };
    let (mut open, mut selected, mut is_head) = (Vec::new(), None, false);
    for token in tokens(text) {
        match (token.kind, &text[token.range()]) {
            (TokenKind::Open, _) => open.push(None),
            (TokenKind::Close, _) => _ = open.pop(),
            (_, "define-library" | "define-module") if is_head => {
                open.pop();
                open.push(name_at(token.end));
            }
            (_, "select-module") if is_head && open.len() == 1 => selected = name_at(token.end),
            _ => {}
        }
        is_head = token.kind == TokenKind::Open;
    }
    open.into_iter().flatten().next_back().or(selected)
}

fn is_same_file(one: &Path, other: &Path) -> bool {
    let real = |path: &Path| canonical(path).ok();
    one == other
        || (one.file_name() == other.file_name()
            && real(one).is_some_and(|it| Some(it) == real(other)))
}

/// Whether a form within this one includes the file.
fn includes(vm: &Vm, form: &Syntax, file: &Path) -> bool {
    let mut pending = vec![form];
    while let Some(next) = pending.pop() {
        let Some([head, operands @ ..]) = next.as_list() else { continue };
        if head.as_symbol().is_some_and(|it| it.stem().starts_with("include")) {
            let found = |name| vm.host().find_included_file(name, &[form.span.file]);
            let mut files = operands.iter().filter_map(Syntax::as_string).filter_map(found);
            if files.any(|it| is_same_file(it.path(), file)) {
                return true;
            }
        }
        pending.extend(operands);
    }
    false
}

/// The module that `source` defines and that includes the file.
fn includer_in(vm: &Vm, source: &Path, file: &Path) -> Option<Symbol> {
    let name = file.file_name()?.to_str()?;
    let source = Source::read_regular(source).ok().filter(|it| it.text.contains(name))?;
    reader::parse(&source, ReadOptions::default()).forms.iter().find_map(|form| {
        let [head, name, ..] = form.as_list()? else { return None };
        let is_module = matches!(head.as_symbol()?.stem(), "define-library" | "define-module");
        library_name(name).filter(|_| is_module && includes(vm, form, file))
    })
}

/// Whether the module has a definition that stands in the file.
fn has_definition_in(module: &Module, file: &Path) -> bool {
    let table = module.table.borrow();
    let mut own = table.values().filter(|it| !it.is_imported).filter_map(|it| it.binding());
    own.any(|binding| {
        let Binding::Variable(variable) = binding else { return false };
        let declaration = variable.declaration.borrow();
        declaration.as_ref().is_some_and(|it| is_same_file(it.form.file.path(), file))
    })
}

/// The module that includes the file, or into which it has been loaded.
fn owner_of(vm: &Vm, file: &Path) -> Option<Symbol> {
    let mut modules: Vec<_> = vm.modules().by_name.values().collect();
    let home = |module: &Module| module.span.map(|span| span.file);
    modules.retain(|it| home(it).is_some_and(|it| it.standard_name().is_none()));
    modules.retain(|it| home(it).is_some_and(|it| !is_same_file(it.path(), file)));
    modules.sort_by_key(|it| it.name.stem());
    if let Some(module) = modules.iter().find(|it| has_definition_in(it, file)) {
        return Some(module.name);
    }
    // A compiled library keeps no definitions, and the library may not be loaded yet.
    let folders = file.ancestors().skip(1).take(2).filter_map(|folder| folder.read_dir().ok());
    let mut near: Vec<_> = folders.flatten().flatten().map(|entry| entry.path()).collect();
    near.retain(|path| has_source_suffix(path));
    near.sort();
    let loaded = modules.iter().filter_map(|it| home(it)).map(|it| it.path().to_owned());
    loaded.chain(near).find_map(|it| includer_in(vm, &it, file))
}

/// <doc EXT %module-name-at
/// (%module-name-at file before)
///
/// Returns the name of the module of the code that follows the text |before| in |file|, or |#f| for
/// the global one.
/// doc>
#[primitive("%module-name-at")]
fn module_name_at(vm: &mut Vm, file: String, before: String) -> Option<Symbol> {
    module_after(&before).or_else(|| owner_of(vm, &absolute(&file)))
}

/// <doc EXT %written-module-name
/// (%written-module-name module)
///
/// Returns the name of a module as it is written, such as |"(acme tally)"|.
/// doc>
#[primitive("%written-module-name")]
fn module_name_as_written(ModuleObject(module): ModuleObject) -> String {
    written_module_name(&module)
}

/// A compiled file does not say where it defines a variable, but a procedure's code has spans.
fn first_span_of(procedure: Value) -> Option<Span> {
    let procedure = Procedure::of(procedure.as_kind(Kind::Closure)?);
    let spans = procedure.unit.code.debug.spans.iter();
    let own = spans.filter(|(address, _)| procedure.addresses.contains(&(*address as usize)));
    own.map(|entry| entry.1).filter(|span| *span != Span::NONE).min_by_key(|span| span.start)
}

/// <doc EXT %definition-place
/// (%definition-place name module)
///
/// Returns |#f| if |name| is not bound in |module|. Otherwise lists the module that defines it and,
/// if the definition is in a file of the user's, that file with the line and the column.
/// doc>
#[primitive("%definition-place")]
fn definition_place(
    vm: &mut Vm,
    name: Symbol,
    ModuleObject(module): ModuleObject,
) -> Result<Option<Vec<Value>>> {
    let Some(binding) = vm.host_mut().lookup(&module, name) else { return Ok(None) };
    let (home, span) = match (analysis::describe(vm.host(), &binding), &binding) {
        (Some(definition), _) => (definition.module, definition.span),
        (None, Binding::Variable(variable)) => {
            (Some(variable.module_name), value_of(vm, variable).ok().and_then(first_span_of))
        }
        (None, _) => (None, None),
    };
    let home = home.and_then(|name| vm.modules().find(name)).unwrap_or(module);
    let mut place = vec![ModuleObject(home).into_value(vm)?];
    if let Some(span) = span.filter(|span| span.file.path().is_absolute())
        && let Some(source) = vm.modules().files.text_of(span.file)
    {
        let at = LineIndex::new(&source.text).position(span.start as usize, ColumnUnit::Characters);
        place.push(vm.heap.string(&os_text::from_os(span.file.path())));
        place.extend([at.line, at.column].map(|index| Value::fixnum(i64::from(index) + 1)));
    }
    Ok(Some(place))
}

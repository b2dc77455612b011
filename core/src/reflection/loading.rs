//! The compiler's side of `eval` and `load`. The code that it makes is called from Scheme.

use std::cell::RefCell;
use std::rc::Rc;

use stklos_builtins::reader_settings::{is_reader_customised, read_options};
use stklos_expand::binding::Env;
use stklos_expand::expander::{Expanded, Expander};
use stklos_expand::features::{features, srfi_libraries, srfis};
use stklos_expand::journal::Query;
use stklos_runtime::heap::NativeObject;
use stklos_runtime::primitive::{
    ErrorKind, FromValue, IntoValue, NativeParameter, Result, Throw, primitive,
};
use stklos_runtime::vm::Parameter;
use stklos_runtime::{Value, Vm};
use stklos_syntax::Symbol;
use stklos_syntax::reader::Syntax;
use stklos_syntax::source::{FileId, Span, os_text};

use super::modules::designated;
use crate::driver::{
    HasModules, Loader, ModuleObject, current_module, expand_form, thunk_of, to_syntax,
    to_syntax_for_eval, to_throw,
};

/// A file that `load` is running. The loader is taken out while it compiles a form, since that may
/// load other files.
struct Loading(RefCell<Option<Loader>>);

impl NativeObject for Loading {
    fn type_name(&self) -> &str {
        "loader"
    }
}

impl NativeParameter for Loading {
    const EXPECTED: &'static str = "a loader";
}

pub(crate) fn loading(vm: &mut Vm, loader: Loader) -> Value {
    vm.heap.native(Rc::new(Loading(RefCell::new(Some(loader)))), &[]).value()
}

/// <doc EXT %compile
/// (%compile form module)
///
/// Compiles a top-level form to a procedure of no arguments.
/// doc>
#[primitive("%compile", safe)]
fn compile(vm: &mut Vm, form: Value, module: Value) -> Result<Value> {
    let module = designated(vm, Some(module))?;
    let (form, originals) = to_syntax_for_eval(vm, form)?;
    let (code, tables) = expand_form(vm, &form, originals, &module)?;
    thunk_of(vm, &code, form.span, &tables)
}

/// <doc EXT %import-into
/// (%import-into module sets)
///
/// Imports the list of import sets into |module|.
/// doc>
#[primitive("%import-into", safe)]
fn import_into(vm: &mut Vm, ModuleObject(module): ModuleObject, sets: Value) -> Result<()> {
    let sets = to_syntax(vm, sets);
    let mut expander = Expander::new(vm.host_mut());
    let _in_the_outcome =
        sets.children().iter().try_for_each(|set| expander.import_set(set, &module));
    expander
        .finish()
        .map(drop)
        .map_err(|error| to_throw(error).blaming(stklos_syntax::sym!("environment")))
}

fn expanded(
    vm: &mut Vm,
    form: Value,
    expand: fn(&mut Expander, &Syntax, &Env) -> Expanded<Syntax>,
) -> Result<Value> {
    let (form, env) = (to_syntax(vm, form), Env::top(&current_module(vm)));
    let mut expander = Expander::new(vm.host_mut());
    let expansion = expand(&mut expander, &form, &env);
    expander.finish().map_err(to_throw)?;
    expansion.unwrap_or(form).to_value(vm, false)
}

/// <doc EXT macro-expand
/// (macro-expand form)
///
/// Returns the expansion of |form| by one step, if it uses a macro of the current module, and
/// otherwise the form.
/// @lisp
/// (define-macro (add1 x) `(+ ,x 1))
/// (macro-expand '(add1 (add1 n))) => (+ (add1 n) 1)
/// @end lisp
/// doc>
#[primitive("macro-expand", safe)]
fn macro_expand(vm: &mut Vm, form: Value) -> Result<Value> {
    expanded(vm, form, |expander, form, env| expander.expand_once(form, env))
}

/// <doc EXT macro-expand*
/// (macro-expand* form)
///
/// Returns |form| with every use of a macro in it expanded.
/// @lisp
/// (define-macro (add1 x) `(+ ,x 1))
/// (macro-expand* '(add1 (add1 n))) => (+ (+ n 1) 1)
/// @end lisp
/// doc>
#[primitive("macro-expand*", safe)]
fn macro_expand_fully(vm: &mut Vm, form: Value) -> Result<Value> {
    expanded(vm, form, |expander, form, env| expander.expand_fully(form, env))
}

/// <doc EXT %find-file
/// (%find-file name loading)
///
/// Returns the path of the file that |load| takes for |name| while it loads the path |loading|.
/// doc>
#[primitive("%find-file", safe)]
fn find_file(vm: &mut Vm, name: String, loading: Value) -> Option<String> {
    let loading = String::from_value(loading).map_or(FileId::NONE, |path| FileId::named(&path));
    let found = vm.host().find_program_file(&name, loading)?;
    Some(os_text::from_os(found.compiled.as_deref().or(found.source.map(FileId::path))?))
}

/// <doc EXT %open-loader
/// (%open-loader path)
///
/// Starts to load the file, be it source or compiled.
/// doc>
#[primitive("%open-loader", safe)]
fn open_loader(vm: &mut Vm, path: String) -> Result<Value> {
    vm.modules_mut().files.read_options = read_options(vm);
    let found = vm.host().found_exactly(FileId::named(&path));
    if vm.is_sandboxed() && found.compiled.is_some() {
        return Err(Throw::error("compiled files are not loaded during analysis"));
    }
    let loader =
        Loader::open(vm, found).map_err(|error| error.blaming(stklos_syntax::sym!("load")))?;
    Ok(loading(vm, loader))
}

/// <doc EXT %next-form
/// (%next-form loader values?)
///
/// Compiles the file's next form to a procedure of no arguments, or returns |#f| at its end.
/// The procedure returns the form's values only if they are asked for.
/// Once the program has customised the reader, returns the rest of the file's text instead.
/// doc>
#[primitive("%next-form", safe)]
fn next_form(vm: &mut Vm, loading: Rc<Loading>, wants_values: bool) -> Result<Option<Value>> {
    let Some(mut loader) = loading.0.take() else { return Ok(None) };
    if is_reader_customised(vm)
        && let Some(text) = loader.unread_text(vm)
    {
        return Ok(Some(vm.heap.string(&text)));
    }
    let redefines = vm.parameter_if_made("%redefining").is_some_and(Value::is_true);
    let next = loader.next_form(vm, wants_values, redefines);
    loading.0.replace(Some(loader));
    next
}

/// <doc EXT %no-file-to-load
/// (%no-file-to-load who name)
///
/// Raises the error for a file that is not on the load path.
/// doc>
#[primitive("%no-file-to-load", safe, result = NONE)]
fn no_file_to_load(who: Symbol, name: String) -> Result<Value> {
    let message = match std::path::Path::new(&name).is_dir() {
        true => format!("{name:?} is a folder, and not a file"),
        false => format!("cannot find the file {name:?}"),
    };
    let cause = stklos_os::error::not_found();
    Err(Throw::error(message).with_kind(ErrorKind::File { name, cause }).blaming(who))
}

/// <doc EXT %list-of-strings
/// (%list-of-strings obj)
///
/// Returns |obj|, which must be a list of strings.
/// doc>
#[primitive("%list-of-strings", safe)]
fn list_of_strings(value: Value) -> Result<Value> {
    let is_right =
        value.list_length().is_some() && value.elements().all(|it| it.as_string().is_some());
    is_right.then_some(value).ok_or_else(|| {
        Throw::expected("a list of strings", value).blaming(stklos_syntax::sym!("parameter"))
    })
}

fn setting(vm: &mut Vm, strings: Vec<String>) -> Result<Value> {
    let (strings, converter) = (strings.into_value(vm)?, vm.primitive_value("%list-of-strings")?);
    Ok(Parameter::new(vm, strings, converter).value())
}

/// <doc EXT load-path
/// (load-path)
/// (load-path folders)
///
/// A parameter: the list of folders in which files and libraries are looked for. The standard
/// library is the entry |"<stklos>"|, and comes last if that is left out.
/// doc>
/// @signature load-path () -> list[string]
/// @signature load-path (any) ~> any
#[primitive("load-path", constant, safe)]
fn load_path(vm: &mut Vm) -> Result<Value> {
    let folders = vm.modules().files.folders();
    setting(vm, folders.iter().map(|folder| os_text::from_os(&folder.sources)).collect())
}

/// <doc EXT load-suffixes
/// (load-suffixes)
/// (load-suffixes suffixes)
///
/// A parameter: the suffixes that are tried on the name of a file or a library.
/// @lisp
/// (load-suffixes) => ("ostk" "stk" "sld" "scm")
/// @end lisp
/// doc>
/// @signature load-suffixes () -> list[string]
/// @signature load-suffixes (any) ~> any
#[primitive("load-suffixes", constant, safe)]
fn load_suffixes(vm: &mut Vm) -> Result<Value> {
    let suffixes = vm.host().load_suffixes();
    setting(vm, suffixes)
}

/// <doc R7RS features
/// (features)
///
/// Lists the features that are true in |cond-expand|.
/// @lisp
/// (and (memq 'r7rs (features)) #t) => #t
/// @end lisp
/// doc>
/// @signature features () -> list[symbol]
#[primitive("features", safe)]
fn all_features(vm: &mut Vm) -> Vec<Symbol> {
    vm.host_mut().note_query(Span::NONE, || Query::AllFeatures);
    [features(), vm.modules().extra_features.clone()].concat()
}

/// <doc EXT srfi0-register-feature!
/// (srfi0-register-feature! feature)
///
/// Makes the symbol |feature| true in |cond-expand|.
/// doc>
#[primitive("srfi0-register-feature!", safe)]
fn register_feature(vm: &mut Vm, feature: Symbol, _files: &[Value]) {
    if !vm.modules().extra_features.contains(&feature) {
        vm.modules_mut().extra_features.push(feature);
    }
}

/// <doc EXT srfi-0-feature-implementation-file
/// (srfi-0-feature-implementation-file feature)
///
/// Returns the name of the file that has the SRFI which |feature| stands for, or |#f|.
/// @lisp
/// (srfi-0-feature-implementation-file 'srfi-1) => "srfi/1"
/// @end lisp
/// doc>
#[primitive("srfi-0-feature-implementation-file", safe)]
fn feature_file(feature: Symbol) -> Option<&'static str> {
    srfi_libraries(feature).first().map(|library| library.stem())
}

/// <doc EXT %srfi-title
/// (%srfi-title number)
///
/// Returns the title of a supported SRFI, or |#f|.
/// doc>
#[primitive("%srfi-title", safe)]
fn srfi_title(number: usize) -> Option<&'static str> {
    srfis().iter().find(|srfi| srfi.number as usize == number).map(|srfi| srfi.title.as_str())
}

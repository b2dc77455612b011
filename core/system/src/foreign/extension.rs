//! Loading extensions, and calling their procedures.

use std::cell::RefCell;
use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use rustc_hash::FxHashMap;
use stklos_extension::abi::{self, Bytes, Descriptor, Handle, Sink};
use stklos_runtime::heap::{Kind, Root};
use stklos_runtime::primitive::{FromValue, IntoValue, Reply, Result, Throw, primitive};
use stklos_runtime::vm::ForeignProcedure;
use stklos_runtime::{Value, Vm};
use stklos_syntax::source::FileId;
use stklos_syntax::{Symbol, sym};

use super::library::{self, Library};
use super::{crossing, host};

type Procedures = Rc<[(Symbol, Root)]>;

#[derive(Default)]
struct Loaded(RefCell<FxHashMap<PathBuf, Procedures>>);

fn descriptor(path: &Path) -> Result<&'static Descriptor> {
    let shown = path.display();
    let Some(address) = Library::open_extension(path)?.symbol(abi::DESCRIPTOR) else {
        return Err(Throw::error(format!(
            "{shown} is not an extension of this STklos: build it with the crate \
             stklos-extension, or call its C functions with define-external"
        )));
    };
    // SAFETY: in every version, what has this name opens with the version.
    let version = unsafe { *address.cast::<u32>() };
    if version != abi::VERSION {
        return Err(Throw::error(format!(
            "{shown} was built for version {version} of the extension ABI, and this STklos has \
             version {}: build it again",
            abi::VERSION
        )));
    }
    // SAFETY: it is of our version, and the library is never closed.
    Ok(unsafe { &*address.cast() })
}

/// The procedures of the extension at `path`, which is opened once for each VM.
pub fn extension_procedures(vm: &mut Vm, path: &Path) -> Result<Procedures> {
    let loaded = vm.state(|_| Loaded::default());
    if let Some(known) = loaded.0.borrow().get(path) {
        return Ok(known.clone());
    }
    // An extension may pass on addresses, as C code does.
    vm.keep_variables_alive();
    let mut declared = Vec::new();
    // SAFETY: the procedure comes straight from the extension.
    let mut take = |procedure| declared.push(unsafe { adopt(procedure) });
    // SAFETY: the host is static, and the sink outlives the call.
    if !unsafe { (descriptor(path)?.declare)(&host::HOST, Sink::new(&mut take)) } {
        return Err(Throw::error(format!("{} panicked while it was loaded", path.display())));
    }
    let rooted = |procedure: ForeignProcedure| {
        let (name, value) = (procedure.name, procedure.into_value(vm));
        (name, vm.heap.root(value))
    };
    let procedures: Procedures = declared.into_iter().map(rooted).collect();
    loaded.0.borrow_mut().insert(path.to_owned(), procedures.clone());
    Ok(procedures)
}

/// # Safety
/// The procedure must be as the ABI says.
pub(super) unsafe fn adopt(procedure: abi::Procedure) -> ForeignProcedure {
    let abi::Procedure { name, required, optional, has_rest, data, entry } = procedure;
    let body = move |vm: &mut Vm, arguments: &[Value]| {
        let handles: Vec<Handle> = arguments.iter().map(|&it| host::hold(vm, it)).collect();
        let mut handle = std::ptr::null_mut();
        // SAFETY: the arguments have been counted, and their handles are given away.
        let outcome = crossing::open(vm, || handle = unsafe { entry(data, Bytes::of(&handles)) });
        if handle.is_null() {
            return outcome.and(Err(Throw::error("the extension failed, and gave no reason")));
        }
        // SAFETY: the handle is ours, and this is its last use.
        let result = unsafe { (host::held(vm, handle), host::release(handle)).0 };
        let result = outcome.and(result)?;
        match result.as_kind(Kind::Values) {
            Some(values) => Reply::values(&values.iter().collect::<Vec<_>>()).into_value(vm),
            None => Ok(result),
        }
    };
    ForeignProcedure {
        // SAFETY: the caller's promise.
        name: Symbol::intern(&unsafe { host::text(name) }),
        required,
        most: (!has_rest).then_some(required + optional),
        body: Box::new(body),
    }
}

/// <doc EXT %native-procedure
/// (%native-procedure extension from name required most)
///
/// Returns a procedure for the |define-native| in the file |from|, and checks its arity.
/// doc>
#[primitive("%native-procedure")]
fn native_procedure(
    vm: &mut Vm,
    extension: String,
    from: String,
    name: Symbol,
    required: usize,
    most: Value,
) -> Result<Value> {
    let path = library::find(vm, &extension, FileId::named(&from)).ok_or_else(|| {
        Throw::error(format!(
            "cannot find the extension {extension:?}: {DLL_PREFIX}{extension}{DLL_SUFFIX} is \
             neither on the load path nor beside {from}"
        ))
    });
    let declared = (required, usize::from_value(most));
    path.and_then(|path| declared_procedure(vm, &path, name, declared))
        .map_err(|throw| throw.blaming(sym!("define-native")))
}

type Arity = (usize, Option<usize>);

fn declared_procedure(vm: &mut Vm, path: &Path, name: Symbol, declared: Arity) -> Result<Value> {
    let (all, path) = (extension_procedures(vm, path)?, path.display());
    let value = all.iter().find(|entry| entry.0 == name).map(|entry| entry.1.get());
    let value = value.ok_or_else(|| Throw::error(format!("{path} has no procedure `{name}`")))?;
    let actual = value.as_native::<ForeignProcedure>().map(|it| (it.required, it.most));
    let in_words = |arity: Arity| match arity {
        (least, None) => format!("at least {least}"),
        (least, Some(most)) if least == most => least.to_string(),
        (least, Some(most)) => format!("{least} to {most}"),
    };
    match actual.filter(|&actual| actual != declared).map(in_words) {
        None => Ok(value),
        Some(actual) => Err(Throw::error(format!(
            "`{name}` is declared with {} parameters, but in {path} it has {actual}",
            in_words(declared)
        ))),
    }
}

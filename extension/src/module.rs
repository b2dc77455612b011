//! Declaring an extension's procedures to the host.

use std::ffi::c_void;
use std::sync::OnceLock;

use crate::abi::{self, Bytes, Handle, Host, Sink, kind};
use crate::error::contain;
use crate::procedure::Role;
use crate::{Function, Value};

/// With what a message calls the code that has panicked.
static HOST: OnceLock<(&'static Host, &'static str)> = OnceLock::new();

/// Returns the host that was connected first.
pub(crate) fn connect(host: &'static Host, our_name: &'static str) -> &'static Host {
    HOST.get_or_init(|| (host, our_name)).0
}

pub(crate) fn host() -> &'static Host {
    HOST.get().expect("a value can be made only while a procedure runs").0
}

pub(crate) fn our_name() -> &'static str {
    HOST.get().map_or("the extension", |connection| connection.1)
}

/// Makes the crate an extension. It takes a function of a `&mut` [`Module`], which is called when
/// the library is loaded, and may not make values.
#[macro_export]
macro_rules! extension {
    ($declare:expr) => {
        const _: () = {
            use $crate::abi::{Descriptor, Host, Procedure, Sink, VERSION};

            const DECLARE: fn(&mut $crate::Module) = $declare;

            unsafe extern "C" fn entry(host: *const Host, sink: Sink<Procedure>) -> bool {
                // SAFETY: these are the host's own arguments.
                unsafe { $crate::Module::declare(host, sink, DECLARE) }
            }

            #[unsafe(export_name = "stklos_extension")]
            static DESCRIPTOR: Descriptor = Descriptor { version: VERSION, declare: entry };
        };
    };
}

/// The procedures that an extension offers.
pub struct Module {
    procedures: Sink<abi::Procedure>,
}

impl Module {
    /// Offers the function under a Scheme name. Its parameters' types give its arity, and check
    /// its arguments.
    ///
    /// # Panics
    /// Unless required parameters come first, then optional ones, then at most one `Rest`.
    pub fn procedure<Parameters, F: Function<Parameters>>(&mut self, name: &str, function: F) {
        let procedure = describe(name, &*Box::leak(Box::new(function)));
        // SAFETY: a module exists only while the host's call of `declare` lasts.
        unsafe { self.procedures.put(procedure) }
    }

    /// # Safety
    /// The first two arguments must be those of [`abi::Descriptor::declare`].
    #[doc(hidden)]
    pub unsafe fn declare(
        host: *const Host,
        procedures: Sink<abi::Procedure>,
        declare: fn(&mut Module),
    ) -> bool {
        // SAFETY: the host lives for ever.
        connect(unsafe { &*host }, "the extension");
        contain(|| declare(&mut Module { procedures })).is_ok()
    }
}

pub(crate) fn describe<Parameters, F: Function<Parameters>>(
    name: &str,
    function: &F,
) -> abi::Procedure {
    let count = |wanted| F::ROLES.iter().filter(|&&role| role == wanted).count();
    let is_in_order = F::ROLES.is_sorted() && count(Role::Rest) <= 1;
    assert!(is_in_order, "the parameters of {name} must be required, then optional, then Rest");
    abi::Procedure {
        name: Bytes::of(name.as_bytes()),
        required: count(Role::Required),
        optional: count(Role::Optional),
        has_rest: count(Role::Rest) > 0,
        data: std::ptr::from_ref(function).cast_mut().cast(),
        entry: entry::<Parameters, F>,
    }
}

unsafe extern "C" fn entry<Parameters, F: Function<Parameters>>(
    data: *mut c_void,
    arguments: Bytes,
) -> Handle {
    // SAFETY: `data` is the function that `describe` was given, and the arguments are handles.
    let (function, handles) = unsafe { (&*data.cast::<F>(), arguments.elements::<Handle>()) };
    let outcome = contain(|| {
        let arguments: Vec<Value> = handles.iter().copied().map(Value::adopt_new).collect();
        let results = function.apply(&mut arguments.into_iter())?;
        Ok(Value::sequence(kind::VALUES, &results).into_handle())
    });
    outcome.flatten().unwrap_or_else(|error| {
        error.report();
        std::ptr::null_mut()
    })
}

//! The parsers that programs call, most of them written in Scheme, accept a text or refuse it with
//! an error of their own. The first line names the parser, as `libraries.stk` lists them.

#![no_main]

mod common;

use std::cell::RefCell;
use std::sync::atomic::{AtomicU8, Ordering};

use stklos_core::embed::{Interpreter, NativeMode, Value};
use stklos_core::{Vm, coverage};

/// libFuzzer reads this section as it does its own counters, so the branches of Scheme code guide it.
#[unsafe(link_section = "__libfuzzer_extra_counters")]
static COUNTERS: [AtomicU8; 1 << 14] = [const { AtomicU8::new(0) }; _];

thread_local! {
    static PARSERS: RefCell<&'static mut Interpreter> =
        RefCell::new(traced(include_str!("libraries.stk")));
    /// A template's code is evaluated, so this one is in the sandbox.
    static PREPROCESSOR: RefCell<(&'static mut Interpreter, &'static Value)> = RefCell::new(preprocessor());
}

#[expect(deprecated, reason = "no raw value is held")]
fn vm(scheme: &mut Interpreter) -> &mut Vm {
    scheme.session().vm()
}

fn traced(program: &str) -> &'static mut Interpreter {
    let scheme = Box::leak(Box::<Interpreter>::default());
    scheme.set_native_mode(NativeMode::Never);
    coverage::trace(vm(scheme), |branch| {
        let counter = &COUNTERS[branch % COUNTERS.len()];
        counter.store(counter.load(Ordering::Relaxed).saturating_add(1), Ordering::Relaxed);
    });
    scheme.evaluate::<()>("fuzzed", program).unwrap();
    scheme
}

fn preprocessor() -> (&'static mut Interpreter, &'static Value) {
    let scheme = traced(
        "(import (stklos preproc))
         (define (expand text)
           (let ((port (open-input-string text))) (parse-metadata port) (translate port)))",
    );
    let expand = Box::leak(Box::new(scheme.get("expand").unwrap()));
    vm(scheme).enter_sandbox();
    (scheme, expand)
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((parser, text)) = common::headed(bytes) else { return };
    if parser == "preproc" {
        return PREPROCESSOR.with_borrow_mut(|(scheme, expand)| {
            vm(scheme).renew_allowance();
            let _either_is_fine = scheme.apply::<()>(expand, (&*String::from_utf8_lossy(text),));
        });
    }
    let mut parts = common::parts(text).map(|part| String::from_utf8_lossy(part).into_owned());
    let arguments = (parser, parts.next().unwrap_or_default(), parts.next().unwrap_or_default());
    if let Err(error) = PARSERS.with_borrow_mut(|scheme| scheme.call::<()>("try", arguments)) {
        panic!("{error}");
    }
});

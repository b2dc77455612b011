//! The frames of the running program, with their places in the source and their variables.

use rustc_hash::FxHashMap;
use stklos_runtime::primitive::primitive;
use stklos_runtime::vm::{Continuation, FrameVariable};
use stklos_runtime::{Value, Vm};
use stklos_syntax::source::{ColumnUnit, LineIndex, Span, os_text};

use crate::driver::HasModules;

/// <doc EXT %captured-backtrace
/// (%captured-backtrace continuation)
///
/// Lists the frames of the continuation that was captured just now.
/// doc>
#[primitive("%captured-backtrace", safe)]
fn captured_backtrace(vm: &mut Vm, _continuation: Continuation) -> Vec<Value> {
    let frames = vm.captured_frames();
    let mut indexes = FxHashMap::default();
    let entry = |(procedure, span): (Value, Span)| {
        let place = vm.modules().files.read.get(&span.file).map(|source| {
            let lines = indexes.entry(span.file).or_insert_with(|| LineIndex::new(&source.text));
            lines.position(span.start as usize, ColumnUnit::Characters).line
        });
        let place = place.map_or(Value::FALSE, |line| {
            let file = vm.heap.string(&os_text::from_os(span.file.path()));
            vm.heap.cons(file, Value::fixnum(i64::from(line) + 1))
        });
        vm.heap.cons(procedure, place)
    };
    frames.into_iter().map(entry).collect()
}

/// <doc EXT %captured-variables
/// (%captured-variables continuation frame)
///
/// Lists the variables that are in scope in a frame of the continuation that was captured just now,
/// or returns |#f| if it has no such frame. Frame 0 is the innermost. A variable is |(name value)|,
/// or |(name)| if it has no value yet or is not used again.
/// doc>
#[primitive("%captured-variables", safe)]
fn captured_variables(
    vm: &mut Vm,
    _continuation: Continuation,
    frame: usize,
) -> Option<Vec<Vec<Value>>> {
    let entry =
        |FrameVariable { name, value }| [Value::symbol(name)].into_iter().chain(value).collect();
    Some(vm.captured_variables(frame)?.into_iter().map(entry).collect())
}

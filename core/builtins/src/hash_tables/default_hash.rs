//! The hash function of a table that was given none.

use stklos_runtime::heap::{Heap, Kind};
use stklos_runtime::primitive::{FromValue, Result, primitive};
use stklos_runtime::vm::link::Procedure;
use stklos_runtime::{Value, Vm};

use super::table::{Hash, Keys};
use crate::characters::fold_case;
use crate::equivalence::{equal_hash, eqv_hash, text_hash};
use crate::numbers::{Complex, Real};
use crate::string_case::folded_chars;

/// Standard equivalences such as `=` join keys that `equal?` tells apart, and so need a hash that
/// does too. The program's own must bring its hash function, if it is like them.
pub(super) fn suited_to(vm: &mut Vm, equivalence: Value) -> Result<Value> {
    let is_coarse = Keys::compared_by(equivalence) == Keys::Custom && is_standard(equivalence);
    vm.primitive_value(if is_coarse { "%coarse-hash" } else { "hash-table-hash" })
}

fn is_standard(procedure: Value) -> bool {
    let clause = procedure.as_kind(Kind::CaseLambda).and_then(|clauses| clauses.iter().next());
    match clause.unwrap_or(procedure).as_kind(Kind::Closure) {
        Some(closure) => Procedure::of(closure).definition().file.standard_name().is_some(),
        None => procedure.as_primitive().is_some(),
    }
}

/// The same for numbers that are `=`. The infinities and the NaNs all hash alike.
fn real_hash(heap: &mut Heap, real: &Real) -> u64 {
    real.to_ratio().map_or(0, |ratio| {
        let exact = Real::from(ratio).to_value(heap);
        eqv_hash(heap, exact)
    })
}

/// <doc EXT %coarse-hash
/// (%coarse-hash obj)
///
/// Returns a hash that suits every standard equivalence. It ignores exactness and case, and is the
/// same for all collections and records, since equal ones may be laid out differently.
/// doc>
#[primitive("%coarse-hash", safe, result = FIXNUM)]
fn coarse_hash(vm: &mut Vm, value: Value) -> Value {
    let heap = &mut vm.heap;
    // A text of SRFI 135 wraps a string, and is `textual=?` to it.
    let wrapped = value.as_record().filter(|it| it.field_count() == 1).map(|it| it.get(0));
    let value = wrapped.filter(|it| it.as_string().is_some()).unwrap_or(value);
    let bits = if let Some(Complex { re, im }) = Complex::from_value(value) {
        real_hash(heap, &re) ^ real_hash(heap, &im).rotate_left(32)
    } else if let Some(character) = char::from_value(value) {
        fold_case(character).into()
    } else if let Some(string) = value.as_string() {
        text_hash(folded_chars(string))
    } else if value.as_object().is_none() && !value.is_pair() || value.is(Kind::Bytevector) {
        equal_hash(heap, value)
    } else {
        0
    };
    Hash::mixing(bits).0
}

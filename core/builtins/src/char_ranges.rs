//! The Unicode tables behind character sets and Scheme regular expressions.
//!
//! Scheme sees a set of characters as its *bounds*: the increasing vector of the code points at
//! which membership changes.

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};
use stklos_runtime::heap::Str;
use stklos_runtime::primitive::{Result, Throw, Vector, primitive};
use stklos_runtime::{Value, Vm};
use unicode_segmentation::GraphemeCursor;

const SURROGATES: std::ops::Range<i64> = 0xD800..0xE000;

fn bounds_of(vm: &mut Vm, class: &ClassUnicode) -> Value {
    let mut bounds = Vec::new();
    for range in class.ranges() {
        let (start, end) = (range.start() as i64, range.end() as i64 + 1);
        bounds.push(start);
        if start < SURROGATES.start && end > SURROGATES.end {
            bounds.extend([SURROGATES.start, SURROGATES.end]);
        }
        bounds.push(end);
    }
    vm.heap.vector(&bounds.into_iter().map(Value::fixnum).collect::<Vec<_>>())
}

fn class_of(Vector(bounds): Vector) -> Option<ClassUnicode> {
    let char_at = |index: usize, offset: i64| {
        char::from_u32((bounds.get(index).as_fixnum()? + offset).try_into().ok()?)
    };
    let ranges = (0..bounds.len() / 2)
        .map(|n| Some(ClassUnicodeRange::new(char_at(2 * n, 0)?, char_at(2 * n + 1, -1)?)));
    Some(ClassUnicode::new(ranges.collect::<Option<Vec<_>>>()?))
}

/// <doc EXT %unicode-bounds
/// (%unicode-bounds class)
///
/// Returns the bounds of a class of several characters, in the notation of regular expressions.
/// doc>
#[primitive("%unicode-bounds", safe, pure)]
fn unicode_bounds(vm: &mut Vm, class: String) -> Result<Value> {
    match regex_syntax::parse(&class).map(|tree| tree.into_kind()) {
        Ok(HirKind::Class(Class::Unicode(class))) => Ok(bounds_of(vm, &class)),
        _ => Err(Throw::error(format!("{class} is not a class of characters"))),
    }
}

/// <doc EXT %bounds-ignoring-case
/// (%bounds-ignoring-case bounds)
///
/// Returns |bounds| with every case variant of its characters added.
/// doc>
#[primitive("%bounds-ignoring-case", safe, pure)]
fn bounds_ignoring_case(vm: &mut Vm, bounds: Vector) -> Result<Value> {
    let mut class = class_of(bounds).ok_or_else(|| Throw::expected("bounds", bounds.0.value()))?;
    class.case_fold_simple();
    Ok(bounds_of(vm, &class))
}

/// <doc EXT %bounds-contain?
/// (%bounds-contain? bounds char)
///
/// Tells whether |char| is within |bounds|.
/// doc>
#[primitive("%bounds-contain?", safe, pure)]
fn bounds_contain(bounds: Vector, c: char) -> bool {
    let (mut low, mut high) = (0, bounds.0.len());
    while low < high {
        let middle = low.midpoint(high);
        match bounds.0.get(middle).as_fixnum() {
            Some(bound) if bound <= c as i64 => low = middle + 1,
            _ => high = middle,
        }
    }
    low % 2 == 1
}

/// <doc EXT %grapheme-boundary?
/// (%grapheme-boundary? string index start end)
///
/// Tells whether a grapheme cluster starts or ends at |index|, in that part of |string|.
/// doc>
#[primitive("%grapheme-boundary?", safe, pure)]
fn is_grapheme_boundary(string: Str, index: usize, start: usize, end: usize) -> bool {
    let Some(next) = string.get(index).filter(|_| start < index && index < end) else {
        return true;
    };
    // Most boundaries depend on one earlier character; widen the view for those that need more.
    let mut width = 1;
    loop {
        let from = index.saturating_sub(width).max(start);
        let mut view: String = string.chars_in(from..index).collect();
        let hidden = from - start;
        let offset = hidden + view.len();
        view.push(next);
        match GraphemeCursor::new(offset, hidden + view.len(), true).is_boundary(&view, hidden) {
            Err(_) if hidden > 0 => width *= 2,
            answer => return answer.unwrap_or(true),
        }
    }
}

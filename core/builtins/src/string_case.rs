//! Changing and ignoring the case of strings, by Unicode's full mappings.

use std::cmp::Ordering;

use stklos_runtime::heap::{CHAR_BYTES, Str};
use stklos_runtime::primitive::{Result, primitive};
use stklos_runtime::{Value, Vm};
use unicode_general_category::{GeneralCategory, get_general_category};

use crate::characters::{fold_case, title_case};
use crate::family::family;
use crate::sequence::{chain, range};
use crate::strings::{mutable_string, splice};

/// Full case folding. It differs from the simple kind for the letters whose upper case is several
/// characters, and for the dotted I, whose lower case is.
fn folded(c: char) -> impl Iterator<Item = char> {
    let simple = fold_case(c);
    let upper = Some(simple.to_uppercase()).filter(|upper| upper.len() > 1);
    let lower = Some(simple.to_lowercase()).filter(|lower| lower.len() > 1);
    let single = (upper.is_none() && lower.is_none()).then_some(simple);
    upper.into_iter().flatten().map(fold_case).chain(lower.into_iter().flatten()).chain(single)
}

pub(super) fn folded_chars(string: Str) -> impl Iterator<Item = char> {
    string.chars().flat_map(folded)
}

fn order(a: Str, b: Str) -> Ordering {
    folded_chars(a).cmp(folded_chars(b))
}

fn fold(text: &str) -> String {
    text.chars().flat_map(folded).collect()
}

fn is_cased(c: char) -> bool {
    c.is_lowercase()
        || c.is_uppercase()
        || get_general_category(c) == GeneralCategory::TitlecaseLetter
}

fn title(text: &str) -> String {
    let mut result = String::with_capacity(text.len());
    for word in text.split_inclusive(|c| !is_cased(c)) {
        let Some(initial) = word.chars().next() else { continue };
        result.extend(title_case(initial));
        // The whole word is lowered, since a final sigma depends on what precedes it.
        result.extend(word.to_lowercase().chars().skip(initial.to_lowercase().len()));
    }
    result
}

type Mapping = fn(&str) -> String;

fn mapped(
    vm: &Vm,
    string: Str,
    start: Option<usize>,
    end: Option<usize>,
    map: Mapping,
) -> Result<String> {
    let part = range(start, end, string.len())?;
    vm.heap.reserve(part.len(), CHAR_BYTES)?;
    Ok(map(&string.chars_in(part).collect::<String>()))
}

fn map_in_place(
    vm: &mut Vm,
    string: Str,
    start: Option<usize>,
    end: Option<usize>,
    map: Mapping,
) -> Result<()> {
    let new: Vec<char> = mapped(vm, string, start, end, map)?.chars().collect();
    splice(&mut vm.heap, mutable_string(string)?, range(start, end, string.len())?, &new)
}

family! {
    /// <doc R57RS string-ci=? string-ci<? string-ci>? string-ci<=? string-ci>=?
    /// (string-ci=? string1 string2 ...)
    /// (string-ci<? string1 string2 ...)
    /// (string-ci>? string1 string2 ...)
    /// (string-ci<=? string1 string2 ...)
    /// (string-ci>=? string1 string2 ...)
    ///
    /// As |string=?| and the like, on what |string-foldcase| makes of the strings.
    /// @lisp
    /// (string-ci=? "Straße" "STRASSE") => #t
    /// @end lisp
    /// doc>
    fn(first: Str, rest: &[Value]) -> Result<bool>, pure, rest = Str;
    "string-ci=?" [intrinsic = IsFoldedStringEqual] =>
        chain(first, rest, |a, b| order(a, b).is_eq());
    "string-ci<?" => chain(first, rest, |a, b| order(a, b).is_lt());
    "string-ci>?" => chain(first, rest, |a, b| order(a, b).is_gt());
    "string-ci<=?" => chain(first, rest, |a, b| order(a, b).is_le());
    "string-ci>=?" => chain(first, rest, |a, b| order(a, b).is_ge());
}

family! {
    /// <doc R7RS string-upcase string-downcase string-foldcase
    /// (string-upcase string [start [end]])
    /// (string-downcase string [start [end]])
    /// (string-foldcase string [start [end]])
    ///
    /// Return the characters of |string| between |start| and |end| in upper case, in lower case,
    /// or folded so that case no longer tells strings apart. The length may change.
    /// @lisp
    /// (string-upcase "Straße") => "STRASSE"
    /// (string-downcase "Old OAK" 4) => "oak"
    /// @end lisp
    /// doc>
    fn(vm: &mut Vm, string: Str, start: Option<usize>, end: Option<usize>) -> Result<String>, pure;
    "string-upcase" => mapped(vm, string, start, end, str::to_uppercase);
    "string-downcase" => mapped(vm, string, start, end, str::to_lowercase);
    "string-foldcase" => mapped(vm, string, start, end, fold);
}

family! {
    /// <doc EXT string-upper string-lower
    /// (string-upper string [start [end]])
    /// (string-lower string [start [end]])
    ///
    /// Older names for |string-upcase| and |string-downcase|.
    /// doc>
    fn(vm: &mut Vm, string: Str, start: Option<usize>, end: Option<usize>) -> Result<String>, pure;
    "string-upper" => mapped(vm, string, start, end, str::to_uppercase);
    "string-lower" => mapped(vm, string, start, end, str::to_lowercase);
}

/// <doc EXT string-titlecase
/// (string-titlecase string [start [end]])
///
/// Returns the characters of |string| between |start| and |end|, with each run of letters
/// capitalised.
/// @lisp
/// (string-titlecase "the OLD oak") => "The Old Oak"
/// @end lisp
/// doc>
#[primitive("string-titlecase", safe, pure)]
fn string_titlecase(
    vm: &mut Vm,
    string: Str,
    start: Option<usize>,
    end: Option<usize>,
) -> Result<String> {
    mapped(vm, string, start, end, title)
}

family! {
    /// <doc EXT string-upcase! string-downcase! string-foldcase! string-titlecase!
    /// (string-upcase! string [start [end]])
    /// (string-downcase! string [start [end]])
    /// (string-foldcase! string [start [end]])
    /// (string-titlecase! string [start [end]])
    ///
    /// Change the case of |string| between |start| and |end|, in place. Its length may change.
    /// @lisp
    /// (let ((s (string-copy "old oak"))) (string-upcase! s 4) s) => "old OAK"
    /// @end lisp
    /// doc>
    fn(vm: &mut Vm, string: Str, start: Option<usize>, end: Option<usize>) -> Result<()>;
    "string-upcase!" => map_in_place(vm, string, start, end, str::to_uppercase);
    "string-downcase!" => map_in_place(vm, string, start, end, str::to_lowercase);
    "string-foldcase!" => map_in_place(vm, string, start, end, fold);
    "string-titlecase!" => map_in_place(vm, string, start, end, title);
}

//! Hash tables. Those that compare keys with a Scheme procedure go through `boot/hash-tables`,
//! which finds the stored key and its hash, and comes back through the `%hashed-` primitives.

mod default_hash;
mod table;

use stklos_runtime::heap::{Heap, Kind, Object, PAIR_BYTES, number};
use stklos_runtime::primitive::{
    Callable, FromValue, Kinds, Reply, Result, Throw, convert, primitive,
};
use stklos_runtime::{Value, Vm};

use crate::equivalence::equal_hash;
use crate::lists::list_of;
use crate::sequence::mutable;
use table::{Cursor, Hash, Table};

/// The size of a hash table, and its keys with their values.
pub fn entries_of(value: Value) -> Option<(usize, impl Iterator<Item = (Value, Value)>)> {
    Table::from_value(value).map(|table| (table.len(), table.entries()))
}

/// For a table that has been copied from another heap. A key that this heap had already, such as a
/// standard class, has a hash of its own here.
pub fn rehash(heap: &mut Heap, table: Value) -> Result<()> {
    convert::<Table>(table)?.rehash(heap)
}

/// A new table that compares keys with `eq?`.
pub(crate) fn eq_table(vm: &mut Vm) -> Result<Object> {
    make_hash_table(vm, None, None)
}

/// Adds an entry to such a table.
pub(crate) fn insert(vm: &mut Vm, table: Value, key: Value, value: Value) -> Result<()> {
    set(vm, convert(table)?, key, value)
}

/// What a program's hash function returned.
impl FromValue for Hash {
    const EXPECTED: &'static str = "an exact integer from the hash function";
    const KINDS: Kinds = Kinds::EXACT_INTEGER;

    fn from_value(value: Value) -> Option<Hash> {
        number::hash(value)
            .filter(|_| value.is_fixnum() || value.is(Kind::Bignum))
            .map(Hash::mixing)
    }
}

/// The hash of the key. For a custom table, it bails out to the built-in named `otherwise`.
#[inline]
fn hash(vm: &mut Vm, table: Table, key: Value, otherwise: &str, rest: &[Value]) -> Result<Hash> {
    let hand_over = || Throw::bail_out(otherwise, &[&[table.0.value(), key], rest].concat());
    table.hash(&mut vm.heap, key)?.ok_or_else(hand_over)
}

/// <doc EXT make-hash-table
/// (make-hash-table)
/// (make-hash-table same?)
/// (make-hash-table same? hash)
///
/// Returns an empty hash table whose keys are compared by |same?|, which defaults to |eq?|.
/// |hash| must give one exact integer for keys that are the same. A standard equivalence needs
/// none, and for one of your own it defaults to |hash-table-hash|. Tables on |eq?|, |eqv?|,
/// |equal?|, |string=?| and |string-ci=?| are the fastest. One on an equivalence of collections,
/// such as |char-set=|, is searched key by key unless it has a |hash|. A table keeps its entries
/// in the order in which they were added.
/// @lisp
/// (define ages (make-hash-table string=?))
/// (hash-table-set! ages "oak" 300)
/// (hash-table-ref ages "oak") => 300
/// @end lisp
/// doc>
#[primitive("make-hash-table", safe, result = TABLE)]
fn make_hash_table(vm: &mut Vm, same: Option<Callable>, hash: Option<Callable>) -> Result<Object> {
    let same = same.map_or_else(|| vm.primitive_value("eq?"), |given| Ok(given.0))?;
    let hash = hash.map_or_else(|| default_hash::suited_to(vm, same), |given| Ok(given.0))?;
    Ok(Table::new(&mut vm.heap, same, hash).0)
}

/// <doc EXT hash-table?
/// (hash-table? obj)
///
/// Tells whether |obj| is a hash table.
/// doc>
#[primitive("hash-table?", safe, holds_for = TABLE)]
fn is_hash_table(value: Value) -> bool {
    value.is(Kind::HashTable)
}

/// <doc EXT hash-table-hash
/// (hash-table-hash obj)
///
/// Returns a non-negative fixnum that is the same for objects that are |equal?|. An instance of a
/// class counts by its identity, so one with an |object-equal?| method needs a hash of its own.
/// @lisp
/// (= (hash-table-hash (list "a")) (hash-table-hash (list "a"))) => #t
/// @end lisp
/// doc>
#[primitive("hash-table-hash", safe, result = FIXNUM)]
fn hash_table_hash(vm: &mut Vm, value: Value) -> Value {
    Hash::mixing(equal_hash(&mut vm.heap, value)).0
}

/// <doc EXT hash-table-set! hash-table-put!
/// (hash-table-set! table key value)
/// (hash-table-put! table key value)
///
/// Make |value| the value of |key| in |table|.
/// doc>
#[primitive("hash-table-set!", "hash-table-put!", safe)]
fn set(vm: &mut Vm, table: Table, key: Value, value: Value) -> Result<()> {
    mutable(table.0)?;
    let hash = hash(vm, table, key, "%custom-table-set!", &[value])?;
    table.set(&mut vm.heap, key, hash, value)
}

/// <doc EXT hash-table-ref
/// (hash-table-ref table key)
/// (hash-table-ref table key thunk)
///
/// Returns the value of |key| in |table|. If it has none, the result is that of calling |thunk|,
/// or an error when there is no |thunk|.
/// @lisp
/// (hash-table-ref (make-hash-table) 'oak (lambda () 'unknown)) => unknown
/// @end lisp
/// doc>
#[primitive("hash-table-ref", safe, setter = "hash-table-set!")]
fn lookup(vm: &mut Vm, table: Table, key: Value, thunk: Option<Callable>) -> Result<Reply> {
    let thunk = thunk.map(|thunk| thunk.0);
    let hash = hash(vm, table, key, "%custom-table-ref", thunk.as_slice())?;
    match (table.get(key, hash), thunk) {
        (Some(value), _) => Ok(Reply::value(value)),
        (None, Some(thunk)) => Ok(Reply::call(thunk, &[])),
        (None, None) => Err(Throw::about("no value for the key", &[key])),
    }
}

/// <doc EXT hash-table-ref/default
/// (hash-table-ref/default table key default)
///
/// Returns the value of |key| in |table|, or |default| if it has none.
/// doc>
#[primitive("hash-table-ref/default", safe)]
fn lookup_or(vm: &mut Vm, table: Table, key: Value, default: Value) -> Result<Value> {
    let hash = hash(vm, table, key, "%custom-table-ref/default", &[default])?;
    Ok(hashed_lookup(table, key, hash, default))
}

/// <doc EXT hash-table-get
/// (hash-table-get table key)
/// (hash-table-get table key default)
///
/// An older name for |hash-table-ref/default|, or without |default| for |hash-table-ref|.
/// doc>
#[primitive("hash-table-get", safe)]
fn get(vm: &mut Vm, table: Table, key: Value, default: Option<Value>) -> Result<Reply> {
    match default {
        Some(default) => lookup_or(vm, table, key, default).map(Reply::value),
        None => lookup(vm, table, key, None),
    }
}

/// <doc EXT hash-table-exists?
/// (hash-table-exists? table key)
///
/// Tells whether |key| has a value in |table|.
/// doc>
#[primitive("hash-table-exists?", safe)]
fn exists(vm: &mut Vm, table: Table, key: Value) -> Result<bool> {
    Ok(table.get(key, hash(vm, table, key, "%custom-table-exists?", &[])?).is_some())
}

/// <doc EXT hash-table-delete! hash-table-remove!
/// (hash-table-delete! table key)
/// (hash-table-remove! table key)
///
/// Remove |key| and its value from |table|, if it is there.
/// doc>
#[primitive("hash-table-delete!", "hash-table-remove!", safe)]
fn delete(vm: &mut Vm, table: Table, key: Value) -> Result<()> {
    mutable(table.0)?;
    let hash = hash(vm, table, key, "%custom-table-delete!", &[])?;
    table.delete(&mut vm.heap, key, hash)
}

/// <doc EXT hash-table-clear!
/// (hash-table-clear! table)
///
/// Removes every entry of |table|.
/// doc>
#[primitive("hash-table-clear!", safe)]
fn clear(vm: &mut Vm, table: Table) -> Result<()> {
    mutable(table.0).map(|_| table.clear(&mut vm.heap))
}

/// <doc EXT hash-table-size
/// (hash-table-size table)
///
/// Returns the number of entries in |table|.
/// doc>
#[primitive("hash-table-size", safe)]
fn size(table: Table) -> usize {
    table.len()
}

/// <doc EXT hash-table-copy
/// (hash-table-copy table)
///
/// Returns a new, mutable table with the entries and the procedures of |table|.
/// doc>
#[primitive("hash-table-copy", safe, result = TABLE)]
fn copy(vm: &mut Vm, table: Table) -> Result<Object> {
    let copy = Table::new(&mut vm.heap, table.equivalence(), table.hash_function());
    copy.refill(&mut vm.heap, table).map(|()| copy.0)
}

/// <doc EXT hash-table->alist hash-table->list
/// (hash-table->alist table)
/// (hash-table->list table)
///
/// Return a list with a new pair of key and value for each entry of |table|.
/// @lisp
/// (hash-table->alist (alist->hash-table '((a . 1) (b . 2)))) => ((a . 1) (b . 2))
/// @end lisp
/// doc>
/// @signature hash-table->alist (hash-table) -> list[pair]
/// @signature hash-table->list (hash-table) -> list[pair]
#[primitive("hash-table->alist", "hash-table->list", safe, result = LIST)]
fn to_alist(vm: &mut Vm, table: Table) -> Result<Value> {
    vm.heap.reserve(table.len(), 2 * PAIR_BYTES)?;
    Ok(table.entries().rfold(Value::NIL, |rest, (key, value)| {
        let entry = vm.heap.cons(key, value);
        vm.heap.cons(entry, rest)
    }))
}

/// <doc EXT hash-table-keys
/// (hash-table-keys table)
///
/// Returns a list of the keys of |table|.
/// doc>
/// @signature hash-table-keys (hash-table) -> list[any]
#[primitive("hash-table-keys", safe, result = LIST)]
fn keys(vm: &mut Vm, table: Table) -> Result<Value> {
    vm.heap.reserve(table.len(), PAIR_BYTES)?;
    Ok(list_of(&mut vm.heap, table.entries().map(|(key, _)| key)))
}

/// <doc EXT hash-table-values
/// (hash-table-values table)
///
/// Returns a list of the values in |table|, in the order of its keys.
/// doc>
/// @signature hash-table-values (hash-table) -> list[any]
#[primitive("hash-table-values", safe, result = LIST)]
fn values(vm: &mut Vm, table: Table) -> Result<Value> {
    vm.heap.reserve(table.len(), PAIR_BYTES)?;
    Ok(list_of(&mut vm.heap, table.entries().map(|(_, value)| value)))
}

/// <doc EXT hash-table-equivalence-function
/// (hash-table-equivalence-function table)
///
/// Returns the procedure by which |table| compares keys.
/// doc>
#[primitive("hash-table-equivalence-function", safe, result = PROCEDURE)]
fn equivalence_function(table: Table) -> Value {
    table.equivalence()
}

/// <doc EXT hash-table-hash-function
/// (hash-table-hash-function table)
///
/// Returns the hash function that |table| was made with.
/// doc>
#[primitive("hash-table-hash-function", safe, result = PROCEDURE)]
fn hash_function(table: Table) -> Value {
    table.hash_function()
}

/// <doc EXT hash-table-mutable?
/// (hash-table-mutable? table)
///
/// Tells whether |table| may be changed.
/// doc>
#[primitive("hash-table-mutable?", safe)]
fn is_mutable(table: Table) -> bool {
    !table.0.is_immutable()
}

/// <doc EXT hash-table-immutable!
/// (hash-table-immutable! table)
///
/// Makes any later change to |table| an error.
/// doc>
#[primitive("hash-table-immutable!", safe)]
fn make_immutable(table: Table) {
    table.0.make_immutable();
}

/// <doc EXT %hash-table-last
/// (%hash-table-last table)
///
/// Returns the newest entry of |table| as a pair of key and value, or |#f|, in constant time.
/// doc>
#[primitive("%hash-table-last", safe)]
fn last_entry(vm: &mut Vm, table: Table) -> Option<Value> {
    table.entries().next_back().map(|(key, value)| vm.heap.cons(key, value))
}

/// <doc EXT %hash-table-first
/// (%hash-table-first table)
///
/// Returns a cursor on the oldest entry of |table|, or |#f|. A cursor is a vector that starts with
/// a key and its value.
/// doc>
#[primitive("%hash-table-first", safe)]
fn first_cursor(vm: &mut Vm, table: Table) -> Option<Value> {
    table.first_cursor(&mut vm.heap)
}

/// <doc EXT %hash-table-next
/// (%hash-table-next cursor)
///
/// Returns a cursor on the entry after that of |cursor|, or |#f|.
/// doc>
#[primitive("%hash-table-next", safe)]
fn next_cursor(vm: &mut Vm, cursor: Cursor) -> Option<Value> {
    cursor.advance(&mut vm.heap)
}

/// <doc EXT %hash-table-key-hash
/// (%hash-table-key-hash table key)
///
/// Returns the fixnum under which |table| files |key|, or |#f| if its hash function decides that.
/// doc>
#[primitive("%hash-table-key-hash", safe)]
fn key_hash(vm: &mut Vm, table: Table, key: Value) -> Result<Option<Value>> {
    Ok(table.hash(&mut vm.heap, key)?.map(|hash| hash.0))
}

/// <doc EXT %hash-table-bucket-sizes
/// (%hash-table-bucket-sizes table)
///
/// Returns a list of the number of entries in each bucket of |table|.
/// doc>
#[primitive("%hash-table-bucket-sizes", safe)]
fn bucket_sizes(table: Table) -> Vec<usize> {
    table.bucket_sizes().collect()
}

/// <doc EXT %hashed-keys
/// (%hashed-keys table hash)
///
/// Returns the keys of a custom table for which its hash function gave |hash|.
/// doc>
#[primitive("%hashed-keys", safe)]
fn hashed_keys(vm: &mut Vm, table: Table, hash: Hash) -> Value {
    table.keys_with(hash).fold(Value::NIL, |rest, key| vm.heap.cons(key, rest))
}

/// <doc EXT %hashed-ref
/// (%hashed-ref table key hash default)
///
/// Returns the value of this very key in a custom table, or |default|.
/// doc>
#[primitive("%hashed-ref", safe)]
fn hashed_lookup(table: Table, key: Value, hash: Hash, default: Value) -> Value {
    table.get(key, hash).unwrap_or(default)
}

/// <doc EXT %hashed-set!
/// (%hashed-set! table key hash value)
///
/// Sets the value of this very key in a custom table.
/// doc>
#[primitive("%hashed-set!", safe)]
fn hashed_set(vm: &mut Vm, table: Table, key: Value, hash: Hash, value: Value) -> Result<()> {
    table.set(&mut vm.heap, key, hash, value)
}

/// <doc EXT %hashed-delete!
/// (%hashed-delete! table key hash)
///
/// Removes this very key from a custom table.
/// doc>
#[primitive("%hashed-delete!", safe)]
fn hashed_delete(vm: &mut Vm, table: Table, key: Value, hash: Hash) -> Result<()> {
    table.delete(&mut vm.heap, key, hash)
}

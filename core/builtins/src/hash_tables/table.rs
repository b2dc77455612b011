//! The layout of a hash table. Entries lie in one vector, in the order in which they were added,
//! and each bucket is a chain of indexes through it. Adding an entry thus allocates nothing.

use stklos_runtime::Value;
use stklos_runtime::heap::{Heap, Kind, Object, Str};
use stklos_runtime::primitive::{FromValue, Intrinsic, Kinds, Primitive, Result, convert};

use crate::equivalence::{equal, equal_hash, eqv, eqv_hash, same_string, text_hash};
use crate::string_case::folded_chars;

// The slots of a table.
const BUCKETS: usize = 0;
const ENTRIES: usize = 1;
const COUNT: usize = 2;
/// How much of `ENTRIES` has been used, by deleted entries too.
const END: usize = 3;
const KEYS: usize = 4;
const EQUIVALENCE: usize = 5;
const HASH_FUNCTION: usize = 6;

// The slots of an entry. A deleted one has the key `UNBOUND`, and its `NEXT` lets a walk skip
// ahead: all the entries before the one that it names are deleted too.
const KEY: usize = 0;
const VALUE: usize = 1;
const HASH: usize = 2;
const NEXT: usize = 3;
const ENTRY_SIZE: usize = 4;

const SMALLEST_CAPACITY: usize = 4;

/// How keys are compared.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Keys {
    Eq,
    Eqv,
    Equal,
    String,
    FoldedString,
    /// Scheme code finds the stored key, which is then looked up by identity.
    Custom,
}

impl Keys {
    const ALL: [Keys; 6] =
        [Keys::Eq, Keys::Eqv, Keys::Equal, Keys::String, Keys::FoldedString, Keys::Custom];

    pub(super) fn compared_by(equivalence: Value) -> Keys {
        match equivalence.as_primitive().and_then(Primitive::intrinsic) {
            Some(Intrinsic::IsEq) => Keys::Eq,
            Some(Intrinsic::IsEqv) => Keys::Eqv,
            Some(Intrinsic::IsEqual) => Keys::Equal,
            Some(Intrinsic::IsStringEqual) => Keys::String,
            Some(Intrinsic::IsFoldedStringEqual) => Keys::FoldedString,
            _ => Keys::Custom,
        }
    }

    #[inline]
    fn same(self, a: Value, b: Value) -> bool {
        let strings = || a.as_string().zip(b.as_string());
        a == b
            || match self {
                Keys::Eq | Keys::Custom => false,
                Keys::Eqv => eqv(a, b),
                Keys::Equal => equal(a, b),
                Keys::String => strings().is_some_and(|(a, b)| same_string(a, b)),
                Keys::FoldedString => {
                    strings().is_some_and(|(a, b)| folded_chars(a).eq(folded_chars(b)))
                }
            }
    }
}

/// A well-mixed hash that is a non-negative fixnum.
#[derive(Clone, Copy)]
pub(super) struct Hash(pub(super) Value);

impl Hash {
    #[inline]
    pub(super) fn mixing(bits: u64) -> Hash {
        let product = u128::from(bits) * 0x9e37_79b9_7f4a_7c15;
        Hash(Value::fixnum(((product as u64 ^ (product >> 64) as u64) >> 3) as i64))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Table(pub(super) Object);

impl FromValue for Table {
    const EXPECTED: &'static str = "a hash table";
    const KINDS: Kinds = Kinds::TABLE;

    #[inline]
    fn from_value(value: Value) -> Option<Table> {
        value.as_kind(Kind::HashTable).map(Table)
    }
}

fn number(n: usize) -> Value {
    Value::fixnum(n as i64)
}

/// A link is the index at which an entry starts, or `#f`.
#[inline]
fn follow(link: Value) -> Option<usize> {
    link.as_fixnum().map(|index| index as usize)
}

impl Table {
    pub(super) fn new(heap: &mut Heap, equivalence: Value, hash_function: Value) -> Table {
        let (keys, none) = (number(Keys::compared_by(equivalence) as usize), Value::FALSE);
        let slots = [none, none, number(0), number(0), keys, equivalence, hash_function];
        let table = Table(heap.object(Kind::HashTable, &slots));
        table.clear(heap);
        table
    }

    #[inline]
    fn number(self, slot: usize) -> usize {
        follow(self.0.get(slot)).unwrap_or(0)
    }

    #[inline]
    fn vector(self, slot: usize) -> Object {
        self.0.get(slot).as_object().expect("a table's buckets and entries are vectors")
    }

    #[inline]
    pub(super) fn keys(self) -> Keys {
        Keys::ALL[self.number(KEYS)]
    }

    pub(super) fn len(self) -> usize {
        self.number(COUNT)
    }

    pub(super) fn equivalence(self) -> Value {
        self.0.get(EQUIVALENCE)
    }

    pub(super) fn hash_function(self) -> Value {
        self.0.get(HASH_FUNCTION)
    }

    /// `None` when only Scheme code can compute it.
    #[inline]
    pub(super) fn hash(self, heap: &mut Heap, key: Value) -> Result<Option<Hash>> {
        Ok(Some(Hash::mixing(match self.keys() {
            Keys::Eq => heap.eq_hash(key),
            Keys::Equal if key.is_pointer() => equal_hash(heap, key),
            Keys::Eqv | Keys::Equal => eqv_hash(heap, key),
            Keys::String => text_hash(convert::<Str>(key)?.chars()),
            Keys::FoldedString => text_hash(folded_chars(convert(key)?)),
            Keys::Custom => return Ok(None),
        })))
    }

    #[inline]
    fn bucket(self, hash: Hash) -> usize {
        follow(hash.0).unwrap_or(0) & (self.vector(BUCKETS).len() - 1)
    }

    #[inline]
    fn chain(self, bucket: usize) -> impl Iterator<Item = usize> {
        let entries = self.vector(ENTRIES);
        let first = follow(self.vector(BUCKETS).get(bucket));
        std::iter::successors(first, move |entry| follow(entries.get(entry + NEXT)))
    }

    #[inline]
    fn entries_with(self, hash: Hash) -> impl Iterator<Item = usize> {
        let entries = self.vector(ENTRIES);
        self.chain(self.bucket(hash)).filter(move |entry| entries.get(entry + HASH) == hash.0)
    }

    pub(super) fn keys_with(self, hash: Hash) -> impl Iterator<Item = Value> {
        self.entries_with(hash).map(move |entry| self.vector(ENTRIES).get(entry + KEY))
    }

    #[inline]
    fn find(self, key: Value, hash: Hash) -> Option<usize> {
        let (keys, entries) = (self.keys(), self.vector(ENTRIES));
        self.entries_with(hash).find(|entry| keys.same(key, entries.get(entry + KEY)))
    }

    #[inline]
    pub(super) fn get(self, key: Value, hash: Hash) -> Option<Value> {
        self.find(key, hash).map(|entry| self.vector(ENTRIES).get(entry + VALUE))
    }

    pub(super) fn set(self, heap: &mut Heap, key: Value, hash: Hash, value: Value) -> Result<()> {
        if let Some(entry) = self.find(key, hash) {
            heap.set(self.vector(ENTRIES), entry + VALUE, value);
            return Ok(());
        }
        if self.number(END) == self.vector(ENTRIES).len() {
            self.refill(heap, self)?;
        }
        self.push(heap, key, hash, value);
        Ok(())
    }

    fn push(self, heap: &mut Heap, key: Value, hash: Hash, value: Value) {
        let (buckets, entries) = (self.vector(BUCKETS), self.vector(ENTRIES));
        let (bucket, entry) = (self.bucket(hash), self.number(END));
        heap.set(entries, entry + KEY, key);
        heap.set(entries, entry + VALUE, value);
        heap.set(entries, entry + HASH, hash.0);
        heap.set(entries, entry + NEXT, buckets.get(bucket));
        heap.set(buckets, bucket, number(entry));
        heap.set(self.0, END, number(entry + ENTRY_SIZE));
        heap.set(self.0, COUNT, number(self.len() + 1));
    }

    pub(super) fn delete(self, heap: &mut Heap, key: Value, hash: Hash) -> Result<()> {
        let Some(entry) = self.find(key, hash) else { return Ok(()) };
        let (bucket, entries) = (self.bucket(hash), self.vector(ENTRIES));
        let next = entries.get(entry + NEXT);
        match self.chain(bucket).take_while(|&other| other != entry).last() {
            Some(previous) => heap.set(entries, previous + NEXT, next),
            None => heap.set(self.vector(BUCKETS), bucket, next),
        }
        heap.set(entries, entry + KEY, Value::UNBOUND);
        heap.set(entries, entry + VALUE, Value::FALSE);
        heap.set(entries, entry + NEXT, number(entry + ENTRY_SIZE));
        heap.set(self.0, COUNT, number(self.len() - 1));
        // The last entry is always a live one, so that it can be found at once.
        let mut starts = (0..self.number(END)).step_by(ENTRY_SIZE);
        let last = starts.rfind(|entry| entries.get(entry + KEY) != Value::UNBOUND);
        heap.set(self.0, END, number(last.map_or(0, |entry| entry + ENTRY_SIZE)));
        let is_sparse = 16 * (self.len() + SMALLEST_CAPACITY) < self.vector(BUCKETS).len();
        if is_sparse { self.refill(heap, self) } else { Ok(()) }
    }

    pub(super) fn clear(self, heap: &mut Heap) {
        self.reset(heap, SMALLEST_CAPACITY);
    }

    fn reset(self, heap: &mut Heap, capacity: usize) {
        for (slot, length) in [(BUCKETS, capacity), (ENTRIES, capacity * ENTRY_SIZE)] {
            let vector = heap.filled(Kind::Vector, length, Value::FALSE);
            heap.set(self.0, slot, vector.value());
        }
        heap.set(self.0, COUNT, number(0));
        heap.set(self.0, END, number(0));
    }

    /// Gives this table the entries of `source`, which may be itself, and room for half as many more.
    pub(super) fn refill(self, heap: &mut Heap, source: Table) -> Result<()> {
        let capacity = (source.len() * 3 / 2).max(SMALLEST_CAPACITY).next_power_of_two();
        heap.reserve(capacity, (ENTRY_SIZE + 1) * size_of::<Value>())?;
        let entries = source.hashed_entries();
        self.reset(heap, capacity);
        entries.for_each(|(key, hash, value)| self.push(heap, key, hash, value));
        Ok(())
    }

    /// Computes the hashes again, unless only Scheme code can.
    pub(super) fn rehash(self, heap: &mut Heap) -> Result<()> {
        let (entries, capacity) = (self.hashed_entries(), self.vector(BUCKETS).len());
        self.reset(heap, capacity);
        for (key, old_hash, value) in entries {
            let hash = self.hash(heap, key)?.unwrap_or(old_hash);
            self.push(heap, key, hash, value);
        }
        Ok(())
    }

    fn hashed_entries(self) -> impl DoubleEndedIterator<Item = (Value, Hash, Value)> {
        let entries = self.vector(ENTRIES);
        let read = move |entry| {
            (entries.get(entry + KEY), Hash(entries.get(entry + HASH)), entries.get(entry + VALUE))
        };
        (0..self.number(END))
            .step_by(ENTRY_SIZE)
            .map(read)
            .filter(|entry| entry.0 != Value::UNBOUND)
    }

    /// The keys and values, oldest first.
    pub(super) fn entries(self) -> impl DoubleEndedIterator<Item = (Value, Value)> {
        self.hashed_entries().map(|(key, _, value)| (key, value))
    }

    pub(super) fn first_cursor(self, heap: &mut Heap) -> Option<Value> {
        Cursor { entries: self.vector(ENTRIES), next: 0, end: self.number(END) }.advance(heap)
    }

    pub(super) fn bucket_sizes(self) -> impl Iterator<Item = usize> {
        (0..self.vector(BUCKETS).len()).map(move |bucket| self.chain(bucket).count())
    }
}

/// A place in a walk. It holds the entries rather than the table, so that no entry is missed if the
/// table is rebuilt meanwhile. Scheme sees a vector of a key, its value and these three fields.
#[derive(Clone, Copy)]
pub(super) struct Cursor {
    entries: Object,
    next: usize,
    end: usize,
}

impl FromValue for Cursor {
    const EXPECTED: &'static str = "a cursor in a hash table";

    fn from_value(value: Value) -> Option<Cursor> {
        let slots = value.as_kind(Kind::Vector).filter(|slots| slots.len() == 5)?;
        let entries = slots.get(2).as_kind(Kind::Vector)?;
        let (next, end) = (usize::from_value(slots.get(3))?, usize::from_value(slots.get(4))?);
        let fits = next % ENTRY_SIZE == 0 && end % ENTRY_SIZE == 0 && end <= entries.len();
        fits.then_some(Cursor { entries, next, end })
    }
}

impl Cursor {
    pub(super) fn advance(self, heap: &mut Heap) -> Option<Value> {
        let Cursor { entries, next, end } = self;
        let mut entry = next;
        while entry < end && entries.get(entry + KEY) == Value::UNBOUND {
            entry = follow(entries.get(entry + NEXT))?;
        }
        if entry >= end {
            return None;
        }
        // Remember the skip. Otherwise a program that keeps deleting the first entry would walk
        // over all the deleted ones each time.
        if entry > next {
            heap.set(entries, next + NEXT, number(entry));
        }
        let (key, value) = (entries.get(entry + KEY), entries.get(entry + VALUE));
        Some(heap.vector(&[key, value, entries.value(), number(entry + ENTRY_SIZE), number(end)]))
    }
}

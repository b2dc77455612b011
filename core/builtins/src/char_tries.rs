//! Character sets as persistent radix tries, so that a set shares what it has in common with the
//! one that it was made from.
//!
//! A node stands for an aligned block of code points. It is `#f` if it has none of them and `#t` if
//! it has all. Otherwise it is a fixnum with a bit for each of 32 codes, or for a larger block a
//! vector of its number of members and 16 children. A set has only one such form, so `equal?` and
//! hash tables work on it.

use stklos_runtime::heap::{Heap, Kind, Object};
use stklos_runtime::primitive::{Result, Vector, primitive};
use stklos_runtime::{Value, Vm};

use crate::family::family;
use crate::sequence::convert_all;

const LEAF_WIDTH: usize = 32;
const CHILDREN: usize = 16;
/// Enough for every code point.
const ROOT_WIDTH: usize = LEAF_WIDTH * CHILDREN.pow(4);

#[derive(Clone, Copy)]
struct Node {
    value: Value,
    /// The number of code points in its block.
    width: usize,
}

impl Node {
    fn root(value: Value) -> Node {
        Node { value, width: ROOT_WIDTH }
    }

    fn branch(self) -> Option<Object> {
        self.value.as_kind(Kind::Vector).filter(|slots| slots.len() == 1 + CHILDREN)
    }

    fn child(self, index: usize) -> Node {
        let value = self.branch().map_or(self.value, |slots| slots.get(1 + index));
        Node { value, width: self.width / CHILDREN }
    }

    /// Whether `bits` describes the whole node.
    fn is_flat(self) -> bool {
        self.width == LEAF_WIDTH || self.branch().is_none()
    }

    fn bits(self) -> u32 {
        let uniform = if self.value == Value::TRUE { u32::MAX } else { 0 };
        self.value.as_fixnum().map_or(uniform, |bits| bits as u32)
    }

    fn size(self) -> usize {
        match self.branch() {
            Some(slots) => slots.get(0).as_fixnum().map_or(0, |size| size as u32 as usize),
            None => self.bits().count_ones() as usize * (self.width / LEAF_WIDTH),
        }
    }

    /// The first offset from `from` on whose membership is `wanted`.
    fn next(self, from: usize, wanted: bool) -> Option<usize> {
        if self.is_flat() {
            let bits = if wanted { self.bits() } else { !self.bits() };
            let ahead = bits >> (from % LEAF_WIDTH);
            return (ahead != 0).then(|| from + ahead.trailing_zeros() as usize);
        }
        let step = self.width / CHILDREN;
        (from / step..CHILDREN).find_map(|index| {
            let start = index * step;
            Some(start + self.child(index).next(from.saturating_sub(start), wanted)?)
        })
    }

    fn is_within(self, other: Node) -> bool {
        if self.is_flat() && other.is_flat() {
            return self.bits() & !other.bits() == 0;
        }
        self.value == other.value
            || self.size() == 0
            || self.size() <= other.size()
                && (0..CHILDREN).all(|index| self.child(index).is_within(other.child(index)))
    }
}

fn leaf(bits: u32) -> Value {
    match bits {
        0 => Value::FALSE,
        u32::MAX => Value::TRUE,
        _ => Value::fixnum(bits.into()),
    }
}

fn branch(
    heap: &mut Heap,
    width: usize,
    mut child: impl FnMut(&mut Heap, usize) -> Value,
) -> Value {
    let (mut slots, mut size) = ([Value::FALSE; 1 + CHILDREN], 0);
    for (index, slot) in slots[1..].iter_mut().enumerate() {
        *slot = child(heap, index);
        size += Node { value: *slot, width: width / CHILDREN }.size();
    }
    slots[0] = Value::fixnum(size as i64);
    match size {
        0 => Value::FALSE,
        _ if size == width => Value::TRUE,
        _ => heap.vector(&slots),
    }
}

fn from_bounds(heap: &mut Heap, bounds: &[usize], start: usize, width: usize) -> Value {
    let passed = bounds.partition_point(|&bound| bound <= start);
    let initial = if passed % 2 == 1 { u32::MAX } else { 0 };
    let mut inside = bounds[passed..].iter().take_while(|&&bound| bound < start + width).peekable();
    if width == LEAF_WIDTH || inside.peek().is_none() {
        return leaf(inside.fold(initial, |bits, bound| bits ^ (u32::MAX << (bound % LEAF_WIDTH))));
    }
    let step = width / CHILDREN;
    branch(heap, width, |heap, index| from_bounds(heap, bounds, start + index * step, step))
}

/// `keep` is the operation on bits. Only the blocks that both sets partly fill are looked into.
fn combine(heap: &mut Heap, a: Node, b: Node, keep: fn(u32, u32) -> u32) -> Value {
    if a.is_flat() && b.is_flat() {
        return leaf(keep(a.bits(), b.bits()));
    }
    // If one set is uniform here, or the two are the same, the result depends on one node alone.
    // This is that node, the result where it has no member, and the result where it has.
    let decider = if a.is_flat() {
        Some((b, keep(a.bits(), 0), keep(a.bits(), u32::MAX)))
    } else if b.is_flat() {
        Some((a, keep(0, b.bits()), keep(u32::MAX, b.bits())))
    } else {
        (a.value == b.value).then(|| (a, 0, keep(u32::MAX, u32::MAX)))
    };
    match decider {
        Some((_, clear, set)) if clear == set => leaf(set),
        Some((node, 0, _)) => node.value,
        _ => branch(heap, a.width, |heap, i| combine(heap, a.child(i), b.child(i), keep)),
    }
}

/// <doc EXT %bounds->char-trie
/// (%bounds->char-trie bounds)
///
/// Returns the trie of the characters within |bounds|.
/// doc>
#[primitive("%bounds->char-trie", safe)]
fn bounds_to_trie(vm: &mut Vm, Vector(bounds): Vector) -> Result<Value> {
    Ok(from_bounds(&mut vm.heap, &convert_all(bounds.iter())?, 0, ROOT_WIDTH))
}

/// <doc EXT %char-trie-contains?
/// (%char-trie-contains? trie char)
///
/// Tells whether |char| is in |trie|.
/// doc>
#[primitive("%char-trie-contains?", safe)]
fn contains(trie: Value, c: char) -> bool {
    let mut node = Node::root(trie);
    while !node.is_flat() {
        node = node.child((c as usize >> (node.width / CHILDREN).ilog2()) % CHILDREN);
    }
    (node.bits() >> (c as usize % LEAF_WIDTH)) & 1 == 1
}

/// <doc EXT %char-trie-size
/// (%char-trie-size trie)
///
/// Returns the number of characters in |trie|.
/// doc>
#[primitive("%char-trie-size", safe)]
fn size(trie: Value) -> usize {
    Node::root(trie).size()
}

/// <doc EXT %char-trie-next
/// (%char-trie-next trie code member?)
///
/// Returns the first code from |code| on that is in |trie|, or that is not if |member?| is false.
/// Returns |#f| if there is none.
/// doc>
#[primitive("%char-trie-next", safe)]
fn next(trie: Value, code: usize, is_member: bool) -> Option<usize> {
    (code < ROOT_WIDTH).then(|| Node::root(trie).next(code, is_member))?
}

/// <doc EXT %char-trie-subset?
/// (%char-trie-subset? trie other)
///
/// Tells whether every character of |trie| is in |other|.
/// doc>
#[primitive("%char-trie-subset?", safe)]
fn is_subset(trie: Value, other: Value) -> bool {
    Node::root(trie).is_within(Node::root(other))
}

family! {
    /// <doc EXT %char-trie-union %char-trie-intersection %char-trie-difference %char-trie-xor
    /// (%char-trie-union a b)
    /// (%char-trie-intersection a b)
    /// (%char-trie-difference a b)
    /// (%char-trie-xor a b)
    ///
    /// The operations of set algebra, on tries of characters.
    /// doc>
    fn(vm: &mut Vm, a: Value, b: Value) -> Value;
    "%char-trie-union" => combine_roots(vm, a, b, |a, b| a | b);
    "%char-trie-intersection" => combine_roots(vm, a, b, |a, b| a & b);
    "%char-trie-difference" => combine_roots(vm, a, b, |a, b| a & !b);
    "%char-trie-xor" => combine_roots(vm, a, b, |a, b| a ^ b);
}

fn combine_roots(vm: &mut Vm, a: Value, b: Value, keep: fn(u32, u32) -> u32) -> Value {
    combine(&mut vm.heap, Node::root(a), Node::root(b), keep)
}

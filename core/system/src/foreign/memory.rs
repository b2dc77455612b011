//! Memory that C may use and that we free: what `allocate-bytes` gives, and copies of strings.
//!
//! Every pointer that Scheme has into a buffer keeps it, and is checked against its bounds.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::{Rc, Weak};

use rustc_hash::FxHashMap;
use stklos_os::c_memory;
use stklos_runtime::heap::{Kind, Root};
use stklos_runtime::primitive::{Result, Throw};
use stklos_runtime::{Value, Vm};
use stklos_syntax::source::os_text;

use super::weak_table::WeakTable;

pub(super) struct Buffer {
    pub start: usize,
    /// A zero byte follows these, which ends any string in them.
    pub length: usize,
    /// The buffers whose addresses Scheme has stored in this one, by where it stored them.
    kept: RefCell<FxHashMap<usize, Rc<Buffer>>>,
}

thread_local! {
    static BUFFERS: RefCell<BTreeMap<usize, Weak<Buffer>>> = RefCell::default();
}

impl Buffer {
    pub fn zeroed(length: usize) -> Result<Rc<Buffer>> {
        let Some(start) = c_memory::allocate_zeroed(length.saturating_add(1)) else {
            return Err(Throw::error(format!("not enough memory for {length} bytes")));
        };
        let start = start.as_ptr() as usize;
        let buffer = Rc::new(Buffer { start, length, kept: RefCell::default() });
        BUFFERS.with_borrow_mut(|buffers| buffers.insert(start, Rc::downgrade(&buffer)));
        Ok(buffer)
    }

    fn holding(bytes: &[u8]) -> Result<Rc<Buffer>> {
        let buffer = Buffer::zeroed(bytes.len())?;
        buffer.fill(bytes);
        Ok(buffer)
    }

    fn fill(&self, bytes: &[u8]) {
        // SAFETY: no more than the buffer's own memory is written.
        unsafe { (self.start as *mut u8).copy_from(bytes.as_ptr(), bytes.len().min(self.length)) };
    }

    /// The buffer that the address is in, or at the end of.
    pub fn around(address: usize) -> Option<Rc<Buffer>> {
        let below = BUFFERS.with_borrow(|all| all.range(..=address).next_back()?.1.upgrade());
        below.filter(|buffer| address <= buffer.start + buffer.length)
    }

    fn bytes(&self) -> &[u8] {
        // SAFETY: the buffer's own memory. Callers run no foreign code while they look at it.
        unsafe { std::slice::from_raw_parts(self.start as *const u8, self.length) }
    }

    /// Notes that the pointer at `place` now leads into `target`.
    pub fn keep(&self, place: usize, target: Option<Rc<Buffer>>) {
        let mut kept = self.kept.borrow_mut();
        match target.filter(|target| target.start != self.start) {
            Some(target) => kept.insert(place, target),
            None => kept.remove(&place),
        };
    }

    /// Lets go of the buffers that this one keeps. It loops, since a recursive drop of a long chain
    /// would overflow the stack.
    pub fn keep_nothing(&self) {
        let mut loose: Vec<Rc<Buffer>> = self.kept.take().into_values().collect();
        while let Some(buffer) = loose.pop() {
            if let Some(last) = Rc::into_inner(buffer) {
                loose.extend(last.kept.take().into_values());
            }
        }
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        self.keep_nothing();
        let _unless_the_thread_ends = BUFFERS.try_with(|all| all.borrow_mut().remove(&self.start));
        // SAFETY: this came from `allocate_zeroed`.
        unsafe { c_memory::free(self.start as *mut u8) }
    }
}

/// C may keep a pointer to a string for as long as the string lives, so its copy lives as long.
struct Copies(RefCell<WeakTable<Rc<Buffer>>>);

/// The copy that C gets of a string or a bytevector.
pub(super) struct Copy {
    pub buffer: Rc<Buffer>,
    original: Root,
    contents: Vec<u8>,
}

impl Copy {
    pub fn of(vm: &mut Vm, original: Value, contents: Vec<u8>) -> Result<Copy> {
        let copies = vm.state(|_| Copies(RefCell::new(WeakTable::new())));
        let (mut copies, key) = (copies.0.borrow_mut(), vm.heap.identity_hash(original));
        let buffer = match copies.get(key) {
            Some((_, buffer)) if buffer.bytes() == contents => buffer.clone(),
            // Reuse the buffer, since C may still have its address. Not if a call in progress or a
            // C pointer is using its old contents.
            Some((_, buffer))
                if buffer.length == contents.len() && Rc::strong_count(buffer) == 1 =>
            {
                buffer.fill(&contents);
                buffer.clone()
            }
            _ => Buffer::holding(&contents)?,
        };
        copies.insert(&mut vm.heap, key, original, buffer.clone());
        Ok(Copy { buffer, original: vm.heap.root(original), contents })
    }

    /// Gives the original what C has written, unless it is a literal.
    pub fn write_back(self, vm: &mut Vm) {
        let (original, bytes) = (self.original.get(), self.buffer.bytes());
        if bytes == self.contents || original.as_object().is_some_and(|it| it.is_immutable()) {
            return;
        }
        if let Some(string) = original.as_string() {
            let text = os_text::from_bytes(bytes);
            vm.heap.string_resize(string, text.chars().count());
            text.chars().enumerate().for_each(|(index, c)| vm.heap.string_set(string, index, c));
        } else if let Some(bytevector) = original.as_kind(Kind::Bytevector) {
            bytevector.bytes().iter().zip(bytes).for_each(|(place, &byte)| place.set(byte));
        }
    }
}

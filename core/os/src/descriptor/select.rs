//! Waiting with `select`, for macOS. Its `poll` does not support devices, and would say at once that
//! a terminal is ready.

use std::time::Duration;

use rustix::event::{self, FdSetElement, FdSetIter, fd_set_insert, fd_set_num_elements};

use super::{Descriptor, Direction, borrow, in_whole_milliseconds};

/// As `poll`.
pub fn select(watched: &[(Descriptor, Direction)], timeout: Option<Duration>) -> Vec<bool> {
    // One that is closed would fail the whole call. It counts as ready, so that using it fails.
    let is_closed = |it| borrow(it).is_ok_and(|it| rustix::io::fcntl_getfd(it).is_err());
    let closed: Vec<bool> = watched.iter().map(|entry| is_closed(entry.0)).collect();
    if closed.contains(&true) {
        return closed;
    }
    let bound = watched.iter().map(|entry| entry.0 + 1).max().unwrap_or(0).max(0);
    let [mut readable, mut writable] = [Direction::Read, Direction::Write].map(|direction| {
        let mut set = vec![FdSetElement::default(); fd_set_num_elements(watched.len(), bound)];
        let wanted = watched.iter().filter(|entry| entry.0 >= 0 && entry.1 == direction);
        wanted.for_each(|entry| fd_set_insert(&mut set, entry.0));
        set
    });
    let timeout = timeout.map(in_whole_milliseconds);
    // SAFETY: the descriptors are open, and the sets have room for all below `bound`.
    let outcome = unsafe {
        event::select(bound, Some(&mut readable), Some(&mut writable), None, timeout.as_ref())
    };
    let is_ready = |&(descriptor, direction): &(Descriptor, Direction)| {
        let set = if direction == Direction::Read { &readable } else { &writable };
        outcome.is_ok() && FdSetIter::new(set).any(|ready| ready == descriptor)
    };
    watched.iter().map(is_ready).collect()
}

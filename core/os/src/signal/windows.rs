//! Windows has no signals, so none ever comes.

use crate::descriptor::Descriptor;

pub fn is_any_pending() -> bool {
    false
}

pub fn wake_descriptor() -> Option<Descriptor> {
    None
}

pub fn before_termination<Guard>(_clean_up: impl FnOnce() -> Guard + Send + 'static) {}

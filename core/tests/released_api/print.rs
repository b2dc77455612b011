//! `stklos_core::print`.

use std::fmt::Debug;

use stklos_core::heap::Value;
use stklos_core::print::{Style, to_string};
use stklos_core::vm::Vm;

fn style_type(it: &Style) {
    match it {
        Style::Display
        | Style::DisplayShared
        | Style::DisplaySimple
        | Style::Write
        | Style::WriteShared
        | Style::WriteSimple => {}
    }
    implements!(Style: Send + Sync + Clone + Copy + PartialEq + Eq + Debug);
}

fn free_items() {
    let _: fn(&mut Vm, Value, Style) -> String = to_string;
}

//! Listings of bytecode.

use std::fmt::Write;
use std::ops::Range;

use super::Code;

impl Code {
    /// The instructions in `range`, with addresses counted from its start.
    pub fn listing(&self, range: Range<usize>) -> String {
        let mut text = String::new();
        let mut address = range.start;
        while address < range.end
            && let Some(instruction) = self.decode(address)
        {
            let kinds = instruction.opcode.operands();
            let operands = instruction.operands[..kinds.len()].iter().map(i64::to_string);
            let operands = operands.collect::<Vec<_>>().join(" ");
            let name = instruction.opcode.name();
            let _ = write!(text, "{:03}:  {name:<20}", address - range.start);
            if !kinds.is_empty() {
                let _ = write!(text, " {operands}");
            }
            if kinds.starts_with('j') {
                let _ = write!(text, "\t;; ==> {:03}", instruction.target - range.start);
            }
            text.push('\n');
            address = instruction.next;
        }
        let _ = writeln!(text, "{:03}:", range.len());
        text
    }
}

/// `show` gives the text of a constant.
pub fn list_constants<C>(constants: &[C], mut show: impl FnMut(&C) -> String) -> String {
    let mut text = String::from("\nConstants:\n");
    for (index, constant) in constants.iter().enumerate() {
        let _ = writeln!(text, "{index}: {}", show(constant));
    }
    text
}

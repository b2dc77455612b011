//! The input that a port has taken from its source and not yet handed out, for the REPL.

use stklos_runtime::Value;
use stklos_runtime::primitive::{Result, Throw, primitive};

use super::port::Input;

/// <doc EXT %feed-input! Adds text to what a port has read ahead, as if it had been typed. doc>
#[primitive("%feed-input!")]
fn feed_input(port: Input, text: String) -> Result<()> {
    let (mut stream, mut bytes) = (port.stream.borrow_mut(), Vec::new());
    let codec = stream.codec();
    // The port will decode it, so it must be in the port's encoding.
    codec
        .encode(&text, &mut bytes)
        .map_err(|c| Throw::about(format!("{} has no", codec.charset.name()), &[Value::char(c)]))?;
    stream.feed(&bytes);
    Ok(())
}

/// <doc EXT %has-read-ahead? Tells whether a port holds input that nothing has taken. doc>
#[primitive("%has-read-ahead?")]
fn has_read_ahead(port: Input) -> bool {
    port.stream.borrow().next_byte().is_some()
}

/// <doc EXT %drop-read-ahead! Drops the input that a port holds. doc>
#[primitive("%drop-read-ahead!")]
fn drop_read_ahead(port: Input) {
    let mut stream = port.stream.borrow_mut();
    let held = stream.unread().len();
    stream.consume(held);
}

/// <doc EXT %drop-malformed-line! Drops input through a line that is not text, if any is. doc>
#[primitive("%drop-malformed-line!")]
fn drop_malformed_line(port: Input) -> bool {
    port.stream.borrow_mut().drop_malformed_line()
}

//! Any bytes give messages of LSP, DAP and nREPL or are refused, and so do the records of a test
//! run. No message is acted on.

#![no_main]
#![allow(dead_code, reason = "of the programs' modules, only the reading is used")]

#[path = "../../cli/stklos/dap/wire.rs"]
mod dap;
#[path = "../../cli/stklos/nrepl/message.rs"]
mod nrepl;

use stklos_core::harness::protocol::Event;
use tower_lsp_server::jsonrpc::{Request, Response};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // With its header made to fit, since a changed body seldom has the right length.
    let framed = [format!("Content-Length: {}\r\n\r\n", bytes.len()).as_bytes(), bytes].concat();
    assert_eq!(check_lsp(&framed), 1);
    assert_eq!(dap::read_message(&mut &framed[..]), Some(Ok(bytes.to_vec())));

    check_lsp(bytes);
    let mut rest = bytes;
    while dap::read_message(&mut rest).is_some() {}
    let mut rest = bytes;
    while nrepl::read(&mut rest).is_ok() {}
    let _either_is_fine = serde_json::from_slice::<Event>(bytes);
});

/// Returns the number of messages. tower-lsp stops serving at one that it cannot read.
fn check_lsp(input: &[u8]) -> usize {
    let texts = Vec::from_iter(stklos_language_server::messages(input).map(|it| it.to_string()));
    for text in &texts {
        let is_request = serde_json::from_str::<Request>(text).is_ok();
        assert!(is_request || serde_json::from_str::<Response>(text).is_ok(), "{text}");
    }
    texts.len()
}

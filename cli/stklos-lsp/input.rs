//! Standard input, for the commands that can act as filters.

use std::io::{self, Read, Write};

use stklos_core::Diagnostic;
use stklos_core::source::{FileId, LARGEST_FILE_BYTES, Source, Span};

/// Reads standard input as `file`. A filter writes back what it cannot decode, or the editor that
/// runs it would replace the text with nothing.
pub fn read(file: FileId, is_filter: bool) -> Result<Source, Diagnostic> {
    let mut bytes = Vec::new();
    if let Err(cause) = io::stdin().take(LARGEST_FILE_BYTES as u64 + 1).read_to_end(&mut bytes) {
        let message = format!("cannot read standard input: {cause}");
        return Err(Diagnostic::error(Span::NONE, "unreadable-file", message));
    }
    Source::from_reader(file, &bytes[..]).inspect_err(|_| {
        if is_filter && bytes.len() <= LARGEST_FILE_BYTES {
            // The command fails in any case, and the first error is the one to tell.
            let _ = io::stdout().write_all(&bytes).and_then(|()| io::stdout().flush());
        }
    })
}

//! Compiling and searching with PCRE2. The `pcre2` crate has each search check the rest of its text
//! for UTF-8, which makes a run of searches quadratic; a `str` needs no check.

use std::ops::Range;
use std::ptr::null_mut;

use pcre2_sys::*;
use stklos_runtime::primitive::{Result, Throw};

const FIRST_STACK_BYTES: usize = 32 << 10;
const MOST_STACK_BYTES: usize = 8 << 20;

/// Where the whole match and each group lie in the text, in bytes.
pub(super) type Groups = Vec<Option<Range<usize>>>;

pub(super) struct Regexp {
    pub pattern: String,
    code: *mut pcre2_code_8,
}

/// The stack on which compiled patterns backtrack. Either part is null if it could not be made.
struct Context {
    settings: *mut pcre2_match_context_8,
    stack: *mut pcre2_jit_stack_8,
}

thread_local! {
    static CONTEXT: Context = Context::new();
}

impl Context {
    fn new() -> Context {
        // SAFETY: a null stack stands for the default one, and null settings are not written to.
        unsafe {
            let settings = pcre2_match_context_create_8(null_mut());
            let stack = pcre2_jit_stack_create_8(FIRST_STACK_BYTES, MOST_STACK_BYTES, null_mut());
            if !settings.is_null() {
                pcre2_jit_stack_assign_8(settings, None, stack.cast());
            }
            Context { settings, stack }
        }
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        // SAFETY: this owns both, and null may be freed.
        unsafe {
            pcre2_match_context_free_8(self.settings);
            pcre2_jit_stack_free_8(self.stack);
        }
    }
}

fn describe(error: i32) -> String {
    let mut text = [0; 256];
    // SAFETY: the call is given a buffer and its length.
    let length = unsafe { pcre2_get_error_message_8(error, text.as_mut_ptr(), text.len()) };
    String::from_utf8_lossy(&text[..length.max(0) as usize]).into_owned()
}

impl Regexp {
    pub fn new(pattern: &str) -> std::result::Result<Regexp, String> {
        // `\C` can stop inside a character, after which PCRE2's behaviour is undefined.
        let options = PCRE2_UTF | PCRE2_NEVER_BACKSLASH_C;
        let (mut error, mut offset) = (0, 0);
        // SAFETY: the call is given the pattern's length, and places for a fault.
        let code = unsafe {
            pcre2_compile_8(
                pattern.as_ptr(),
                pattern.len(),
                options,
                &raw mut error,
                &raw mut offset,
                null_mut(),
            )
        };
        if code.is_null() {
            let index = pattern.char_indices().take_while(|&(at, _)| at < offset).count();
            return Err(format!("{}, at index {index}", describe(error)));
        }
        // SAFETY: the code was just made. Where this fails, it is interpreted.
        unsafe { pcre2_jit_compile_8(code, PCRE2_JIT_COMPLETE) };
        Ok(Regexp { pattern: pattern.to_owned(), code })
    }

    /// The first match from the byte `start` on.
    pub fn search(&self, text: &str, start: usize) -> Result<Option<Groups>> {
        assert!(text.is_char_boundary(start));
        // An unused group has bounds outside the text, and `\K` can reverse them. Both give `None`.
        let group = |bounds: &[usize]| {
            Some(bounds[0]..bounds[1]).filter(|it| text.get(it.clone()).is_some())
        };
        // On arm64 a compiled pattern reads the block that holds the text's start, even if the text is
        // empty. An empty `str` may point to no memory at all.
        let subject = if text.is_empty() { c"".as_ptr().cast() } else { text.as_ptr() };
        // SAFETY: the text is UTF-8 and `start` is at a character. The call refuses null `places`;
        // after a match they hold two offsets for each group, which are read before they are freed.
        unsafe {
            let places = pcre2_match_data_create_from_pattern_8(self.code, null_mut());
            let outcome = CONTEXT.with(|context| {
                pcre2_match_8(
                    self.code,
                    subject,
                    text.len(),
                    start,
                    PCRE2_NO_UTF_CHECK,
                    places,
                    context.settings,
                )
            });
            let found = match outcome {
                0.. => {
                    let count = pcre2_get_ovector_count_8(places) as usize;
                    let offsets =
                        std::slice::from_raw_parts(pcre2_get_ovector_pointer_8(places), 2 * count);
                    Ok(Some(offsets.chunks(2).map(group).collect()))
                }
                PCRE2_ERROR_NOMATCH => Ok(None),
                error => Err(Throw::error(format!("the match was given up: {}", describe(error)))),
            };
            pcre2_match_data_free_8(places);
            found
        }
    }
}

impl Drop for Regexp {
    fn drop(&mut self) {
        // SAFETY: this owns the code.
        unsafe { pcre2_code_free_8(self.code) }
    }
}

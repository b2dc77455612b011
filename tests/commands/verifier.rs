//! Bytecode that the compiler would never write is refused before it runs.

use crate::desk::{Outcome, load_steps};

const IM_ONE: u16 = 6;
const SMALL_INT: u16 = 8;
const LOCAL_REF0: u16 = 11;
const GOTO: u16 = 26;
const JUMP_FALSE: u16 = 27;
const POP: u16 = 31;
const PUSH: u16 = 32;
const CREATE_CLOSURE: u16 = 35;
const RETURN: u16 = 36;
const PREPARE_CALL: u16 = 37;
const INVOKE: u16 = 38;
const ENTER_LET: u16 = 40;
const ENTER_LET_STAR: u16 = 41;
const LEAVE_LET: u16 = 44;
const ONE_PUSH: u16 = 50;
const IN_CAR: u16 = 66;
const IN_LIST: u16 = 68;
const LOCAL_INIT: u16 = 116;
const LOOP: u16 = 117;

/// Loads a file that has one step: this code.
fn load(code: &[u16]) -> Outcome {
    let words: Vec<u8> = code.iter().flat_map(|word| word.to_le_bytes()).collect();
    load_steps(&[&[b'R', words.len() as u8], &words[..], &[0, 0, 0]].concat())
}

#[test]
fn sound_code_runs() {
    load(&[
        PREPARE_CALL,
        SMALL_INT,
        41,
        PUSH,
        ENTER_LET,
        1,
        LOCAL_REF0,
        LEAVE_LET,
        PUSH,
        POP,
        IN_CAR,
    ])
    .fails(70, "car: expected a pair, given 41");
}

#[test]
fn unsound_code_is_refused() {
    for (fault, code) in [
        ("no such opcode", &[999][..]),
        ("an operand is missing", &[SMALL_INT]),
        ("nothing is in val", &[PUSH, IM_ONE]),
        ("the stack is empty", &[POP]),
        ("a frame's header is taken for values", &[PREPARE_CALL, IN_LIST, 3]),
        ("values are taken for a header", &[PREPARE_CALL, ONE_PUSH, IM_ONE, INVOKE, 0]),
        ("a jump into an operand", &[IM_ONE, GOTO, 1, SMALL_INT, IM_ONE]),
        ("a jump past the end", &[IM_ONE, GOTO, 9]),
        ("paths join at two depths", &[IM_ONE, JUMP_FALSE, 1, ONE_PUSH, POP]),
        (
            "a closure outgrows its parent",
            &[CREATE_CLOSURE, 4, 0, CREATE_CLOSURE, 3, 0, IM_ONE, RETURN],
        ),
        ("a procedure's frame is left", &[CREATE_CLOSURE, 4, 1, LEAVE_LET, IM_ONE, RETURN]),
        ("a variable gets no value", &[ENTER_LET_STAR, 1, IM_ONE, LEAVE_LET]),
        (
            "a variable gets its value on one path only",
            &[ENTER_LET_STAR, 1, IM_ONE, JUMP_FALSE, 3, IM_ONE, LOCAL_INIT, 0, LOCAL_REF0],
        ),
        ("a loop lacks a value", &[PREPARE_CALL, ONE_PUSH, ENTER_LET, 1, LOOP, -2_i16 as u16, 0]),
    ] {
        let outcome = load(code);
        assert!(outcome.stderr.contains("made.ostk: the file is damaged"), "{fault}: {outcome:#?}");
    }
}

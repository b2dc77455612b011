//! Calls of the primitives that have instructions of their own.

use super::{Expr, ExprKind, Generator};
use crate::bytecode::Opcode::{self, *};
use crate::source::Span;
use crate::syntax::Datum;

fn small_integer(expr: &Expr) -> Option<i64> {
    match expr.kind {
        ExprKind::Constant(Datum::Fixnum(n)) if i16::try_from(n).is_ok() => Some(n),
        _ => None,
    }
}

enum Inlining {
    /// The general instruction, and the one that holds a small integer.
    Arithmetic(Opcode, Opcode),
    List,
    Simple(Opcode),
}

fn inlining(name: &str, count: usize) -> Option<Inlining> {
    use Inlining::{Arithmetic, Simple};
    Some(match (name, count) {
        ("+", 2..) => Arithmetic(InAdd2, InSintAdd2),
        ("-", 2..) => Arithmetic(InSub2, InSintSub2),
        ("*", 2..) => Arithmetic(InMul2, InSintMul2),
        ("/", 2..) => Arithmetic(InDiv2, InSintDiv2),
        ("fx+", 2) => Arithmetic(InFxadd2, InSintFxadd2),
        ("fx-", 2) => Arithmetic(InFxsub2, InSintFxsub2),
        ("fx*", 2) => Arithmetic(InFxmul2, InSintFxmul2),
        ("fxquotient", 2) => Arithmetic(InFxdiv2, InSintFxdiv2),
        ("list", _) => Inlining::List,
        ("=", 2) => Simple(InNumeq),
        ("<", 2) => Simple(InNumlt),
        (">", 2) => Simple(InNumgt),
        ("<=", 2) => Simple(InNumle),
        (">=", 2) => Simple(InNumge),
        ("eq?", 2) => Simple(InEq),
        ("eqv?", 2) => Simple(InEqv),
        ("equal?", 2) => Simple(InEqual),
        ("cons", 2) => Simple(InCons),
        ("car", 1) => Simple(InCar),
        ("cdr", 1) => Simple(InCdr),
        ("null?", 1) => Simple(InNullp),
        ("not", 1) => Simple(InNot),
        ("vector-ref", 2) => Simple(InVref),
        ("vector-set!", 3) => Simple(InVset),
        ("string-ref", 2) => Simple(InSref),
        ("string-set!", 3) => Simple(InSset),
        _ => return None,
    })
}

pub(crate) fn has_instruction(name: &str, count: usize) -> bool {
    inlining(name, count).is_some()
}

impl Generator {
    /// Returns false, having emitted nothing, if the call has no instruction.
    pub(super) fn inline(&mut self, name: &str, arguments: &[Expr], span: Span) -> bool {
        let Some(inlining) = inlining(name, arguments.len()) else { return false };
        match inlining {
            Inlining::Arithmetic(general, with_small) => {
                self.arithmetic(general, with_small, arguments, span);
            }
            Inlining::List => {
                self.push_all(arguments);
                self.counted(InList, arguments.len(), span);
            }
            Inlining::Simple(opcode) => {
                let (others, last) = arguments.split_at(arguments.len() - 1);
                self.push_all(others);
                self.expression(&last[0], false);
                self.emit(opcode, &[], span);
            }
        }
        true
    }

    /// `with_small` takes one operand from the code: the left for a subtraction, else the right.
    fn arithmetic(&mut self, general: Opcode, with_small: Opcode, operands: &[Expr], span: Span) {
        let subtracts = matches!(general, InSub2 | InFxsub2);
        let divides = matches!(general, InDiv2 | InFxdiv2);
        let mut rest = &operands[1..];
        match small_integer(&operands[0]) {
            Some(left) if !divides => {
                self.expression(&rest[0], false);
                self.with_small(with_small, left, span);
                rest = &rest[1..];
            }
            _ => self.expression(&operands[0], false),
        }
        for operand in rest {
            match small_integer(operand) {
                Some(1) if general == InSub2 => self.emit(InDecr, &[], span),
                Some(right) if !subtracts => self.with_small(with_small, right, span),
                _ => {
                    self.plain(Push);
                    self.expression(operand, false);
                    self.emit(general, &[], span);
                }
            }
        }
    }

    fn with_small(&mut self, opcode: Opcode, operand: i64, span: Span) {
        match (opcode, operand) {
            (InSintAdd2, 1) => self.emit(InIncr, &[], span),
            _ => self.emit(opcode, &[operand], span),
        }
    }
}

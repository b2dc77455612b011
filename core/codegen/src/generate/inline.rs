//! Calls of the primitives that have instructions of their own.

use stklos_ir::{Constant, Expr, ExprKind, Intrinsic};
use stklos_syntax::source::Span;

use super::Generator;
use crate::bytecode::Opcode;

fn small_integer(expr: &Expr) -> Option<i64> {
    match expr.kind {
        ExprKind::Constant(Constant::Fixnum(n)) if i16::try_from(n).is_ok() => Some(n),
        _ => None,
    }
}

enum Inlining {
    /// The general instruction, and the one that holds a small integer.
    Arithmetic(Opcode, Opcode),
    List,
    Simple(Opcode),
}

fn inlining(intrinsic: Intrinsic, count: usize) -> Option<Inlining> {
    use Intrinsic::{Add, Divide, Multiply, Subtract};
    use Opcode::*;
    // The general operators take any number of operands, two at a time.
    let is_chain = matches!(intrinsic, Add | Subtract | Multiply | Divide) && count > 2;
    let opcode = match intrinsic {
        Intrinsic::List => return Some(Inlining::List),
        // Only the forms that define or select a module use its instruction.
        Intrinsic::EnterModule => return None,
        _ => Opcode::for_intrinsic(intrinsic, if is_chain { 2 } else { count })?,
    };
    let with_small = match opcode {
        InAdd2 => InSintAdd2,
        InSub2 => InSintSub2,
        InMul2 => InSintMul2,
        InDiv2 => InSintDiv2,
        InFxadd2 => InSintFxadd2,
        InFxsub2 => InSintFxsub2,
        InFxmul2 => InSintFxmul2,
        InFxdiv2 => InSintFxdiv2,
        _ => return Some(Inlining::Simple(opcode)),
    };
    Some(Inlining::Arithmetic(opcode, with_small))
}

/// Whether a call with so many arguments compiles to an instruction.
pub fn has_instruction(intrinsic: Intrinsic, count: usize) -> bool {
    inlining(intrinsic, count).is_some()
}

impl Generator<'_> {
    /// Returns false, having emitted nothing, if the call has no instruction.
    pub(super) fn inline(&mut self, intrinsic: Intrinsic, arguments: &[Expr], span: Span) -> bool {
        let Some(inlining) = inlining(intrinsic, arguments.len()) else { return false };
        match inlining {
            Inlining::Arithmetic(general, with_small) => {
                self.arithmetic(general, with_small, arguments, span);
            }
            Inlining::List => {
                self.push_all(arguments);
                self.counted(Opcode::InList, arguments.len(), span);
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

    /// Emits a chain such as `(+ a 1 b)`. `with_small` is the opcode that has a small integer built
    /// in: as the left operand of a subtraction, and as the right one otherwise.
    fn arithmetic(&mut self, general: Opcode, with_small: Opcode, operands: &[Expr], span: Span) {
        let subtracts = matches!(general, Opcode::InSub2 | Opcode::InFxsub2);
        let divides = matches!(general, Opcode::InDiv2 | Opcode::InFxdiv2);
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
                Some(1) if general == Opcode::InSub2 => self.emit(Opcode::InDecr, &[], span),
                Some(right) if !subtracts => self.with_small(with_small, right, span),
                _ => {
                    self.plain(Opcode::Push);
                    self.expression(operand, false);
                    self.emit(general, &[], span);
                }
            }
        }
    }

    fn with_small(&mut self, opcode: Opcode, operand: i64, span: Span) {
        match (opcode, operand) {
            (Opcode::InSintAdd2, 1) => self.emit(Opcode::InIncr, &[], span),
            _ => self.emit(opcode, &[operand], span),
        }
    }
}

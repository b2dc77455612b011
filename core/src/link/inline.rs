//! The primitives that the VM carries out itself, for their common cases.

use super::lower::{Lowering, Operand};
use super::steps::{REVERSED, Step};
use super::{FRAME_HEADER, Op};
use crate::Value;
use crate::heap::Kind;
use crate::primitive::Primitive;
use crate::vm::is_unique;

/// An operation, and its twin for a constant last operand.
#[derive(Clone, Copy)]
struct Ops(Op, Option<Op>);

#[derive(Clone, Copy)]
enum Shape {
    /// With a value for `x`.
    Unary(Op, u64),
    Binary(Ops),
    Mutation(Op),
    UnaryTest(Op, u64),
    BinaryTest(Ops),
    Receive,
}

impl Shape {
    /// The operation that holds this last operand itself, if there is one.
    fn with_constant(self, last: Value) -> Option<Op> {
        match self {
            Shape::Binary(Ops(_, twin)) | Shape::BinaryTest(Ops(_, twin)) => {
                twin.filter(|&op| op != Op::IsEqConstant || is_unique(last))
            }
            _ => None,
        }
    }
}

/// Whether the constant can change sides with no change to the result, or to an error's message.
fn commutes(name: &str, constant: Value) -> bool {
    match name {
        "eq?" | "eqv?" | "equal?" => true,
        "=" | "+" | "*" => constant.is_fixnum() || constant.as_immediate_flonum().is_some(),
        _ => false,
    }
}

pub(crate) fn has_instruction(name: &str, count: usize) -> bool {
    shape(name, count).is_some()
}

fn shape(name: &str, count: usize) -> Option<Shape> {
    use Op::*;
    use Shape::{Binary, BinaryTest, Mutation, Unary, UnaryTest};
    let one = Value::fixnum(1).to_bits();
    Some(match (name, count) {
        ("+", 2) => Binary(Ops(Add, Some(AddConstant))),
        ("-", 2) => Binary(Ops(Subtract, Some(SubtractConstant))),
        ("*", 2) => Binary(Ops(Multiply, Some(MultiplyConstant))),
        ("/", 2) => Binary(Ops(Divide, Some(DivideConstant))),
        ("fx+", 2) => Binary(Ops(FixnumAdd, Some(FixnumAddConstant))),
        ("fx-", 2) => Binary(Ops(FixnumSubtract, Some(FixnumSubtractConstant))),
        ("quotient" | "truncate-quotient" | "fxquotient", 2) => {
            Binary(Ops(Quotient, Some(QuotientConstant)))
        }
        ("remainder" | "truncate-remainder" | "fxremainder", 2) => {
            Binary(Ops(Remainder, Some(RemainderConstant)))
        }
        ("modulo" | "floor-remainder", 2) => Binary(Ops(Modulo, Some(ModuloConstant))),
        ("cons", 2) => Binary(Ops(Cons, Some(ConsConstant))),
        ("vector-ref", 2) => Binary(Ops(VectorRef, Some(VectorRefConstant))),
        ("string-ref", 2) => Binary(Ops(StringRef, None)),
        ("bytevector-u8-ref", 2) => Binary(Ops(ByteRef, None)),
        ("1+", 1) => Unary(AddConstant, one),
        ("1-", 1) => Unary(SubtractConstant, one),
        ("car", 1) => Unary(Car, 0),
        ("cdr", 1) => Unary(Cdr, 0),
        ("cadr", 1) => Unary(Cadr, 0),
        ("cddr", 1) => Unary(Cddr, 0),
        ("vector-length", 1) => Unary(VectorLength, 0),
        ("string-length", 1) => Unary(StringLength, 0),
        ("char->integer", 1) => Unary(CharToInteger, 0),
        ("set-car!", 2) => Mutation(SetCar),
        ("set-cdr!", 2) => Mutation(SetCdr),
        ("vector-set!", 3) => Mutation(VectorSet),
        ("bytevector-u8-set!", 3) => Mutation(ByteSet),
        ("eq?", 2) => BinaryTest(Ops(IsEq, Some(IsEqConstant))),
        ("eqv?", 2) => BinaryTest(Ops(IsEqv, Some(IsEqConstant))),
        ("equal?", 2) => BinaryTest(Ops(IsEqual, Some(IsEqConstant))),
        ("=", 2) => BinaryTest(Ops(IsNumberEqual, Some(IsNumberEqualConstant))),
        ("<", 2) => BinaryTest(Ops(IsLess, Some(IsLessConstant))),
        ("<=", 2) => BinaryTest(Ops(IsLessOrEqual, Some(IsLessOrEqualConstant))),
        (">", 2) => BinaryTest(Ops(IsGreater, Some(IsGreaterConstant))),
        (">=", 2) => BinaryTest(Ops(IsGreaterOrEqual, Some(IsGreaterOrEqualConstant))),
        ("char=?", 2) => BinaryTest(Ops(IsCharEqual, Some(IsCharEqualConstant))),
        ("not", 1) => UnaryTest(IsEqConstant, Value::FALSE.to_bits()),
        ("null?", 1) => UnaryTest(IsEqConstant, Value::NIL.to_bits()),
        ("eof-object?", 1) => UnaryTest(IsEqConstant, Value::EOF.to_bits()),
        ("zero?", 1) => UnaryTest(IsNumberEqualConstant, 0),
        ("positive?", 1) => UnaryTest(IsGreaterConstant, 0),
        ("negative?", 1) => UnaryTest(IsLessConstant, 0),
        ("pair?", 1) => UnaryTest(IsPair, 0),
        ("symbol?", 1) => UnaryTest(IsSymbol, 0),
        ("char?", 1) => UnaryTest(IsChar, 0),
        ("vector?", 1) => UnaryTest(IsKind, Kind::Vector as u64),
        ("string?", 1) => UnaryTest(IsKind, Kind::String as u64),
        ("%receive", 1) => Shape::Receive,
        (_, 1) => Unary(Cxr, cxr_path(name)?),
        _ => return None,
    })
}

fn cxr_path(name: &str) -> Option<u64> {
    let letters = name.strip_prefix('c')?.strip_suffix('r').filter(|letters| letters.len() > 1)?;
    letters.bytes().try_fold(1, |path, letter| match letter {
        b'a' => Some(path << 1 | 1),
        b'd' => Some(path << 1),
        _ => None,
    })
}

impl Lowering<'_> {
    /// For an instruction of the bytecode, which has no room for a callee's header.
    pub fn inline_or_call(&mut self, mut name: &'static str, count: usize) -> Option<()> {
        let first = self.depth().checked_sub(count).filter(|&first| first >= FRAME_HEADER)?;
        if let Some(plain) = name.strip_prefix(REVERSED) {
            // The constant gets a slot before it changes places with an operand that may have one.
            self.settle(1)?;
            let other = self.slot_of(self.stack[first], first);
            (self.stack[first], self.stack[first + 1]) =
                (Operand::Slot(first + 1), Operand::Slot(other));
            name = plain;
        }
        if !self.inline(name, count, first)? {
            self.settle(count)?;
            self.stack.truncate(first);
            let primitive = std::ptr::from_ref(Primitive::named(name)?);
            self.compute(Op::Primitive, first, count, primitive as u64);
        }
        Some(())
    }

    /// Applies the primitive to the top of the stack, which then shrinks to `base`.
    /// Yields false, having done nothing, if the VM has no instruction for it.
    pub fn inline(&mut self, name: &'static str, count: usize, base: usize) -> Option<bool> {
        let Some(shape) = shape(name, count) else { return Some(false) };
        let first = self.depth() - count;
        let fallback = Some((Primitive::named(name)?, count as u8));
        // The constant goes last, where the instruction can hold it. It must then get no slot of its
        // own, since the other operand may be in that one.
        if let [Operand::Immediate(constant), Operand::Slot(_)] = self.stack[first..]
            && shape.with_constant(constant).is_some()
            && commutes(name, constant)
        {
            self.stack.swap(first, first + 1);
        }
        let mut slots = [0; 3];
        let held = match self.stack[self.depth() - 1] {
            Operand::Immediate(last) => shape.with_constant(last).map(|op| (op, last.to_bits())),
            _ => None,
        };
        let (op, x) = match held {
            Some(held) => {
                slots[0] = self.slot_of(self.stack[first], first);
                held
            }
            None => {
                for (index, slot) in slots.iter_mut().enumerate().take(count) {
                    *slot = self.slot_of(self.stack[first + index], first + index);
                }
                match shape {
                    Shape::Unary(op, x) | Shape::UnaryTest(op, x) => (op, x),
                    Shape::Binary(Ops(op, _)) => (op, 0),
                    Shape::BinaryTest(Ops(op, _)) => (op, slots[1] as u64),
                    Shape::Mutation(op) => (op, slots[2] as u64),
                    Shape::Receive => (Op::Receive, 0),
                }
            }
        };
        self.stack.truncate(base);
        let position = self.output.origins.len();
        match shape {
            Shape::Unary(..) | Shape::Binary(_) => self.compute(op, slots[0], slots[1], x),
            Shape::Mutation(_) => {
                self.emit(op, 0, slots[0], slots[1], x);
                self.val = Operand::Immediate(Value::VOID);
            }
            Shape::UnaryTest(..) | Shape::BinaryTest(_) => self.test(op, slots[0], x)?,
            Shape::Receive => self.compute(op, slots[0], 0, 0),
        }
        self.output.origins[position].fallback = fallback;
        Some(true)
    }

    /// Emits a test that is the following branch, if its value is needed for nothing else.
    fn test(&mut self, op: Op, tested: usize, x: u64) -> Option<()> {
        let mut truth = true;
        while let (Some(Step::Push), Some(Step::Inline("not", 1))) = (self.peek(0), self.peek(1)) {
            (truth, self.next) = (!truth, self.next + 2);
        }
        self.emit(op, tested, 0, 0, x);
        if let Some(&Step::Branch { when, label }) = self.peek(0)
            && !(when && self.is_val_live_at(label))
        {
            self.next += 1;
            self.output.instructions.last_mut()?.sense = when == truth;
            self.jump_to(label);
            return Some(());
        }
        let past_next = self.output.instructions.len() + 1;
        self.output.instructions.last_mut()?.aim_at(past_next);
        self.compute(Op::ImmediateThenSkip, 0, 0, Value::boolean(!truth).to_bits());
        self.compute(Op::Immediate, 0, 0, Value::boolean(truth).to_bits());
        self.block_start = self.output.instructions.len();
        Some(())
    }
}

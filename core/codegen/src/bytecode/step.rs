//! What each instruction does, as a few simple steps. The stack model and the linker both read
//! instructions through this table, so neither knows of fused instructions.

use stklos_ir::{self as ir, Intrinsic};

use super::{Decoded, Opcode};

/// A step works on the stack and on `val`, the register that holds the latest result.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Step {
    // These set `val`.
    Immediate(ir::Constant),
    /// With its index among the unit's constants.
    Constant(usize),
    Global(usize),
    Local(LocalAddress),
    /// Its code lies between this instruction and the target.
    Closure,
    Pop,

    // These store `val`.
    SetLocal(LocalAddress),
    /// Gives the variable with this index, of the innermost `Reserve`, its first value.
    Initialise(usize),
    Store(Store, usize),
    Push,

    // These say more about the closure that was just made.
    Docstring(usize),
    Formals(usize),

    /// Opens a call or a `let`, whose values are pushed next.
    Prepare,
    /// Calls `val` on the top `count` values of the stack.
    Call {
        count: usize,
        tail: bool,
    },
    /// Applies a primitive to this number of values from the top of the stack.
    Inline(Intrinsic, usize),
    /// Swaps the top two values of the stack.
    Swap,

    /// Binds the variables of a `let` to this number of values from the top of the stack.
    Enter(usize),
    /// Makes room for this number of `letrec` variables, which have no values yet.
    Reserve(usize),
    /// Ends the innermost `Enter` or `Reserve`.
    Leave,

    /// Jumps to the target if the truth of `val` is `when`.
    Branch {
        when: bool,
    },
    Jump,
    /// Binds the variables of the `let` that is `levels_out` frames out afresh from the stack, and
    /// jumps back to its body.
    Loop {
        levels_out: usize,
    },
    Return,
}

/// A local variable, as the bytecode names it.
#[derive(Clone, Copy, PartialEq, Debug)]
pub struct LocalAddress {
    /// How many `let`s and `lambda`s lie between the use and the variable's own.
    pub levels_out: usize,
    pub index: usize,
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Store {
    Assign,
    Define,
    DefineConstant,
}

impl Decoded {
    /// Gives each step to `take`. `None` if that refuses one, or the instruction is malformed.
    #[inline]
    pub fn steps(&self, mut take: impl FnMut(Step) -> Option<()>) -> Option<()> {
        use Opcode::*;
        use Step::{Branch, Call, Global, Immediate, Inline, Local, SetLocal};
        let Decoded { opcode, operands: [first, second], .. } = *self;
        let kinds = opcode.operands().bytes();
        if kinds.zip(self.operands).any(|(kind, operand)| kind == b'u' && operand < 0) {
            return None;
        }
        let (index, count) = (first as usize, second as usize);
        let near = |index| LocalAddress { levels_out: 0, index };
        let deep = LocalAddress { levels_out: index / 256, index: index % 256 };
        let far = LocalAddress { levels_out: index, index: count };
        let fixnum = |n| Immediate(ir::Constant::Fixnum(n));
        let call = Call { count, tail: matches!(opcode, GrefTailInvoke | PushGrefTailInv) };
        let push = Step::Push;
        let test = |test, when| [push, Inline(test, 2), Branch { when }];
        let with_small = |operation, operand| [push, fixnum(operand), push, Inline(operation, 2)];
        let from_small = |operation| [push, fixnum(first), push, Step::Swap, Inline(operation, 2)];

        let unfused = opcode.without_push();
        let steps: &[Step] = match unfused.unwrap_or(opcode) {
            Nop => &[],
            ImFalse => &[Immediate(ir::Constant::Boolean(false))],
            ImTrue => &[Immediate(ir::Constant::Boolean(true))],
            ImNil => &[Immediate(ir::Constant::Nil)],
            ImVoid => &[Immediate(ir::Constant::Void)],
            ImMinus1 => &[fixnum(-1)],
            ImZero => &[fixnum(0)],
            ImOne => &[fixnum(1)],
            SmallInt => &[fixnum(first)],
            Constant => &[Step::Constant(index)],
            GlobalRef => &[Global(index)],
            PushGlobalRef => &[push, Global(index)],
            GlobalSet => &[Step::Store(Store::Assign, index)],
            DefineSymbol => &[Step::Store(Store::Define, index)],
            DefineConstant => &[Step::Store(Store::DefineConstant, index)],
            plain @ (LocalRef0 | LocalRef1 | LocalRef2 | LocalRef3 | LocalRef4) => {
                &[Local(near(plain as usize - LocalRef0 as usize))]
            }
            LocalRef => &[Local(near(index))],
            DeepLocalRef => &[Local(deep)],
            DeepLocRefFar => &[Local(far)],
            LocalSet0 | LocalSet1 | LocalSet2 | LocalSet3 | LocalSet4 => {
                &[SetLocal(near(opcode as usize - LocalSet0 as usize))]
            }
            LocalSet => &[SetLocal(near(index))],
            DeepLocalSet => &[SetLocal(deep)],
            DeepLocSetFar => &[SetLocal(far)],
            LocalInit => &[Step::Initialise(index)],
            Push => &[push],
            Pop => &[Step::Pop],
            CreateClosure => &[Step::Closure],
            Docstrg => &[Step::Docstring(index)],
            Formals => &[Step::Formals(index)],

            PrepareCall => &[Step::Prepare],
            PushPrepareCall => &[push, Step::Prepare],
            Invoke | TailInvoke => &[Call { count: index, tail: opcode == TailInvoke }],
            GrefInvoke | GrefTailInvoke => &[Global(index), call],
            PushGrefInvoke | PushGrefTailInv => &[push, Global(index), call],
            Return => &[Step::Return],
            EnterLet | EnterTailLet => &[Step::Enter(index)],
            EnterLetStar | EnterTailLetStar => &[Step::Reserve(index)],
            LeaveLet => &[Step::Leave],
            Loop => &[Step::Loop { levels_out: count }],

            Goto => &[Step::Jump],
            JumpFalse | JumpTrue => &[Branch { when: opcode == JumpTrue }],
            JumpNumeq => &test(Intrinsic::IsNumberEqual, true),
            JumpNumdiff => &test(Intrinsic::IsNumberEqual, false),
            JumpNumge => &test(Intrinsic::IsLess, false),
            JumpNumgt => &test(Intrinsic::IsLessOrEqual, false),
            JumpNumle => &test(Intrinsic::IsGreater, false),
            JumpNumlt => &test(Intrinsic::IsGreaterOrEqual, false),
            JumpNotEq => &test(Intrinsic::IsEq, false),
            JumpNotEqv => &test(Intrinsic::IsEqv, false),
            JumpNotEqual => &test(Intrinsic::IsEqual, false),

            InList => &[Inline(Intrinsic::List, index)],
            InNumdiff => {
                &[push, Inline(Intrinsic::IsNumberEqual, 2), push, Inline(Intrinsic::Not, 1)]
            }
            InIncr => &with_small(Intrinsic::Add, 1),
            InDecr => &with_small(Intrinsic::Subtract, 1),
            InSintAdd2 => &with_small(Intrinsic::Add, first),
            InSintMul2 => &with_small(Intrinsic::Multiply, first),
            InSintDiv2 => &with_small(Intrinsic::Divide, first),
            InSintFxadd2 => &with_small(Intrinsic::FixnumAdd, first),
            InSintFxmul2 => &with_small(Intrinsic::FixnumMultiply, first),
            InSintFxdiv2 => &with_small(Intrinsic::FixnumQuotient, first),
            // These subtract `val` from their operand.
            InSintSub2 => &from_small(Intrinsic::Subtract),
            InSintFxsub2 => &from_small(Intrinsic::FixnumSubtract),
            other => {
                let (intrinsic, count) = other.intrinsic()?;
                &[push, Inline(intrinsic, count)]
            }
        };
        steps.iter().copied().chain(unfused.map(|_| push)).try_for_each(&mut take)
    }
}

/// Two-way tables, so that writing an instruction and reading it cannot disagree.
macro_rules! pairs {
    (intrinsics { $($opcode:ident = $intrinsic:ident / $count:literal,)* }
     pushing { $($plain:ident = $fused:ident,)* }) => {
        impl Opcode {
            /// The primitive that this applies, and to how many operands. The last is `val`.
            #[inline]
            pub fn intrinsic(self) -> Option<(Intrinsic, usize)> {
                match self {
                    $(Opcode::$opcode => Some((Intrinsic::$intrinsic, $count)),)*
                    _ => None,
                }
            }

            pub fn for_intrinsic(intrinsic: Intrinsic, count: usize) -> Option<Opcode> {
                match (intrinsic, count) {
                    $((Intrinsic::$intrinsic, $count) => Some(Opcode::$opcode),)*
                    _ => None,
                }
            }

            /// The instruction that does as this one and then pushes.
            pub(super) fn with_push(self) -> Option<Opcode> {
                match self {
                    $(Opcode::$plain => Some(Opcode::$fused),)*
                    _ => None,
                }
            }

            #[inline]
            fn without_push(self) -> Option<Opcode> {
                match self {
                    $(Opcode::$fused => Some(Opcode::$plain),)*
                    _ => None,
                }
            }
        }
    };
}

pairs! {
    intrinsics {
        InAdd2 = Add / 2,
        InSub2 = Subtract / 2,
        InMul2 = Multiply / 2,
        InDiv2 = Divide / 2,
        InFxadd2 = FixnumAdd / 2,
        InFxsub2 = FixnumSubtract / 2,
        InFxmul2 = FixnumMultiply / 2,
        InFxdiv2 = FixnumQuotient / 2,
        InNumeq = IsNumberEqual / 2,
        InNumlt = IsLess / 2,
        InNumgt = IsGreater / 2,
        InNumle = IsLessOrEqual / 2,
        InNumge = IsGreaterOrEqual / 2,
        InEq = IsEq / 2,
        InEqv = IsEqv / 2,
        InEqual = IsEqual / 2,
        InCons = Cons / 2,
        InCar = Car / 1,
        InCdr = Cdr / 1,
        InNullp = IsNull / 1,
        InNot = Not / 1,
        InVref = VectorRef / 2,
        InVset = VectorSet / 3,
        InSref = StringRef / 2,
        InSset = StringSet / 3,
        SetCurMod = EnterModule / 1,
    }
    pushing {
        ImFalse = FalsePush,
        ImTrue = TruePush,
        ImNil = NilPush,
        ImMinus1 = Minus1Push,
        ImZero = ZeroPush,
        ImOne = OnePush,
        ImVoid = VoidPush,
        SmallInt = IntPush,
        Constant = ConstantPush,
        GlobalRef = GlobalRefPush,
        LocalRef0 = LocalRef0Push,
        LocalRef1 = LocalRef1Push,
        LocalRef2 = LocalRef2Push,
        LocalRef3 = LocalRef3Push,
        LocalRef4 = LocalRef4Push,
        DeepLocalRef = DeepLocRefPush,
    }
}

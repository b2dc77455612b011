//! The instruction set. The numbers are part of the `.ostk` format.

macro_rules! opcodes {
    ($($(#[$doc:meta])* $variant:ident = $number:literal, $name:literal, $operands:literal;)*) => {
        #[derive(Clone, Copy, PartialEq, Eq, Debug)]
        #[repr(u16)]
        pub enum Opcode {
            $($(#[$doc])* $variant = $number,)*
        }

        impl Opcode {
            #[inline]
            pub fn from_word(word: u16) -> Option<Opcode> {
                match word {
                    $($number => Some(Opcode::$variant),)*
                    _ => None,
                }
            }

            pub fn name(self) -> &'static str {
                match self {
                    $(Opcode::$variant => $name,)*
                }
            }

            /// The kinds of its operands, one letter for each: `u` is unsigned, `s` is signed, and
            /// `j` is a jump's offset, counted from the end of that operand.
            #[inline]
            pub fn operands(self) -> &'static str {
                match self {
                    $(Opcode::$variant => $operands,)*
                }
            }
        }
    };
}

opcodes! {
    Nop = 0, "NOP", "";
    ImFalse = 1, "IM-FALSE", "";
    ImTrue = 2, "IM-TRUE", "";
    ImNil = 3, "IM-NIL", "";
    ImMinus1 = 4, "IM-MINUS1", "";
    ImZero = 5, "IM-ZERO", "";
    ImOne = 6, "IM-ONE", "";
    ImVoid = 7, "IM-VOID", "";
    SmallInt = 8, "SMALL-INT", "s";
    Constant = 9, "CONSTANT", "u";
    GlobalRef = 10, "GLOBAL-REF", "u";
    LocalRef0 = 11, "LOCAL-REF0", "";
    LocalRef1 = 12, "LOCAL-REF1", "";
    LocalRef2 = 13, "LOCAL-REF2", "";
    LocalRef3 = 14, "LOCAL-REF3", "";
    LocalRef4 = 15, "LOCAL-REF4", "";
    LocalRef = 16, "LOCAL-REF", "u";
    DeepLocalRef = 17, "DEEP-LOCAL-REF", "u";
    GlobalSet = 18, "GLOBAL-SET", "u";
    LocalSet0 = 19, "LOCAL-SET0", "";
    LocalSet1 = 20, "LOCAL-SET1", "";
    LocalSet2 = 21, "LOCAL-SET2", "";
    LocalSet3 = 22, "LOCAL-SET3", "";
    LocalSet4 = 23, "LOCAL-SET4", "";
    LocalSet = 24, "LOCAL-SET", "u";
    DeepLocalSet = 25, "DEEP-LOCAL-SET", "u";
    Goto = 26, "GOTO", "j";
    JumpFalse = 27, "JUMP-FALSE", "j";
    JumpTrue = 28, "JUMP-TRUE", "j";
    DefineSymbol = 29, "DEFINE-SYMBOL", "u";
    SetCurMod = 30, "SET-CUR-MOD", "";
    Pop = 31, "POP", "";
    Push = 32, "PUSH", "";
    Docstrg = 33, "DOCSTRG", "u";
    Formals = 34, "FORMALS", "u";
    CreateClosure = 35, "CREATE-CLOSURE", "js";
    Return = 36, "RETURN", "";
    PrepareCall = 37, "PREPARE-CALL", "";
    Invoke = 38, "INVOKE", "u";
    TailInvoke = 39, "TAIL-INVOKE", "u";
    EnterLet = 40, "ENTER-LET", "u";
    EnterLetStar = 41, "ENTER-LET-STAR", "u";
    EnterTailLet = 42, "ENTER-TAIL-LET", "u";
    EnterTailLetStar = 43, "ENTER-TAIL-LET-STAR", "u";
    LeaveLet = 44, "LEAVE-LET", "";
    FalsePush = 45, "FALSE-PUSH", "";
    TruePush = 46, "TRUE-PUSH", "";
    NilPush = 47, "NIL-PUSH", "";
    Minus1Push = 48, "MINUS1-PUSH", "";
    ZeroPush = 49, "ZERO-PUSH", "";
    OnePush = 50, "ONE-PUSH", "";
    VoidPush = 51, "VOID-PUSH", "";
    IntPush = 52, "INT-PUSH", "s";
    InAdd2 = 53, "IN-ADD2", "";
    InSub2 = 54, "IN-SUB2", "";
    InMul2 = 55, "IN-MUL2", "";
    InDiv2 = 56, "IN-DIV2", "";
    InNumeq = 57, "IN-NUMEQ", "";
    InNumdiff = 58, "IN-NUMDIFF", "";
    InNumlt = 59, "IN-NUMLT", "";
    InNumgt = 60, "IN-NUMGT", "";
    InNumle = 61, "IN-NUMLE", "";
    InNumge = 62, "IN-NUMGE", "";
    InIncr = 63, "IN-INCR", "";
    InDecr = 64, "IN-DECR", "";
    InCons = 65, "IN-CONS", "";
    InCar = 66, "IN-CAR", "";
    InCdr = 67, "IN-CDR", "";
    InList = 68, "IN-LIST", "u";
    InNullp = 69, "IN-NULLP", "";
    InNot = 70, "IN-NOT", "";
    InVref = 71, "IN-VREF", "";
    InVset = 72, "IN-VSET", "";
    InSref = 73, "IN-SREF", "";
    InSset = 74, "IN-SSET", "";
    InEq = 75, "IN-EQ", "";
    InEqv = 76, "IN-EQV", "";
    InEqual = 77, "IN-EQUAL", "";
    InFxadd2 = 78, "IN-FXADD2", "";
    InFxsub2 = 79, "IN-FXSUB2", "";
    InFxmul2 = 80, "IN-FXMUL2", "";
    InFxdiv2 = 81, "IN-FXDIV2", "";
    GlobalRefPush = 82, "GLOBAL-REF-PUSH", "u";
    PushGlobalRef = 83, "PUSH-GLOBAL-REF", "u";
    PushPrepareCall = 84, "PUSH-PREPARE-CALL", "";
    ConstantPush = 85, "CONSTANT-PUSH", "u";
    GrefInvoke = 86, "GREF-INVOKE", "uu";
    GrefTailInvoke = 87, "GREF-TAIL-INVOKE", "uu";
    PushGrefInvoke = 88, "PUSH-GREF-INVOKE", "uu";
    PushGrefTailInv = 89, "PUSH-GREF-TAIL-INV", "uu";
    LocalRef0Push = 90, "LOCAL-REF0-PUSH", "";
    LocalRef1Push = 91, "LOCAL-REF1-PUSH", "";
    LocalRef2Push = 92, "LOCAL-REF2-PUSH", "";
    LocalRef3Push = 93, "LOCAL-REF3-PUSH", "";
    LocalRef4Push = 94, "LOCAL-REF4-PUSH", "";
    DeepLocRefPush = 95, "DEEP-LOC-REF-PUSH", "u";
    /// Each of these six jumps unless the opposite comparison holds. So `JUMP-NUMLT` jumps if `>=`
    /// is false, which includes NaN.
    JumpNumdiff = 96, "JUMP-NUMDIFF", "j";
    JumpNumeq = 97, "JUMP-NUMEQ", "j";
    JumpNumlt = 98, "JUMP-NUMLT", "j";
    JumpNumle = 99, "JUMP-NUMLE", "j";
    JumpNumgt = 100, "JUMP-NUMGT", "j";
    JumpNumge = 101, "JUMP-NUMGE", "j";
    JumpNotEq = 102, "JUMP-NOT-EQ", "j";
    JumpNotEqv = 103, "JUMP-NOT-EQV", "j";
    JumpNotEqual = 104, "JUMP-NOT-EQUAL", "j";
    InSintAdd2 = 105, "IN-SINT-ADD2", "s";
    InSintSub2 = 106, "IN-SINT-SUB2", "s";
    InSintMul2 = 107, "IN-SINT-MUL2", "s";
    InSintDiv2 = 108, "IN-SINT-DIV2", "s";
    InSintFxadd2 = 109, "IN-SINT-FXADD2", "s";
    InSintFxsub2 = 110, "IN-SINT-FXSUB2", "s";
    InSintFxmul2 = 111, "IN-SINT-FXMUL2", "s";
    InSintFxdiv2 = 112, "IN-SINT-FXDIV2", "s";
    /// Makes each operand of the next instruction two words long, the low one first.
    Wide = 113, "WIDE", "";
    /// Level and index, for when either is above 255.
    DeepLocRefFar = 114, "DEEP-LOC-REF-FAR", "uu";
    DeepLocSetFar = 115, "DEEP-LOC-SET-FAR", "uu";
    /// Gives a variable of `ENTER-LET-STAR` its first value. Unlike an assignment, this does not
    /// make the variable need a cell.
    LocalInit = 116, "LOCAL-INIT", "u";
    /// Starts a loop's next turn: leaves as many `let`s as its second operand says, binds the
    /// variables of the next one afresh from the stack, and jumps back.
    Loop = 117, "LOOP", "ju";
    DefineConstant = 118, "DEFINE-CONSTANT", "u";
}

impl Opcode {
    /// The opcode so many places further on in a run such as `LOCAL-REF0` to `LOCAL-REF4`.
    pub fn plus(self, places: usize) -> Opcode {
        Opcode::from_word(self as u16 + places as u16).unwrap_or(Opcode::Nop)
    }
}

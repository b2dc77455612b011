//! Listings of linked code, for people and for snapshot tests. They show no address.

use std::fmt::Write;

use super::liveness::{index_in, is_live};
use super::{FRAME_HEADER, Global, Instruction, Liveness, Op, Procedure};
use crate::heap::Value;

impl Procedure {
    /// Each instruction, with the slots that are live before it and the variables in them. Then the
    /// same for each closure that this one makes. `show` gives the text of a value.
    pub fn linked_listing(&self, show: &mut dyn FnMut(Value) -> String) -> String {
        let Some(version) = self.versions.last() else { return String::new() };
        let code = &version.instructions;
        let name = self.name.map_or("lambda".to_owned(), |name| name.to_string());
        let (mut text, mut inner) =
            (format!("{name}, {} slots:\n", self.frame_size), String::new());
        for (index, instruction) in code.iter().enumerate() {
            let mut operands = self.operands(instruction, show);
            if let Some(target) =
                index_in(code, instruction.target()).filter(|_| instruction.op.is_jump())
            {
                let _ = write!(operands, " => {target}");
            }
            let op = format!("{:?}", instruction.op);
            let line = format!(
                "{index:3}  {op:22}{:26}; {}",
                operands.trim(),
                self.live_before(instruction, index)
            );
            let _ = writeln!(text, "{}", line.trim_end_matches([' ', ';']));
            if instruction.op == Op::Closure {
                // SAFETY: `x` points to a procedure of the same unit, which lives as long as this one.
                inner += &unsafe { &*(instruction.x() as *const Procedure) }.linked_listing(show);
            }
        }
        text + &inner
    }

    fn live_before(&self, instruction: &Instruction, index: usize) -> String {
        let live = self.live_slots(instruction, Liveness::ToLastUse).unwrap_or_default();
        let slots = (FRAME_HEADER..self.frame_size as usize).filter(|&slot| is_live(live, slot));
        let scopes = self.versions.last().map_or(&[][..], |version| &version.debug.scopes);
        let describe = |slot: usize| {
            let mut names = scopes
                .iter()
                .filter(|scope| scope.holds(slot, index) && !instruction.op.is_tail_call());
            match names.find_map(|scope| self.unit.code.debug.local_name(scope.variable as usize)) {
                Some(name) => format!("s{slot}={name}"),
                None => format!("s{slot}"),
            }
        };
        slots.map(describe).collect::<Vec<_>>().join(" ")
    }

    fn operands(&self, instruction: &Instruction, show: &mut dyn FnMut(Value) -> String) -> String {
        use Op::*;
        let (&Instruction { op, sense, a, b, c, .. }, x) = (instruction, instruction.x());
        let is_it =
            |global: &Global| global.address() == x || std::ptr::from_ref(global) as u64 == x;
        let global = || {
            self.unit
                .find_variable(is_it)
                .map_or("a constant".into(), |it| it.binding.name().to_string())
        };
        let fallback =
            self.site(std::ptr::from_ref(instruction).wrapping_add(1)).and_then(|it| it.fallback);
        let is_binary = fallback.is_some_and(|(_, count)| count == 2);
        let mut constant = || show(Value::from_bits(x));
        let condition = if sense { "if" } else { "unless" };
        let moves = [(a, b), (x as u16, (x >> 16) as u16), ((x >> 32) as u16, (x >> 48) as u16)];
        let moves = moves.map(|(target, source)| format!("s{target} <- s{source}"));
        match op {
            Immediate | ImmediateThenSkip => format!("s{a} <- {}", constant()),
            ReturnImmediate => constant(),
            Load => format!("s{a} <- {}", global()),
            Free | UnboxFree => format!("s{a} <- captured {b}"),
            Primitive => format!("s{a} <- {c} from s{b}"),
            Closure | Return => format!("s{a}"),
            Patch => format!("s{a}, captured {b} <- s{c}"),
            SetGlobal | Define | DefineConstant => format!("{} <- s{a}", global()),
            SetCell | SetCar | SetCdr => format!("s{b} s{c}"),
            VectorSet | ByteSet => format!("s{b} s{c} s{x}"),
            Move2 => moves[..2].join(", "),
            Move3 => moves.join(", "),
            Call => format!("s{a} <- s{c}/{b}"),
            CallGlobal => format!("s{a} <- {}/{b}", global()),
            CallSelf => format!("s{a} <- itself/{b}"),
            TailCall => format!("s{c}/{b}"),
            TailCallGlobal => format!("{}/{b}", global()),
            Loop if a != x as u16 => format!("s{a} <- s{}", x as u16),
            Loop | Jump | Underflow | Halt => String::new(),
            _ if op.is_test() && op.has_constant() => format!("{condition} s{a} {}", constant()),
            _ if op.is_test() && is_binary => format!("{condition} s{a} s{x}"),
            _ if op.is_test() => format!("{condition} s{a}"),
            _ if op.has_constant() => format!("s{a} <- s{b} {}", constant()),
            _ if is_binary => format!("s{a} <- s{b} s{c}"),
            _ => format!("s{a} <- s{b}"),
        }
    }
}

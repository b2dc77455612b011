//! Blaming the right name when one is not bound, and saying where it can be had.
//!
//! Operands are evaluated before their operator. So if the macro `match` was never imported,
//! `(match x ((a b) a))` is compiled as a call, and fails at `a`. The fault to report is `match`.

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::{Binding, Meaning, Variable};
use crate::bytecode::{self, Opcode, Unit};
use crate::expand::{library_name, written_library_name};
use crate::primitive::{ErrorKind, Failure};
use crate::source::{FileId, Source, Span};
use crate::syntax::{self, ReadOptions, Syntax};
use crate::{Diagnostic, Symbol, Value, Vm, sym};

pub(crate) const UNBOUND_VARIABLE: &str = "unbound variable:";
const MOST_LIBRARIES: usize = 3;

/// The global operators of the calls whose operands are being evaluated at the first of these
/// addresses, innermost first, each with the call's place. The addresses end with the procedure.
fn pending_operators(unit: &Unit, addresses: Range<usize>) -> Vec<(&Rc<Variable>, Span)> {
    use Opcode::*;
    let (mut operators, mut jump_targets) = (Vec::new(), FxHashSet::default());
    // Calls that begin after the first address, and the global that was loaded just before.
    let (mut later_calls, mut loaded) = (0_usize, None);
    let mut address = addresses.start;
    while let Some(instruction) = unit.decode(address).filter(|_| address < addresses.end) {
        let (opcode, operand) = (instruction.opcode, instruction.operands[0] as usize);
        let ending_call = match opcode {
            _ if address == addresses.start => None,
            GrefInvoke | GrefTailInvoke | PushGrefInvoke | PushGrefTailInv => Some(Some(operand)),
            // After a jump, the operator is a conditional that only ends in the global.
            Invoke | TailInvoke => Some(loaded.filter(|_| !jump_targets.contains(&address))),
            EnterLet | EnterTailLet => Some(None),
            _ => None,
        };
        match ending_call {
            Some(_) if later_calls > 0 => later_calls -= 1,
            Some(Some(index)) => {
                if let Some(bytecode::Constant::Variable(variable)) = unit.constants.get(index) {
                    operators.push((variable, unit.position(address as u32)));
                }
            }
            _ => later_calls += usize::from(matches!(opcode, PrepareCall | PushPrepareCall)),
        }
        if matches!(opcode, Goto | JumpTrue) {
            jump_targets.insert(instruction.target);
        }
        loaded = matches!(opcode, GlobalRef | PushGlobalRef).then_some(operand);
        address = if opcode == CreateClosure { instruction.target } else { instruction.next };
    }
    operators
}

/// Whether the text defines a library that lists the name in an `export`, and if so its name.
fn exporter(text: &str, name: Symbol) -> Option<Symbol> {
    let parsed = syntax::parse(&Source::new(FileId::NONE, text), ReadOptions::default());
    let [_, library, declarations @ ..] = parsed.forms.first()?.children() else { return None };
    let is_name = |spec: &Syntax| spec.children().last().unwrap_or(spec).as_symbol() == Some(name);
    let exports = |declaration: &Syntax| match declaration.children() {
        [word, specs @ ..] => word.as_symbol() == Some(sym!("export")) && specs.iter().any(is_name),
        [] => false,
    };
    library_name(library).filter(|_| declarations.iter().any(exports))
}

impl Vm {
    /// The error to raise in place of one at the first of these addresses, if that is in an operand
    /// of an operator that is not bound. Of several such operators the outermost is blamed.
    pub(crate) fn unbound_operator(
        &mut self,
        unit: &Unit,
        addresses: Range<usize>,
    ) -> Option<Failure> {
        let mut outermost_first = pending_operators(unit, addresses).into_iter().rev();
        outermost_first.find_map(|(variable, call)| {
            let module = variable.module.upgrade().filter(|_| variable.is_placeholder())?;
            let help = match self.peek(&module, variable.key) {
                Some(Meaning::Bound(Binding::Macro(_))) => {
                    Some("a macro must be defined before it is used".to_owned())
                }
                Some(Meaning::Bound(Binding::Variable(it))) if it.is_placeholder() => None,
                Some(_) => return None,
                None => None,
            };
            let message = format!("{UNBOUND_VARIABLE} {}", variable.name);
            Some(Failure {
                kind: ErrorKind::Compile(vec![Diagnostic {
                    help,
                    ..Diagnostic::error(call, "", message)
                }]),
                who: None,
                message: UNBOUND_VARIABLE.to_owned(),
                irritants: vec![Value::symbol(variable.name)],
            })
        })
    }

    /// Names the standard libraries that export the name. None of them is loaded for this.
    pub(crate) fn import_advice(&mut self, name: Symbol) -> Option<String> {
        let mut files = stklos_lib::files().to_vec();
        files.retain(|(path, text)| {
            !path.starts_with("stklos/internal/")
                && text.contains("(define-library")
                && text.split([' ', '\n', ')']).any(|word| word == name.stem())
        });
        // Shorter paths first puts R7RS's libraries, and the SRFIs, in their usual order.
        files.sort_by_key(|(path, _)| (path.split('/').next(), path.len()));
        let libraries = files.iter().filter_map(|(_, text)| exporter(text, name));
        let libraries = libraries.chain(self.is_builtin(name).then_some(sym!("stklos")));
        let labels =
            libraries.take(MOST_LIBRARIES).map(|it| format!("`{}`", written_library_name(it)));
        let labels: Vec<String> = labels.collect();
        (!labels.is_empty()).then(|| format!("import it from {}", labels.join(" or ")))
    }
}

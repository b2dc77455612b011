//! Comparisons by identity with a literal that has parts.

use stklos_core::Diagnostic;
use stklos_core::ir::Intrinsic;
use stklos_core::syntax::Syntax;

use crate::lint::calls::Call;
use crate::lint::data::{is_compound, kind_of};
use crate::lint::fixes::replacement;
use crate::lint::{Code, Level, Rule};

pub(super) static RULE: Rule = Rule {
    name: "literal-identity",
    level: Level::Warn,
    summary: "A string, a list or a vector is compared with a literal by identity.",
    explanation: "`eq?`, `eqv?`, `memq`, `memv`, `assq` and `assv` ask whether two values are the \
                  same object, so an equal copy does not match. Use `equal?`, `member` or `assoc`.",
    bad: "(define (yes? answer) (eq? answer \"yes\"))",
    good: "(define (yes? answer) (equal? answer \"yes\"))",
    check: Some(check),
};

fn check(code: &Code) -> Vec<Diagnostic> {
    code.calls.iter().filter_map(|call| finding(code, call)).collect()
}

fn finding(code: &Code, call: &Call) -> Option<Diagnostic> {
    let comparison = call.intrinsic()?;
    let better = match comparison {
        Intrinsic::IsEq | Intrinsic::IsEqv => "equal?",
        Intrinsic::MemberByIdentity => "member",
        Intrinsic::AssocByIdentity => "assoc",
        _ => return None,
    };
    let [first, second] = call.arguments else { return None };
    let (first, second) = (code.literal(first), code.literal(second));
    let literal = match (&first, &second, comparison) {
        (Some(literal), None, _) | (None, Some(literal), Intrinsic::IsEq | Intrinsic::IsEqv) => {
            literal
        }
        (None, Some(list), Intrinsic::MemberByIdentity) => {
            list.as_list()?.iter().find(|it| is_compound(it))?
        }
        (None, Some(list), _) => {
            let keys: Option<Vec<&Syntax>> =
                list.as_list()?.iter().map(|entry| entry.children().first()).collect();
            keys?.into_iter().find(|key| is_compound(key))?
        }
        // Two literals are most likely a test of the comparison itself.
        _ => return None,
    };
    let message = format!("`{}` tells {} from any copy of it", call.operator, kind_of(literal));
    let finding = RULE.at(call.span, message).with_help(format!("use `{better}`"));
    let is_fault = is_compound(literal) && code.is_as_defined(call.operator.span);
    is_fault.then(|| finding.with_fix(Some(replacement(call.operator.span, better))))
}

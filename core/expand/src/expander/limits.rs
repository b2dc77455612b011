//! The limits on expansion: how deep it may go, and how much work one top-level form may take.

use std::rc::Rc;

use stklos_os::memory;
use stklos_syntax::reader::Syntax;
use stklos_syntax::source::Span;
use stklos_syntax::{Diagnostic, with_stack};

use super::{Expanded, Expander, Reported};
use crate::host::Host;

const DEEPEST_NESTING: usize = 10_000;
/// How many nodes the expansion of one top-level form may visit and make.
pub const FUEL: usize = 20_000_000;
const SANDBOX_FUEL: usize = 4_000_000;
/// What a fact for analysis costs, in nodes, once there are more than the source has bytes.
const FACT_COST: usize = 8;
/// Once in so many nodes, the expander checks that the system can give it `NODE_BYTES` for each.
const NODES_BETWEEN_ASKING: usize = 16 << 10;
const NODE_BYTES: usize = 512;

pub(super) fn full_fuel(host: &dyn Host) -> usize {
    if host.is_sandboxed() { SANDBOX_FUEL } else { FUEL }
}

impl Expander<'_> {
    /// Gives the next top-level form full fuel, unless it shares the limits of an enclosing one.
    pub(crate) fn reset_limits(&mut self) {
        if self.outcome.fatal.is_none() && !self.shares_limits {
            self.fuel = full_fuel(self.host);
            self.host.renew_allowance();
        }
    }

    /// Has all of `work` count as one form, even if a macro makes modules in it.
    pub(super) fn sharing_limits<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.shares_limits, true);
        let result = work(self);
        self.shares_limits = outer;
        result
    }

    #[inline]
    pub(super) fn spend(&mut self, nodes: usize, span: Span) -> Expanded<()> {
        if nodes >= self.fuel {
            return Err(self.give_up(span, "the expansion does not end, or is too large"));
        }
        self.fuel -= nodes;
        if self.fuel % NODES_BETWEEN_ASKING + nodes >= NODES_BETWEEN_ASKING {
            return self.ask_for_memory(span);
        }
        Ok(())
    }

    #[cold]
    fn ask_for_memory(&mut self, span: Span) -> Expanded<()> {
        // Most nodes are soon freed, but the vectors and tables that hold the others may double.
        let spent = full_fuel(self.host) - self.fuel;
        if memory::is_granted(NODES_BETWEEN_ASKING * NODE_BYTES + spent * size_of::<Syntax>()) {
            return Ok(());
        }
        Err(self.give_up(span, memory::TOO_LARGE_TO_COMPILE))
    }

    /// As `spend`, for callers that cannot fail. It leaves one unit, so that the next `spend` is
    /// the one to report the limit.
    pub(super) fn charge(&mut self, nodes: usize) {
        self.fuel = self.fuel.saturating_sub(nodes).max(self.fuel.min(1));
    }

    pub(super) fn charge_for_fact(&mut self) {
        match self.free_facts.checked_sub(1) {
            Some(left) => self.free_facts = left,
            None => self.charge(FACT_COST),
        }
    }

    /// Reports a limit once, at the macro that was last used, and skips the rest of the form.
    #[cold]
    fn give_up(&mut self, span: Span, limit: &str) -> Reported {
        if std::mem::take(&mut self.fuel) == 0 {
            return Reported;
        }
        let place = if self.latest_use.contains(span) { self.latest_use } else { span };
        let Some(used) = self.macro_uses.get(&place) else { return self.malformed(span, limit) };
        if !self.runaways.insert(Rc::as_ptr(used)) {
            return Reported;
        }
        let message = format!("cannot expand `{}`: {limit}", used.name);
        self.report(Diagnostic::error(place, "macro-error", message))
    }

    /// Runs one level of the recursion over forms: spends fuel, checks the depth and grows the
    /// stack.
    pub(super) fn nested<T>(
        &mut self,
        span: Span,
        step: impl FnOnce(&mut Self) -> Expanded<T>,
    ) -> Expanded<T> {
        self.spend(1, span)?;
        if self.depth >= DEEPEST_NESTING {
            return Err(self.give_up(span, "forms are nested more than 10,000 deep"));
        }
        self.depth += 1;
        let result = with_stack(|| step(self));
        self.depth -= 1;
        result
    }
}

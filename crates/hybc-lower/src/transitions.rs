//! Transitions: their triggers, guards and branches.

use crate::place::place;
use crate::scope::{Kind, Lowering, Space};
use crate::values::{Context, Type};
use hybc_ir::{Branch, Expr, Placed, Transition, Trigger};
use hybc_syntax::tree::{self, Expression, NodeKind, Path};

impl Lowering<'_> {
    pub fn transition(&mut self, written: &tree::Transition, automaton: usize, from: Option<usize>) {
        if self.refuse_condition_as_amount(&written.trigger)
            || self.refuse_wait_as_rate(&written.trigger)
            || written.branches.iter().any(|branch| self.refuse_swapped(branch, automaton))
        {
            return;
        }
        let trigger = self.trigger(&written.trigger, automaton);
        let is_located = matches!(written.trigger, tree::Trigger::Urgent);
        let context = &mut Context { is_located, ..Context::within(Some(automaton)) };
        let head = place(written.head);
        let guard = match written.guard {
            Some(guard) => self.typed_in(guard, Type::Condition, context),
            None => Placed { expr: Expr::TRUE, place: head },
        };
        let branch = |branch: &tree::Branch| {
            let effects = [&branch.effects, &written.effects];
            Branch {
                weight: branch.weight.map(|weight| self.typed(weight, Type::Number, Some(automaton))),
                resets: self.resets(effects.iter().flat_map(|effects| &effects.resets), automaton),
                emits: effects
                    .iter()
                    .flat_map(|effects| &effects.emits)
                    .filter_map(|name| self.emitted(name))
                    .collect(),
                to: branch.target.as_ref().and_then(|target| self.destination(target, automaton)),
            }
        };
        let branches: Vec<_> = written.branches.iter().map(branch).collect();
        if !branches.is_empty() {
            self.model.transitions.push(Transition { automaton, from, trigger, guard, head, branches });
        }
    }

    /// As in `at time == 3`. The usual hint, to turn the condition into 1 or 0, would mislead here.
    fn refuse_condition_as_amount(&mut self, trigger: &tree::Trigger) -> bool {
        let (amount, form) = match trigger {
            tree::Trigger::After(wait) => (wait, "`after` takes a wait"),
            tree::Trigger::Every { period, .. } => (period, "`every` takes a period"),
            tree::Trigger::At(times) => (&times[0], "`at` takes a time"),
            _ => return false,
        };
        let is_condition =
            matches!(self.tree.nodes[amount.root].kind, NodeKind::Compare(..) | NodeKind::Logic(..));
        if is_condition {
            let hint = "write just the number; to fire when a condition turns true, write `on` before it";
            self.error(format!("{form}, and this is a condition"), amount.span, hint);
        }
        is_condition
    }

    /// As in `rate exponential(2)`.
    fn refuse_wait_as_rate(&mut self, trigger: &tree::Trigger) -> bool {
        let tree::Trigger::Rate(rate) = trigger else { return false };
        let is_wait = matches!(&self.tree.nodes[rate.root].kind, NodeKind::Call(name, _) if name.text == "exponential")
            && self.lookup(Space::Values, "exponential").is_none();
        if is_wait {
            let hint = "a rate draws its own wait: write `rate 2`, or `after exponential(2)`";
            self.error("a rate cannot be a distribution", rate.span, hint);
        }
        is_wait
    }

    /// As in `goto { left: p }`.
    fn refuse_swapped(&mut self, branch: &tree::Branch, automaton: usize) -> bool {
        let (Some(weight), Some(target)) = (branch.weight, &branch.target) else { return false };
        let NodeKind::Name(first) = &self.tree.nodes[weight.root].kind else { return false };
        let is_mode = |path: &Path| {
            let meaning = self.lookup(self.mode_space(automaton), &path.name.text);
            meaning.is_some_and(|meaning| matches!(meaning.kind, Kind::Mode { .. }))
        };
        let is_swapped = is_mode(first) && !is_mode(target);
        if is_swapped {
            let hint = format!("write `{}: {}`", target.name.text, first.name.text);
            self.error(
                "a branch has its weight first, and then its mode",
                weight.span.to(target.span()),
                hint,
            );
        }
        is_swapped
    }

    fn trigger(&mut self, written: &tree::Trigger, automaton: usize) -> Trigger {
        let context = Context::within(Some(automaton));
        match *written {
            tree::Trigger::When => Trigger::When,
            tree::Trigger::Urgent => Trigger::Urgent,
            tree::Trigger::Rate(rate) => Trigger::Rate(self.typed(rate, Type::Number, Some(automaton))),
            tree::Trigger::After(wait) => {
                Trigger::After(self.typed_in(wait, Type::Number, &mut Context { may_draw: true, ..context }))
            }
            tree::Trigger::Every { period, from } => {
                let period = self.timetabled(period, "a period", automaton);
                Trigger::Every {
                    period,
                    first: from.map_or(period, |from| self.timetabled(from, "a first time", automaton)),
                }
            }
            tree::Trigger::At(ref times) => {
                Trigger::At(times.iter().map(|time| self.time(*time, automaton)).collect())
            }
            tree::Trigger::On(subject) => match self.heard(subject, automaton) {
                Some(trigger) => trigger,
                None => Trigger::Rise(self.typed_in(
                    subject,
                    Type::Condition,
                    &mut Context { is_located: true, ..context },
                )),
            },
        }
    }

    /// The times of an `every` are multiples, so what they are made of cannot change.
    fn timetabled(&mut self, written: Expression, what: &str, automaton: usize) -> Placed {
        let value = self.typed(written, Type::Number, Some(automaton));
        let hint = "for a wait that changes, write `after wait goto` the same mode";
        self.require_constant_or(value, what, hint)
    }

    /// A time of an `at` may be moved by jumps, but cannot flow.
    fn time(&mut self, written: Expression, automaton: usize) -> Placed {
        let time = self.typed(written, Type::Number, Some(automaton));
        if !self.model.graph.flows(time.expr) {
            return time;
        }
        let hint =
            "for a wait, write `after`; to fire when the time reaches something that flows, `on time >= …`";
        self.require_constant_or(time, "a time of `at`", hint)
    }

    fn destination(&mut self, target: &Path, automaton: usize) -> Option<usize> {
        let (owner, mode) = self.mode(target, Some(automaton))?;
        if owner != automaton {
            self.error(
                "a transition cannot move another automaton",
                target.span(),
                "give that automaton a transition of its own, whose guard may name this one's modes",
            );
        }
        (owner == automaton).then_some(mode)
    }
}

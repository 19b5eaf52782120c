//! Refuses the rates, times, weights and draws of transitions that are wrong in every trajectory of a scenario.
//! Those that depend on the state can only fail the trajectory that meets them.

use crate::constants::Constants;
use crate::draws::objection;
use crate::place::span;
use hybc_ir::{Arguments, Binary, Expr, Law, Node, Pace, Placed, Symbol, Transition, Trigger, is_true};
use hybc_syntax::Diagnostic;

impl Constants<'_> {
    pub fn check_transitions(&self, errors: &mut Vec<Diagnostic>) {
        for reset in self.model.resets().filter(|reset| reset.law != Law::Exactly) {
            let name = || Some(self.model.symbol_name(reset.target));
            errors.extend(
                self.all(reset.arguments).and_then(|known| objection(name(), reset.law, known, reset.place)),
            );
        }
        // A guard may switch a transition off in just those scenarios in which its numbers make no sense.
        for transition in self.model.transitions.iter().filter(|own| self.may_hold(own.guard.expr)) {
            self.check_trigger(&transition.trigger, errors);
            self.check_weights(transition, errors);
            let resets =
                transition.branches.iter().flat_map(|branch| &branch.resets).map(|reset| reset.arguments[0]);
            for value in resets.chain(transition.trigger.operands().map(|operand| operand.expr)) {
                self.check_draws(value, errors);
            }
        }
    }

    fn fixed(&self, expr: Expr) -> Option<f64> {
        (self.model.graph.pace(expr) <= Pace::PerTrajectory).then(|| self.value(expr).ok()).flatten()
    }

    fn all(&self, arguments: Arguments<Expr>) -> Option<Arguments<f64>> {
        let [a, b, c, d] = arguments.map(|argument| self.fixed(argument));
        Some([a?, b?, c?, d?])
    }

    fn may_hold(&self, guard: Expr) -> bool {
        let is_conjunction = |expr| matches!(self.model.graph.node(expr), Node::Binary(Binary::And, ..));
        let parts = self.model.graph.walk(&[guard], |expr| !is_conjunction(expr));
        parts.into_iter().all(|part| self.fixed(part).is_none_or(is_true))
    }

    fn require(
        &self,
        written: Placed,
        what: &str,
        rule: &str,
        fits: fn(f64) -> bool,
        errors: &mut Vec<Diagnostic>,
    ) {
        if let Some(value) = self.fixed(written.expr).filter(|value| !fits(*value)) {
            let error = Diagnostic::error(format!("{what} cannot be {value}"), span(written.place));
            errors.push(error.hint(format!("it must be {rule}")));
        }
    }

    fn check_trigger(&self, trigger: &Trigger, errors: &mut Vec<Diagnostic>) {
        match trigger {
            Trigger::Rate(rate) => self.require(*rate, "a rate", "zero or positive", is_amount, errors),
            Trigger::After(wait) => {
                self.require(*wait, "a wait", "zero or positive", |wait| wait >= 0.0, errors)
            }
            Trigger::Every { period, first } => {
                let rule = "positive; to switch it off, add `when` and a condition";
                self.require(*period, "a period", rule, |period| period > 0.0 && period.is_finite(), errors);
                if first.place != period.place {
                    self.require(*first, "a first time", "finite", f64::is_finite, errors);
                }
            }
            Trigger::At(times) => times
                .iter()
                .for_each(|time| self.require(*time, "a time", "a number", |time| !time.is_nan(), errors)),
            _ => {}
        }
    }

    fn check_weights(&self, transition: &Transition, errors: &mut Vec<Diagnostic>) {
        let weights: Vec<_> = transition.branches.iter().filter_map(|branch| branch.weight).collect();
        weights
            .iter()
            .for_each(|weight| self.require(*weight, "a weight", "zero or positive", is_amount, errors));
        if !weights.is_empty() && weights.iter().all(|weight| self.fixed(weight.expr) == Some(0.0)) {
            let error =
                Diagnostic::error("the weights of these branches are all zero", span(weights[0].place));
            errors.push(
                error.hint(
                    "give one a positive weight; to rule the transition out, add `when` and a condition",
                ),
            );
        }
    }

    /// Only a draw under no `if` is sure to be used.
    fn check_draws(&self, value: Expr, errors: &mut Vec<Diagnostic>) {
        let graph = &self.model.graph;
        let is_closed = |expr| self.model.draws.is_empty() || matches!(graph.node(expr), Node::Select(..));
        for expr in graph.walk(&[value], is_closed) {
            if let Node::Symbol(Symbol::Drawn(draw)) = graph.node(expr) {
                let draw = self.model.draws[draw as usize];
                errors.extend(
                    self.all(draw.arguments).and_then(|known| objection(None, draw.law, known, draw.place)),
                );
            }
        }
    }
}

/// Rounding can take `1 - p - q` just below zero. A trajectory judges that by the other weights, or by the step.
fn is_amount(value: f64) -> bool {
    (-1e-12..f64::INFINITY).contains(&value)
}

//! Follows a verdict down the formula, to the part and the observations that settled it.

use crate::runs::Run;
use crate::{Monitor, Part, Window};

/// The truth of every part of a formula over one whole trajectory.
#[derive(Clone)]
pub struct Trace {
    formula: Vec<Part>,
    monitor: Monitor,
}

/// One link of an explanation. Positions are observation numbers, and ranges include both ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// `part` has this truth value at `at`.
    At { part: usize, truth: bool, at: u64 },
    /// `part` has this truth value all the way from `from` to `to`.
    Throughout { part: usize, truth: bool, from: u64, to: u64 },
    /// The window of `part` holds no observation.
    EmptyWindow { part: usize },
}

/// Enough for any formula that a person would read to its end.
const MAX_REASONS: usize = 12;

impl Trace {
    pub fn new(formula: &[Part]) -> Self {
        Self { formula: formula.to_vec(), monitor: Monitor::new(formula) }
    }

    /// As [`Monitor::feed`], but nothing is forgotten.
    pub fn feed(&mut self, count: u64, truth: impl Fn(usize) -> Option<bool>) -> Option<bool> {
        self.monitor.propagate(count, truth);
        self.monitor.truth(self.formula.len() - 1, 0)
    }

    /// Why the formula is false: how far the trajectory got, and last, what went wrong.
    pub fn violation(&self) -> Vec<Reason> {
        let mut reasons = Vec::new();
        let mut open = vec![(self.formula.len() - 1, false, 0..1)];
        while let Some((part, truth, span)) = open.pop().filter(|_| reasons.len() < MAX_REASONS) {
            let before = open.len();
            match self.descend(part, truth, span, &mut reasons) {
                Some(deeper) => open.extend(deeper),
                None => continue,
            }
            open[before..].reverse();
        }
        reasons
    }

    /// Why `part` has this `truth` over all of `span`: adds reasons, and gives what to explain next.
    fn descend(
        &self,
        part: usize,
        truth: bool,
        span: Run,
        reasons: &mut Vec<Reason>,
    ) -> Option<Vec<(usize, bool, Run)>> {
        let single = span.end - span.start == 1;
        let shifted = |window: Window| span.start + window.from as i64..span.end + window.to as i64;
        match (self.formula[part], truth) {
            (Part::Not(operand), _) => return Some(vec![(operand, !truth, span)]),
            (Part::Eventually(window, _) | Part::Always(window, _) | Part::Until(window, ..), _)
                if window.from > window.to =>
            {
                reasons.push(Reason::EmptyWindow { part });
                return None;
            }
            (Part::And(left, right), true) | (Part::Or(left, right), false) => {
                return Some(vec![(left, truth, span.clone()), (right, truth, span)]);
            }
            // Either operand settles it. Follow the trajectory from where the first was no obstacle.
            (Part::And(left, right), false) | (Part::Or(left, right), true) => {
                if self.holds_over(left, truth, &span) {
                    return Some(vec![(left, truth, span)]);
                }
                if single {
                    return Some(vec![(right, truth, span)]);
                }
                if let Some(at) = self.first(left, !truth, span.clone()) {
                    reasons.push(Reason::At { part: left, truth: !truth, at: at as u64 });
                    return Some(vec![(right, truth, at..at + 1)]);
                }
            }
            (Part::Eventually(window, operand), false) | (Part::Always(window, operand), true) => {
                return Some(vec![(operand, truth, shifted(window))]);
            }
            (Part::Eventually(window, operand), true) | (Part::Always(window, operand), false) if single => {
                let at = self.first(operand, truth, shifted(window))?;
                return Some(vec![(operand, truth, at..at + 1)]);
            }
            (Part::Until(window, holds, goal), false) if single => {
                let wanted = shifted(window);
                return Some(match self.first(holds, false, span.start..wanted.end - 1) {
                    Some(at) if at < wanted.start => vec![(holds, false, at..at + 1)],
                    Some(at) => vec![(goal, false, wanted.start..at + 1), (holds, false, at..at + 1)],
                    None => vec![(goal, false, wanted)],
                });
            }
            _ => {}
        }
        let (from, to) = (span.start as u64, span.end as u64 - 1);
        reasons.push(if single {
            Reason::At { part, truth, at: from }
        } else {
            Reason::Throughout { part, truth, from, to }
        });
        None
    }

    /// The longest stretch from `from` to `to` over which `part` has this truth value, ends included.
    pub fn longest(&self, part: usize, truth: bool, from: u64, to: u64) -> Option<(u64, u64)> {
        let runs = self.monitor.runs(part, truth).overlapping(from as i64..to as i64 + 1);
        runs.min_by_key(|run| run.start - run.end).map(|run| (run.start as u64, run.end as u64 - 1))
    }

    fn first(&self, part: usize, truth: bool, within: Run) -> Option<i64> {
        self.monitor.runs(part, truth).overlapping(within).next().map(|run| run.start)
    }

    fn holds_over(&self, part: usize, truth: bool, span: &Run) -> bool {
        self.monitor.runs(part, truth).containing(span.start).is_some_and(|run| run.end >= span.end)
    }
}

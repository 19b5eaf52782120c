//! Says which part of a formula a trajectory broke, when, and with which values.

use crate::{Job, Progress};
use hybc_ir::{Expr, Formula, Measure, Node, Part, Query, Reason, Symbol, Trace};
use hybc_report::{Exact, rounded};
use hybc_sim::{Columns, Plan, Recorder, Sampler};
use std::ops::ControlFlow;

const MOST_VALUES: usize = 4;
/// Values over a longer stretch would take longer to gather than the check itself.
const LONGEST_STRETCH: u64 = 2_000_000;

struct Witness<'a> {
    job: &'a Job<'a>,
    plan: Plan<'a>,
    query: &'a Query,
    formula: &'a Formula,
    parts: &'a [Part],
    trace: Trace,
    sample: u64,
    progress: &'a Progress,
}

impl Job<'_> {
    /// `marks` gets the observations that the explanation names.
    pub(crate) fn explain(
        &self,
        query: &Query,
        sample: u64,
        warnings: &mut Vec<String>,
        marks: &mut Vec<u64>,
        progress: &Progress,
    ) -> Option<String> {
        let (Measure::Truth(parts), Some(formula)) =
            (&query.measure, self.loaded.model.properties[query.property].question.formula())
        else {
            return None;
        };
        let plan = self.plan();
        let trace = hybc_sim::trace(&plan, self.loaded.gauge(query.property), query, sample, &|| {
            !progress.is_cancelled()
        })?;
        let witness = Witness { job: self, plan, query, formula, parts, trace, sample, progress };
        let reasons = witness.trace.violation();
        let (last, earlier) = reasons.split_last()?;
        marks.extend(reasons.iter().flat_map(|reason| match *reason {
            Reason::At { at, .. } => vec![at],
            Reason::Throughout { from, to, .. } => vec![from, to],
            Reason::EmptyWindow { .. } => Vec::new(),
        }));
        warnings.extend(witness.rests_on_rounding(*last));
        let earlier: Vec<_> = earlier.iter().map(|reason| witness.clause(*reason)).collect();
        Some(match &earlier[..] {
            [] => format!("In sample {sample}, {}.", witness.clause(*last)),
            _ => format!("In sample {sample}, {}.\nBut {}.", earlier.join(", and "), witness.clause(*last)),
        })
    }
}

impl Witness<'_> {
    fn time(&self, observation: u64) -> Exact {
        Exact(self.job.setup.grid.time(observation))
    }

    fn text(&self, part: usize) -> String {
        let text = self.job.loaded.quote(self.formula.places[part]);
        let mut depth = 0;
        let closes_at = text.bytes().position(|byte| {
            depth += i32::from(byte == b'(') - i32::from(byte == b')');
            depth == 0
        });
        let inner = if text.starts_with('(') && closes_at == Some(text.len() - 1) {
            &text[1..text.len() - 1]
        } else {
            &text
        };
        if inner.len() > 200 {
            format!("`{}…`", &inner[..inner.floor_char_boundary(200)])
        } else {
            format!("`{inner}`")
        }
    }

    fn clause(&self, reason: Reason) -> String {
        match reason {
            Reason::EmptyWindow { part } => format!("the window of {} holds no observation", self.text(part)),
            Reason::At { part, truth, at } => {
                format!(
                    "{} {} at time {}{}",
                    self.text(part),
                    if truth { "held" } else { "was false" },
                    self.time(at),
                    self.values(part, at, at)
                )
            }
            Reason::Throughout { part, truth, from, to } => {
                let lead = format!(
                    "{} {} from time {} to {}",
                    self.text(part),
                    if truth { "held all the way" } else { "never held" },
                    self.time(from),
                    self.time(to)
                );
                let detail = match (self.parts[part], truth) {
                    (Part::Always(window, operand), false) | (Part::Eventually(window, operand), true) => {
                        let state = if truth { "was false" } else { "held" };
                        match self.trace.longest(operand, !truth, from + window.from, to + window.to) {
                            Some((first, last)) if first == last => format!(
                                ": {} {state} only for a moment, at {}",
                                self.text(operand),
                                self.time(first)
                            ),
                            Some((first, last)) => format!(
                                ": {} {state} for {} at most, from {}",
                                self.text(operand),
                                self.time(last - first),
                                self.time(first)
                            ),
                            None => format!(": {} {state} at no time", self.text(operand)),
                        }
                    }
                    _ => String::new(),
                };
                lead + &detail + &self.values(part, from, to)
            }
        }
    }

    /// The conditions under a part of the formula.
    fn atoms(&self, part: usize) -> Vec<Expr> {
        let (mut open, mut atoms) = (vec![part], Vec::new());
        while let Some(part) = open.pop().filter(|_| atoms.len() < 100) {
            match self.parts[part] {
                Part::Atom(atom) => atoms.push(self.formula.atoms[atom].expr),
                Part::Not(a) | Part::Eventually(_, a) | Part::Always(_, a) => open.push(a),
                Part::And(a, b) | Part::Or(a, b) | Part::Until(_, a, b) => open.extend([b, a]),
            }
        }
        atoms
    }

    /// What the variables and modes that a part reads were then, in parentheses.
    fn values(&self, part: usize, from: u64, to: u64) -> String {
        let model = &self.job.loaded.model;
        let read = model.graph.walk(&self.atoms(part), |_| false).into_iter().filter_map(|expr| match model
            .graph
            .node(expr)
        {
            Node::Symbol(symbol @ (Symbol::Flowing(_) | Symbol::Held(_) | Symbol::Mode(_))) => {
                Some((expr, symbol))
            }
            Node::Symbol(symbol @ Symbol::Parameter(index))
                if self.job.setup.parameters[index as usize].is_nan() =>
            {
                Some((expr, symbol))
            }
            _ => None,
        });
        let (columns, symbols): (Vec<_>, Vec<_>) = read.take(MOST_VALUES).unzip();
        let describe = |(symbol, [low, high]): (&Symbol, [f64; 2])| match *symbol {
            Symbol::Mode(automaton) => (low == high)
                .then(|| format!("in mode {}", model.mode_name(automaton as usize, low as usize))),
            _ if low == high => Some(format!("{} = {}", model.symbol_name(*symbol), rounded(low, 5))),
            _ => Some(format!(
                "{} stayed between {} and {}",
                model.symbol_name(*symbol),
                rounded(low, 5),
                rounded(high, 5)
            )),
        };
        let values: Vec<_> =
            symbols.iter().zip(self.ranges(&columns, from, to)).filter_map(describe).collect();
        if values.is_empty() { String::new() } else { format!(" ({})", values.join(", ")) }
    }

    /// The least and greatest value of each expression over some observations. None if they cannot be had.
    fn ranges(&self, expressions: &[Expr], from: u64, to: u64) -> Vec<[f64; 2]> {
        if expressions.is_empty() || to - from > LONGEST_STRETCH {
            return Vec::new();
        }
        let (columns, mut ranges) = (
            Columns::of(self.job.loaded.dynamics(), expressions),
            vec![[f64::INFINITY, f64::NEG_INFINITY]; expressions.len()],
        );
        let recorder =
            Recorder::new(&columns, &self.query.corners, self.job.setup.grid, from..=to, |_, row: &[f64]| {
                ranges
                    .iter_mut()
                    .zip(row)
                    .for_each(|([low, high], value)| (*low, *high) = (low.min(*value), high.max(*value)));
                ControlFlow::Continue(())
            });
        let outcome = Sampler::new(&self.plan, vec![recorder])
            .run_alone(self.sample, &|| !self.progress.is_cancelled());
        if outcome.is_some_and(|outcome| outcome.value.is_ok()) { ranges } else { Vec::new() }
    }

    /// A decay that never reaches zero does reach it in any solver, and would then break `x > 0`.
    fn rests_on_rounding(&self, reason: Reason) -> Option<String> {
        let (graph, Reason::At { part, at: from @ to @ 1.., .. } | Reason::Throughout { part, from, to, .. }) =
            (&self.job.loaded.model.graph, reason)
        else {
            return None;
        };
        let sides = |expr| match graph.node(expr) {
            Node::Binary(operator, a, b)
                if operator.is_comparison() && graph.pace(expr) == hybc_ir::Pace::WithState =>
            {
                Some([a, b])
            }
            _ => None,
        };
        let sides: Vec<_> = graph
            .walk(&self.atoms(part), |_| false)
            .into_iter()
            .filter_map(sides)
            .take(100)
            .flatten()
            .collect();
        let values = self.ranges(&sides, from, to);
        let is_close = |[a, b]: &[[f64; 2]; 2]| {
            // Over a stretch, sides that touch or overlap say nothing: they may have started out equal.
            let gap = (a[0] - b[1]).max(b[0] - a[1]);
            (gap > 0.0 || from == to)
                && gap <= self.job.setup.absolute_tolerance + self.job.setup.relative_tolerance * b[0].abs()
        };
        (!values.is_empty() && values.as_chunks().0.iter().any(is_close)).then(|| {
            format!(
                "by time {} the two sides of a comparison in {} come closer than the solver's tolerance, so this violation may be numerical. Leave a margin, or tighten `tolerance`",
                self.time(to), self.text(part))
        })
    }
}

//! Finds which part of a formula a trajectory broke, when, and with which values.

use crate::Progress;
use crate::job::Job;
use hybc_ir::{Expr, Formula, Measure, Node, Part, Query, Reason as Evidence, Scope, Symbol, Trace};
use hybc_report::{Clause, NearMiss, Reading, Reason, Spell, Warning};
use hybc_sim::{Columns, Plan, PropertyObserver, Recorder, Rows, Sampler};
use std::ops::ControlFlow;

const MOST_READINGS: usize = 4;
/// Values over a longer stretch would take longer to gather than the check itself.
const LONGEST_STRETCH: u64 = 2_000_000;

pub struct Explanation {
    pub reason: Reason,
    /// The observations that the reason names.
    pub marks: Vec<u64>,
    pub warning: Option<Warning>,
}

/// The least and the greatest value of an expression over some observations.
#[derive(Clone, Copy)]
struct Extent {
    low: f64,
    high: f64,
}

/// A violating trajectory, which is run again whenever more of its values are wanted.
struct Culprit<'a> {
    job: &'a Job<'a>,
    plan: Plan<'a>,
    query: &'a Query,
    formula: &'a Formula,
    parts: &'a [Part],
    trace: Trace,
    sample: u64,
    progress: &'a Progress,
}

impl Explanation {
    /// None if the run was stopped.
    pub fn find(job: &Job, query: &Query, sample: u64, progress: &Progress) -> Option<Self> {
        let (Some(formula), [Scope::Formula(parts)]) =
            (job.loaded.model.properties[query.property].formula(), &query.scopes[..])
        else {
            return Self::of_measures(job, query, sample, progress);
        };
        let plan = job.plan();
        let trace = hybc_sim::trace(&plan, job.loaded.property_code(query.property), query, sample, &|| {
            !progress.is_cancelled()
        })?;
        let culprit = Culprit { job, plan, query, formula, parts, trace, sample, progress };
        let evidence = culprit.trace.violation();
        let (last, earlier) = evidence.split_last()?;
        let marks = evidence.iter().flat_map(|evidence| match *evidence {
            Evidence::At { at, .. } => vec![at],
            Evidence::Throughout { from, to, .. } => vec![from, to],
            Evidence::EmptyWindow { .. } => Vec::new(),
        });
        let premises = earlier.iter().map(|evidence| culprit.clause(*evidence)).collect();
        Some(Self {
            reason: Reason::Violation {
                sample: job.script.is_none().then_some(sample),
                premises,
                breach: Box::new(culprit.clause(*last)),
            },
            marks: marks.collect(),
            warning: culprit.rests_on_rounding(*last),
        })
    }

    fn of_measures(job: &Job, query: &Query, sample: u64, progress: &Progress) -> Option<Self> {
        const MOST: usize = 8;
        let (plan, code, model) = (job.plan(), job.loaded.property_code(query.property), &job.loaded.model);
        let property = &model.properties[query.property];
        let describe = |(index, measure): (usize, &Measure)| {
            let observer = PropertyObserver::of_measure(code, query, index, job.setup.grid);
            let value = hybc_sim::measured(&plan, observer, sample, &|| !progress.is_cancelled())?;
            // A parameter is measured with the place of the whole.
            let name = match property.combined {
                Some(whole) if whole.place == measure.place() => model.describe(measure.readings()[0].expr),
                _ => job.loaded.quote(measure.place()),
            };
            let is_truth = matches!(measure, Measure::Formula(_));
            Some((name, if is_truth { (value != 0.0).to_string() } else { hybc_report::rounded(value, 6) }))
        };
        let measures = property.measures.iter().enumerate().take(MOST).filter_map(describe).collect();
        let reason = Reason::Measured { sample: job.script.is_none().then_some(sample), measures };
        (!progress.is_cancelled()).then(|| Self { reason, marks: vec![query.horizon()], warning: None })
    }
}

impl Culprit<'_> {
    fn time(&self, observation: u64) -> f64 {
        self.job.setup.grid.time(observation)
    }

    fn text(&self, part: usize) -> String {
        self.job.loaded.quote_bare(self.formula.places[part])
    }

    fn clause(&self, evidence: Evidence) -> Clause {
        match evidence {
            Evidence::EmptyWindow { part } => Clause::EmptyWindow { part: self.text(part) },
            Evidence::At { part, truth, at } => Clause::At {
                part: self.text(part),
                truth,
                time: self.time(at),
                readings: self.readings(part, at, at),
            },
            Evidence::Throughout { part, truth, from, to } => Clause::Throughout {
                part: self.text(part),
                truth,
                from: self.time(from),
                to: self.time(to),
                near_miss: self.near_miss(part, truth, from, to),
                readings: self.readings(part, from, to),
            },
        }
    }

    /// For a `G` that never held or an `F` that always did: either needed a longer spell of the opposite.
    fn near_miss(&self, part: usize, truth: bool, from: u64, to: u64) -> Option<NearMiss> {
        let ((Part::Always(window, operand), false) | (Part::Eventually(window, operand), true)) =
            (self.parts[part], truth)
        else {
            return None;
        };
        let longest = match self.trace.longest(operand, !truth, from + window.from, to + window.to) {
            Some((first, last)) if first == last => Spell::Moment { time: self.time(first) },
            Some((first, last)) => {
                Spell::Lasting { from: self.time(first), duration: self.time(last - first) }
            }
            None => Spell::Never,
        };
        Some(NearMiss { operand: self.text(operand), truth: !truth, longest })
    }

    /// The conditions under a part of the formula.
    fn atoms(&self, part: usize) -> Vec<Expr> {
        let mut open = vec![part];
        let mut atoms = Vec::new();
        while let Some(part) = open.pop().filter(|_| atoms.len() < 100) {
            match self.parts[part] {
                Part::Atom(atom) => atoms.push(self.formula.atoms[atom].expr),
                Part::Not(a) | Part::Eventually(_, a) | Part::Always(_, a) => open.push(a),
                Part::And(a, b) | Part::Or(a, b) | Part::Until(_, a, b) => open.extend([b, a]),
            }
        }
        atoms
    }

    /// The variables, modes and random parameters that a part reads, over some observations.
    fn readings(&self, part: usize, from: u64, to: u64) -> Vec<Reading> {
        let model = &self.job.loaded.model;
        let varying = |expr| {
            let Node::Symbol(symbol) = model.graph.node(expr) else { return None };
            let varies = match symbol {
                Symbol::Flowing(_) | Symbol::Held(_) | Symbol::Mode(_) => true,
                Symbol::Parameter(index) => self.job.setup.parameters[index as usize].is_nan(),
                _ => false,
            };
            varies.then_some((expr, symbol))
        };
        let read = model.graph.walk(&self.atoms(part), |_| false).into_iter().filter_map(varying);
        let (columns, symbols): (Vec<_>, Vec<_>) = read.take(MOST_READINGS).unzip();
        let reading = |(symbol, Extent { low, high })| match symbol {
            Symbol::Mode(automaton) => {
                (low == high).then(|| Reading::Mode(model.mode_name(automaton as usize, low as usize)))
            }
            _ => Some(Reading::Number { name: model.symbol_name(symbol), low, high }),
        };
        symbols.into_iter().zip(self.extents(&columns, from, to)).filter_map(reading).collect()
    }

    /// One for each expression, or none at all if they cannot be had.
    fn extents(&self, expressions: &[Expr], from: u64, to: u64) -> Vec<Extent> {
        if expressions.is_empty() || to - from > LONGEST_STRETCH {
            return Vec::new();
        }
        let columns = Columns::of(self.job.loaded.dynamics(), expressions);
        let mut extents = vec![Extent { low: f64::INFINITY, high: f64::NEG_INFINITY }; expressions.len()];
        let recorder =
            Recorder::new(&columns, &self.query.avoided, self.job.setup.grid, from..=to, |rows: Rows| {
                for (column, value) in rows.iter().flat_map(|(_, row)| row.iter().enumerate()) {
                    extents[column].low = extents[column].low.min(*value);
                    extents[column].high = extents[column].high.max(*value);
                }
                ControlFlow::Continue(())
            });
        let outcome = Sampler::new(&self.plan, vec![recorder])
            .run_alone(self.sample, &|| !self.progress.is_cancelled());
        if outcome.is_some_and(|outcome| outcome.value.is_ok()) { extents } else { Vec::new() }
    }

    /// Under an absolute tolerance, a decay that never reaches zero does reach it, and then breaks `x > 0`.
    fn rests_on_rounding(&self, evidence: Evidence) -> Option<Warning> {
        let (part, from, to) = match evidence {
            // At time 0 the solver has not yet made any error.
            Evidence::At { at: 0, .. } | Evidence::EmptyWindow { .. } => return None,
            Evidence::At { part, at, .. } => (part, at, at),
            Evidence::Throughout { part, from, to, .. } => (part, from, to),
        };
        let graph = &self.job.loaded.model.graph;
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
        let solver = &self.job.setup.solver;
        let is_close = |([left, right], lately): (&[Extent; 2], &[Extent; 2])| {
            // Over a stretch, sides that touch or overlap say nothing: they may have started out equal.
            let gap = (left.low - right.high).max(right.low - left.high);
            // A side that passes through zero has the error of its size a step earlier.
            let moved = if from == to {
                lately[0].high - lately[0].low + lately[1].high - lately[1].low
            } else {
                0.0
            };
            (gap > 0.0 || from == to)
                && gap
                    <= solver.absolute_tolerance.unwrap_or(0.0)
                        + solver.relative_tolerance * (right.low.abs() + moved)
        };
        let [then, lately] = [from, from.saturating_sub(1)].map(|from| self.extents(&sides, from, to));
        let any_close = then.as_chunks().0.iter().zip(lately.as_chunks().0).any(is_close);
        any_close.then(|| Warning::RestsOnRounding { time: self.time(to), part: self.text(part) })
    }
}

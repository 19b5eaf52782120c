//! One property over a grid of parameter values, and the places where its verdict flips.

use crate::{Detail, Error, Job, Loaded, Options, Progress, Request, check};
use hybc_ir::{Question, Symbol};
use hybc_lower::{Overrides, find_settable};
use hybc_report::plot::Axis;
use hybc_report::{Exact, Record, Results, Verdict, rounded};
use serde::Serialize;
use std::collections::BTreeMap;
use std::ops::Range;

pub const MAX_POINTS: usize = 100_000;
/// Each halves the distance between two points of the grid.
const BISECTIONS: usize = 10;

pub struct Sweep<'a> {
    loaded: &'a Loaded,
    options: &'a Options,
    property: usize,
    axes: &'a [Axis],
    symbols: Vec<Symbol>,
    base: Overrides,
}

/// A flip along the last axis.
#[derive(Clone, Debug, Serialize)]
pub struct Boundary {
    pub parameter: String,
    /// The values of the other axes.
    pub set: BTreeMap<String, f64>,
    pub low: f64,
    pub high: f64,
    pub verdict_low: Verdict,
    pub verdict_high: Verdict,
}

/// Two neighbours along the last axis, of which one holds and the other is violated.
struct Flip {
    /// The values of the other axes.
    others: Vec<f64>,
    low: f64,
    high: f64,
    verdict_low: Verdict,
    verdict_high: Verdict,
}

/// `count` values from `low` to `high`, rounded so that they read well.
pub fn spaced(low: f64, high: f64, count: usize, logarithmic: bool) -> Vec<f64> {
    let value = |index: usize| {
        let share = index as f64 / (count - 1).max(1) as f64;
        let exact =
            if logarithmic { low * (high / low).powf(share) } else { low * (1.0 - share) + high * share };
        if !logarithmic && exact.abs() < 1e-14 * (high - low).abs() {
            0.0
        } else {
            rounded(exact, 13).parse().unwrap_or(exact)
        }
    };
    (0..count).map(value).collect()
}

impl<'a> Sweep<'a> {
    pub fn new(
        loaded: &'a Loaded,
        options: &'a Options,
        property: usize,
        axes: &'a [Axis],
    ) -> Result<Self, Error> {
        let mut symbols = Vec::new();
        for Axis { name, values, .. } in axes {
            let symbol = find_settable(&loaded.model, name)?;
            if symbols.contains(&symbol) || options.sampling.set.iter().any(|(fixed, _)| fixed == name) {
                return Err(Error::new(
                    format!("`{name}` is given values twice"),
                    "vary it once, and do not also set it",
                ));
            }
            if values.is_empty() || values.iter().any(|value| !value.is_finite()) {
                return Err(Error::new(
                    format!("`{name}` needs finite values to vary over"),
                    "give one or more numbers",
                ));
            }
            symbols.push(symbol);
        }
        if axes.is_empty()
            || axes.iter().map(|axis| axis.values.len() as f64).product::<f64>() > MAX_POINTS as f64
        {
            return Err(Error::new(
                "a sweep takes from 1 to 100,000 points",
                "vary at least one parameter, over fewer values",
            ));
        }
        Ok(Self { loaded, options, property, axes, symbols, base: options.overrides(&loaded.model)? })
    }

    pub fn grid(&self) -> Vec<Vec<f64>> {
        self.points(0..usize::MAX)
    }

    /// Those of the grid's points that have these numbers. The last axis changes fastest.
    pub fn points(&self, numbers: Range<usize>) -> Vec<Vec<f64>> {
        let count: usize = self.axes.iter().map(|axis| axis.values.len()).product();
        let point = |number: usize| {
            let value = |stride: &mut usize, axis: &Axis| {
                *stride /= axis.values.len();
                Some(axis.values[number / *stride % axis.values.len()])
            };
            self.axes.iter().scan(count, value).collect()
        };
        (numbers.start..numbers.end.min(count)).map(point).collect()
    }

    /// One for each point.
    fn jobs(&self, points: &[Vec<f64>]) -> Result<Vec<Job<'a>>, Error> {
        let request = |point: &Vec<f64>| {
            let mut overrides = self.base.clone();
            self.symbols.iter().zip(point).for_each(|(symbol, value)| overrides.change(*symbol, *value));
            Request { property: self.property, overrides }
        };
        Job::for_requests(self.loaded, &points.iter().map(request).collect::<Vec<_>>(), self.options)
    }

    pub fn run(&self, points: &[Vec<f64>], progress: &Progress, results: &mut Results) -> Result<(), Error> {
        // A point's setup is as large as the model, so only so many are kept at once.
        for points in points.chunks(1024).take_while(|_| !progress.is_cancelled()) {
            check(&mut self.jobs(points)?, Detail::Verdicts, progress, results);
        }
        results.interrupted |= progress.is_cancelled();
        Ok(())
    }

    /// Runs the grid, and then halves each gap along the last axis across which the verdict flips.
    pub fn boundaries(&self, progress: &Progress, results: &mut Results) -> Result<Vec<Boundary>, Error> {
        if !matches!(
            self.loaded.model.properties[self.property].question,
            Question::AlmostSure(_) | Question::Threshold { .. }
        ) {
            return Err(Error::new(
                "an estimate has no verdict that could flip",
                "look for a boundary of a plain formula, or of `P>=θ [ … ]`",
            ));
        }
        let mut points = self.grid();
        for _ in 0..=BISECTIONS {
            self.run(&points, progress, results)?;
            results.results.sort_by(|one, other| {
                self.point_of(one).partial_cmp(&self.point_of(other)).unwrap_or(std::cmp::Ordering::Equal)
            });
            let logarithmic = self.last_axis().logarithmic;
            points = self.flips(&results.results).filter_map(|flip| flip.middle(logarithmic)).collect();
        }
        let boundary = |Flip { others, low, high, verdict_low, verdict_high }| Boundary {
            parameter: self.last_axis().name.clone(),
            set: self.axes.iter().map(|axis| axis.name.clone()).zip(others).collect(),
            low,
            high,
            verdict_low,
            verdict_high,
        };
        Ok(self.flips(&results.results).map(boundary).collect())
    }

    fn last_axis(&self) -> &Axis {
        &self.axes[self.axes.len() - 1]
    }

    fn point_of(&self, record: &Record) -> Vec<f64> {
        self.axes.iter().map(|axis| axis.value_in(record)).collect()
    }

    /// The records must be sorted by their points.
    fn flips(&self, records: &[Record]) -> impl Iterator<Item = Flip> {
        records.windows(2).filter_map(|pair| {
            let [mut others, mut next] = [&pair[0], &pair[1]].map(|record| self.point_of(record));
            let low = others.pop()?;
            let high = next.pop()?;
            let verdicts = [pair[0].verdict, pair[1].verdict];
            let flips = verdicts.contains(&Verdict::Holds) && verdicts.contains(&Verdict::Violated);
            let [verdict_low, verdict_high] = verdicts;
            (flips && others == next).then_some(Flip { others, low, high, verdict_low, verdict_high })
        })
    }
}

impl Flip {
    /// The next point to try: the shortest number near the middle. None if the gap has no room for one.
    fn middle(self, logarithmic: bool) -> Option<Vec<f64>> {
        let Self { others: mut point, low, high, .. } = self;
        let middle = if logarithmic { low * (high / low).sqrt() } else { low.midpoint(high) };
        let short = (1..=17)
            .filter_map(|digits| rounded(middle, digits).parse::<f64>().ok())
            .find(|short| (short - middle).abs() <= 0.05 * (middle - low))?;
        point.push(short);
        (low < short && short < high).then_some(point)
    }
}

impl Boundary {
    pub fn sentence(&self, property: &str) -> String {
        let others: String =
            self.set.iter().map(|(name, value)| format!(", at {name} = {}", Exact(*value))).collect();
        let from = self.verdict_low.word();
        let to = self.verdict_high.word();
        format!(
            "{property} flips from {from} to {to} between {} = {} and {}{others}.",
            self.parameter,
            Exact(self.low),
            Exact(self.high)
        )
    }
}

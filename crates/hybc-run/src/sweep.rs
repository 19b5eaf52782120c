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
            if symbols.contains(&symbol) || options.set.iter().any(|(fixed, _)| fixed == name) {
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
        self.loaded.jobs(&points.iter().map(request).collect::<Vec<_>>(), self.options)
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
        let (last, mut points) = (&self.axes[self.axes.len() - 1], self.grid());
        let point = |record: &Record| Vec::from_iter(self.axes.iter().map(|axis| axis.value_in(record)));
        let flips = |records: &[Record]| -> Vec<_> {
            let is_flip = |pair: &&[Record]| {
                let verdicts = [pair[0].verdict, pair[1].verdict];
                verdicts.contains(&Verdict::Holds)
                    && verdicts.contains(&Verdict::Violated)
                    && point(&pair[0]).split_last().map(|split| split.1)
                        == point(&pair[1]).split_last().map(|split| split.1)
            };
            records
                .windows(2)
                .filter(is_flip)
                .map(|pair| (point(&pair[0]), last.value_in(&pair[1]), [pair[0].verdict, pair[1].verdict]))
                .collect()
        };
        for _ in 0..=BISECTIONS {
            self.run(&points, progress, results)?;
            results.results.sort_by(|one, other| {
                point(one).partial_cmp(&point(other)).unwrap_or(std::cmp::Ordering::Equal)
            });
            let halve = |(mut point, high, _): (Vec<f64>, f64, _)| {
                let low = point.pop()?;
                let middle = if last.logarithmic { low * (high / low).sqrt() } else { low.midpoint(high) };
                // The shortest number near the middle.
                let short = (1..=17)
                    .filter_map(|digits| rounded(middle, digits).parse::<f64>().ok())
                    .find(|short| (short - middle).abs() <= 0.05 * (middle - low))?;
                point.push(short);
                (low < short && short < high).then_some(point)
            };
            points = flips(&results.results).into_iter().filter_map(halve).collect();
        }
        let boundary = |(point, high, [verdict_low, verdict_high]): (Vec<f64>, f64, [Verdict; 2])| {
            let mut set: BTreeMap<_, _> = self.axes.iter().map(|axis| axis.name.clone()).zip(point).collect();
            Boundary {
                low: set.remove(&last.name).unwrap_or_default(),
                parameter: last.name.clone(),
                set,
                high,
                verdict_low,
                verdict_high,
            }
        };
        Ok(flips(&results.results).into_iter().map(boundary).collect())
    }
}

impl Boundary {
    pub fn sentence(&self, property: &str) -> String {
        let others: String =
            self.set.iter().map(|(name, value)| format!(", at {name} = {}", Exact(*value))).collect();
        let (from, to) = (self.verdict_low.word(), self.verdict_high.word());
        format!(
            "{property} flips from {from} to {to} between {} = {} and {}{others}.",
            self.parameter,
            Exact(self.low),
            Exact(self.high)
        )
    }
}

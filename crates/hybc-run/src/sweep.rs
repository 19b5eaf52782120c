//! One property over a grid of parameter values.

use crate::{Boundary, Detail, Error, Job, Loaded, Options, Progress, Request, check};
use hybc_ir::Symbol;
use hybc_lower::{Overrides, find_settable};
use hybc_report::plot::{self, Axis};
use hybc_report::{Results, Verdict, rounded};
use std::ops::Range;

pub const MAX_POINTS: usize = 100_000;
pub(crate) const OWN_CONFIDENCE: &str =
    "Each row's confidence is its own, and does not extend to all rows together.";

#[derive(Clone)]
pub struct Sweep<'a> {
    pub(crate) loaded: &'a Loaded,
    pub(crate) options: &'a Options,
    pub(crate) property: usize,
    pub(crate) axes: &'a [Axis],
    pub(crate) symbols: Vec<Symbol>,
    pub(crate) base: Overrides,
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
    pub(crate) fn jobs(&self, points: &[Vec<f64>]) -> Result<Vec<Job<'a>>, Error> {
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

    /// As SVG. None if there are no results, or more than two axes.
    pub fn picture(&self, boundaries: Option<&[Boundary]>, results: &Results) -> Option<String> {
        let over_seeds =
            Vec::from_iter(boundaries.into_iter().flatten().filter_map(|boundary| boundary.over_seeds));
        Some(plot::sweep(self.axes, &results.results, &over_seeds)?.svg())
    }

    /// `boundaries` is None if they were not looked for.
    pub fn sentences(&self, boundaries: Option<&[Boundary]>, results: &Results) -> Vec<String> {
        let name = &self.loaded.model.properties[self.property].name;
        let mut findings: Vec<_> =
            boundaries.into_iter().flatten().map(|boundary| boundary.sentence(name)).collect();
        if boundaries.is_some() && !results.interrupted {
            match results.results.iter().filter(|record| record.verdict == Verdict::Undecided).count() {
                0 if findings.is_empty() => {
                    findings.push(format!("{name} does not flip between any two of these points."))
                }
                0 => {}
                count => findings.push(format!(
                    "{name} is undecided at {count} of the points, so a flip beside one of those cannot be seen."
                )),
            }
        }
        findings.push(OWN_CONFIDENCE.to_owned());
        findings
    }
}

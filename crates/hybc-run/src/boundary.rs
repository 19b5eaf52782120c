//! The places in a sweep where the verdict flips.

use crate::{Error, Progress, Sweep};
use hybc_ir::Question;
use hybc_report::plot::Axis;
use hybc_report::{Exact, Record, Results, Verdict, rounded, tidy};
use serde::Serialize;
use std::collections::BTreeMap;

/// Each halves the distance between two points of the grid.
const BISECTIONS: usize = 10;
/// A flip of a sampled verdict is looked for again with so many other seeds, within so many gaps of the grid.
const OTHER_SEEDS: u64 = 9;
const NEARBY_GAPS: usize = 2;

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
    /// For a sampled verdict: the range of the flip over ten seeds, and how many of them have none nearby.
    pub over_seeds: Option<[f64; 2]>,
    pub seeds_without: Option<u64>,
}

/// Two neighbours along the last axis, of which one holds and the other is violated.
struct Flip {
    /// The values of the other axes.
    others: Vec<f64>,
    low: f64,
    high: f64,
    verdict_low: Verdict,
    verdict_high: Verdict,
    /// How far the solver's error may move it.
    error: f64,
}

impl Sweep<'_> {
    /// Runs the grid, and then halves each gap along the last axis across which the verdict flips.
    pub fn boundaries(&self, progress: &Progress, results: &mut Results) -> Result<Vec<Boundary>, Error> {
        if !matches!(
            self.loaded.model.properties[self.property].question,
            Question::AlmostSure | Question::Threshold { .. }
        ) {
            return Err(Error::new(
                "an estimate has no verdict that could flip",
                "look for a boundary of a plain formula, or of `P>=θ [ … ]`",
            ));
        }
        let flips = self.narrow(self.grid(), progress, results)?;
        let is_sampled =
            self.jobs(&self.points(0..1))?.iter().any(|job| job.setup.is_random(&job.loaded.model));
        let mut with_other_seeds = Vec::new();
        for seed in (1..=OTHER_SEEDS)
            .filter(|_| is_sampled && !flips.is_empty())
            .map(|offset| results.seed.wrapping_add(offset))
        {
            let mut options = self.options.clone();
            options.sampling.seed.value = seed;
            options.sampling.no_second_opinion = true;
            let sweep = Sweep { options: &options, ..self.clone() };
            with_other_seeds.push(sweep.narrow(
                self.points_near(&flips),
                progress,
                &mut Results::new(seed),
            )?);
        }
        results.interrupted |= progress.is_cancelled();
        let boundary = |flip: Flip| {
            let distance = |other: &&Flip| (other.low - flip.low).abs();
            let again: Vec<_> = with_other_seeds
                .iter()
                .filter_map(|flips| {
                    let alike = flips
                        .iter()
                        .filter(|other| other.others == flip.others && other.verdict_low == flip.verdict_low);
                    alike.min_by(|one, other| distance(one).total_cmp(&distance(other)))
                })
                .collect();
            let widest = |[low, high]: [f64; 2], other: &&Flip| [low.min(other.low), high.max(other.high)];
            Boundary {
                parameter: self.last_axis().name.clone(),
                over_seeds: is_sampled.then(|| again.iter().fold([flip.low, flip.high], widest)),
                seeds_without: is_sampled.then_some(OTHER_SEEDS - again.len() as u64),
                set: self.axes.iter().map(|axis| axis.name.clone()).zip(flip.others).collect(),
                low: flip.low,
                high: flip.high,
                verdict_low: flip.verdict_low,
                verdict_high: flip.verdict_high,
            }
        };
        Ok(flips.into_iter().map(boundary).collect())
    }

    fn narrow(
        &self,
        mut points: Vec<Vec<f64>>,
        progress: &Progress,
        results: &mut Results,
    ) -> Result<Vec<Flip>, Error> {
        let axis = self.last_axis();
        let is_count =
            self.loaded.shape.depends_on(&axis.name) && axis.values.iter().all(|value| value.fract() == 0.0);
        for _ in 0..=BISECTIONS {
            self.run(&points, progress, results)?;
            results.results.sort_by(|one, other| {
                self.point_of(one).partial_cmp(&self.point_of(other)).unwrap_or(std::cmp::Ordering::Equal)
            });
            points = self
                .flips(&results.results)
                .filter_map(|flip| flip.middle(axis.logarithmic, is_count))
                .collect();
        }
        Ok(self.flips(&results.results).map(Flip::widened).collect())
    }

    /// Those of the grid.
    fn points_near(&self, flips: &[Flip]) -> Vec<Vec<f64>> {
        let mut values = self.last_axis().values.clone();
        values.sort_by(f64::total_cmp);
        let mut points: Vec<Vec<f64>> = Vec::new();
        for flip in flips {
            let above = values.partition_point(|value| *value <= flip.low.midpoint(flip.high));
            let nearby =
                &values[above.saturating_sub(1 + NEARBY_GAPS)..values.len().min(above + 1 + NEARBY_GAPS)];
            points.extend(nearby.iter().map(|value| [&flip.others[..], &[*value]].concat()));
        }
        points.sort_by(|one, other| one.partial_cmp(other).unwrap_or(std::cmp::Ordering::Equal));
        points.dedup();
        points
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
            let error = 10.0 * pair[0].settings.rtol * low.abs().max(high.abs());
            (flips && others == next).then_some(Flip { others, low, high, verdict_low, verdict_high, error })
        })
    }
}

impl Flip {
    /// The gap claims no more than the solver can tell.
    fn widened(self) -> Self {
        let margin = if self.high - self.low < self.error { self.error } else { 0.0 };
        Self { low: tidy(self.low - margin), high: tidy(self.high + margin), ..self }
    }

    /// The next point to try: the shortest number near the middle. None if the gap has no room for one.
    fn middle(self, logarithmic: bool, is_count: bool) -> Option<Vec<f64>> {
        let Self { others: mut point, low, high, error, .. } = self;
        let middle = if logarithmic { low * (high / low).sqrt() } else { low.midpoint(high) };
        let short = (1..=17)
            .filter_map(|digits| rounded(middle, digits).parse::<f64>().ok())
            .find(|short| (short - middle).abs() <= 0.05 * (middle - low))?;
        let short = if is_count { short.round() } else { short };
        point.push(short);
        (low < short && short < high && high - low > 2.0 * error).then_some(point)
    }
}

impl Boundary {
    pub fn sentence(&self, property: &str) -> String {
        let others: String =
            self.set.iter().map(|(name, value)| format!(", at {name} = {}", Exact(*value))).collect();
        let from = self.verdict_low.word();
        let to = self.verdict_high.word();
        let moves = self.over_seeds.map_or(String::new(), |[low, high]| {
            format!(
                " That is for this seed: over ten seeds, it lies anywhere from {} to {}.",
                Exact(low),
                Exact(high)
            )
        });
        let without = self
            .seeds_without
            .filter(|seeds| *seeds > 0)
            .map_or(String::new(), |seeds| format!(" With {seeds} of them, it is further off or not there."));
        format!(
            "{property} flips from {from} to {to} between {} = {} and {}{others}.{moves}{without}",
            self.parameter,
            Exact(self.low),
            Exact(self.high)
        )
    }
}

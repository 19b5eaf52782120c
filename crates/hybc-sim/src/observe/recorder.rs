//! Hands the values of some expressions to a caller, one row for each output time.

use super::columns::{Columns, Sheet};
use super::observer::{Answer, Observer};
use crate::arcs::{ArcView, Watched, WholeArcs};
use crate::wide::{LANES, Wide};
use hybc_ir::{Grid, Symbol};
use std::ops::{ControlFlow, RangeInclusive};

/// So many values are handed over at a time, unless one row has more.
const MOST_VALUES: usize = 2048;

/// Consecutive rows of one sample. A sample starts again if a draw must be repeated, unless it
/// [runs alone](crate::Sampler::run_alone).
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub sample: u64,
    /// The point of the first.
    pub first: u64,
    /// Each row starts with its time.
    pub values: &'a [f64],
    width: usize,
}

impl Rows<'_> {
    pub fn iter(&self) -> impl Iterator<Item = (f64, &[f64])> {
        self.values.chunks_exact(self.width).map(|row| (row[0], &row[1..]))
    }
}

pub struct Recorder<'a, F> {
    columns: &'a Columns,
    avoided: &'a [(Symbol, f64)],
    grid: Grid,
    points: RangeInclusive<u64>,
    samples: [u64; LANES],
    /// For each lane, the first point that has not been recorded, and its time.
    next: [u64; LANES],
    next_time: Wide,
    sheet: Sheet,
    take: F,
}

impl<'a, F: FnMut(Rows) -> ControlFlow<()>> Recorder<'a, F> {
    /// `take` gets the rows at these `points` of `grid`, and may end the trajectory.
    pub fn new(
        columns: &'a Columns,
        avoided: &'a [(Symbol, f64)],
        grid: Grid,
        points: RangeInclusive<u64>,
        take: F,
    ) -> Self {
        let (samples, next, sheet) = Default::default();
        Self { columns, avoided, grid, points, samples, next, next_time: Wide::ZERO, sheet, take }
    }
}

impl<F: FnMut(Rows) -> ControlFlow<()>> Observer for Recorder<'_, F> {
    /// The sample, and its next point.
    type State = (u64, u64);

    fn watched(&self) -> &Watched {
        self.columns.watched()
    }

    fn horizon(&self) -> f64 {
        self.grid.time(*self.points.end())
    }

    fn avoided(&self) -> &[(Symbol, f64)] {
        self.avoided
    }

    fn expect(&mut self, lane: usize, sample: u64) {
        self.samples[lane] = sample;
    }

    fn begin(&mut self, lane: usize) {
        self.load(lane, &(self.samples[lane], *self.points.start()));
    }

    fn save(&self, lane: usize) -> Self::State {
        (self.samples[lane], self.next[lane])
    }

    fn load(&mut self, lane: usize, &(sample, next): &Self::State) {
        self.samples[lane] = sample;
        self.next[lane] = next;
        self.next_time[lane] = self.grid.time(next);
    }

    fn next_time(&self, lane: usize) -> f64 {
        self.next_time[lane]
    }

    fn survey(&mut self, arcs: &mut WholeArcs, moved: u64) -> u64 {
        moved & Wide::lanes_where(|lane| arcs.arcs.end[lane] >= self.next_time[lane])
    }

    fn observe(&mut self, arc: &mut ArcView, until: f64, _: bool) -> Option<Answer> {
        let (lane, width, last) = (arc.lane(), self.columns.width(), *self.points.end());
        while self.next_time[lane] <= until {
            let (sample, first) = self.save(lane);
            let end = 1 + self.grid.index_at(until).min(last).min(first + (MOST_VALUES / width) as u64);
            self.load(lane, &(sample, end));
            let values = self.columns.rows(arc, self.grid, first..end, &mut self.sheet);
            if (self.take)(Rows { sample, first, values, width }).is_break() || end > last {
                return Some(Ok(self.grid.time(end - 1)));
            }
        }
        None
    }
}

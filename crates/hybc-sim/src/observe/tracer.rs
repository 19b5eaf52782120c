//! Follows some expressions closely enough to draw them: along every arc, and on both sides of every jump.

use super::columns::Columns;
use super::observer::{Answer, Observer};
use crate::arcs::{ArcView, Watched, WholeArcs};
use hybc_ir::{Grid, Symbol};
use std::ops::ControlFlow;

/// The solver's steps are short where much happens, so a few points on each find every peak.
const PARTS_OF_AN_ARC: u32 = 8;

/// Why a point is taken.
#[derive(Clone, Copy, PartialEq)]
pub enum Occasion {
    /// Its time is the same in every trajectory.
    Regular,
    /// An arc starts, perhaps after a jump from the point before.
    Start,
    /// It lies further on, or at the end of the arc.
    Along,
}

/// The regular times: the points of `grid`, and the ends of so many equal `parts` of the time from 0 to `until`.
#[derive(Clone, Copy)]
pub struct Regular {
    pub grid: Grid,
    pub parts: u64,
    pub until: f64,
}

#[derive(Clone, Copy, Default)]
pub struct Position {
    time: f64,
    /// The first of each kind of regular time that has not been taken.
    row: u64,
    part: u64,
}

/// For [`crate::Sampler::run_alone`], which uses one lane.
pub struct Tracer<'a, F> {
    columns: &'a Columns,
    avoided: &'a [(Symbol, f64)],
    regular: Regular,
    position: Position,
    values: Vec<f64>,
    take: F,
}

impl<'a, F: FnMut(f64, Occasion, &[f64]) -> ControlFlow<()>> Tracer<'a, F> {
    /// `take` gets times that never fall, with their values, and may end the trajectory.
    pub fn new(columns: &'a Columns, avoided: &'a [(Symbol, f64)], regular: Regular, take: F) -> Self {
        Self { columns, avoided, regular, position: Position::default(), values: Vec::new(), take }
    }

    fn point(&mut self, arc: &mut ArcView, time: f64, occasion: Occasion) -> ControlFlow<()> {
        self.values.clear();
        self.values.extend(self.columns.at(arc, time));
        self.position.time = self.position.time.max(time);
        (self.take)(self.position.time, occasion, &self.values)
    }

    /// Breaks after the last of all.
    fn regular_points(&mut self, arc: &mut ArcView, to: f64) -> ControlFlow<()> {
        let Regular { grid, parts, until } = self.regular;
        loop {
            let row = grid.time(self.position.row);
            let part = until * (self.position.part as f64 / parts as f64);
            let time = row.min(part);
            if time > to {
                return ControlFlow::Continue(());
            }
            self.position.row += u64::from(row == time);
            self.position.part += u64::from(part == time);
            self.point(arc, time, Occasion::Regular)?;
            if time >= until {
                return ControlFlow::Break(());
            }
        }
    }

    fn follow(&mut self, arc: &mut ArcView, to: f64) -> ControlFlow<()> {
        let from = arc.start().max(self.position.time);
        let end = to.min(self.regular.until);
        self.point(arc, from.min(self.regular.until), Occasion::Start)?;
        let parts = if self.columns.watched().variables().is_empty() { 1 } else { PARTS_OF_AN_ARC };
        for part in (1..=parts).filter(|_| from < end) {
            let time =
                if part == parts { end } else { from + (end - from) * f64::from(part) / f64::from(parts) };
            self.regular_points(arc, time)?;
            self.point(arc, time, Occasion::Along)?;
        }
        self.regular_points(arc, to)
    }
}

impl<F: FnMut(f64, Occasion, &[f64]) -> ControlFlow<()>> Observer for Tracer<'_, F> {
    type State = Position;

    fn watched(&self) -> &Watched {
        self.columns.watched()
    }

    fn horizon(&self) -> f64 {
        self.regular.until
    }

    fn avoided(&self) -> &[(Symbol, f64)] {
        self.avoided
    }

    fn begin(&mut self, _: usize) {
        self.position = Position::default();
    }

    fn save(&self, _: usize) -> Position {
        self.position
    }

    fn load(&mut self, _: usize, position: &Position) {
        self.position.clone_from(position);
    }

    fn survey(&mut self, _: &mut WholeArcs, moved: u64) -> u64 {
        moved
    }

    fn observe(&mut self, arc: &mut ArcView, until: f64, _: bool) -> Option<Answer> {
        self.follow(arc, until).is_break().then_some(Ok(self.position.time))
    }
}

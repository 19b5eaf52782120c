//! A model in one scenario: the numbers that compiled code takes as data.

use crate::{Assignment, Grid, Part, Summary, Symbol, Window};

#[derive(Clone, Debug)]
pub struct Setup {
    pub grid: Grid,
    pub probes: u32,
    pub relative_tolerance: f64,
    pub absolute_tolerance: f64,
    /// By parameter. NaN where it is drawn.
    pub parameters: Vec<f64>,
    /// The variables that start at the same value in every trajectory.
    pub fixed: Vec<(Symbol, f64)>,
    /// The rest, each after those that it uses.
    pub draws: Vec<Assignment>,
    pub signals: Vec<Table>,
}

#[derive(Clone, Debug)]
pub struct Table {
    pub linear: bool,
    pub repeats: bool,
    /// Rising; two or more if the table repeats.
    pub times: Vec<f64>,
    pub values: Vec<f64>,
}

/// The stretch of a signal between two knots.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Piece {
    pub start: f64,
    pub end: f64,
    pub level: f64,
    pub slope: f64,
}

impl Table {
    /// The piece that starts at or before `time` and ends after it.
    pub fn piece_at(&self, time: f64) -> Piece {
        let (times, last) = (&self.times, self.times.len() - 1);
        let period = times[last] - times[0];
        let mut cycle = 0.0;
        if self.repeats {
            cycle = ((time - times[0]) / period).floor();
            // The division can be off by one at a cycle's edge.
            cycle += f64::from(time >= (cycle + 1.0) * period + times[0])
                - f64::from(time < cycle * period + times[0]);
        } else if time < times[0] {
            return Piece { start: 0.0, end: times[0], level: self.values[0], slope: 0.0 };
        } else if time >= times[last] {
            return Piece { start: times[last], end: f64::INFINITY, level: self.values[last], slope: 0.0 };
        }
        let shift = cycle * period;
        let knot = times[1..last].partition_point(|knot| shift + knot <= time);
        let end = if self.repeats && knot + 1 == last {
            (cycle + 1.0) * period + times[0]
        } else {
            shift + times[knot + 1]
        };
        let rise = if self.linear { self.values[knot + 1] - self.values[knot] } else { 0.0 };
        Piece {
            start: shift + times[knot],
            end,
            level: self.values[knot],
            slope: rise / (times[knot + 1] - times[knot]),
        }
    }
}

/// A property in one scenario, with its bounds in steps.
#[derive(Clone, Debug)]
pub struct Query {
    pub property: usize,
    pub measure: Measure,
    /// θ, of a threshold.
    pub level: Option<f64>,
    /// The constants that the formula compares variables with, where Algorithm 3 applies.
    pub corners: Vec<(Symbol, f64)>,
}

/// What is taken from each trajectory.
#[derive(Clone, Debug)]
pub enum Measure {
    Truth(Vec<Part>),
    Number(Summary, Window),
}

impl Query {
    /// The last observation that can matter.
    pub fn horizon(&self) -> u64 {
        match &self.measure {
            Measure::Truth(formula) => crate::horizon(formula),
            Measure::Number(_, window) => window.to,
        }
    }
}

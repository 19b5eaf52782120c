//! When each `after`, `every` and `at` is next due.

use super::tree::{Least, Tree};
use crate::failure::{Amount, Problem};
use crate::wide::Real;
use educe::Educe;
use hybc_ir::{Grid, SIMULTANEOUS, Trigger};
use std::ops::Range;

/// The times of an `every` or an `at`, as positions among [`Timers::operands`].
#[derive(Clone)]
pub enum Times {
    Periodic { period: usize, first: usize },
    Listed(Range<usize>),
}

#[derive(Default, Educe)]
#[educe(Clone)]
pub struct Timers {
    /// By timer.
    pub due: Tree<Least>,
    /// By timer: the first time that has not been used up.
    unused_from: Vec<f64>,
    pub operands: Vec<f64>,
}

impl Timers {
    pub fn start(&mut self, timers: usize, operands: usize) {
        self.due.reset(timers);
        self.unused_from.clear();
        self.unused_from.resize(timers, 0.0);
        self.operands.clear();
        self.operands.resize(operands, f64::NAN);
    }

    /// Each time fires its transition at most once, however often the mode is entered at that instant.
    pub fn use_up(&mut self, timer: usize, time: f64) {
        self.unused_from[timer] = (time * (1.0 + 2.0 * SIMULTANEOUS)).greater(f64::MIN_POSITIVE);
    }

    /// What can be wrong only with random parameters, or with times that jumps have moved.
    pub fn check(&self, times: &Times, trigger: &Trigger) -> Result<(), Problem> {
        let (amounts, first): (&[_], _) = match times {
            Times::Periodic { period, .. } => (&[Amount::Period, Amount::FirstTime], *period),
            Times::Listed(listed) => (&[], listed.start),
        };
        for (position, (written, &value)) in trigger.operands().zip(&self.operands[first..]).enumerate() {
            let amount = amounts.get(position).copied().unwrap_or(Amount::Time);
            let fits = match amount {
                Amount::Period => value > 0.0 && value.is_finite(),
                Amount::FirstTime => value.is_finite(),
                _ => !value.is_nan(),
            };
            if !fits {
                return Err(Problem::Senseless { amount, place: written.place, value });
            }
        }
        Ok(())
    }

    /// Sets a timer to the first of its `times` that is not used up, from the present instant on.
    pub fn wind(&mut self, timer: usize, times: &Times, time: f64, grid: Grid) {
        let from = self.earliest(timer, time);
        let next = match *times {
            Times::Periodic { period, first } => {
                next_multiple(self.operands[first], self.operands[period], from)
            }
            Times::Listed(ref listed) => self.operands[listed.clone()]
                .iter()
                .filter(|own| **own >= from)
                .fold(f64::INFINITY, |a, b| a.lesser(*b)),
        };
        self.due.set(timer, grid.exact(next));
    }

    /// The same for the one time in each step that `look` gives. With None, there is nothing to look for.
    pub fn wind_look(&mut self, timer: usize, look: Option<impl Fn(u64) -> f64>, time: f64, grid: Grid) {
        let from = self.earliest(timer, time);
        let next = look.and_then(|look| (grid.index_at(from)..).map(look).find(|time| *time >= from));
        self.due.set(timer, next.unwrap_or(f64::INFINITY));
    }

    fn earliest(&self, timer: usize, time: f64) -> f64 {
        (time * (1.0 - SIMULTANEOUS)).greater(self.unused_from[timer])
    }
}

/// The first of `first`, `first + period`, … from the time `from` on.
fn next_multiple(first: f64, period: f64, from: f64) -> f64 {
    let count = ((from - first) / period).ceil().greater(0.0);
    let nth = |count: f64| {
        let time = first + count * period;
        // With a negative first time, what should be 0 may be a rounding error to either side of it.
        if time.abs() <= -SIMULTANEOUS * first { 0.0 } else { time }
    };
    [count - 1.0, count]
        .into_iter()
        .filter(|count| *count >= 0.0)
        .map(nth)
        .find(|time| *time >= from)
        .unwrap_or(nth(count + 1.0))
}

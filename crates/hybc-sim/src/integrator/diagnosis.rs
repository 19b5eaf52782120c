//! Says why a lane cannot go on.

use super::step::Position;
use super::tolerance::{Allowance, Scales};
use crate::failure::Problem;
use crate::kernels::flow::Field;
use crate::machine::Machine;
use crate::wide::Wide;

/// A lane at the last point that it has reached.
pub struct Stalled<'a> {
    pub lane: usize,
    pub time: f64,
    pub position: &'a Position,
    pub allowance: &'a Allowance,
}

impl Stalled<'_> {
    pub fn non_finite(&self) -> Option<Problem> {
        non_finite(self.position, self.lane)
    }

    /// For steps that have shrunk below `least_step`. Looks just ahead, for a value that is not finite.
    pub fn vanishing_steps(&self, field: &Field, machine: &mut Machine, least_step: f64) -> Problem {
        let (lane, Position { state, rates }) = (self.lane, self.position);
        let mut ahead = Position::new(state.len());
        for reach in [4.0, 32.0, 256.0].map(|factor| factor * least_step) {
            for (index, value) in ahead.state.iter_mut().enumerate() {
                *value = state[index] + rates[index] * reach;
            }
            field.rates_at(machine, Wide::splat(self.time + reach), &ahead.state, &mut ahead.rates);
            if let Some(problem) = non_finite(&ahead, lane) {
                return problem;
            }
        }
        let huge = |values: &[Wide]| values.iter().position(|value| value[lane].abs() > 1e300);
        if let Some(variable) = huge(state).or(huge(rates)) {
            return Problem::Overflow { variable };
        }
        let variable = self.fastest();
        Problem::StepTooSmall { variable, value: state.get(variable).map_or(0.0, |value| value[lane]) }
    }

    /// Whether the fastest variable is at its peak, and would double within a negligible step.
    pub fn is_blowing_up(&self, scales: &Scales) -> bool {
        let (lane, variable, Position { state, rates }) = (self.lane, self.fastest(), self.position);
        let growth =
            |value: &Wide| rates[variable][lane] / value[lane] * self.allowance.negligible_step[lane];
        state.get(variable).map(growth).is_some_and(|growth| growth > 1.0 && growth.is_finite())
            && state[variable][lane].abs() >= scales.peak(variable, lane)
    }

    /// The variable that changes most, for its tolerance.
    pub fn fastest(&self) -> usize {
        let Position { state, rates } = self.position;
        let speed = |index: usize| {
            (rates[index] * self.allowance.weight(index, state[index], Wide::ZERO, Wide::ZERO, Wide::ZERO))
                [self.lane]
                .abs()
        };
        (0..state.len()).rev().max_by(|a, b| speed(*a).total_cmp(&speed(*b))).unwrap_or(0)
    }
}

fn non_finite(Position { state, rates }: &Position, lane: usize) -> Option<Problem> {
    let first = |values: &[Wide]| values.iter().position(|value| !value[lane].is_finite());
    let rate = |variable: usize| Problem::Rate {
        variable,
        rate: rates[variable][lane],
        value: state[variable][lane],
    };
    first(state).map(|variable| Problem::Overflow { variable }).or_else(|| first(rates).map(rate))
}

//! What becomes of a step that passes a pole, once it is so short that shortening it hardly helps.
//!
//! Most such poles are none: a factor elsewhere cancels them, or the rate only jumps. Those are passed.

use super::rest::Tried;
use super::step::Position;
use super::tolerance::Scales;
use crate::kernels::flow::Field;
use crate::machine::Machine;
use crate::wide::Wide;

/// Only at a true pole can so short a step move a variable by this share of its peak, and along a curve.
const NOTICEABLE: f64 = 1e-6;
const CURVED: f64 = 0.01;

impl Tried<'_> {
    pub fn meets_true_pole(&self, lane: usize, scales: &Scales) -> bool {
        let length = self.arcs.end[lane] - self.arcs.start[lane];
        (0..self.from.state.len()).any(|variable| {
            let expected = length * self.from.rates[variable][lane];
            let moved = self.to.state[variable][lane] - self.from.state[variable][lane];
            expected.abs() > NOTICEABLE * scales.peak(variable, lane)
                && (moved - expected).abs() > CURVED * expected.abs()
        })
    }
}

/// Gives a lane the `others` for its rates that are not finite, unless a pole lies here and not just a gap in
/// a domain. That shows in how the rates fall off just ahead. True if it did.
pub fn mend_rates(
    position: &mut Position,
    lane: usize,
    others: &[f64],
    field: &Field,
    machine: &mut Machine,
    [time, least_step]: [f64; 2],
) -> bool {
    let [near, far] = [1e1, 1e4].map(|steps| {
        let reach = steps * least_step;
        let state = position.state.iter().zip(others).map(|(value, rate)| *value + rate * reach).collect();
        let mut ahead = Position { state, rates: position.rates.clone() };
        field.rates_at(machine, Wide::splat(time + reach), &ahead.state, &mut ahead.rates);
        ahead.rates
    });
    let missing: Vec<_> =
        (0..others.len()).filter(|index| !position.rates[*index][lane].is_finite()).collect();
    let is_gap = missing.iter().all(|index| {
        let [near, far] = [&near, &far].map(|rates| rates[*index][lane].abs());
        others[*index].is_finite() && (near <= 100.0 * far || near.is_nan())
    });
    if is_gap {
        missing.into_iter().for_each(|index| position.rates[index][lane] = others[index]);
    }
    is_gap
}

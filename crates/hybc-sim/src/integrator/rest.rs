//! Variables that come to rest where floating point gives out.

use super::step::Position;
use super::tolerance::Allowance;
use crate::arcs::Arcs;
use crate::kernels::flow::Field;
use crate::machine::Machine;
use crate::wide::{Wide, each, load_lane, vectorised};

/// Where a decay stays once it is too small to follow. It is far enough below that for whatever it feeds to be
/// too small as well.
const AT_REST: f64 = 1e-300;
/// A change by less than this share is mere rounding.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// A step that has been tried, to be corrected.
pub struct Tried<'a> {
    pub from: &'a Position,
    pub to: &'a mut Position,
    /// Complete.
    pub arcs: &'a mut Arcs,
}

impl Tried<'_> {
    fn straighten(&mut self, variable: usize, lane: usize, start: f64, end: f64) {
        self.to.state[variable][lane] = end;
        load_lane(&mut self.arcs.polynomials[variable], lane, &[start, end - start, 0.0, 0.0, 0.0]);
    }

    /// A decay whose small values matter never reaches zero, nor passes it.
    pub fn keep_signs(&mut self, lane: usize, allowance: &Allowance, smallest: f64) {
        for variable in 0..self.from.state.len() {
            let (before, after) = (self.from.state[variable][lane], self.to.state[variable][lane]);
            let is_followed = allowance.floor(variable, lane) < 1e3 * smallest;
            if before == 0.0 || before.abs() >= smallest || after.abs() >= 1e3 * smallest || !is_followed {
                continue;
            }
            let sign = before.signum();
            if sign * self.from.rates[variable][lane] > 0.0 && sign * after > sign * before {
                self.straighten(variable, lane, before, after);
            } else {
                self.straighten(variable, lane, sign * AT_REST, sign * AT_REST);
            }
        }
    }

    /// Holds back each variable that has changed its sign, although its rate at zero would not let it. A
    /// saturated enzyme runs out of substrate so, faster than the time can resolve. True if there was one.
    pub fn stop_at_zero(
        &mut self,
        lane: usize,
        allowance: &Allowance,
        field: &Field,
        machine: &mut Machine,
    ) -> bool {
        let mut has_stopped = false;
        for variable in 0..self.from.state.len() {
            let (before, after) = (self.from.state[variable][lane], self.to.state[variable][lane]);
            let sign = before.signum();
            let reach = -sign * self.from.rates[variable][lane] * allowance.negligible_step[lane];
            if before == 0.0 || sign * after >= 0.0 || reach < before.abs() {
                continue;
            }
            let is_barred = |(position, time): (&Position, Wide)| {
                let mut at_zero = Position { state: position.state.clone(), rates: position.rates.clone() };
                at_zero.state[variable] = Wide::ZERO;
                field.rates_at(machine, time, &at_zero.state, &mut at_zero.rates);
                (0.0..f64::INFINITY).contains(&(sign * at_zero.rates[variable][lane]))
            };
            if [(self.from, self.arcs.start), (self.to, self.arcs.end)].into_iter().all(is_barred) {
                self.straighten(variable, lane, before, sign * AT_REST);
                has_stopped = true;
            }
        }
        has_stopped
    }

    /// A variable that only approaches a value is not carried onto it by rounding.
    pub fn drop_rounding(&mut self, lane: usize) {
        let length = self.arcs.end[lane] - self.arcs.start[lane];
        for variable in 0..self.from.state.len() {
            let before = self.from.state[variable][lane];
            if moves_by_rounding(
                before,
                self.to.state[variable][lane],
                length * self.from.rates[variable][lane],
            ) {
                self.straighten(variable, lane, before, before);
            }
        }
    }
}

#[inline(always)]
fn moves_by_rounding(before: f64, after: f64, expected: f64) -> bool {
    (after != before) & ((after - before).abs() + expected.abs() <= 2.0 * ROUNDING * before.abs())
}

vectorised! {
    /// The lanes that [`Tried::drop_rounding`] would change.
    pub fn lanes_moved_by_rounding(from: &Position, to: &Position, arcs: &Arcs) -> u64 {
        let mut lanes = 0;
        for index in each(from.state.len()) {
            let (before, after, expected) = (from.state[index], to.state[index], (arcs.end - arcs.start) * from.rates[index]);
            lanes |= Wide::lanes_where(|lane| moves_by_rounding(before[lane], after[lane], expected[lane]));
        }
        lanes
    }
}

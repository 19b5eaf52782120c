//! The dense output of each lane's last solver step, and bounds on it.

use crate::lanes::{Real, Wide, vectorised};
use crate::machine::Machine;

/// An observation this little before the end of an arc, relative to the time, is left to the next arc.
/// A jump that falls on an observation in exact arithmetic is then seen whichever way it was rounded.
pub const SIMULTANEOUS: f64 = 1e-12;

pub struct Arcs {
    pub start: Wide,
    pub end: Wide,
    pub inverse_length: Wide,
    /// For each variable, a polynomial in the share of the step that has passed, lowest power first.
    pub polynomials: Vec<[Wide; 5]>,
}

impl Arcs {
    #[inline(always)]
    fn share(&self, lane: usize, time: f64) -> f64 {
        ((time - self.start[lane]) * self.inverse_length[lane]).greater(0.0)
    }

    #[inline(always)]
    pub fn value(&self, variable: usize, lane: usize, time: f64) -> f64 {
        value(&self.polynomials[variable], lane, self.share(lane, time))
    }

    /// Gives one lane of `state` its values at `time`.
    pub fn evaluate(&self, lane: usize, time: f64, state: &mut [Wide]) {
        let share = self.share(lane, time);
        state
            .iter_mut()
            .zip(&self.polynomials)
            .for_each(|(state, polynomial)| state[lane] = value(polynomial, lane, share));
    }

    /// Puts the time and these variables' values then into a lane's slots.
    #[inline(always)]
    pub fn load_point(&self, machine: &mut Machine, lane: usize, variables: &[usize], time: f64) {
        let (share, polynomials) = (self.share(lane, time), &self.polynomials[..]);
        let slots = &mut machine.slots[..=polynomials.len()];
        for variable in variables {
            slots[*variable][lane] = value(&polynomials[*variable], lane, share);
        }
        slots[polynomials.len()][lane] = time;
    }

    /// Puts bounds that hold from `from` to `to` into a lane's bounding slots.
    pub fn load_range(&self, machine: &mut Machine, lane: usize, variables: &[usize], from: f64, to: f64) {
        let (first, last) = (self.share(lane, from), self.share(lane, to));
        let mut store = |slot, [low, high]: [f64; 2]| {
            let [below, above] = machine.layout.bounds(slot);
            (machine.slots[below][lane], machine.slots[above][lane]) = (low, high);
        };
        for variable in variables {
            let [c0, c1, c2, c3, c4] =
                self.polynomials[*variable].each_ref().map(|coefficient| coefficient[lane]);
            let mut shifted = [0.0, c1, c2, c3, c4];
            for lowest in 0..4 {
                (lowest..4).rev().for_each(|power| shifted[power] += first * shifted[power + 1]);
            }
            let ([d0, d1, d2, d3, d4], width) = (shifted, last - first);
            let square = width * width;
            let size = last * (c1.abs() + last * (c2.abs() + last * (c3.abs() + last * c4.abs())));
            store(
                *variable,
                hull(c0, [d0, d1 * width, d2 * square, d3 * square * width, d4 * square * square], size),
            );
        }
        store(self.polynomials.len(), [from, to]);
    }

    /// Makes a lane's arc the straight line along `rates` from `state`, and moves `state` to its end.
    pub fn straighten(&mut self, lane: usize, state: &mut [Wide], rates: &[Wide], [start, end]: [f64; 2]) {
        (self.start[lane], self.end[lane], self.inverse_length[lane]) = (start, end, 1.0 / (end - start));
        for ((polynomial, value), rate) in self.polynomials.iter_mut().zip(state).zip(rates) {
            let rise = Some(rate[lane] * (end - start))
                .filter(|rise| (value[lane] + rise).is_finite())
                .unwrap_or(0.0);
            polynomial
                .iter_mut()
                .zip([value[lane], rise, 0.0, 0.0, 0.0])
                .for_each(|(coefficient, new)| coefficient[lane] = new);
            value[lane] += rise;
        }
    }
}

vectorised! {
    /// Puts bounds that hold over each lane's whole arc into the bounding slots.
    pub fn load_whole_ranges(arcs: &Arcs, machine: &mut Machine, variables: &[usize]) {
        for variable in variables {
            let [c0, c1, c2, c3, c4] = arcs.polynomials[*variable];
            let [low, high] = machine.layout.bounds(*variable);
            [machine.slots[low], machine.slots[high]] = hull(c0, [Wide::ZERO, c1, c2, c3, c4], c1.size() + c2.size() + c3.size() + c4.size());
        }
        let [low, high] = machine.layout.bounds(machine.layout.time());
        [machine.slots[low], machine.slots[high]] = [arcs.start * (1.0 - 2.0 * SIMULTANEOUS), arcs.end];
    }
}

#[inline(always)]
fn value([c0, c1, c2, c3, c4]: &[Wide; 5], lane: usize, share: f64) -> f64 {
    c0[lane] + share * ((c1[lane] + share * c2[lane]) + share * share * (c3[lane] + share * c4[lane]))
}

/// Bounds on `base` plus a polynomial over [0, 1], from its Bernstein coefficients. `size` is the sum of
/// the magnitudes that were rounded on the way. `base` is added last, as when a value is computed, so
/// that a variable at rest has exact bounds.
#[inline(always)]
fn hull<T: Real>(base: T, [d0, d1, d2, d3, d4]: [T; 5], size: T) -> [T; 2] {
    let b1 = d0 + d1 * 0.25;
    let b2 = d0 + d1 * 0.5 + d2 * (1.0 / 6.0);
    let b3 = d0 + d1 * 0.75 + (d2 * 0.5 + d3 * 0.25);
    let b4 = d0 + d1 + (d2 + d3 + d4);
    let slack = size * (32.0 * f64::EPSILON);
    [
        base + (d0.lesser(b1).lesser(b2).lesser(b3.lesser(b4)) - slack),
        base + (d0.greater(b1).greater(b2).greater(b3.greater(b4)) + slack),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Layout;
    use crate::random::Key;

    #[test]
    fn bounds_contain_every_value() {
        let layout =
            Layout { flowing: 1, parameters: 6, modes: 6, held: 6, offsets: 6, signals: 6, hoisted: 6 };
        let mut machine = Machine { layout, slots: vec![Wide::ZERO; 6], width: 1, scratch: Vec::new() };
        for case in 0..20_000 {
            let uniform = |index| Key::default().at(case).at(index).uniform();
            let polynomial = [0, 1, 2, 3, 4]
                .map(|power| Wide::splat((uniform(power) - 0.5) * 1e-6f64.powf(uniform(power + 5))));
            let (start, end) = (Wide::splat(3.0), Wide::splat(3.7));
            let arcs = Arcs {
                start,
                end,
                inverse_length: Wide::splat(1.0) / (end - start),
                polynomials: vec![polynomial],
            };
            let from = 3.0 + 0.7 * uniform(10);
            let to = from + (3.7 - from) * 1e-15f64.powf(uniform(11));
            let check = |machine: &Machine, from: f64, to: f64| {
                for time in (0..=8).map(|eighths| (from + (to - from) * f64::from(eighths) / 8.0).min(to)) {
                    assert!((machine.slots[2][0]..=machine.slots[4][0]).contains(&arcs.value(0, 0, time)));
                }
            };
            arcs.load_range(&mut machine, 0, &[0], from, to);
            check(&machine, from, to);
            load_whole_ranges(&arcs, &mut machine, &[0]);
            check(&machine, 3.0, 3.7);
        }
    }
}

//! The explicit Runge–Kutta 5(4) pair of Dormand and Prince (J. Comput. Appl. Math. 6, 1980), with
//! Shampine's quartic dense output (Math. Comp. 46, 1986).

use super::{Norm, Solver};
use crate::Kernel;
use crate::lanes::{Real, Wide, vectorised};
use crate::machine::Machine;

const NODES: [f64; 4] = [1.0 / 5.0, 3.0 / 10.0, 4.0 / 5.0, 8.0 / 9.0];
const STAGE_2: [f64; 1] = [1.0 / 5.0];
const STAGE_3: [f64; 2] = [3.0 / 40.0, 9.0 / 40.0];
const STAGE_4: [f64; 3] = [44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0];
const STAGE_5: [f64; 4] = [19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0];
const STAGE_6: [f64; 5] = [9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0];
const SOLUTION: [f64; 6] = [35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0];
const ERROR: [f64; 7] =
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0];
/// The weight of θ²(1 − θ)², on top of the cubic that matches both ends and their slopes.
const BULGE: [f64; 7] = [
    -12715105075.0 / 11282082432.0,
    0.0,
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
];

/// The field at the five inner stages. The first and the last are the solver's own.
pub struct Stages([Vec<Wide>; 5]);

impl Stages {
    pub fn new(variables: usize) -> Self {
        Self(std::array::from_fn(|_| vec![Wide::ZERO; variables]))
    }
}

vectorised! {
    pub fn attempt(solver: &mut Solver, machine: &mut Machine, field: &dyn Kernel) {
        let Solver { state, rates: k1, attempt, explicit: Stages([k2, k3, k4, k5, k6]), arcs, tolerance, .. } = solver;
        let (count, length) = (state.len(), attempt.length);
        stage(machine, state, length, STAGE_2, [k1], arcs.start + length * NODES[0]);
        machine.run(field, k2);
        stage(machine, state, length, STAGE_3, [k1, k2], arcs.start + length * NODES[1]);
        machine.run(field, k3);
        stage(machine, state, length, STAGE_4, [k1, k2, k3], arcs.start + length * NODES[2]);
        machine.run(field, k4);
        stage(machine, state, length, STAGE_5, [k1, k2, k3, k4], arcs.start + length * NODES[3]);
        machine.run(field, k5);
        stage(machine, state, length, STAGE_6, [k1, k2, k3, k4, k5], arcs.end);
        machine.run(field, k6);
        for index in 0..count {
            let sum = combine(SOLUTION, [k1, k2, k3, k4, k5, k6], index);
            let next = tolerance.flush(state[index], state[index] + length * sum);
            // The last two stages share a time, so their differences estimate an eigenvalue.
            arcs.polynomials[index][1] = next - machine.slots[index];
            (attempt.state[index], machine.slots[index]) = (next, next);
        }
        machine.run(field, &mut attempt.rates);

        let (mut error, mut rate_gap, mut state_gap) = (Norm::default(), Wide::ZERO, Wide::splat(1e-300));
        for index in 0..count {
            let all = [&*k1, k2, k3, k4, k5, k6, &attempt.rates];
            let (before, after, polynomial) = (state[index], attempt.state[index], &mut arcs.polynomials[index]);
            let (weight, rise) = (tolerance.weight(before, after), after - before);
            // The zero term is NaN if the state has overflowed.
            error.add(length * combine(ERROR, all, index) * weight + rise * 0.0);
            let (rates, states) = ((all[6][index] - k6[index]) * weight, polynomial[1] * weight);
            rate_gap += rates * rates;
            state_gap += states * states;
            let (first, last, bulge) = (length * k1[index], length * all[6][index], length * combine(BULGE, all, index));
            let (lead, cubic) = (rise - first, (first - rise) + (last - rise));
            *polynomial = [before, first, lead - cubic + bulge, cubic - bulge * 2.0, bulge];
        }
        attempt.error = error.squared(count);
        attempt.stiffness = length * length * rate_gap / state_gap;
        attempt.growth = growth(attempt.error);
    }
}

/// Puts a stage's state and time into the slots.
#[inline(always)]
fn stage<const N: usize>(
    machine: &mut Machine,
    state: &[Wide],
    length: Wide,
    weights: [f64; N],
    rates: [&Vec<Wide>; N],
    time: Wide,
) {
    for (index, (slot, value)) in machine.slots.iter_mut().zip(state).enumerate() {
        *slot = *value + length * combine(weights, rates, index);
    }
    machine.slots[state.len()] = time;
}

#[inline(always)]
pub fn combine<const N: usize>(weights: [f64; N], terms: [&Vec<Wide>; N], index: usize) -> Wide {
    let mut sum = terms[0][index] * weights[0];
    for term in 1..N {
        if weights[term] != 0.0 {
            sum += terms[term][index] * weights[term];
        }
    }
    sum
}

/// 1.1 times the high word of 1.0, less a little to centre the error of taking bits for a logarithm.
const TENTH_ROOT_BIAS: u64 = 0x3FF0_0000 / 10 * 11 - 55_000;

/// 0.9 / error^(1/5), from 0.2 to 10, given the square of the error. A power would cost as much as the
/// rest of the step, so the exponent's bits stand in for a logarithm and one Newton step mends that.
#[inline(always)]
fn growth(squared_error: Wide) -> Wide {
    let error = squared_error.lesser(Wide::splat(3.4e6)).greater(Wide::splat(3.5e-11));
    let guess = error.map(|error| {
        let logarithm = error.to_bits() >> 32;
        f64::from_bits((TENTH_ROOT_BIAS - ((logarithm * ((1 << 32) / 10)) >> 32)) << 32)
    });
    let square = guess * guess;
    let fourth = square * square;
    guess * (Wide::splat(0.99) - error * 0.09 * square * (fourth * fourth))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growth_is_close_to_its_power_law() {
        for error in (-100..60).map(|tenths| 10f64.powf(f64::from(tenths) / 10.0)) {
            assert!(
                (growth(Wide::splat(error))[0] / (0.9 * error.powf(-0.1)) - 1.0).abs() < 0.015,
                "{error}"
            );
        }
        assert!((growth(Wide::splat(f64::NAN))[0] - 0.2).abs() < 0.01);
    }
}

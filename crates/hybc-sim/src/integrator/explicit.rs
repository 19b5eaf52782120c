//! Tsitouras's explicit Runge–Kutta 5(4) pair, with its quartic dense output (Comput. Math. Appl. 62, 2011).

use super::attempt::Step;
use super::step::{Estimates, Norm, Position, combine, cut};
use crate::arcs::Arcs;
use crate::machine::Machine;
use crate::wide::{Real, Wide, each, vectorised};

const NODES: [f64; 4] = [0.161, 0.327, 0.9, 0.9800255409045097];
const STAGE_2: [f64; 1] = [0.161];
const STAGE_3: [f64; 2] = [-0.008480655492356989, 0.335480655492357];
const STAGE_4: [f64; 3] = [2.8971530571054935, -6.359448489975075, 4.3622954328695815];
const STAGE_5: [f64; 4] = [5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525];
const STAGE_6: [f64; 5] =
    [5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401, -0.028269050394068383];
const SOLUTION: [f64; 6] =
    [0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, -3.290069515436081, 2.324710524099774];
const ERROR: [f64; 7] = [
    -0.001780011052225777,
    -0.0008164344596567469,
    0.007880878010261995,
    -0.1447110071732629,
    0.5823571654525552,
    -0.45808210592918697,
    1.0 / 66.0,
];
/// The solution less the sixth stage.
const LAST_GAP: [f64; 7] = {
    let ([b1, b2, b3, b4, b5, b6], [a1, a2, a3, a4, a5]) = (SOLUTION, STAGE_6);
    [b1 - a1, b2 - a2, b3 - a3, b4 - a4, b5 - a5, b6, 0.0]
};
/// The weight of θ²(1 − θ)², on top of the cubic that matches both ends and their slopes.
const BULGE: [f64; 7] = [
    -1.0530884977290216,
    0.1017,
    2.490627285651253,
    -16.548102889244902,
    47.37952196281928,
    -34.87065786149661,
    2.5,
];

/// The field at the five inner stages. The first and the last are those at the ends of the step.
pub struct Stages([Vec<Wide>; 5]);

impl Stages {
    pub fn new(variables: usize) -> Self {
        Self(std::array::from_fn(|_| vec![Wide::ZERO; variables]))
    }
}

vectorised! {
    pub fn attempt(step: &Step, stages: &mut Stages, machine: &mut Machine, to: &mut Position) -> Estimates {
        let Stages([k2, k3, k4, k5, k6]) = stages;
        let Step { field, allowance, from: Position { state, rates: k1 }, start, end } = *step;
        let (count, length) = (state.len(), end - start);
        stage(step, machine, STAGE_2, [k1], start + length * NODES[0], k2);
        stage(step, machine, STAGE_3, [k1, k2], start + length * NODES[1], k3);
        stage(step, machine, STAGE_4, [k1, k2, k3], start + length * NODES[2], k4);
        stage(step, machine, STAGE_5, [k1, k2, k3, k4], start + length * NODES[3], k5);
        stage(step, machine, STAGE_6, [k1, k2, k3, k4, k5], end, k6);
        let (before, after) = (&state[..count], &mut to.state[..count]);
        let point = &mut field.point(machine, end)[..count];
        let rates = cut([k1, k2, k3, k4, k5, k6], count);
        for index in each(count) {
            let next = allowance.flush(index, before[index], before[index] + length * combine(SOLUTION, rates, index));
            (after[index], point[index]) = (next, next);
        }
        field.rates(machine, &mut to.rates);

        let rates = cut([k1, k2, k3, k4, k5, k6, &to.rates], count);
        let mut error = Norm::default();
        let (mut rate_gaps, mut state_gaps) = (Wide::ZERO, Wide::splat(1e-300));
        for index in each(count) {
            let weight = allowance.weight(index, before[index], after[index], rates[6][index]);
            // The zero term is NaN if the state has overflowed.
            error.add(length * combine(ERROR, rates, index) * weight + (after[index] - before[index]) * 0.0);
            // The last two stages share a time, so their differences estimate an eigenvalue.
            let rate_gap = (rates[6][index] - rates[5][index]) * weight;
            let state_gap = combine(LAST_GAP, rates, index) * weight;
            rate_gaps += rate_gap * rate_gap;
            state_gaps += state_gap * state_gap;
        }
        let error = error.squared(count);
        Estimates { error, stiffness: rate_gaps / state_gaps, growth: growth(error) }
    }
}

vectorised! {
    /// Makes the dense output of the last step for some variables.
    pub fn interpolate(arcs: &mut Arcs, variables: &[usize], stages: &Stages, from: &Position, to: &Position) {
        let Stages([k2, k3, k4, k5, k6]) = stages;
        let (before, after) = (&from.state, &to.state);
        let length = arcs.end - arcs.start;
        let rates = cut([&from.rates, k2, k3, k4, k5, k6, &to.rates], before.len());
        for position in each(variables.len()) {
            let index = variables[position];
            let rise = after[index] - before[index];
            let (first, last) = (length * rates[0][index], length * rates[6][index]);
            let cubic = (first - rise) + (last - rise);
            let bulge = length * combine(BULGE, rates, index);
            arcs.polynomials[index] = [before[index], first, rise - first - cubic + bulge, cubic - bulge * 2.0, bulge];
        }
    }
}

/// Evaluates the field at one stage.
#[inline(always)]
fn stage<const N: usize>(
    step: &Step,
    machine: &mut Machine,
    weights: [f64; N],
    earlier: [&Vec<Wide>; N],
    time: Wide,
    rates: &mut [Wide],
) {
    let (state, length) = (&step.from.state[..], step.end - step.start);
    let point = &mut step.field.point(machine, time)[..state.len()];
    let earlier = cut(earlier, state.len());
    for index in each(state.len()) {
        point[index] = state[index] + length * combine(weights, earlier, index);
    }
    step.field.rates(machine, rates);
}

/// 1.1 times the high word of 1.0, less a little to centre the error of taking bits for a logarithm.
const TENTH_ROOT_BIAS: u64 = 0x3FF0_0000 / 10 * 11 - 55_000;

/// 0.9 / error^(1/5), from 0.2 to 5, given the square of the error. A power would cost as much as the
/// rest of the step, so the exponent's bits stand in for a logarithm and one Newton step mends that.
#[inline(always)]
fn growth(squared_error: Wide) -> Wide {
    let error = squared_error.lesser(Wide::splat(3.4e6)).greater(Wide::splat(3.6e-8));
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
        for error in (-70..60).map(|tenths| 10f64.powf(f64::from(tenths) / 10.0)) {
            assert!(
                (growth(Wide::splat(error))[0] / (0.9 * error.powf(-0.1)) - 1.0).abs() < 0.015,
                "{error}"
            );
        }
        assert!((growth(Wide::splat(f64::NAN))[0] - 0.2).abs() < 0.01);
    }
}

//! Tsitouras's explicit Runge–Kutta 5(4) pair, with its quartic dense output (Comput. Math. Appl. 62, 2011).

use super::attempt::Step;
use super::step::{Estimates, Norm, Position, combine, cut, growth};
use crate::arcs::Arcs;
use crate::machine::Machine;
use crate::wide::{Wide, each, vectorised};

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
        let (mut error, noise) = (Norm::default(), allowance.noise());
        let (mut rate_gaps, mut state_gaps) = (Wide::ZERO, Wide::splat(1e-300));
        for index in each(count) {
            let weight = allowance.weight(index, before[index], after[index], rates[6][index], noise.map_or(Wide::ZERO, |noise| noise[index]));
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

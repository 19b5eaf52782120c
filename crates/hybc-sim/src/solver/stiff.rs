//! RODAS, the L-stable Rosenbrock 4(3) pair with cubic dense output of Hairer and Wanner (Solving
//! Ordinary Differential Equations II, 2nd edition, 1996, section VI.4).

use super::explicit::{combine, cut};
use super::{Jacobian, Norm, Solver};
use crate::Kernel;
use crate::lanes::{Real, Wide, each, vectorised};
use crate::machine::Machine;

const GAMMA: f64 = 0.25;

struct Stage<const N: usize> {
    node: f64,
    /// The weight of the field's derivative by time.
    drift: f64,
    /// The weights of the earlier stages in the state, and in the right-hand side.
    state: [f64; N],
    coupling: [f64; N],
}

const STAGE_2: Stage<1> = Stage { node: 0.386, drift: -0.1043, state: [1.544], coupling: [-5.6688] };
const STAGE_3: Stage<2> = Stage {
    node: 0.21,
    drift: 0.1035,
    state: [0.9466785280815826, 0.2557011698983284],
    coupling: [-2.430093356833875, -0.2063599157091915],
};
const STAGE_4: Stage<3> = Stage {
    node: 0.63,
    drift: -0.0362,
    state: [3.314825187068521, 2.896124015972201, 0.9986419139977817],
    coupling: [-0.1073529058151375, -9.594562251023355, -20.47028614809616],
};
const LAST: [f64; 4] = [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895];
const STAGE_5: Stage<4> = Stage {
    node: 1.0,
    drift: 0.0,
    state: LAST,
    coupling: [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616],
};
const STAGE_6: Stage<5> = Stage {
    node: 1.0,
    drift: 0.0,
    state: [LAST[0], LAST[1], LAST[2], LAST[3], 1.0],
    coupling: [
        8.083246795921522,
        -7.981132988064893,
        -31.52159432874371,
        16.31930543123136,
        -6.058818238834054,
    ],
};
/// The weights of θ(1 − θ) and θ²(1 − θ), on top of the chord.
const BEND: [f64; 5] =
    [10.12623508344586, -7.487995877610167, -34.80091861555747, -7.992771707568823, 1.025137723295662];
const TWIST: [f64; 5] =
    [-0.6762803392801253, 6.087714651680015, 16.43084320892478, 24.76722511418386, -6.594389125716872];

/// Where the dense output is checked. The pair's own estimate covers only the end of a step, and is
/// near zero for a fast variable that follows a slow one, however long the step.
const CHECKS: [f64; 2] = [0.3, 0.7];

pub struct Stages {
    increments: [Vec<Wide>; 6],
    derivatives: Vec<Wide>,
    factors: Vec<Wide>,
    weights: Vec<Wide>,
}

impl Stages {
    fn new(count: usize, jacobian: &Jacobian) -> Self {
        let zeros = |count| vec![Wide::ZERO; count];
        Self {
            increments: std::array::from_fn(|_| zeros(count)),
            derivatives: zeros(count + jacobian.entries.len()),
            factors: zeros(jacobian.pattern.size()),
            weights: zeros(count),
        }
    }
}

/// What the stages of one step share.
struct Step<'a> {
    field: &'a dyn Kernel,
    jacobian: &'a Jacobian,
    factors: &'a [Wide],
    drift: &'a [Wide],
    state: &'a [Wide],
    start: Wide,
    length: Wide,
    inverse_length: Wide,
}

impl Step<'_> {
    #[inline(always)]
    fn stage<const N: usize>(
        &self,
        machine: &mut Machine,
        stage: Stage<N>,
        earlier: [&Vec<Wide>; N],
        increment: &mut [Wide],
    ) {
        let earlier = cut(earlier, self.state.len());
        for index in each(self.state.len()) {
            machine.slots[index] = self.state[index] + combine(stage.state, earlier, index);
        }
        machine.slots[self.state.len()] = self.start + self.length * stage.node;
        machine.run(self.field, increment);
        for index in each(self.state.len()) {
            increment[index] += combine(stage.coupling, earlier, index) * self.inverse_length
                + self.length * stage.drift * self.drift[index];
        }
        self.jacobian.pattern.solve(self.factors, increment);
    }

    /// The error of the dense output at one point: its defect, through the step's own matrix.
    #[inline(always)]
    fn dense_error(&self, machine: &mut Machine, polynomials: &[[Wide; 5]], share: f64, error: &mut [Wide]) {
        for index in each(polynomials.len()) {
            let [c0, c1, c2, c3, _] = &polynomials[index];
            machine.slots[index] = *c0 + (*c1 + (*c2 + *c3 * share) * share) * share;
        }
        machine.slots[self.state.len()] = self.start + self.length * share;
        machine.run(self.field, error);
        for index in each(polynomials.len()) {
            let [_, c1, c2, c3, _] = &polynomials[index];
            error[index] =
                error[index] - (*c1 + (*c2 * 2.0 + *c3 * (3.0 * share)) * share) * self.inverse_length;
        }
        self.jacobian.pattern.solve(self.factors, error);
    }
}

vectorised! {
    /// Leaves the attempts of the lanes outside `chosen` as they are.
    pub fn attempt(solver: &mut Solver, machine: &mut Machine, field: &dyn Kernel, jacobian: &Jacobian, chosen: Wide) {
        let Solver { state, rates, attempt, stiff, arcs, tolerance, .. } = solver;
        let (count, length, inverse_length) = (state.len(), attempt.length, arcs.inverse_length);
        let Stages { increments: [k1, k2, k3, k4, k5, k6], derivatives, factors, weights } = stiff.get_or_insert_with(|| Stages::new(count, jacobian));
        machine.slots[..count].copy_from_slice(state);
        machine.slots[count] = arcs.start;
        machine.run(&*jacobian.kernel, derivatives);
        let (drift, entries) = derivatives.split_at(count);
        factors.fill(Wide::ZERO);
        k1.fill(Wide::ZERO);
        for ((entry, position), (row, _)) in entries.iter().zip(&jacobian.pattern.positions).zip(&jacobian.entries) {
            factors[*position] = Wide::ZERO - *entry;
            k1[*row] += entry.size();
        }
        let mut reach = Wide::ZERO;
        for row in each(count) {
            reach = reach.greater(length * k1[row]);
        }
        jacobian.pattern.factor(factors, inverse_length * (1.0 / GAMMA), k1);

        let step = Step { field, jacobian, factors, drift, state, start: arcs.start, length, inverse_length };
        for index in each(count) {
            k1[index] = rates[index] + length * GAMMA * drift[index];
        }
        jacobian.pattern.solve(factors, k1);
        step.stage(machine, STAGE_2, [k1], k2);
        step.stage(machine, STAGE_3, [k1, k2], k3);
        step.stage(machine, STAGE_4, [k1, k2, k3], k4);
        step.stage(machine, STAGE_5, [k1, k2, k3, k4], k5);
        step.stage(machine, STAGE_6, [k1, k2, k3, k4, k5], k6);

        let mut norm = Norm::default();
        for index in each(count) {
            let (before, earlier) = (state[index], cut([k1, k2, k3, k4, k5], count));
            let after = tolerance.flush(before, machine.slots[index] + k6[index]);
            let (bend, twist) = (combine(BEND, earlier, index), combine(TWIST, earlier, index));
            let polynomial = [before, after - before + bend, twist - bend, Wide::ZERO - twist, Wide::ZERO];
            for power in each(5) {
                arcs.polynomials[index][power] = chosen.choose(polynomial[power], arcs.polynomials[index][power]);
            }
            (machine.slots[index], attempt.state[index]) = (after, chosen.choose(after, attempt.state[index]));
            weights[index] = tolerance.weight(before, after);
        }
        machine.slots[count] = arcs.end;
        machine.run(field, k1);
        for index in each(count) {
            attempt.rates[index] = chosen.choose(k1[index], attempt.rates[index]);
            // The zero terms are NaN if the step ends where the state or the field is not finite.
            norm.add(k6[index] * weights[index] + k1[index] * 0.0 + machine.slots[index] * 0.0);
        }
        let mut error = norm.squared(count);
        for share in CHECKS {
            step.dense_error(machine, &arcs.polynomials, share, k1);
            let mut norm = Norm::default();
            for index in each(count) {
                norm.add(k1[index] * weights[index]);
            }
            error = error.zip(norm.squared(count), |one, other| if one > other || one.is_nan() { one } else { other });
        }
        let growth = (Wide::splat(0.9) / error.map(|squared| squared.sqrt().sqrt().sqrt())).greater(Wide::splat(0.2)).lesser(Wide::splat(6.0));
        attempt.error = chosen.choose(error, attempt.error);
        attempt.growth = chosen.choose(growth, attempt.growth);
        attempt.stiffness = chosen.choose(reach * reach, attempt.stiffness);
    }
}

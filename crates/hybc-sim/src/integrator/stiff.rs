//! RODAS, the L-stable Rosenbrock 4(3) pair with cubic dense output of Hairer and Wanner (Solving
//! Ordinary Differential Equations II, 2nd edition, 1996, section VI.4).

use super::attempt::Step;
use super::step::{Estimates, Norm, Position, combine, cut};
use crate::arcs::Arcs;
use crate::kernels::flow::Field;
use crate::kernels::jacobian::{Derivatives, Jacobian};
use crate::machine::Machine;
use crate::wide::{Real, Wide, each, vectorised};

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
    pub fn new(count: usize, jacobian: &Jacobian) -> Self {
        let zeros = |count| vec![Wide::ZERO; count];
        Self {
            increments: std::array::from_fn(|_| zeros(count)),
            derivatives: Vec::new(),
            factors: zeros(jacobian.pattern.size()),
            weights: zeros(count),
        }
    }
}

/// Where a step's results go. Those of the lanes outside `chosen` are left as they are.
pub struct Results<'a> {
    pub chosen: Wide,
    pub to: &'a mut Position,
    pub arcs: &'a mut Arcs,
    pub estimates: &'a mut Estimates,
}

/// What the stages of one step share.
struct Factored<'a> {
    field: &'a Field,
    jacobian: &'a Jacobian,
    factors: &'a [Wide],
    by_time: &'a [Wide],
    state: &'a [Wide],
    start: Wide,
    length: Wide,
    inverse_length: Wide,
}

impl Factored<'_> {
    #[inline(always)]
    fn stage<const N: usize>(
        &self,
        machine: &mut Machine,
        stage: Stage<N>,
        earlier: [&Vec<Wide>; N],
        increment: &mut [Wide],
    ) {
        let earlier = cut(earlier, self.state.len());
        let point = self.field.point(machine, self.start + self.length * stage.node);
        for index in each(self.state.len()) {
            point[index] = self.state[index] + combine(stage.state, earlier, index);
        }
        self.field.rates(machine, increment);
        for index in each(self.state.len()) {
            increment[index] += combine(stage.coupling, earlier, index) * self.inverse_length
                + self.length * stage.drift * self.by_time[index];
        }
        self.jacobian.pattern.solve(self.factors, increment);
    }

    /// The error of the dense output at one point: its defect, through the step's own matrix.
    #[inline(always)]
    fn dense_error(&self, machine: &mut Machine, polynomials: &[[Wide; 5]], share: f64, error: &mut [Wide]) {
        let point = self.field.point(machine, self.start + self.length * share);
        for index in each(polynomials.len()) {
            let [c0, c1, c2, c3, _] = &polynomials[index];
            point[index] = *c0 + (*c1 + (*c2 + *c3 * share) * share) * share;
        }
        self.field.rates(machine, error);
        for index in each(polynomials.len()) {
            let [_, c1, c2, c3, _] = &polynomials[index];
            error[index] =
                error[index] - (*c1 + (*c2 * 2.0 + *c3 * (3.0 * share)) * share) * self.inverse_length;
        }
        self.jacobian.pattern.solve(self.factors, error);
    }
}

vectorised! {
    pub fn attempt(step: &Step, jacobian: &Jacobian, stages: &mut Stages, machine: &mut Machine, results: Results) {
        let Step { field, allowance, from: Position { state, rates }, start, end } = *step;
        let Stages { increments: [k1, k2, k3, k4, k5, k6], derivatives, factors, weights } = stages;
        let Results { chosen, to, arcs, estimates } = results;
        let count = state.len();
        let (length, inverse_length) = (end - start, arcs.inverse_length);
        let Derivatives { by_time, by_state } = jacobian.at(machine, start, state, derivatives);
        factors.fill(Wide::ZERO);
        // The largest sum of a row bounds the eigenvalues.
        let row_sums = &mut *k1;
        row_sums.fill(Wide::ZERO);
        for ((entry, position), (row, _)) in by_state.iter().zip(&jacobian.pattern.positions).zip(&jacobian.entries) {
            factors[*position] = Wide::ZERO - *entry;
            row_sums[*row] += entry.size();
        }
        let mut stiffness = Wide::ZERO;
        for row in each(count) {
            stiffness = stiffness.greater(length * row_sums[row]);
        }
        jacobian.pattern.factor(factors, inverse_length * (1.0 / GAMMA), k1);

        let factored = Factored { field, jacobian, factors, by_time, state, start, length, inverse_length };
        for index in each(count) {
            k1[index] = rates[index] + length * GAMMA * by_time[index];
        }
        jacobian.pattern.solve(factors, k1);
        factored.stage(machine, STAGE_2, [k1], k2);
        factored.stage(machine, STAGE_3, [k1, k2], k3);
        factored.stage(machine, STAGE_4, [k1, k2, k3], k4);
        factored.stage(machine, STAGE_5, [k1, k2, k3, k4], k5);
        factored.stage(machine, STAGE_6, [k1, k2, k3, k4, k5], k6);

        // The solution is the last stage's point plus its increment.
        let point = field.point(machine, end);
        for index in each(count) {
            let earlier = cut([k1, k2, k3, k4, k5], count);
            let before = state[index];
            let after = allowance.flush(index, before, point[index] + k6[index]);
            let (bend, twist) = (combine(BEND, earlier, index), combine(TWIST, earlier, index));
            let polynomial = [before, after - before + bend, twist - bend, Wide::ZERO - twist, Wide::ZERO];
            for power in each(5) {
                arcs.polynomials[index][power] = chosen.choose(polynomial[power], arcs.polynomials[index][power]);
            }
            point[index] = after;
            to.state[index] = chosen.choose(after, to.state[index]);
        }
        field.rates(machine, k1);
        let mut norm = Norm::default();
        for index in each(count) {
            to.rates[index] = chosen.choose(k1[index], to.rates[index]);
            weights[index] = allowance.weight(index, state[index], to.state[index], k1[index]);
            // The zero terms are NaN if the step ends where the state or the field is not finite.
            norm.add(k6[index] * weights[index] + k1[index] * 0.0 + to.state[index] * 0.0);
        }
        let mut error = norm.squared(count);
        for share in CHECKS {
            factored.dense_error(machine, &arcs.polynomials, share, k1);
            let mut norm = Norm::default();
            for index in each(count) {
                norm.add(k1[index] * weights[index]);
            }
            error = error.zip(norm.squared(count), |one, other| if one > other || one.is_nan() { one } else { other });
        }
        let growth = Wide::splat(0.9) / error.map(|squared| squared.sqrt().sqrt().sqrt());
        let growth = growth.greater(Wide::splat(0.2)).lesser(Wide::splat(6.0));
        estimates.error = chosen.choose(error, estimates.error);
        estimates.growth = chosen.choose(growth, estimates.growth);
        estimates.stiffness = chosen.choose(stiffness * stiffness, estimates.stiffness);
    }
}

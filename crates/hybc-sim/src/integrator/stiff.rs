//! Rodas5P, Steinebach's L-stable Rosenbrock 5(4) pair with quartic dense output (BIT Numer. Math. 63, 2023).

use super::attempt::Step;
use super::step::{Estimates, Norm, Position, combine, cut, growth};
use super::tolerance::Allowance;
use crate::arcs::{Arcs, horner};
use crate::kernels::flow::Field;
use crate::kernels::jacobian::{Derivatives, Jacobian};
use crate::machine::Machine;
use crate::wide::{Real, Wide, each, vectorised};

const GAMMA: f64 = 0.21193756319429014;

struct Stage<const N: usize> {
    node: f64,
    /// The weight of the field's derivative by time.
    drift: f64,
    /// The weights of the earlier stages in the state, and in the right-hand side.
    state: [f64; N],
    coupling: [f64; N],
}

const STAGE_2: Stage<1> = Stage {
    node: 0.6358126895828704,
    drift: -0.42387512638858027,
    state: [3.0],
    coupling: [-14.155112264123755],
};
const STAGE_3: Stage<2> = Stage {
    node: 0.4095798393397535,
    drift: -0.3384627126235924,
    state: [2.849394379747939, 0.45842242204463923],
    coupling: [-17.97296035885952, -2.859693295451294],
};
const STAGE_4: Stage<3> = Stage {
    node: 0.9769306725060716,
    drift: 1.8046452872882734,
    state: [-6.954028509809101, 2.489845061869568, -10.358996098473584],
    coupling: [147.12150275711716, -1.41221402718213, 71.68940251302358],
};
const STAGE_5: Stage<4> = Stage {
    node: 0.4288403609558664,
    drift: 2.325825639765069,
    state: [2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641],
    coupling: [165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306],
};
const STAGE_6: Stage<5> = Stage {
    node: 1.0,
    drift: 0.0,
    state: [
        -7.502846399306121,
        2.561846144803919,
        -11.627539656261098,
        -0.18268767659942256,
        0.030198172008377946,
    ],
    coupling: [
        24.854864614690072,
        -3.0009227002832186,
        47.4931110020768,
        5.5814197821558125,
        -0.6610691825249471,
    ],
};
/// The last two stages are at the end of the step too, each at the point before plus that one's increment.
const COUPLING_7: [f64; 6] = [
    30.91273214028599,
    -3.1208243349937974,
    77.79954646070892,
    34.28646028294783,
    -19.097331116725623,
    -28.087943162872662,
];
const COUPLING_8: [f64; 7] = [
    37.80277123390563,
    -3.2571969029072276,
    112.26918849496327,
    66.9347231244047,
    -40.06618937091002,
    -54.66780262877968,
    -9.48861652309627,
];
/// The weights of θ(1 − θ), θ²(1 − θ) and θ³(1 − θ), on top of the chord.
const BENDS: [[f64; 8]; 3] = [
    [
        25.948786856663858,
        -2.5579724845846235,
        10.433815404888879,
        -2.3679251022685204,
        0.524948541321073,
        1.1241088310450404,
        0.4272876194431874,
        -0.17202221070155493,
    ],
    [
        -9.91568850695171,
        -0.9689944594115154,
        3.0438037242978453,
        -24.495224566215796,
        20.176138334709044,
        15.98066361424651,
        -6.789040303419874,
        -6.710236069923372,
    ],
    [
        11.419903575922262,
        2.8879645146136994,
        72.92137995996029,
        80.12511834622643,
        -52.072871366152654,
        -59.78993625266729,
        -0.15582684282751913,
        4.883087185713722,
    ],
];

/// Where the dense output is checked. The pair's own estimate covers only the end of a step, and is
/// near zero for a fast variable that follows a slow one, however long the step.
const CHECKS: [f64; 2] = [0.3, 0.7];

pub struct Stages {
    increments: [Vec<Wide>; 8],
    derivatives: Vec<Wide>,
    factors: Vec<Wide>,
    weights: Vec<Wide>,
    diagonal: Vec<Wide>,
}

impl Stages {
    pub fn new(count: usize, jacobian: &Jacobian) -> Self {
        let zeros = |count| vec![Wide::ZERO; count];
        Self {
            increments: std::array::from_fn(|_| zeros(count)),
            derivatives: Vec::new(),
            factors: zeros(jacobian.pattern.size()),
            weights: zeros(count),
            diagonal: zeros(count),
        }
    }

    /// Of the last step's start, for each of [`Jacobian::entries`].
    pub fn jacobian(&self, lane: usize) -> impl Iterator<Item = f64> {
        self.derivatives[self.weights.len()..].iter().map(move |entry| entry[lane])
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
        let (drift, by_time) = (self.length * stage.drift, &self.by_time[..self.state.len()]);
        for index in each(self.state.len()) {
            increment[index] +=
                combine(stage.coupling, earlier, index) * self.inverse_length + drift * by_time[index];
        }
        self.jacobian.pattern.solve(self.factors, increment);
    }

    /// The machine must still have the point of the stage before.
    #[inline(always)]
    fn last_stage<const N: usize>(
        &self,
        machine: &mut Machine,
        coupling: [f64; N],
        earlier: [&Vec<Wide>; N],
        increment: &mut [Wide],
    ) {
        let earlier = cut(earlier, self.state.len());
        let point = self.field.point(machine, self.start + self.length);
        for index in each(self.state.len()) {
            point[index] += earlier[N - 1][index];
        }
        self.field.rates(machine, increment);
        for index in each(self.state.len()) {
            increment[index] += combine(coupling, earlier, index) * self.inverse_length;
        }
        self.jacobian.pattern.solve(self.factors, increment);
    }

    /// The error of the dense output at one point: its defect, through the step's own matrix.
    #[inline(always)]
    fn dense_error(&self, machine: &mut Machine, polynomials: &[[Wide; 5]], share: f64, error: &mut [Wide]) {
        let point = self.field.point(machine, self.start + self.length * share);
        for index in each(polynomials.len()) {
            point[index] = horner(polynomials[index], Wide::splat(share));
        }
        self.field.rates(machine, error);
        for index in each(polynomials.len()) {
            let [_, c1, c2, c3, c4] = polynomials[index];
            let slope =
                c1 + c2 * (2.0 * share) + (c3 * (3.0 * share * share) + c4 * (4.0 * share * share * share));
            error[index] = error[index] - slope * self.inverse_length;
        }
        self.jacobian.pattern.solve(self.factors, error);
    }
}

vectorised! {
    /// Gives the lanes in which something amplifies itself faster than the step, as most growing modes need.
    pub fn attempt(step: &Step, jacobian: &Jacobian, stages: &mut Stages, machine: &mut Machine, results: Results) -> u64 {
        let Step { field, allowance, from: Position { state, rates }, start, end } = *step;
        let Stages { increments: [k1, k2, k3, k4, k5, k6, k7, k8], derivatives, factors, weights, diagonal } = stages;
        let Results { chosen, to, arcs, estimates } = results;
        let count = state.len();
        let (length, inverse_length) = (end - start, arcs.inverse_length);
        let Derivatives { by_time, by_state } = jacobian.at(machine, start, state, derivatives);
        factors.fill(Wide::ZERO);
        // The largest sum of a row bounds the eigenvalues.
        let row_sums = &mut *k1;
        row_sums.fill(Wide::ZERO);
        for ((entry, position), (row, column)) in by_state.iter().zip(&jacobian.pattern.positions).zip(&jacobian.entries) {
            factors[*position] = Wide::ZERO - *entry;
            row_sums[*row] += entry.size();
            if row == column {
                diagonal[*row] = *entry * length;
            }
        }
        let (mut stiffness, mut amplification) = (Wide::ZERO, Wide::ZERO);
        for row in each(count) {
            stiffness = stiffness.greater(length * row_sums[row]);
            amplification = amplification.greater(diagonal[row]);
        }
        let least_pivot = jacobian.pattern.factor(factors, inverse_length * (1.0 / GAMMA), k1);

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
        factored.last_stage(machine, COUPLING_7, [k1, k2, k3, k4, k5, k6], k7);
        factored.last_stage(machine, COUPLING_8, [k1, k2, k3, k4, k5, k6, k7], k8);

        // The solution is the last stage's point plus its increment.
        let point = field.point(machine, end);
        let all = cut([k1, k2, k3, k4, k5, k6, k7, k8], count);
        for index in each(count) {
            let before = state[index];
            let after = allowance.flush(index, before, point[index] + k8[index]);
            let (first, second, third) = (combine(BENDS[0], all, index), combine(BENDS[1], all, index), combine(BENDS[2], all, index));
            let polynomial = [before, after - before + first, second - first, third - second, Wide::ZERO - third];
            for power in each(5) {
                arcs.polynomials[index][power] = chosen.choose(polynomial[power], arcs.polynomials[index][power]);
            }
            point[index] = after;
            to.state[index] = chosen.choose(after, to.state[index]);
        }
        field.rates(machine, k1);
        let noise = k2;
        damp_noise(allowance, &factored, diagonal, noise);
        let mut norm = Norm::default();
        for index in each(count) {
            to.rates[index] = chosen.choose(k1[index], to.rates[index]);
            weights[index] = allowance.weight(index, state[index], to.state[index], k1[index], noise[index]);
            // The zero terms are NaN if the step ends where the state or the field is not finite.
            norm.add(k8[index] * weights[index] + k1[index] * 0.0 + to.state[index] * 0.0);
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
        estimates.error = chosen.choose(error, estimates.error);
        estimates.growth = chosen.choose(growth(error), estimates.growth);
        estimates.stiffness = chosen.choose(stiffness * stiffness, estimates.stiffness);
        Wide::lanes_where(|lane| (amplification[lane] > 1.0) | (least_pivot[lane] < 0.0))
    }
}

/// The error that the rounding of the rates can cause. A variable that relaxes quickly gathers it only for so long.
#[inline(always)]
fn damp_noise(allowance: &Allowance, step: &Factored, diagonal: &[Wide], damped: &mut [Wide]) {
    let Some(noise) = allowance.noise() else { return damped.fill(Wide::ZERO) };
    for index in each(noise.len()) {
        damped[index] = noise[index] * (step.inverse_length * (1.0 / GAMMA));
    }
    step.jacobian.pattern.solve(step.factors, damped);
    for index in each(noise.len()) {
        // Signs may have cancelled in the solution.
        let alone = noise[index] / (diagonal[index].size() + 1.0);
        damped[index] = damped[index].size().greater(alone).lesser(noise[index]);
    }
}

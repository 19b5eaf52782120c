//! An *arc* is the dense output of one step of the integrator: a polynomial in time for each variable.
//! Everything that happens between the ends of a step is read from it, as values or as bounds.

use crate::failure::{Failure, Problem};
use crate::machine::{Block, Inputs, Machine, Slot};
use crate::rewrite::twins::Twins;
use crate::wide::{Real, Wide, each, load_lane, save_lane, vectorised};
use hybc_ir::{Expr, Graph, Node, SIMULTANEOUS, Symbol};
use std::collections::BTreeSet;

/// The control points of the time itself.
const CONTROL_SHARES: [f64; 5] = [0.0, 0.25, 0.5, 0.75, 1.0];

/// Flowing variables that are read on every arc. The integrator makes their polynomials at once, and the
/// others' only when something jumps.
#[derive(Clone, Default)]
pub struct Watched {
    variables: Vec<usize>,
    /// Those among them whose control points are read too.
    twins: Vec<usize>,
}

impl Watched {
    /// Those that `roots` read, other than through values that are frozen.
    pub fn read_by(graph: &Graph, roots: &[Expr]) -> Self {
        let variable = |expr| match graph.node(expr) {
            Node::Symbol(Symbol::Flowing(index)) => Some(index as usize),
            _ => None,
        };
        let variables =
            graph.walk(roots, |expr| !graph.flows(expr)).into_iter().filter_map(variable).collect();
        Self { twins: sorted(Twins::under(graph, roots).variables(graph)), ..variables }
    }

    pub fn union<'a>(all: impl Iterator<Item = &'a Self> + Clone) -> Self {
        Self {
            variables: sorted(all.clone().flat_map(|own| own.variables.iter().copied())),
            twins: sorted(all.flat_map(|own| own.twins.iter().copied())),
        }
    }

    #[inline(always)]
    pub fn variables(&self) -> &[usize] {
        &self.variables
    }

    #[inline(always)]
    pub fn twins(&self) -> &[usize] {
        &self.twins
    }
}

impl FromIterator<usize> for Watched {
    fn from_iter<I: IntoIterator<Item = usize>>(variables: I) -> Self {
        Self { variables: sorted(variables), twins: Vec::new() }
    }
}

fn sorted(variables: impl IntoIterator<Item = usize>) -> Vec<usize> {
    BTreeSet::from_iter(variables).into_iter().collect()
}

/// The last arc of each lane.
pub struct Arcs {
    pub start: Wide,
    pub end: Wide,
    pub inverse_length: Wide,
    /// For each variable, a polynomial in the share of the step that has passed, lowest power first.
    pub polynomials: Vec<[Wide; 5]>,
}

#[derive(Clone, Default)]
pub struct SavedArc {
    start: f64,
    end: f64,
    inverse_length: f64,
    coefficients: Vec<f64>,
}

impl Arcs {
    pub fn new(variables: usize) -> Self {
        let zero = Wide::ZERO;
        Self { start: zero, end: zero, inverse_length: zero, polynomials: vec![[zero; 5]; variables] }
    }

    pub fn save(&self, lane: usize, saved: &mut SavedArc) {
        let Self { start, end, inverse_length, polynomials } = self;
        saved.start = start[lane];
        saved.end = end[lane];
        saved.inverse_length = inverse_length[lane];
        save_lane(polynomials.as_flattened(), lane, &mut saved.coefficients);
    }

    pub fn load(&mut self, lane: usize, SavedArc { start, end, inverse_length, coefficients }: &SavedArc) {
        self.start[lane] = *start;
        self.end[lane] = *end;
        self.inverse_length[lane] = *inverse_length;
        load_lane(self.polynomials.as_flattened_mut(), lane, coefficients);
    }

    #[inline(always)]
    fn share(&self, lane: usize, time: f64) -> f64 {
        ((time - self.start[lane]) * self.inverse_length[lane]).greater(0.0)
    }

    /// Gives one lane of `state` its values at `time`.
    pub fn evaluate(&self, lane: usize, time: f64, state: &mut [Wide]) {
        let share = self.share(lane, time);
        for (state, polynomial) in state.iter_mut().zip(&self.polynomials) {
            state[lane] = value(polynomial, lane, share);
        }
    }

    #[inline(always)]
    pub fn value(&self, lane: usize, variable: usize, time: f64) -> f64 {
        value(&self.polynomials[variable], lane, self.share(lane, time))
    }

    /// The time, and these variables' values then.
    #[inline(always)]
    pub fn point<'m>(
        &self,
        machine: &'m mut Machine,
        lane: usize,
        variables: &[usize],
        time: f64,
    ) -> Inputs<'m> {
        let share = self.share(lane, time);
        let point = machine.block(Block::Point);
        for variable in variables {
            point.state[*variable][lane] = value(&self.polynomials[*variable], lane, share);
        }
        point.time[lane] = time;
        Inputs::filled(machine, lane)
    }

    /// One variable between two shares of the step.
    #[inline(always)]
    fn part(&self, variable: usize, lane: usize, first: f64, last: f64) -> Part {
        let [c0, c1, c2, c3, c4] = self.polynomials[variable].each_ref().map(|coefficient| coefficient[lane]);
        // Taylor's shift to `first`, by Horner's rule.
        let mut shifted = [0.0, c1, c2, c3, c4];
        for lowest in 0..4 {
            (lowest..4).rev().for_each(|power| shifted[power] += first * shifted[power + 1]);
        }
        let [d0, d1, d2, d3, d4] = shifted;
        let width = last - first;
        let square = width * width;
        let size = last * (c1.abs() + last * (c2.abs() + last * (c3.abs() + last * c4.abs())));
        Part {
            base: c0,
            polynomial: [d0, d1 * width, d2 * square, d3 * square * width, d4 * square * square],
            size,
        }
    }

    /// Makes a lane's arc the straight line along `rates` from `state`, and moves `state` to its end.
    pub fn straighten(&mut self, lane: usize, state: &mut [Wide], rates: &[Wide], start: f64, end: f64) {
        self.start[lane] = start;
        self.end[lane] = end;
        self.inverse_length[lane] = 1.0 / (end - start);
        for ((polynomial, value), rate) in self.polynomials.iter_mut().zip(state).zip(rates) {
            let rise = rate[lane] * (end - start);
            let rise = if (value[lane] + rise).is_finite() { rise } else { 0.0 };
            load_lane(polynomial, lane, &[value[lane], rise, 0.0, 0.0, 0.0]);
            value[lane] += rise;
        }
    }
}

/// The arguments of [`hull`].
struct Part {
    base: f64,
    polynomial: [f64; 5],
    size: f64,
}

vectorised! {
    /// Gives the `chosen` lanes of `state` their values at their `times`, as [`Arcs::evaluate`] does.
    pub fn evaluate_all(arcs: &Arcs, chosen: &Wide, times: &Wide, state: &mut [Wide]) {
        let (share, polynomials) = (((*times - arcs.start) * arcs.inverse_length).greater(Wide::ZERO), &arcs.polynomials[..state.len()]);
        for variable in each(state.len()) {
            state[variable] = chosen.choose(horner(polynomials[variable], share), state[variable]);
        }
    }
}

/// A machine whose low and high blocks bound the watched variables over each lane's whole arc.
pub struct WholeArcs<'a> {
    pub arcs: &'a Arcs,
    pub machine: &'a mut Machine,
}

vectorised! {
    /// Fills the low and high blocks for [`WholeArcs`].
    pub fn bound_whole_arcs(arcs: &Arcs, machine: &mut Machine, variables: &[usize]) {
        let [low, high] = machine.bounds();
        for variable in variables {
            let [c0, c1, c2, c3, c4] = arcs.polynomials[*variable];
            let size = c1.size() + c2.size() + c3.size() + c4.size();
            [low.state[*variable], high.state[*variable]] = hull(c0, [Wide::ZERO, c1, c2, c3, c4], size);
        }
        // The observations that the last arc left over belong to this one.
        *low.time = arcs.start * (1.0 - 2.0 * SIMULTANEOUS);
        *high.time = arcs.end;
    }
}

vectorised! {
    /// Fills the blocks of control points. Each arc lies within their hull, and so does any linear combination
    /// of variables within the hull of the same combination of them.
    pub fn load_control_points(arcs: &Arcs, machine: &mut Machine, variables: &[usize]) {
        for variable in variables {
            let [c0, c1, c2, c3, c4] = arcs.polynomials[*variable];
            for (block, point) in Block::CONTROL_POINTS.into_iter().zip(bernstein([Wide::ZERO, c1, c2, c3, c4])) {
                machine.block(block).state[*variable] = c0 + point;
            }
        }
        for (block, share) in Block::CONTROL_POINTS.into_iter().zip(CONTROL_SHARES) {
            *machine.block(block).time = arcs.start * (1.0 - share) + arcs.end * share;
        }
    }
}

/// One lane's arc, to be read but not changed. It is all that triggers and observers see of a trajectory.
pub struct ArcView<'a> {
    arcs: &'a Arcs,
    machine: &'a mut Machine,
    lane: usize,
}

impl<'a> ArcView<'a> {
    #[inline(always)]
    pub(crate) fn new(arcs: &'a Arcs, machine: &'a mut Machine, lane: usize) -> Self {
        Self { arcs, machine, lane }
    }

    #[inline(always)]
    pub(crate) fn lane(&self) -> usize {
        self.lane
    }

    #[inline(always)]
    pub(crate) fn start(&self) -> f64 {
        self.arcs.start[self.lane]
    }

    #[inline(always)]
    pub(crate) fn end(&self) -> f64 {
        self.arcs.end[self.lane]
    }

    /// A value that stays the same along the arc.
    #[inline(always)]
    pub(crate) fn get(&self, slot: Slot) -> f64 {
        self.machine.get(slot, self.lane)
    }

    /// One of the watched variables.
    pub(crate) fn value(&self, variable: usize, time: f64) -> f64 {
        self.arcs.value(self.lane, variable, time)
    }

    /// The same, in the [`share`](Self::share) of the arc that has passed.
    #[inline(always)]
    pub(crate) fn polynomial(&self, variable: usize) -> [f64; 5] {
        self.arcs.polynomials[variable].each_ref().map(|coefficient| coefficient[self.lane])
    }

    #[inline(always)]
    pub(crate) fn share(&self, time: f64) -> f64 {
        self.arcs.share(self.lane, time)
    }

    #[inline(always)]
    pub(crate) fn point(&mut self, watched: &Watched, time: f64) -> Inputs<'_> {
        self.arcs.point(self.machine, self.lane, watched.variables(), time)
    }

    /// Bounds that hold from `from` to `to`.
    pub(crate) fn stretch(&mut self, watched: &Watched, from: f64, to: f64) -> Inputs<'_> {
        let (arcs, lane) = (self.arcs, self.lane);
        let [first, last] = [from, to].map(|time| arcs.share(lane, time));
        let [low, high] = self.machine.bounds();
        for variable in watched.variables() {
            let Part { base, polynomial, size } = arcs.part(*variable, lane, first, last);
            [low.state[*variable][lane], high.state[*variable][lane]] = hull(base, polynomial, size);
        }
        low.time[lane] = from;
        high.time[lane] = to;
        for (block, share) in
            Block::CONTROL_POINTS.into_iter().zip(CONTROL_SHARES).filter(|_| !watched.twins().is_empty())
        {
            self.machine.block(block).time[lane] = from * (1.0 - share) + to * share;
        }
        for variable in watched.twins() {
            let Part { base, polynomial, .. } = arcs.part(*variable, lane, first, last);
            for (block, point) in Block::CONTROL_POINTS.into_iter().zip(bernstein(polynomial)) {
                self.machine.block(block).state[*variable][lane] = base + point;
            }
        }
        Inputs::filled(self.machine, lane)
    }

    /// Gives a mode or a held variable another value, to see what follows from it. The caller must put it back.
    pub(crate) fn replace(&mut self, symbol: hybc_ir::Symbol, value: f64) -> f64 {
        let slot = self.machine.layout().slot(symbol);
        let former = self.get(slot);
        self.machine.set(slot, self.lane, value);
        former
    }

    pub(crate) fn modes(&self) -> Vec<usize> {
        self.machine.modes(self.lane)
    }

    pub(crate) fn failure(&self, time: f64, problem: Problem) -> Box<Failure> {
        Failure { time, modes: self.modes(), problem, origin: None }.into()
    }
}

#[inline(always)]
fn value([c0, c1, c2, c3, c4]: &[Wide; 5], lane: usize, share: f64) -> f64 {
    horner([c0[lane], c1[lane], c2[lane], c3[lane], c4[lane]], share)
}

/// Every value of an arc comes from here, and so has the same bits however it is asked for.
#[inline(always)]
pub fn horner<T: Real>([c0, c1, c2, c3, c4]: [T; 5], share: T) -> T {
    c0 + share * ((c1 + share * c2) + share * share * (c3 + share * c4))
}

#[inline(always)]
fn bernstein<T: Real>([d0, d1, d2, d3, d4]: [T; 5]) -> [T; 5] {
    [
        d0,
        d0 + d1 * 0.25,
        d0 + d1 * 0.5 + d2 * (1.0 / 6.0),
        d0 + d1 * 0.75 + (d2 * 0.5 + d3 * 0.25),
        d0 + d1 + (d2 + d3 + d4),
    ]
}

/// Bounds on `base` plus a polynomial over [0, 1], from its Bernstein coefficients. `size` is the sum of
/// the magnitudes that were rounded on the way. `base` is added last, as when a value is computed, so
/// that a variable at rest has exact bounds.
#[inline(always)]
fn hull<T: Real>(base: T, polynomial: [T; 5], size: T) -> [T; 2] {
    let [d0, b1, b2, b3, b4] = bernstein(polynomial);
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
    use hybc_ir::{Equations, Model, Variable};

    #[test]
    fn bounds_contain_every_value() {
        let variable = Variable { name: "x".to_owned(), symbol: Symbol::Flowing(0) };
        let model =
            Model { variables: vec![variable], equations: vec![Equations::default()], ..Model::default() };
        let mut machine = Machine::new(Layout::new(&model, 1, Default::default()), 0);
        let watched = Watched::from_iter([0]);
        for case in 0..20_000 {
            let uniform = |index| Key::default().at(case).at(index).uniform();
            let polynomial = [0, 1, 2, 3, 4]
                .map(|power| Wide::splat((uniform(power) - 0.5) * 1e-6f64.powf(uniform(power + 5))));
            let (start, end) = (Wide::splat(3.0), Wide::splat(3.7));
            let inverse_length = Wide::splat(1.0) / (end - start);
            let arcs = Arcs { start, end, inverse_length, polynomials: vec![polynomial] };
            let from = 3.0 + 0.7 * uniform(10);
            let to = from + (3.7 - from) * 1e-15f64.powf(uniform(11));
            let check = |machine: &mut Machine, from: f64, to: f64| {
                let [low, high] = machine.bounds().map(|block| block.state[0][0]);
                for time in (0..=8).map(|eighths| (from + (to - from) * f64::from(eighths) / 8.0).min(to)) {
                    assert!((low..=high).contains(&ArcView::new(&arcs, machine, 0).value(0, time)));
                }
            };
            ArcView::new(&arcs, &mut machine, 0).stretch(&watched, from, to);
            check(&mut machine, from, to);
            bound_whole_arcs(&arcs, &mut machine, &[0]);
            check(&mut machine, 3.0, 3.7);
        }
    }
}

//! Advances every lane by one adaptive step, each with its own time, step size and method.
//!
//! Step sizes depend on the trajectory alone, never on a horizon or on output times.

mod arcs;
mod control;
mod explicit;
mod jacobian;
mod sparse;
mod stiff;

pub use arcs::{Arcs, SIMULTANEOUS, load_whole_ranges};
use control::Control;
pub use jacobian::Jacobian;

use crate::lanes::{LANES, Real, Wide, each, vectorised};
use crate::machine::Machine;
use crate::{Dynamics, Kernel};
use hybc_ir::{Setup, is_true, truth};

/// In steps of Δ.
const FIRST_STEP: f64 = 1.0 / 16.0;
const LONGEST_STEP: f64 = 1e6;
const FINEST_INPUT: f64 = 1e-3;

pub struct Solver {
    pub state: Vec<Wide>,
    pub time: Wide,
    /// No step passes this time.
    pub stop: Wide,
    /// The length of step to try next.
    pub step: Wide,
    pub control: Control,
    pub arcs: Arcs,
    delta: f64,
    tolerance: Tolerance,
    /// The field at `state`, unless that is `stale`.
    rates: Vec<Wide>,
    stale: bool,
    /// The arcs have only the watched variables so far. Most steps need no more.
    partial: bool,
    attempt: Attempt,
    explicit: explicit::Stages,
    stiff: Option<stiff::Stages>,
}

/// One bit for each lane.
pub struct Advance {
    pub moved: u64,
    /// These need a [`Solver::review`].
    pub doubtful: u64,
    pub at_stop: u64,
}

/// What a method makes of one step.
struct Attempt {
    length: Wide,
    state: Vec<Wide>,
    rates: Vec<Wide>,
    /// The square of the error, relative to the tolerance.
    error: Wide,
    /// The square of the step times an estimate of the largest eigenvalue.
    stiffness: Wide,
    /// By how much the next step may grow.
    growth: Wide,
}

#[derive(Clone, Copy)]
struct Tolerance {
    relative: f64,
    absolute: f64,
}

impl Tolerance {
    #[inline(always)]
    fn weight(self, before: Wide, after: Wide) -> Wide {
        Wide::splat(1.0) / (before.size().greater(after.size()) * self.relative + self.absolute)
    }

    /// Ends a decay far below the tolerance at zero, before it reaches subnormal numbers, which are slow.
    #[inline(always)]
    fn flush(self, before: Wide, after: Wide) -> Wide {
        let floor = before.size().lesser(Wide::splat(self.absolute * 1e-80));
        after.zip(floor, |value, floor| if value.abs() < floor { 0.0 } else { value })
    }
}

/// A root mean square, in which one bad variable among thousands cannot hide.
#[derive(Default)]
struct Norm {
    sum: Wide,
    worst: Wide,
}

impl Norm {
    #[inline(always)]
    fn add(&mut self, weighted: Wide) {
        self.sum += weighted * weighted;
        self.worst = self.worst.greater(weighted * weighted);
    }

    /// NaN if any term was.
    #[inline(always)]
    fn squared(&self, count: usize) -> Wide {
        (self.worst * (1.0 / 16.0)).greater(self.sum * (1.0 / count.max(1) as f64))
    }
}

impl Solver {
    pub fn new(variables: usize, setup: &Setup) -> Self {
        let zeros = || vec![Wide::ZERO; variables];
        let none = Wide::ZERO;
        Self {
            state: zeros(),
            time: none,
            stop: Wide::splat(f64::INFINITY),
            step: Wide::splat(setup.grid.step()),
            control: Control::default(),
            arcs: Arcs {
                start: none,
                end: none,
                inverse_length: none,
                polynomials: vec![[none; 5]; variables],
            },
            delta: setup.grid.step(),
            tolerance: Tolerance {
                relative: setup.relative_tolerance,
                absolute: setup.absolute_tolerance.max(1e-300),
            },
            rates: zeros(),
            stale: true,
            partial: false,
            attempt: Attempt {
                length: none,
                state: zeros(),
                rates: zeros(),
                error: none,
                stiffness: none,
                growth: none,
            },
            explicit: explicit::Stages::new(variables),
            stiff: None,
        }
    }

    /// Forgets the lane's last trajectory.
    pub fn begin(&mut self, lane: usize) {
        self.step[lane] = self.delta * FIRST_STEP;
        self.control.begin(lane);
    }

    /// Must follow any change to a lane's state, or to the slots that its field reads.
    pub fn disturb(&mut self) {
        self.stale = true;
    }

    /// Gives the arcs all of their variables. Must come before any use of an unwatched one, and before a
    /// lane's arc is changed.
    #[inline]
    pub fn complete_arcs(&mut self) {
        if std::mem::take(&mut self.partial) {
            let ends = [[&self.attempt.state, &self.attempt.rates], [&self.state, &self.rates]];
            explicit::interpolate(&mut self.arcs, None, &self.explicit, ends);
        }
    }

    /// Tries one step in each of the `active` lanes.
    pub fn advance(
        &mut self,
        machine: &mut Machine,
        dynamics: &Dynamics,
        active: u64,
        watched: &[usize],
    ) -> Advance {
        let stiff = active & self.control.stiff;
        self.partial = stiff == 0 && watched.len() < self.state.len();
        plan(self, machine, &*dynamics.field);
        if stiff != active {
            explicit::attempt(self, machine, &*dynamics.field);
            let ends = [[&self.state, &self.rates], [&self.attempt.state, &self.attempt.rates]];
            explicit::interpolate(&mut self.arcs, (stiff == 0).then_some(watched), &self.explicit, ends);
        }
        if let Some(jacobian) = (stiff != 0).then(|| dynamics.jacobian()).flatten() {
            stiff::attempt(
                self,
                machine,
                &*dynamics.field,
                jacobian,
                Wide::from_fn(|lane| truth(stiff >> lane & 1 == 1)),
            );
        }
        if let Some(unresolved) = &dynamics.unresolved {
            self.refuse(machine, &**unresolved, self.delta * FINEST_INPUT);
        }
        if let Some((poles, _)) =
            dynamics.poles.as_ref().filter(|(_, variables)| turns(self, variables) & active != 0)
        {
            self.refuse(machine, &**poles, 0.0);
        }
        commit(self, active)
    }

    /// Refuses the attempts longer than `least` that `kernel` objects to. It reads their two ends from the bounding slots.
    fn refuse(&mut self, machine: &mut Machine, kernel: &dyn Kernel, least: f64) {
        let ends = [(&self.state, self.arcs.start), (&self.attempt.state, self.arcs.end)];
        for (first, (state, time)) in machine.layout.bounds(0).into_iter().zip(ends) {
            machine.slots[first..first + state.len()].copy_from_slice(state);
            machine.slots[first + state.len()] = time;
        }
        let mut objects = [Wide::ZERO];
        machine.run(kernel, &mut objects);
        let Attempt { length, error, growth, .. } = &mut self.attempt;
        for lane in (0..LANES).filter(|lane| is_true(objects[0][*lane]) && length[*lane] > least) {
            error[lane] += 2.0;
            growth[lane] = growth[lane].min(0.4);
        }
    }
}

vectorised! {
    /// The lanes whose attempt changes the sign of one of these variables.
    fn turns(solver: &Solver, variables: &[usize]) -> u64 {
        let mut lanes = 0;
        for variable in variables {
            let product = solver.state[*variable] * solver.attempt.state[*variable];
            lanes |= Wide::lanes_where(|lane| product[lane] < 0.0);
        }
        lanes
    }
}

vectorised! {
    /// Fixes where each lane's step is to end, and makes sure of the field at its start.
    fn plan(solver: &mut Solver, machine: &mut Machine, field: &dyn Kernel) {
        let Solver { time, step, stop, .. } = *solver;
        // A step stretches a little rather than leave a sliver before a stop.
        let end = Wide::from_fn(|lane| if time[lane] + 1.05 * step[lane] >= stop[lane] { stop[lane] } else { time[lane] + step[lane] });
        solver.attempt.length = end - time;
        let inverse_length = Wide::splat(1.0) / (end - time).greater(Wide::splat(1e-300));
        (solver.arcs.start, solver.arcs.end, solver.arcs.inverse_length) = (time, end, inverse_length);
        if std::mem::take(&mut solver.stale) {
            for index in each(solver.state.len()) {
                machine.slots[index] = solver.state[index];
            }
            machine.slots[solver.state.len()] = time;
            machine.run(field, &mut solver.rates);
        }
    }
}

vectorised! {
    fn commit(solver: &mut Solver, active: u64) -> Advance {
        let Attempt { length, error, growth, .. } = solver.attempt;
        let accepted = Wide::from_fn(|lane| truth((error[lane] <= 1.0) & (active >> lane & 1 == 1)));
        let moved = Wide::lanes_where(|lane| is_true(accepted[lane]));
        // The attempt is left with the start of each step, from which its arc can be completed.
        for (kept, tried) in [(&mut solver.state, &mut solver.attempt.state), (&mut solver.rates, &mut solver.attempt.rates)] {
            std::mem::swap(kept, tried);
            if moved != active {
                let (kept, old) = (&mut kept[..], &tried[..]);
                for index in each(kept.len()) {
                    kept[index] = accepted.choose(kept[index], old[index]);
                }
            }
        }
        solver.time = accepted.choose(solver.arcs.end, solver.time);
        // A step that a stop cut short says little against the longer one that was planned.
        let next = length * growth;
        let cut = Wide::from_fn(|lane| truth((solver.time[lane] == solver.stop[lane]) & is_true(accepted[lane]) & (growth[lane] >= 0.9)));
        solver.step = cut.choose(next.greater(solver.step), next).lesser(Wide::splat(solver.delta * LONGEST_STEP));
        Advance {
            moved,
            doubtful: solver.screen(accepted) & active,
            at_stop: Wide::lanes_where(|lane| solver.time[lane] == solver.stop[lane]),
        }
    }
}

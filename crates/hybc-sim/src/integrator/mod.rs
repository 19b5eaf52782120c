//! Advances every lane by one adaptive step, each with its own time, step size and method. Knows nothing of
//! transitions.
//!
//! Step sizes depend on the trajectory alone, never on a horizon or on output times.

mod diagnosis;
mod explicit;
mod headway;
mod method;
mod step;
mod stiff;
mod tolerance;

use crate::arcs::{ArcView, Arcs, SIMULTANEOUS, SavedArc, Watched, WholeArcs};
use crate::failure::Problem;
use crate::kernels::flow::{Flow, StepCheck, StepEnd};
use crate::machine::Machine;
use crate::wide::{Real, Wide, bits, each, has_bit, load_lane, save_lane, vectorised};
use diagnosis::Stalled;
use headway::Headway;
use hybc_ir::{Setup, is_true, truth};
use method::{Method, Methods};
use step::{Estimates, Position, Step};
use tolerance::Tolerance;

/// In steps of Δ.
const FIRST_STEP: f64 = 1.0 / 16.0;
const LONGEST_STEP: f64 = 1e6;
const FINEST_INPUT: f64 = 1e-3;

/// Steps since an integrator was made, rejected ones included.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Effort {
    pub steps: u64,
    pub stiff_steps: u64,
}

#[derive(Clone, Copy, Default)]
struct Clock<T> {
    time: T,
    /// No step passes this time.
    stop: T,
    /// The length of step to try next.
    step: T,
}

pub struct Integrator<'a> {
    flow: &'a Flow,
    watched: Watched,
    unwatched: Vec<usize>,
    delta: f64,
    tolerance: Tolerance,
    lanes: Lanes,
    scratch: Scratch,
    effort: Effort,
}

/// What belongs to the trajectory in each lane.
struct Lanes {
    clock: Clock<Wide>,
    position: Position,
    arcs: Arcs,
    methods: Methods,
    headway: Headway<Wide>,
}

/// One lane of an integrator.
#[derive(Clone, Default)]
pub struct SavedIntegrator {
    clock: Clock<f64>,
    state: Vec<f64>,
    arc: SavedArc,
    method: Method,
    headway: Headway<f64>,
}

struct Scratch {
    /// The end of the step while it is tried, and its start afterwards.
    other_end: Position,
    estimates: Estimates,
    explicit: explicit::Stages,
    stiff: Option<stiff::Stages>,
    /// Some lane has been restarted or loaded, so its rates are not those of its state.
    rates_are_stale: bool,
    /// The arcs have only the watched variables so far. Most steps need no more.
    arcs_are_partial: bool,
}

/// What came of one step. One bit for each lane.
pub struct Advance {
    pub moved: u64,
    pub needs_review: u64,
    pub at_stop: u64,
}

impl<'a> Integrator<'a> {
    pub fn new(flow: &'a Flow, variables: usize, watched: Watched, setup: &Setup) -> Self {
        let delta = setup.grid.step();
        let lanes = Lanes {
            clock: Clock { time: Wide::ZERO, stop: Wide::splat(f64::INFINITY), step: Wide::splat(delta) },
            position: Position::new(variables),
            arcs: Arcs::new(variables),
            methods: Methods::default(),
            headway: Headway::default(),
        };
        let scratch = Scratch {
            other_end: Position::new(variables),
            estimates: Estimates::default(),
            explicit: explicit::Stages::new(variables),
            stiff: None,
            rates_are_stale: true,
            arcs_are_partial: false,
        };
        Self {
            flow,
            unwatched: (0..variables)
                .filter(|variable| watched.variables().binary_search(variable).is_err())
                .collect(),
            watched,
            delta,
            tolerance: Tolerance::of(setup),
            lanes,
            scratch,
            effort: Effort::default(),
        }
    }

    pub fn effort(&self) -> Effort {
        self.effort
    }

    /// Forgets the lane's last trajectory.
    pub fn begin(&mut self, lane: usize) {
        self.lanes.clock.time[lane] = 0.0;
        self.lanes.clock.step[lane] = self.delta * FIRST_STEP;
        self.lanes.methods.load(lane, Method::default());
        self.lanes.headway.load(lane, Headway::default());
    }

    pub fn save(&mut self, lane: usize, saved: &mut SavedIntegrator) {
        self.complete_arcs();
        let Lanes { clock: Clock { time, stop, step }, position, arcs, methods, headway } = &self.lanes;
        saved.clock = Clock { time: time[lane], stop: stop[lane], step: step[lane] };
        save_lane(&position.state, lane, &mut saved.state);
        arcs.save(lane, &mut saved.arc);
        saved.method = methods.save(lane);
        saved.headway = headway.save(lane);
    }

    pub fn load(
        &mut self,
        lane: usize,
        SavedIntegrator { clock, state, arc, method, headway }: &SavedIntegrator,
    ) {
        self.complete_arcs();
        self.lanes.clock.time[lane] = clock.time;
        self.lanes.clock.step[lane] = clock.step;
        load_lane(&mut self.lanes.position.state, lane, state);
        self.lanes.arcs.load(lane, arc);
        self.lanes.methods.load(lane, *method);
        self.lanes.headway.load(lane, *headway);
        self.restart(lane, clock.stop);
    }

    #[inline(always)]
    pub fn time(&self, lane: usize) -> f64 {
        self.lanes.clock.time[lane]
    }

    #[inline(always)]
    pub fn stop(&self, lane: usize) -> f64 {
        self.lanes.clock.stop[lane]
    }

    #[inline(always)]
    pub fn value(&self, lane: usize, variable: usize) -> f64 {
        self.lanes.position.state[variable][lane]
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, variable: usize, value: f64) {
        self.complete_arcs();
        self.lanes.position.state[variable][lane] = value;
        self.scratch.rates_are_stale = true;
    }

    /// Takes a lane to a time on its arc.
    pub fn move_to(&mut self, lane: usize, time: f64) {
        self.complete_arcs();
        self.lanes.arcs.evaluate(lane, time, &mut self.lanes.position.state);
        self.lanes.clock.time[lane] = time;
        self.scratch.rates_are_stale = true;
    }

    /// Starts a segment, in which the field may be another, and which ends at `stop` or before.
    pub fn restart(&mut self, lane: usize, stop: f64) {
        self.lanes.clock.stop[lane] = stop;
        self.scratch.rates_are_stale = true;
    }

    /// Counts other work, in steps. False once the trajectory is as good as stuck.
    pub fn spend(&mut self, lane: usize, work: f64) -> bool {
        self.lanes.headway.spend(lane, work, self.time(lane), self.delta)
    }

    /// A lane's arc, for the watched variables.
    #[inline(always)]
    pub fn view<'v>(&'v self, machine: &'v mut Machine, lane: usize) -> ArcView<'v> {
        ArcView::new(&self.lanes.arcs, machine, lane)
    }

    #[inline(always)]
    pub fn whole_arcs<'v>(&'v self, machine: &'v mut Machine) -> WholeArcs<'v> {
        WholeArcs::bound(&self.lanes.arcs, machine, &self.watched)
    }

    /// The arcs of all variables.
    #[inline]
    pub fn arcs(&mut self) -> &Arcs {
        self.complete_arcs();
        &self.lanes.arcs
    }

    #[inline]
    fn complete_arcs(&mut self) {
        let (Lanes { arcs, position, .. }, scratch) = (&mut self.lanes, &mut self.scratch);
        if std::mem::take(&mut scratch.arcs_are_partial) {
            explicit::interpolate(arcs, &self.unwatched, &scratch.explicit, &scratch.other_end, position);
        }
    }

    /// Tries one step in each of the `active` lanes.
    pub fn advance(&mut self, machine: &mut Machine, active: u64) -> Advance {
        let stiff = active & self.lanes.methods.stiff_lanes();
        self.effort.steps += u64::from(active.count_ones());
        self.effort.stiff_steps += u64::from(stiff.count_ones());
        machine.set_active(active);
        prepare(self, machine);

        let (Lanes { position, arcs, .. }, scratch) = (&mut self.lanes, &mut self.scratch);
        scratch.arcs_are_partial = stiff == 0 && !self.unwatched.is_empty();
        let field = &self.flow.field;
        let step =
            Step { field, tolerance: self.tolerance, from: position, start: arcs.start, end: arcs.end };
        let to = &mut scratch.other_end;
        if stiff != active {
            scratch.estimates = explicit::attempt(&step, &mut scratch.explicit, machine, to);
            explicit::interpolate(arcs, self.watched.variables(), &scratch.explicit, position, to);
            if stiff != 0 {
                explicit::interpolate(arcs, &self.unwatched, &scratch.explicit, position, to);
            }
        }
        if let Some(jacobian) = (stiff != 0).then(|| self.flow.jacobian()).flatten() {
            let stages = scratch.stiff.get_or_insert_with(|| stiff::Stages::new(to.state.len(), jacobian));
            let chosen = Wide::from_fn(|lane| truth(has_bit(stiff, lane)));
            let results = stiff::Results { chosen, to, arcs, estimates: &mut scratch.estimates };
            stiff::attempt(&step, jacobian, stages, machine, results);
        }
        if let Some(check) = &self.flow.unresolved_inputs {
            self.refuse(machine, check, self.delta * FINEST_INPUT);
        }
        if let Some((check, variables)) = &self.flow.poles
            && changes_sign(self, variables.variables()) & active != 0
        {
            self.refuse(machine, check, 0.0);
        }
        commit(self, active)
    }

    /// Refuses the steps longer than `least` that `check` objects to.
    fn refuse(&mut self, machine: &mut Machine, check: &StepCheck, least: f64) {
        let start = StepEnd { time: self.lanes.arcs.start, state: &self.lanes.position.state };
        let end = StepEnd { time: self.lanes.arcs.end, state: &self.scratch.other_end.state };
        let Estimates { error, growth, .. } = &mut self.scratch.estimates;
        for lane in bits(check.objections(machine, start, end)) {
            if end.time[lane] - start.time[lane] > least {
                error[lane] += 2.0;
                growth[lane] = growth[lane].min(0.4);
            }
        }
    }

    /// Changes a lane's method if its last step calls for that, or says why it cannot go on.
    pub fn review(&mut self, machine: &mut Machine, lane: usize, accepted: bool) -> Result<(), Problem> {
        let makes_headway = self.spend(lane, 0.0);
        let least = least_step(self.time(lane), self.delta);
        let Lanes { clock, position, methods, .. } = &mut self.lanes;
        let stalled = Stalled { lane, time: clock.time[lane], position, tolerance: self.tolerance };
        if !makes_headway {
            return Err(Problem::TooManySteps { variable: stalled.fastest() });
        }
        let met_nan = !accepted && self.scratch.estimates.error[lane].is_nan();
        if met_nan && let Some(problem) = stalled.non_finite() {
            return Err(problem);
        }
        let is_stiff = has_bit(methods.stiff_lanes(), lane);
        if clock.step[lane] < least {
            if met_nan || is_stiff || self.flow.jacobian().is_none() {
                return Err(stalled.vanishing_steps(&self.flow.field, machine, least));
            }
            // A transient too fast to follow may yet be stepped over.
            clock.step[lane] = 1e6 * least;
            methods.choose(lane, true);
        } else if is_stiff && accepted {
            let break_even = self.flow.jacobian().map_or(0.0, |jacobian| jacobian.break_even);
            methods.weigh_stiff(lane, self.scratch.estimates.stiffness[lane] < break_even * break_even);
        } else if !is_stiff && methods.wants_stiff(lane) {
            methods.choose(lane, self.flow.jacobian().is_some());
        }
        Ok(())
    }

    /// Gives a lane that cannot go on one last arc: a straight line, just past its present instant.
    pub fn extend_straight(&mut self, lane: usize) {
        self.complete_arcs();
        let start = self.time(lane);
        let end = (start + 3.0 * SIMULTANEOUS * start + least_step(self.time(lane), self.delta))
            .lesser(self.stop(lane));
        let Position { state, rates } = &mut self.lanes.position;
        self.lanes.arcs.straighten(lane, state, rates, start, end);
        self.lanes.clock.step[lane] = 1e6 * least_step(self.time(lane), self.delta);
        self.lanes.clock.time[lane] = end;
        self.scratch.rates_are_stale = true;
    }
}

/// Below this, a step no longer moves the time.
#[inline(always)]
fn least_step(time: f64, delta: f64) -> f64 {
    4.0 * f64::EPSILON * (time + 1e-20 * delta)
}

vectorised! {
    /// The lanes whose step changes the sign of one of these variables.
    fn changes_sign(integrator: &Integrator, variables: &[usize]) -> u64 {
        let mut lanes = 0;
        for variable in variables {
            let product = integrator.lanes.position.state[*variable] * integrator.scratch.other_end.state[*variable];
            lanes |= Wide::lanes_where(|lane| product[lane] < 0.0);
        }
        lanes
    }
}

vectorised! {
    /// Fixes where each lane's step is to end, and makes sure of the field at its start.
    fn prepare(integrator: &mut Integrator, machine: &mut Machine) {
        let Lanes { clock: Clock { time, stop, step }, ref mut position, ref mut arcs, .. } = integrator.lanes;
        // A step stretches a little rather than leave a sliver before a stop.
        let reaches_stop = |lane| time[lane] + 1.05 * step[lane] >= stop[lane];
        arcs.start = time;
        arcs.end = Wide::from_fn(|lane| if reaches_stop(lane) { stop[lane] } else { time[lane] + step[lane] });
        arcs.inverse_length = Wide::splat(1.0) / (arcs.end - time).greater(Wide::splat(1e-300));
        if std::mem::take(&mut integrator.scratch.rates_are_stale) {
            integrator.flow.field.rates_at(machine, time, &position.state, &mut position.rates);
        }
    }
}

vectorised! {
    /// Moves the lanes whose step was accurate enough, and chooses every lane's next step.
    fn commit(integrator: &mut Integrator, active: u64) -> Advance {
        let Integrator { lanes: Lanes { clock, position, arcs, methods, headway }, scratch, delta, .. } = integrator;
        let (Estimates { error, growth, stiffness }, other_end) = (scratch.estimates, &mut scratch.other_end);
        let accepted = Wide::from_fn(|lane| truth((error[lane] <= 1.0) & has_bit(active, lane)));
        let moved = Wide::lanes_where(|lane| is_true(accepted[lane]));
        std::mem::swap(position, other_end);
        if moved != active {
            for (new, old) in [(&mut position.state[..], &other_end.state[..]), (&mut position.rates, &other_end.rates)] {
                for index in each(new.len()) {
                    new[index] = accepted.choose(new[index], old[index]);
                }
            }
        }
        let time = accepted.choose(arcs.end, clock.time);
        let at_stop = |lane| time[lane] == clock.stop[lane];
        let length = arcs.end - arcs.start;
        let next = length * growth;
        // A step that a stop cut short says little against the longer one that was planned.
        let was_cut = Wide::from_fn(|lane| truth(at_stop(lane) & is_true(accepted[lane]) & (growth[lane] >= 0.9)));
        let at_stop = Wide::lanes_where(at_stop);
        let step = was_cut.choose(next.greater(clock.step), next).lesser(Wide::splat(*delta * LONGEST_STEP));
        (clock.time, clock.step) = (time, step);
        let noted = methods.weigh(accepted, length, stiffness, *delta) | headway.count_step();
        let in_trouble = Wide::lanes_where(|lane| (step[lane] < least_step(time[lane], *delta)) | error[lane].is_nan());
        Advance { moved, needs_review: (noted | in_trouble) & active, at_stop }
    }
}

//! Advances every lane by one adaptive step, each with its own time, step size and method. Knows nothing of
//! transitions.
//!
//! Step sizes depend on the trajectory alone, never on a horizon or on output times.

mod attempt;
mod diagnosis;
mod explicit;
mod headway;
mod instability;
mod lanes;
mod method;
mod moves;
mod poles;
mod rest;
mod review;
mod step;
mod stiff;
mod tolerance;
mod trial;

pub use lanes::SavedIntegrator;

use crate::arcs::{ArcView, Arcs, Watched, WholeArcs, bound_whole_arcs, load_control_points};
use crate::failure::Slowness;
use crate::kernels::flow::{Field, Flow};
use crate::kernels::step_rule::ByLimit;
use crate::machine::{Block, Machine};
use crate::wide::{Real, Wide, bits, each, vectorised};
use headway::Journey;
use hybc_ir::{Setup, Solver, truth};
use lanes::{Clock, Lanes};
use moves::Moves;
use rest::Tried;
use std::ops::Range;
use step::{Estimates, Position};
use tolerance::{Allowance, Tolerance};

/// In steps of Δ.
const FIRST_STEP: f64 = 1.0 / 16.0;
const LONGEST_STEP: f64 = 1e6;
/// What tight bounds show is resolved down to this many Δ.
const NARROWEST: f64 = 1e-3;
/// A step that the step rule refuses is tried again at this share of its length.
const AFTER_REFUSAL: f64 = 0.4;

/// Steps since an integrator was made, rejected ones included.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Effort {
    pub steps: u64,
    pub stiff_steps: u64,
    /// Those that were taken beside a lane in the other method, and so paid for both.
    pub mixed_steps: u64,
    /// Stiff ones that were too long for a growing mode.
    pub outgrown_steps: u64,
}

pub struct Integrator<'a> {
    flow: &'a Flow,
    field: &'a Field,
    settings: Settings,
    lanes: Lanes,
    scratch: Scratch,
    effort: Effort,
}

struct Settings {
    watched: Watched,
    unwatched: Vec<usize>,
    journey: Journey,
    solver: Solver,
    longest_step: f64,
    tolerance: Tolerance,
}

struct Scratch {
    /// The end of the step while it is tried, and its start afterwards.
    other_end: Position,
    allowance: Allowance,
    estimates: Estimates,
    /// The lanes whose step the step rule has refused.
    refused: u64,
    explicit: explicit::Stages,
    stiff: Option<stiff::Stages>,
    /// The arcs have only the watched variables so far. Most steps need no more.
    arcs_are_partial: bool,
    moves: Moves,
}

/// What came of one step. One bit for each lane.
pub struct Advance {
    pub moved: u64,
    pub needs_review: u64,
    pub at_stop: u64,
}

impl<'a> Integrator<'a> {
    /// `horizon` serves only to tell a trajectory that will never get there.
    pub fn new(flow: &'a Flow, variables: usize, watched: Watched, setup: &Setup, horizon: f64) -> Self {
        let (delta, solver) = (setup.grid.step(), setup.solver);
        let of_step_rule = flow.watched().into_iter().flat_map(Watched::variables).copied().collect();
        let watched = Watched::union([&watched, &of_step_rule].into_iter());
        let settings = Settings {
            unwatched: (0..variables)
                .filter(|variable| watched.variables().binary_search(variable).is_err())
                .collect(),
            watched,
            journey: Journey { delta, horizon },
            solver,
            longest_step: solver.max_step.unwrap_or(f64::INFINITY).min(delta * LONGEST_STEP),
            tolerance: Tolerance::of(setup),
        };
        let scratch = Scratch {
            other_end: Position::new(variables),
            allowance: Allowance::new(&settings.tolerance, variables),
            estimates: Estimates::default(),
            refused: 0,
            explicit: explicit::Stages::new(variables),
            stiff: None,
            arcs_are_partial: false,
            moves: Moves::default(),
        };
        let field = flow.field(solver.cautious);
        Self { flow, field, settings, lanes: Lanes::new(variables), scratch, effort: Effort::default() }
    }

    pub fn effort(&self) -> Effort {
        self.effort
    }

    #[inline(always)]
    pub fn stiff_lanes(&self) -> u64 {
        self.lanes.methods.stiff_lanes()
    }

    /// Starts a trajectory from the machine's point.
    pub fn begin(&mut self, machine: &mut Machine, lane: usize) {
        let Settings { journey, longest_step, .. } = self.settings;
        self.lanes.begin(lane, longest_step.min(journey.delta * FIRST_STEP));
        for (variable, value) in machine.block(Block::Point).state.iter().enumerate() {
            self.set(lane, variable, value[lane]);
        }
    }

    pub fn save(&mut self, lane: usize, saved: &mut SavedIntegrator) {
        self.complete();
        self.lanes.save(lane, saved);
    }

    pub fn load(&mut self, lane: usize, saved: &SavedIntegrator) {
        self.complete();
        self.lanes.load(lane, saved);
    }

    #[inline(always)]
    pub fn time(&self, lane: usize) -> f64 {
        self.lanes.clock.time[lane]
    }

    #[inline(always)]
    pub fn stop(&self, lane: usize) -> f64 {
        self.lanes.clock.stop[lane]
    }

    /// From its start to its stop.
    #[inline(always)]
    pub fn segment(&self, lane: usize) -> Range<f64> {
        self.lanes.clock.since[lane]..self.stop(lane)
    }

    #[inline(always)]
    pub fn value(&self, lane: usize, variable: usize) -> f64 {
        self.scratch.moves.value(lane, variable, &self.lanes.arcs, &self.lanes.position.state)
    }

    /// Gives a variable a new value, which sets its scale anew.
    #[inline(always)]
    pub fn set(&mut self, lane: usize, variable: usize, value: f64) {
        self.correct(lane, variable, value);
        self.lanes.scales.rescale(&self.settings.tolerance, lane, variable, value);
    }

    /// Mends a variable's rounding.
    #[inline(always)]
    pub fn correct(&mut self, lane: usize, variable: usize, value: f64) {
        self.complete_arcs();
        self.scratch.moves.set(lane, variable, value, &self.lanes.arcs, &mut self.lanes.position.state);
        self.lanes.stale |= 1 << lane;
    }

    /// Mends the rounding of the time.
    pub fn correct_time(&mut self, lane: usize, time: f64) {
        self.lanes.clock.time[lane] = time;
        self.lanes.stale |= 1 << lane;
    }

    /// Takes a lane to a time on its arc.
    pub fn move_to(&mut self, lane: usize, time: f64) {
        self.complete_arcs();
        self.scratch.moves.start(lane, time, &self.lanes.arcs, &mut self.lanes.position.state);
        self.correct_time(lane, time);
    }

    /// Starts a segment, in which the field may be another, and which ends at `stop` or before.
    pub fn restart(&mut self, lane: usize, stop: f64) {
        self.lanes.clock.since[lane] = self.time(lane);
        self.lanes.clock.stop[lane] = stop;
        self.lanes.stale |= 1 << lane;
        self.lanes.scales.forget_rounding(lane);
    }

    /// Counts other work, in steps.
    pub fn spend(&mut self, lane: usize, work: f64) -> Result<(), Slowness> {
        self.lanes.headway.spend(lane, work, self.time(lane), self.settings.journey)
    }

    /// A lane's arc, for the watched variables.
    #[inline(always)]
    pub fn view<'v>(&'v self, machine: &'v mut Machine, lane: usize) -> ArcView<'v> {
        ArcView::new(&self.lanes.arcs, machine, lane)
    }

    /// The arcs of all variables.
    #[inline]
    pub fn arcs(&mut self) -> &Arcs {
        self.complete_arcs();
        &self.lanes.arcs
    }

    /// For what reads a whole state.
    fn complete(&mut self) {
        self.complete_arcs();
        self.scratch.moves.finish(&self.lanes.arcs, &mut self.lanes.position.state);
    }

    #[inline]
    fn complete_arcs(&mut self) {
        let (Lanes { arcs, position, .. }, scratch) = (&mut self.lanes, &mut self.scratch);
        if std::mem::take(&mut scratch.arcs_are_partial) {
            explicit::interpolate(
                arcs,
                &self.settings.unwatched,
                &scratch.explicit,
                &scratch.other_end,
                position,
            );
        }
    }

    /// Tries one step in each of the `active` lanes.
    pub fn advance<'v>(&'v mut self, machine: &'v mut Machine, active: u64) -> (Advance, WholeArcs<'v>) {
        machine.set_active(active);
        self.scratch.moves.finish(&self.lanes.arcs, &mut self.lanes.position.state);
        prepare(self, machine);
        self.attempt(machine, active);
        bound_whole_arcs(&self.lanes.arcs, machine, self.settings.watched.variables());
        if !self.settings.watched.twins().is_empty() {
            load_control_points(&self.lanes.arcs, machine, self.settings.watched.twins());
        }
        if self.flow.watched().is_some() && self.settings.solver.step_rule {
            apply_step_rule(self, machine, active);
        }
        (commit(self, active), WholeArcs { arcs: &self.lanes.arcs, machine })
    }
}

/// Below this, a step no longer moves the time.
#[inline(always)]
fn least_step(time: f64, delta: f64) -> f64 {
    4.0 * f64::EPSILON * (time + 1e-20 * delta)
}

vectorised! {
    /// Fixes where each lane's step is to end, the field at its start, and the errors that it may make.
    fn prepare(integrator: &mut Integrator, machine: &mut Machine) {
        let Integrator { lanes: Lanes { clock, position, stale, arcs, scales, methods, .. }, scratch, settings, field, .. } = integrator;
        let Clock { time, stop, step, .. } = *clock;
        // A step stretches a little rather than leave a sliver before a stop.
        let reaches_stop = |lane| time[lane] + 1.05 * step[lane] >= stop[lane];
        let end = Wide::from_fn(|lane| if reaches_stop(lane) { stop[lane] } else { time[lane] + step[lane] });
        (arcs.start, arcs.end) = (time, end);
        arcs.inverse_length = Wide::splat(1.0) / (end - time).greater(Wide::splat(1e-300));
        if *stale != 0 {
            // The other lanes keep their rates, which may have been computed with another slack.
            let is_stale = Wide::of_lanes(*stale);
            let fresh = &mut scratch.other_end.rates[..position.rates.len()];
            field.rates_at(machine, time, &position.state, fresh);
            for index in each(fresh.len()) {
                position.rates[index] = is_stale.choose(fresh[index], position.rates[index]);
            }
            *stale = 0;
        }
        tolerance::allow(&settings.tolerance, scales, position, &[time, end - time, Wide::of_lanes(methods.stiff_lanes())], &mut scratch.allowance, machine.slack());
    }
}

vectorised! {
    fn apply_step_rule(integrator: &mut Integrator, machine: &mut Machine, active: u64) {
        let Integrator { lanes: Lanes { arcs, position, scales, .. }, scratch, settings, flow, .. } = integrator;
        let (length, error) = (arcs.end - arcs.start, scratch.estimates.error);
        let accurate = active & Wide::lanes_where(|lane| error[lane] <= 1.0);
        let longer_than = |least: Wide| accurate & Wide::lanes_where(|lane| length[lane] > least[lane]);
        let candidates = ByLimit {
            pole: accurate,
            narrow: longer_than(Wide::splat(NARROWEST * settings.journey.delta)),
            wide: longer_than(Wide::splat(settings.journey.delta)),
        };
        let long = longer_than(settings.tolerance.negligible_time(arcs.start) * 100.0);
        let Some(ByLimit { pole, narrow, wide }) = flow.objections(machine, arcs, candidates) else { return };
        scratch.refused = pole & long | narrow | wide;
        let tried = Tried { from: position, to: &mut scratch.other_end, arcs };
        for lane in bits(pole & !long).filter(|lane| tried.meets_true_pole(*lane, scales)) {
            scratch.refused |= 1 << lane;
        }
    }
}

vectorised! {
    /// Moves the lanes whose step was good, and chooses every lane's next step.
    fn commit(integrator: &mut Integrator, active: u64) -> Advance {
        let Integrator { lanes: Lanes { clock, position, arcs, methods, scales, headway, .. }, scratch, settings, .. } = integrator;
        let (Estimates { error, growth, stiffness }, other_end) = (scratch.estimates, &mut scratch.other_end);
        let delta = settings.journey.delta;
        let is_accurate = error.map(|error| truth(error <= 1.0));
        let (accurate, length) = (Wide::lanes_where(|lane| error[lane] <= 1.0) & active, arcs.end - arcs.start);
        let refused = scratch.refused | methods.catch_runaways(accurate, length, stiffness, settings.tolerance.negligible_time(arcs.start));
        let is_refused = Wide::of_lanes(refused);
        let moved = accurate & !refused;
        let accepted = Wide::of_lanes(moved);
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
        let next = length * growth;
        // A step that a stop cut short says little against the longer one that was planned.
        let was_cut = Wide::from_fn(|lane| truth(at_stop(lane) & (growth[lane] >= 0.9)));
        let was_cut = accepted.choose(was_cut, Wide::ZERO);
        let at_stop = Wide::lanes_where(at_stop);
        let longest = is_refused.choose(length * AFTER_REFUSAL, clock.longest * 2.0).lesser(Wide::splat(settings.longest_step));
        let step = was_cut.choose(next.greater(clock.step), next).lesser(longest);
        (clock.time, clock.step, clock.longest) = (time, step, longest);
        let noted = methods.weigh(moved, length, stiffness, delta)
            | headway.count_step()
            | scales.count_step(is_accurate, scratch.allowance.is_negligible);
        let in_trouble = Wide::lanes_where(|lane| (step[lane] < least_step(time[lane], delta)) | error[lane].is_nan());
        Advance { moved, needs_review: (noted | in_trouble) & active, at_stop }
    }
}

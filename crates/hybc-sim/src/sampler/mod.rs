//! Keeps the lanes full of trajectories, and advances them together.
//!
//! Each turn, the integrator gives every lane one arc. Bounds over the whole arc usually show that nothing
//! happens on it. Only where they do not is that one trajectory followed closely (`follower`).
//!
//! A model that needs no solver has no use for lanes. Its trajectories run one at a time (`leaper`).

mod batch;
mod follower;
mod gallery;
mod leaper;
mod moving;
mod regroup;
mod work;

pub use work::{Outcome, Work};

use crate::arcs::{Arcs, Watched};
use crate::firing::Workspace;
use crate::integrator::{Advance, Effort, Integrator};
use crate::kernels::survey::Survey;
use crate::lane::Lane;
use crate::locator::Locator;
use crate::machine::Machine;
use crate::observe::{MAX_OBSERVERS, Observer};
use crate::plan::Plan;
use crate::redraw::{Audience, Avoided, Trials};
use crate::trajectory::{Itinerary, Occupant};
use crate::triggers::{StepRules, Triggers};
use crate::wide::{LANES, bits, has_bit, set_bit};
use follower::{Follower, Rules};
use regroup::Park;
use work::Single;

/// How many turns pass between asking whether the samples under way are still wanted.
const TURNS_PER_CHECK: u32 = 256;

pub struct Sampler<'p, O> {
    rules: Rules<'p>,
    machine: Machine,
    integrator: Integrator<'p>,
    survey: Survey<'p>,
    observers: Vec<O>,
    workspace: Workspace,
    lines: Arcs,
    occupants: [Occupant; LANES],
    /// The lanes that hold a trajectory.
    active: u64,
    /// Those among them that must be followed on their next arc, whatever its bounds.
    pending: u64,
    /// A sample that has been taken from the work, for the next lane to be refilled.
    upcoming: Option<u64>,
    /// The work has had no more to give.
    is_exhausted: bool,
}

impl<'p, O: Observer> Sampler<'p, O> {
    pub fn new(plan: &'p Plan<'p>, observers: Vec<O>) -> Self {
        assert!(observers.len() <= MAX_OBSERVERS);
        let dynamics = plan.dynamics;
        let horizon = observers.iter().map(O::horizon).fold(0.0, f64::max);
        let rules = rules(plan, &observers, horizon);
        let guards = dynamics.guards.iter().map(|guards| guards.watched());
        let events = dynamics.events.iter().map(|events| events.watched());
        let own_guards = dynamics.own_guards.iter().map(|guards| &guards.watched);
        let avoided = rules.avoided.iter().filter_map(Avoided::flowing_variable).collect();
        let watched = Watched::union(
            guards.chain(own_guards).chain(events).chain(observers.iter().map(O::watched)).chain([&avoided]),
        );
        let [integrated, ramps] = [true, false]
            .map(|solved| if dynamics.needs_solver() == solved { dynamics.layout.flowing() } else { 0 });
        Self {
            rules,
            machine: plan.machine(),
            integrator: Integrator::new(&dynamics.flow, integrated, watched, plan.setup, horizon),
            survey: Survey::new(&dynamics.survey),
            observers,
            workspace: Workspace::default(),
            lines: Arcs::new(ramps),
            occupants: Default::default(),
            active: 0,
            pending: 0,
            upcoming: None,
            is_exhausted: false,
        }
    }

    pub fn effort(&self) -> Effort {
        self.integrator.effort()
    }

    /// Runs until `work` has no more samples, refilling each lane as its trajectory ends.
    pub fn run(&mut self, work: &mut impl Work) {
        let mut park = Park::default();
        self.is_exhausted = false;
        self.fill(work);
        while !self.is_empty() {
            for _ in 0..TURNS_PER_CHECK {
                self.turn(work);
                self.regroup(&mut park, work);
                if self.is_empty() {
                    return;
                }
            }
            for lane in bits(self.active) {
                let Itinerary { sample, audience, .. } = &mut self.occupants[lane].itinerary;
                let wanted = wanted_among(bits(audience.watching | audience.waiting), *sample, work);
                audience.watching &= wanted;
                audience.waiting &= wanted;
            }
            self.fill(work);
            self.regroup(&mut park, work);
        }
    }

    /// Runs one sample for the first observer. Draws are repeated for it from the start, so it sees nothing
    /// twice. None if the sample is given up because `wanted` turns false.
    pub fn run_alone(&mut self, sample: u64, wanted: &dyn Fn() -> bool) -> Option<Outcome> {
        let itinerary = &mut self.occupants[0].itinerary;
        itinerary.sample = sample;
        itinerary.audience.waiting = 1;
        let mut work = Single { wanted, outcome: None };
        self.run(&mut work);
        work.outcome
    }

    pub(crate) fn into_observers(self) -> Vec<O> {
        self.observers
    }

    pub fn is_empty(&self) -> bool {
        self.active == 0
    }

    /// Starts a sample in each lane that has none.
    pub fn fill(&mut self, work: &mut impl Work) {
        (0..LANES).for_each(|lane| self.refill(lane, work));
    }

    /// Attempts up to so many steps in every lane.
    pub fn advance(&mut self, turns: u32, work: &mut impl Work) {
        for _ in 0..turns {
            if !self.is_empty() {
                self.turn(work);
            }
        }
    }

    fn turn(&mut self, work: &mut impl Work) {
        if self.rules.plan.dynamics.needs_solver() {
            return self.step(work);
        }
        for lane in bits(self.active) {
            self.follower(lane, work).leaper().into_iter().for_each(|mut leaper| leaper.turn());
            self.offer_bookmark(lane);
            self.refill(lane, work);
        }
    }

    fn step(&mut self, work: &mut impl Work) {
        let (Advance { moved, needs_review, at_stop }, ref mut arcs) =
            self.integrator.advance(&mut self.machine, self.active);
        let mut eventful = at_stop | self.pending | self.survey.run(arcs);
        let watching = |lane: usize| self.occupants[lane].itinerary.audience.watching;
        for observer in bits((0..LANES).fold(0, |all, lane| all | watching(lane))) {
            for lane in bits(self.observers[observer].survey(arcs, moved)) {
                eventful |= u64::from(has_bit(watching(lane), observer)) << lane;
            }
        }

        for lane in bits(moved & eventful | needs_review) {
            let new_arc = has_bit(moved, lane).then(|| self.survey.prospects(lane));
            if has_bit(needs_review, lane)
                && let Err(problem) = self.integrator.review(&mut self.machine, lane, new_arc.is_some())
            {
                self.follower(lane, work).stall(new_arc, problem);
            } else if let Some(surveyed) = new_arc {
                self.follower(lane, work).follow(surveyed);
                self.offer_bookmark(lane);
            }
            if self.occupants[lane].itinerary.audience.watching == 0 {
                self.refill(lane, work);
            }
            self.note_pending(lane);
        }
    }

    #[inline(always)]
    fn note_pending(&mut self, lane: usize) {
        set_bit(&mut self.pending, lane, !self.occupants[lane].discrete.draw.is_idle());
    }

    /// If nobody is watching a lane: starts the next trajectory in it, or lets it go idle.
    fn refill(&mut self, lane: usize, work: &mut impl Work) {
        self.active |= 1 << lane;
        while self.occupants[lane].itinerary.audience.watching == 0 {
            let Itinerary { sample, audience, .. } = &mut self.occupants[lane].itinerary;
            if let Some(observer) = audience.next_waiting() {
                audience.watching = 1 << observer;
                audience.trials = (!self.observers[observer].avoided().is_empty()).then(Trials::default);
            } else if lane < self.rules.plan.lanes()
                && let Some(next) = self.upcoming.take().or_else(|| work.next())
            {
                *sample = next;
                *audience = Audience {
                    watching: wanted_among(0..self.observers.len(), next, work),
                    ..Audience::default()
                };
            } else {
                self.active &= !(1 << lane);
                return;
            }
            if audience.watching != 0 {
                let prompter = work.prompter(*sample);
                if !prompter.as_ref().is_some_and(|prompter| self.open_at_bookmark(lane, prompter)) {
                    self.follower(lane, work).start(prompter);
                }
            }
        }
    }

    fn lane(&mut self, index: usize) -> Lane<'_, 'p> {
        let dynamics = self.rules.plan.dynamics;
        Lane { index, dynamics, machine: &mut self.machine, integrator: &mut self.integrator }
    }

    #[inline(always)]
    fn follower<'a, W: Work>(&'a mut self, index: usize, work: &'a mut W) -> Follower<'a, 'p, O, W> {
        let Self { rules, machine, integrator, survey, observers, workspace, lines, occupants, .. } = self;
        let Occupant { discrete, itinerary } = &mut occupants[index];
        let lane = Lane { index, dynamics: rules.plan.dynamics, machine, integrator };
        Follower { rules, lane, survey, discrete, itinerary, observers, workspace, lines, work }
    }
}

fn wanted_among(observers: impl Iterator<Item = usize>, sample: u64, work: &impl Work) -> u64 {
    observers.filter(|observer| work.wants(*observer, sample)).fold(0, |all, observer| all | 1 << observer)
}

fn rules<'p, O: Observer>(plan: &'p Plan<'p>, observers: &[O], horizon: f64) -> Rules<'p> {
    let (dynamics, grid) = (plan.dynamics, plan.setup.grid);
    let end_step = grid.index_at(horizon) + u64::from(grid.time(grid.index_at(horizon)) < horizon);
    let locator = |events| Locator { events, delta: grid.step(), horizon: grid.time(end_step) };
    let step_rules = |guards| StepRules {
        guards,
        precomputed: &dynamics.precomputed,
        has_forced_jumps: dynamics.jumps.instant.is_some()
            || dynamics.schedule.is_needed
            || !dynamics.own_guards.is_empty(),
        grid,
        probes: plan.setup.probes,
        end_step,
    };
    let triggers = Triggers {
        locator: dynamics.events.as_ref().map(locator),
        step_rules: dynamics.guards.as_ref().map(step_rules),
        own_guards: &dynamics.own_guards,
        grid,
        end_step,
    };
    let avoided = observers.iter().enumerate().flat_map(|(observer, own)| {
        own.avoided().iter().map(move |&(symbol, value)| Avoided { observer, symbol, value })
    });
    let has_reactions = !O::HEARS_JUMPS && dynamics.schedule.reactions.iter().any(Option::is_some);
    Rules { plan, triggers, avoided: avoided.collect(), horizon, has_reactions }
}

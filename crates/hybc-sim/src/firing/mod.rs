//! One instant: takes every jump that is due, in order, and starts the next segment. Knows nothing of how the
//! instant was found.

mod choice;
mod landing;
pub mod signals;
mod zeno;

use crate::failure::{Failure, Problem};
use crate::lane::Lane;
use crate::random::{Key, Keys};
use crate::rewrite::timetable::Phase;
use crate::wide::Real;
use choice::{Arrival, Forced, forced};
use hybc_ir::SIMULTANEOUS;
use hybc_ir::{Invariant, Setup, Symbol};
use landing::Landing;
use zeno::Pile;

/// What one trajectory keeps of its jumps.
#[derive(Clone, Copy, Default)]
pub struct History {
    pub jumps: u64,
    /// The stochastic ones among them.
    pub switches: u64,
    /// How often the integrator has been started.
    pub segments: u64,
    pile: Pile,
    /// Before this time, the present instant has been observed, and what comes just after it is under way.
    just_after_until: f64,
}

impl History {
    fn next_key(&self, keys: &Keys) -> Key {
        keys.jump(self.jumps, self.switches)
    }
}

#[derive(Clone, Copy)]
pub struct Jump {
    pub time: f64,
    pub transition: usize,
    /// Its time was drawn, and not located.
    pub is_drawn: bool,
}

/// Memory that lasts for no more than an instant, shared by all lanes.
#[derive(Default)]
pub struct Workspace {
    arrival: Arrival,
    /// The transitions that were enabled just before the instant, or would have been just after it.
    nearly_enabled: Vec<usize>,
    landing: Landing,
    reset_arguments: Vec<[f64; 2]>,
    /// The jumps that were taken, for whoever fired them to pass on.
    pub taken: Vec<Jump>,
}

pub struct Firing<'a, 'l, 'p> {
    pub lane: &'a mut Lane<'l, 'p>,
    pub setup: &'a Setup,
    pub keys: &'a Keys,
    pub history: &'a mut History,
    pub workspace: &'a mut Workspace,
}

type Fired = Result<(), Box<Failure>>;

impl Firing<'_, '_, '_> {
    /// For a lane at time 0.
    pub fn start(&mut self) -> Fired {
        self.settle(0.0)
    }

    /// Takes a stochastic transition at a time on the arc.
    pub fn switch(&mut self, time: f64, transition: usize) -> Fired {
        self.history.switches += 1;
        self.lane.move_to(time);
        self.jump(Jump { time, transition, is_drawn: true })?;
        self.settle(time)
    }

    /// For a lane that has reached its stop.
    pub fn pass_stop(&mut self) -> Fired {
        if self.lane.dynamics.events.is_some() {
            self.note_nearly_enabled();
            self.workspace.landing.land(self.lane, self.setup.grid.step());
        }
        self.settle(self.lane.time())
    }

    /// Deals with an event that was located on the arc.
    pub fn pass_event(&mut self, time: f64) -> Fired {
        let (dynamics, grid) = (self.lane.dynamics, self.setup.grid);
        let start = self.lane.segment().start;
        let mut exact_time = Some(grid.exact(time))
            .filter(|exact| start < *exact && *exact <= self.lane.stop())
            .unwrap_or(time);
        if comes_just_after_start(self.lane, time) {
            self.history.just_after_until = start * (1.0 + SIMULTANEOUS);
            exact_time = start.next_up();
        }
        self.lane.move_to(time);
        self.history.pile.add(self.lane, grid.step(), None)?;
        self.note_nearly_enabled();
        if let Some(instant) = &dynamics.jumps.instant {
            let values = instant.at(self.lane.present(), Phase::Within);
            self.workspace.arrival.enabled.extend(values.enabled.iter());
            self.workspace.arrival.broken.extend(values.broken.iter());
        }
        // A strict guard does not hold on its threshold. An invariant's edge is the place to leave it anyway.
        if self.workspace.landing.land(self.lane, grid.step())
            && self.workspace.arrival.broken.is_empty()
            && let Some(events) = &dynamics.events
        {
            if !events.is_due(self.lane.present()) {
                self.workspace.landing.undo(self.lane);
            } else if let Some(instant) = &dynamics.jumps.instant {
                // Another guard holds on the threshold, and goes first. The strict one is found again just after.
                let landed = instant.at(self.lane.present(), Phase::Within).enabled;
                self.workspace.arrival.enabled.retain(|transition| {
                    landed.contains(*transition) || dynamics.jumps.awaits_equality[*transition]
                });
            }
        }
        self.settle(exact_time)
    }

    /// A guard that holds within rounding of the instant at which an invariant breaks is a way out.
    fn note_nearly_enabled(&mut self) {
        let (dynamics, lane) = (self.lane.dynamics, &mut *self.lane);
        let Some(instant) = dynamics.jumps.instant.as_ref().filter(|_| !dynamics.model.invariants.is_empty())
        else {
            return;
        };
        let time = lane.time();
        let (start, end) = (lane.arc().start(), lane.arc().end());
        let margin = 1e-9 * (end - start) + SIMULTANEOUS * time;
        for nearby in [(time - margin).greater(start), time + margin] {
            self.workspace
                .nearly_enabled
                .extend(instant.at(lane.on_arc(nearby), Phase::Within).enabled.iter());
        }
    }

    /// Takes every jump that is due at present, and restarts the integrator. The present is `exact_time`, but
    /// for rounding; guards are read where they were found, and resets where that should have been.
    fn settle(&mut self, exact_time: f64) -> Fired {
        let precomputed = &self.lane.dynamics.precomputed;
        let next_knot = signals::advance(self.lane, &self.setup.signals);
        let jumps = self.history.jumps;
        let jumped = self.jump_while_forced(exact_time);
        self.workspace.nearly_enabled.clear();
        jumped?;
        if self.history.jumps != jumps && exact_time != self.lane.time() {
            self.lane.integrator.correct_time(self.lane.index, exact_time);
            precomputed.start_segment(self.lane.present());
        }
        let stop = precomputed.next_stop(self.lane.machine, self.lane.index);
        let stop = if stop < next_knot { self.setup.grid.exact(stop) } else { next_knot };
        self.history.segments += 1;
        self.lane.integrator.restart(self.lane.index, stop);
        Ok(())
    }

    #[inline(always)]
    fn jump_while_forced(&mut self, exact_time: f64) -> Fired {
        let dynamics = self.lane.dynamics;
        let phase =
            if self.lane.time() < self.history.just_after_until { Phase::Within } else { Phase::AtStart };
        let mut is_first = true;
        loop {
            let mut present = self.lane.present();
            dynamics.precomputed.start_segment(present.again());
            let Some(instant) = &dynamics.jumps.instant else { return Ok(()) };
            let forced = forced(&dynamics.model, instant.at(present, phase), &self.workspace.arrival);
            self.workspace.arrival.clear();
            let transition = match forced.map_err(|problem| self.failure(problem))? {
                Forced::Nothing => return Ok(()),
                Forced::Transition(transition) => transition,
                Forced::Exit { invariant, exits } => self.draw_exit(invariant, exits, is_first)?,
            };
            self.history.pile.add(self.lane, self.setup.grid.step(), Some(transition))?;
            self.jump(Jump { time: exact_time, transition, is_drawn: false })?;
            is_first = false;
        }
    }

    /// Each way out is equally likely. After another jump at this instant, what was nearly enabled may no longer
    /// be, and only serves to avoid a deadlock.
    fn draw_exit(
        &mut self,
        invariant: usize,
        mut exits: Vec<usize>,
        is_first: bool,
    ) -> Result<usize, Box<Failure>> {
        let dynamics = self.lane.dynamics;
        let Invariant { automaton, mode, .. } = dynamics.model.invariants[invariant];
        let is_own = |transition: &usize| {
            let transition = &dynamics.model.transitions[*transition];
            (transition.automaton, transition.from) == (automaton, mode)
        };
        for (instant, phase) in dynamics
            .jumps
            .instant
            .iter()
            .flat_map(|instant| [(instant, Phase::AtStart), (instant, Phase::Within)])
        {
            exits.extend(instant.at(self.lane.present(), phase).enabled.iter().filter(is_own));
        }
        if is_first || exits.is_empty() {
            exits.extend(self.workspace.nearly_enabled.iter().copied().filter(is_own));
        }
        // What has been used cannot serve again, or a loop that mends nothing would go round for ever.
        self.workspace.nearly_enabled.retain(|transition| !is_own(transition));
        exits.sort_unstable();
        exits.dedup();
        let choice = self.history.next_key(self.keys).below(exits.len() as u64);
        exits.get(choice as usize).copied().ok_or_else(|| self.failure(Problem::Deadlock { invariant }))
    }

    fn jump(&mut self, jump @ Jump { time, transition: index, .. }: Jump) -> Fired {
        self.workspace.taken.push(jump);
        let dynamics = self.lane.dynamics;
        let transition = &dynamics.model.transitions[index];
        let before = *self.history;
        self.history.jumps += 1;
        if !transition.resets.is_empty() {
            let key = before.next_key(self.keys);
            self.workspace.reset_arguments.clear();
            self.workspace
                .reset_arguments
                .extend(dynamics.jumps.resets[index].at(self.lane.present().at_time(time)));
            self.workspace.landing.note_gaps(self.lane);
            for (reset, arguments) in transition.resets.iter().zip(&self.workspace.reset_arguments) {
                let drawn = key.of(reset.target).draw(reset.law, *arguments);
                let value = drawn.map_err(|objection| self.failure(Problem::assignment(reset, objection)))?;
                self.lane.set(reset.target, value);
            }
            self.workspace.landing.drop_stale_offsets(self.lane);
        }
        self.lane.set(Symbol::Mode(transition.automaton as u32), transition.to as f64);
        Ok(())
    }

    fn failure(&self, problem: Problem) -> Box<Failure> {
        self.lane.failure(self.lane.time(), problem)
    }
}

/// The last time whose observation precedes an event at `time`. Crossings that round to an observation count
/// as at it, and so does the end of the invariant `time <= 1`. But time is exact: `time > 1` comes after 1.
pub fn last_time_before(lane: &mut Lane, time: f64) -> f64 {
    let start = lane.arc().start();
    let instant = &lane.dynamics.jumps.instant;
    let is_after = comes_just_after_start(lane, time)
        && instant
            .as_ref()
            .is_none_or(|instant| instant.at(lane.on_arc(start), Phase::Within).broken.is_empty());
    if is_after { start } else { time * (1.0 - SIMULTANEOUS) }
}

/// Whether an event at `time` is in the instant at which the segment starts, and due by the passing of time alone.
fn comes_just_after_start(lane: &mut Lane, time: f64) -> bool {
    let start = lane.arc().start();
    time * (1.0 - SIMULTANEOUS) < lane.segment().start
        && lane.dynamics.events.as_ref().is_some_and(|events| events.is_due(lane.on_arc(start).at_time(time)))
}

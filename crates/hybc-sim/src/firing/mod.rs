//! One instant: takes every jump that is due, in order, and starts the next segment. Knows nothing of how the
//! instant was found.

mod choice;
mod landing;
pub mod signals;
mod zeno;

use crate::arcs::SIMULTANEOUS;
use crate::failure::{Failure, Problem};
use crate::lane::Lane;
use crate::random::{Key, Keys};
use crate::wide::Real;
use choice::{Arrival, forced_transition};
use hybc_ir::{Setup, Symbol};
use landing::Landing;
use zeno::Pile;

/// What one trajectory keeps of its jumps.
#[derive(Clone, Copy, Default)]
pub struct History {
    pub jumps: u64,
    /// The stochastic ones among them.
    pub switches: u64,
    pile: Pile,
}

impl History {
    fn next_key(&self, keys: &Keys) -> Key {
        keys.jump(self.jumps, self.switches)
    }
}

/// Memory that lasts for no more than an instant, shared by all lanes.
#[derive(Default)]
pub struct Workspace {
    arrival: Arrival,
    landing: Landing,
    reset_arguments: Vec<[f64; 2]>,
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
    /// Takes a stochastic transition at a time on the arc.
    pub fn switch(&mut self, time: f64, transition: usize) -> Fired {
        self.history.switches += 1;
        self.lane.move_to(time);
        self.jump(transition)?;
        self.settle()
    }

    /// For a lane that has reached its stop.
    pub fn pass_stop(&mut self) -> Fired {
        if self.lane.dynamics.events.is_some() {
            self.workspace.landing.land(self.lane, self.setup.grid.step());
        }
        self.settle()
    }

    /// Deals with an event that was located on the arc.
    pub fn pass_event(&mut self, time: f64) -> Fired {
        let delta = self.setup.grid.step();
        self.lane.move_to(time);
        self.history.pile.add(self.lane, delta, None)?;
        self.note_arrival();
        // A strict guard does not hold on its threshold. An invariant's edge is the place to leave it anyway.
        if self.workspace.landing.land(self.lane, delta)
            && self.workspace.arrival.broken.is_empty()
            && let Some(events) = &self.lane.dynamics.events
            && !events.is_due(self.lane.present())
        {
            self.workspace.landing.undo(self.lane);
        }
        self.settle()
    }

    fn note_arrival(&mut self) {
        let (lane, arrival) = (&mut *self.lane, &mut self.workspace.arrival);
        let Some(instant) = &lane.dynamics.jumps.instant else { return };
        let values = instant.at(lane.present());
        arrival.enabled.extend(values.enabled.iter());
        arrival.broken.extend(values.broken.iter());
        if !arrival.broken.is_empty() {
            let time = lane.time();
            let (start, end) = (lane.arc().start(), lane.arc().end());
            let margin = 1e-9 * (end - start) + SIMULTANEOUS * time;
            for nearby in [(time - margin).greater(start), time + margin] {
                arrival.nearly_enabled.extend(instant.at(lane.on_arc(nearby)).enabled.iter());
            }
        }
    }

    /// Takes every jump that is due at present, and restarts the integrator.
    pub fn settle(&mut self) -> Fired {
        let dynamics = self.lane.dynamics;
        let next_knot = signals::advance(self.lane, &self.setup.signals);
        loop {
            let mut present = self.lane.present();
            dynamics.precomputed.start_segment(present.again());
            let Some(instant) = &dynamics.jumps.instant else { break };
            let key = || self.history.next_key(self.keys);
            let forced =
                forced_transition(&dynamics.model, instant.at(present), &self.workspace.arrival, key);
            self.workspace.arrival.clear();
            let Some(transition) = forced.map_err(|problem| self.failure(problem))? else { break };
            self.history.pile.add(self.lane, self.setup.grid.step(), Some(transition))?;
            self.jump(transition)?;
        }
        let stop = dynamics.precomputed.next_stop(self.lane.machine, self.lane.index).lesser(next_knot);
        self.lane.integrator.restart(self.lane.index, stop);
        Ok(())
    }

    fn jump(&mut self, index: usize) -> Fired {
        let dynamics = self.lane.dynamics;
        let transition = &dynamics.model.transitions[index];
        let before = *self.history;
        self.history.jumps += 1;
        if !transition.resets.is_empty() {
            let key = before.next_key(self.keys);
            self.workspace.reset_arguments.clear();
            self.workspace.reset_arguments.extend(dynamics.jumps.resets[index].at(self.lane.present()));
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
    let (start, before) = (lane.arc().start(), time * (1.0 - SIMULTANEOUS));
    if before < start && is_due_by_time_alone(lane, start, time) { start } else { before }
}

/// Whether the state at the `start` of the arc would have an event at `time`, with no broken invariant.
#[cold]
fn is_due_by_time_alone(lane: &mut Lane, start: f64, time: f64) -> bool {
    let (Some(events), Some(instant)) = (&lane.dynamics.events, &lane.dynamics.jumps.instant) else {
        return true;
    };
    let mut point = lane.on_arc(start).at_time(time);
    events.is_due(point.again()) && instant.at(point).broken.is_empty()
}

//! One instant of a model that needs the solver: takes every jump that is due, in order, and starts the next
//! segment. Knows nothing of how the instant was found.

mod brief;
mod choice;
pub mod hazard;
mod history;
pub mod jump;
mod landing;
pub mod signals;
mod slides;
mod zeno;

pub use history::History;

use crate::agenda::Agenda;
use crate::agenda::schedule::Arming;
use crate::failure::{Failure, Problem};
use crate::lane::Lane;
use crate::machine::{Inputs, Slot};
use crate::plan::Plan;
use crate::random::Keys;
use crate::rewrite::timetable::Phase;
use crate::script::Purpose;
use crate::state::State;
use crate::wide::Real;
use choice::{Arrival, Forced, forced};
use hybc_ir::{Invariant, SIMULTANEOUS};
use jump::{Fired, Jumper, Scratch};
use landing::Landing;
use slides::{Slider, Slides};

/// What an event or an urgent jump costs, in steps of the integrator.
const EVENT_WORK: f64 = 20.0;

/// A share of the time.
const TOO_SOON_TO_LOCATE: f64 = 100.0 * SIMULTANEOUS;

/// Memory that lasts for no more than an instant, shared by all lanes.
#[derive(Default)]
pub struct Workspace {
    arrival: Arrival,
    /// The transitions that were enabled just before the instant, or would have been just after it.
    nearly_enabled: Vec<usize>,
    landing: Landing,
    slides: Slides,
    rates: Vec<f64>,
    pub scratch: Scratch,
}

pub struct Firing<'a, 'l, 'p> {
    pub lane: &'a mut Lane<'l, 'p>,
    pub plan: &'a Plan<'a>,
    pub keys: &'a Keys,
    pub history: &'a mut History,
    pub agenda: &'a mut Agenda,
    pub workspace: &'a mut Workspace,
}

/// A lane whose comparisons may have offsets, which a reset makes stale.
struct Landed<'a, 'l, 'p> {
    lane: &'a mut Lane<'l, 'p>,
    landing: &'a mut Landing,
}

impl State for Landed<'_, '_, '_> {
    #[inline(always)]
    fn present(&mut self, variables: &[usize]) -> Inputs<'_> {
        self.lane.present_values(variables)
    }

    fn set_flowing(&mut self, variable: usize, value: f64) {
        self.lane.integrator.set(self.lane.index, variable, value);
    }

    #[inline(always)]
    fn written(&mut self, slot: Slot) {
        self.lane.dynamics.precomputed.touch(self.lane.machine, slot);
    }

    fn before_resets(&mut self) {
        self.landing.note_gaps(self.lane);
    }

    fn after_resets(&mut self) {
        self.landing.drop_stale_offsets(self.lane);
    }
}

impl<'l, 'p> Firing<'_, 'l, 'p> {
    /// For a lane at time 0.
    pub fn start(&mut self) -> Fired {
        if self.lane.dynamics.schedule.is_needed {
            self.jumper(0.0).start()?;
            self.redraw_hazard();
        }
        self.arrive();
        self.settle(0.0)
    }

    /// Takes a stochastic transition at a time on the arc.
    pub fn switch(&mut self, time: f64, transition: usize) -> Fired {
        let dynamics = self.lane.dynamics;
        let is_common = dynamics.model.draws_in_common(&dynamics.model.transitions[transition]);
        if is_common {
            self.history.switches += 1;
            self.history.switched_at = time;
        }
        self.lane.move_to(time);
        // The ticket may have won because of what the pending waits did later, on the path that is given up.
        if is_common && dynamics.schedule.is_needed {
            self.agenda.redraw(self.keys.race(self.history.switches), time);
            self.redraw_hazard();
        }
        self.arrive();
        let taken = self.jumper(time).take(transition);
        self.workspace.scratch.taken.first_mut().into_iter().for_each(|jump| jump.is_drawn = true);
        taken?;
        self.settle(time)
    }

    /// For a lane that has reached its stop.
    pub fn pass_stop(&mut self) -> Fired {
        if self.lane.dynamics.events.is_some() {
            self.note_nearly_enabled();
            self.workspace.landing.land(self.lane, self.delta());
        }
        self.arrive();
        self.settle(self.lane.time())
    }

    /// Deals with an event that was located on the arc.
    pub fn pass_event(&mut self, time: f64) -> Fired {
        let (dynamics, grid) = (self.lane.dynamics, self.plan.setup.grid);
        let start = self.lane.segment().start;
        let mut exact_time = Some(grid.exact(time))
            .filter(|exact| start < *exact && *exact <= self.lane.stop())
            .unwrap_or(time);
        if comes_just_after_start(self.lane, time) {
            self.history.mark_observed(start);
            exact_time = start.next_up();
        }
        self.lane.move_to(time);
        self.count_event(time)?;
        self.note_nearly_enabled();
        if let Some(instant) = &dynamics.jumps.instant {
            self.workspace.arrival.note(&instant.at(self.lane.present(), Phase::Within));
        }
        // A strict guard does not hold on its threshold. An invariant's edge is the place to leave it anyway.
        if self.workspace.landing.land(self.lane, grid.step())
            && self.workspace.arrival.broken.is_empty()
            && let Some(events) = &dynamics.events
        {
            let is_timer_due =
                dynamics.schedule.is_needed && self.agenda.next_timer() <= time * (1.0 + SIMULTANEOUS);
            if !is_timer_due && !events.is_due(self.lane.present()) {
                self.workspace.landing.undo(self.lane);
            } else if let Some(instant) = &dynamics.jumps.instant {
                // Something else is due on the threshold, and goes first. The strict guard is found again just after.
                let landed = instant.at(self.lane.present(), Phase::Within);
                self.workspace.arrival.keep(&landed, &dynamics.jumps.awaits_equality);
            }
        }
        self.arrive();
        // A state that starts to slide has not crossed its surface, though that is how the event was found.
        if dynamics.jumps.surfaces.is_some() {
            self.lane.refresh();
            if self.decide_slides(true)? {
                self.workspace.arrival.clear();
                self.arrive();
            }
        }
        self.settle(exact_time)
    }

    fn delta(&self) -> f64 {
        self.plan.setup.grid.step()
    }

    #[inline(always)]
    fn jumper(&mut self, time: f64) -> Jumper<'_, Landed<'_, 'l, 'p>> {
        let Self { lane, plan, keys, history, agenda, workspace: Workspace { landing, scratch, .. } } = self;
        Jumper { plan, state: Landed { lane, landing }, time, keys, history, agenda, scratch }
    }

    fn redraw_hazard(&mut self) {
        if let Some(hazard) = &self.lane.dynamics.jumps.hazard {
            hazard::redraw(self.lane, hazard, self.history.next_hazard_key(self.keys), &self.keys.prompter);
        }
    }

    /// If the spell until `stop` is brief.
    #[inline(always)]
    fn renew_waits(&mut self, stop: f64) {
        let (time, prompter) = (self.lane.time(), &self.keys.prompter);
        let Some(name) = self.history.brief_spell(self.keys, time, stop) else { return };
        self.agenda.renew(name, time);
        if let Some(hazard) = &self.lane.dynamics.jumps.hazard
            && prompter.may_renew(name.for_hazard())
        {
            hazard::redraw(self.lane, hazard, name.for_hazard(), prompter);
        }
    }

    /// None if the model cannot slide.
    #[inline(always)]
    fn slider(&mut self) -> Option<Slider<'_, 'l, 'p>> {
        let (surfaces, delta) = (self.lane.dynamics.jumps.surfaces.as_ref()?, self.delta());
        Some(Slider { lane: self.lane, surfaces, slides: &mut self.workspace.slides, delta })
    }

    #[inline(always)]
    fn arrive(&mut self) {
        self.slider().into_iter().for_each(|mut slider| slider.arrive());
    }

    /// True if one has started.
    #[inline(always)]
    fn decide_slides(&mut self, before_jumps: bool) -> Result<bool, Box<Failure>> {
        let Some(mut slider) = self.slider() else { return Ok(false) };
        slider.untie_moved();
        slider.decide(before_jumps).map_err(|problem| self.failure(problem))
    }

    fn count_event(&mut self, time: f64) -> Fired {
        self.spend()?;
        self.history.pile.add_event(time, self.delta(), &self.lane.dynamics.schedule).map_err(
            |(time, problem)| {
                let is_chatter = matches!(problem, Problem::Chatter { .. });
                let problem = if is_chatter {
                    Problem::Chatter { variable: chattering_variable(self.lane) }
                } else {
                    problem
                };
                self.lane.failure(time, problem)
            },
        )
    }

    fn spend(&mut self) -> Fired {
        let spent = self.lane.integrator.spend(self.lane.index, EVENT_WORK);
        spent.map_err(|slowness| {
            self.failure(Problem::TooManyEvents { transition: self.history.pile.transition, slowness })
        })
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
        let dynamics = self.lane.dynamics;
        let next_knot = signals::advance(self.lane, self.agenda, &self.plan.setup.signals);
        let jumps = self.history.jumps;
        let jumped = self.jump_while_due(exact_time);
        self.workspace.nearly_enabled.clear();
        jumped?;
        if self.history.jumps != jumps && exact_time != self.lane.time() {
            self.lane.integrator.correct_time(self.lane.index, exact_time);
            self.lane.refresh();
        }
        self.decide_slides(false)?;
        let stop = dynamics.precomputed.next_stop(self.lane.machine, self.lane.index);
        let mut stop = if stop < next_knot { self.plan.setup.grid.exact(stop) } else { next_knot };
        if dynamics.schedule.is_needed {
            self.renew_waits(stop.lesser(self.agenda.next_timer()));
            let next = self.agenda.next_timer().lesser(self.agenda.next_chance());
            stop = stop.lesser(next.greater(self.lane.time().next_up()));
        }
        self.history.segments += 1;
        self.lane.integrator.restart(self.lane.index, stop);
        Ok(())
    }

    #[inline(always)]
    fn jump_while_due(&mut self, exact_time: f64) -> Fired {
        let dynamics = self.lane.dynamics;
        let mut is_first = true;
        loop {
            self.lane.refresh();
            if dynamics.jumps.instant.is_none()
                && dynamics.jumps.surfaces.is_none()
                && !dynamics.schedule.is_needed
            {
                return Ok(());
            }
            match self.forced(exact_time)? {
                Forced::Nothing if self.take_by_chance(exact_time)? => {}
                Forced::Nothing => return Ok(()),
                Forced::Noted => continue,
                Forced::Due(transition) => self.jumper(exact_time).take_due(transition)?,
                Forced::Urgent(transition) => self.take(transition, exact_time)?,
                Forced::Exit { invariant, exits } => {
                    let transition = self.draw_exit(invariant, exits, is_first)?;
                    self.take(transition, exact_time)?;
                }
            }
            is_first = false;
        }
    }

    fn take(&mut self, transition: usize, exact_time: f64) -> Fired {
        self.jumper(exact_time).take(transition)?;
        self.spend()
    }

    fn forced(&mut self, exact_time: f64) -> Result<Forced, Box<Failure>> {
        let dynamics = self.lane.dynamics;
        self.slider().into_iter().for_each(|mut slider| slider.untie_moved());
        let due = if dynamics.schedule.is_needed { self.jumper(exact_time).first_due()? } else { None };
        let Some(instant) = &dynamics.jumps.instant else {
            return Ok(due.map_or(Forced::Nothing, Forced::Due));
        };
        let phase = if self.history.is_observed(self.lane.time()) { Phase::Within } else { Phase::AtStart };
        let (values, arrival) = (instant.at(self.lane.present(), phase), &mut self.workspace.arrival);
        arrival.turned.extend(values.turned.iter());
        if arrival.turned.is_empty() {
            let forced = forced(&dynamics.model, values, arrival, due);
            arrival.clear();
            return forced.map_err(|problem| self.failure(problem));
        }
        let undefined = values.undefined.iter().find(|transition| arrival.turned.contains(transition));
        if let Some(transition) = undefined {
            arrival.clear();
            return Err(self.failure(Problem::Guard {
                place: dynamics.model.transitions[transition].condition().place,
            }));
        }
        arrival.turned.sort_unstable();
        arrival.turned.dedup();
        for transition in arrival.turned.drain(..) {
            if let Arming::Rise { memory: Some(memory) } = dynamics.schedule.rules[transition].arming {
                let has_risen = self.lane.machine.get(memory, self.lane.index) == 0.0;
                self.lane.machine.set(memory, self.lane.index, has_risen.into());
                if has_risen {
                    self.agenda.due.insert(transition);
                }
            }
        }
        Ok(Forced::Noted)
    }

    /// Once nothing else is due. False if no rate fires either.
    fn take_by_chance(&mut self, exact_time: f64) -> Result<bool, Box<Failure>> {
        let dynamics = self.lane.dynamics;
        if !dynamics.schedule.is_needed {
            return Ok(false);
        }
        let mut jumper = self.jumper(exact_time);
        jumper.resume()?;
        let (is_race_due, race_wait) = (jumper.agenda.next_chance() <= exact_time, jumper.agenda.race_wait());
        let Some(hazard) = &dynamics.jumps.hazard else {
            return if is_race_due { jumper.finish_race().map(|()| true) } else { Ok(false) };
        };
        let (key, rates) = (self.history.next_hazard_key(self.keys), &mut self.workspace.rates);
        let wait = hazard::wait(self.lane, hazard, rates)
            .map_err(|problem| self.lane.failure(exact_time, problem))?;
        // The locator cannot order what falls within a few instants, so such waits race here.
        if wait > TOO_SOON_TO_LOCATE * exact_time && !is_race_due {
            return Ok(false);
        }
        if race_wait < wait {
            hazard::pass(self.lane, hazard, rates, race_wait);
            return self.jumper(exact_time).finish_race().map(|()| true);
        }
        self.agenda.pass_in_race(wait);
        match hazard::fire(self.lane, hazard, key, &self.keys.prompter, rates) {
            Some(transition) => self.jumper(exact_time).take(transition).map(|()| true),
            None => Ok(false),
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
            transition.automaton == automaton && transition.from.is_none_or(|from| from == mode)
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
        let mut key = self.history.next_key(self.keys);
        if exits.len() > 1 {
            key = self.keys.prompter.key(key, self.lane.time(), Purpose::Choice);
        }
        let choice = key.below(exits.len() as u64);
        exits.get(choice as usize).copied().ok_or_else(|| self.failure(Problem::Deadlock { invariant }))
    }

    fn failure(&mut self, problem: Problem) -> Box<Failure> {
        self.lane.failure(self.lane.time(), problem)
    }
}

/// Whose equation has a frozen value that the present state has put out of date.
fn chattering_variable(lane: &mut Lane) -> Option<usize> {
    let (precomputed, flow) = (&lane.dynamics.precomputed, &lane.dynamics.flow);
    let values = |lane: &Lane| -> Vec<_> {
        precomputed.contents.iter().map(|(slot, _)| lane.machine.get(*slot, lane.index).to_bits()).collect()
    };
    let before = values(lane);
    lane.refresh();
    let changed =
        precomputed.contents.iter().zip(before).zip(values(lane)).filter(|((_, old), new)| old != new);
    let variable = changed.filter_map(|(((_, expr), _), _)| flow.variable_behind(*expr)).next();
    variable.filter(|variable| *variable < lane.dynamics.model.equations.len())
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

//! One jump: its branch, its resets, the mode that it enters, and the jumps of those who hear its events.

use super::History;
use crate::agenda::Agenda;
use crate::agenda::schedule::{Arming, Effect, Rule, Schedule};
use crate::agenda::tree::covering;
use crate::boldness::Among;
use crate::failure::{Amount, Failure, Problem};
use crate::kernels::numbers::{Numbers, Shift, no_draw, take_arguments};
use crate::machine::Slot;
use crate::plan::Plan;
use crate::random::{Key, Keys};
use crate::script::Purpose;
use crate::state::State;
use crate::wide::Real;
use hybc_ir::{Law, Model, Objection, SIMULTANEOUS, Symbol};
use std::collections::VecDeque;

/// A weight is negative only beyond this share of the others. Rounding can take `1 - p - q` below zero.
const WEIGHT_ROUNDING: f64 = 1e-12;

pub type Fired = Result<(), Box<Failure>>;

#[derive(Clone, Copy)]
pub struct Jump {
    pub time: f64,
    pub transition: usize,
    /// The mode that it has entered.
    pub to: Option<usize>,
    /// Its time was drawn within a step, and not located.
    pub is_drawn: bool,
}

/// Memory that lasts for no more than an instant.
#[derive(Default)]
pub struct Scratch {
    pub numbers: Vec<f64>,
    /// The events that have not been heard yet.
    emitted: VecDeque<usize>,
    /// The jumps that were taken, for whoever fired them to pass on.
    pub taken: Vec<Jump>,
    keeps_jumps: bool,
    /// The same for the events, each with its time.
    pub delivered: Vec<(usize, f64)>,
}

impl Scratch {
    /// A failure may have left some behind.
    pub fn clear(&mut self, keeps_jumps: bool) {
        self.keeps_jumps = keeps_jumps;
        self.emitted.clear();
        self.taken.clear();
        self.delivered.clear();
    }
}

/// A trajectory at an instant.
pub struct Jumper<'a, S> {
    pub plan: &'a Plan<'a>,
    pub state: S,
    pub time: f64,
    pub keys: &'a Keys,
    pub history: &'a mut History,
    pub agenda: &'a mut Agenda,
    pub scratch: &'a mut Scratch,
}

impl<'a, S: State> Jumper<'a, S> {
    #[inline(always)]
    fn schedule(&self) -> &'a Schedule {
        &self.plan.dynamics.schedule
    }

    #[inline(always)]
    fn model(&self) -> &'a Model {
        &self.plan.dynamics.model
    }

    /// Enters the first modes.
    pub fn start(&mut self) -> Fired {
        let schedule = self.schedule();
        self.agenda.start(schedule, self.keys.race(0), self.history.looks(self.keys), &self.keys.prompter);
        for (transition, rule) in schedule.rules.iter().enumerate() {
            if !matches!(rule.arming, Arming::Nothing) && rule.serves(&self.state.slots()) {
                self.arm(transition, |keys, _| keys.first_waits())?;
            }
        }
        Ok(())
    }

    /// The first transition, in the order written, that the agenda has for this instant.
    #[inline(always)]
    pub fn first_due(&mut self) -> Result<Option<usize>, Box<Failure>> {
        let (schedule, model, grid) = (self.schedule(), self.model(), self.plan.setup.grid);
        let collected = self.agenda.collect(schedule, model, self.state.slots(), self.time, grid);
        collected.map_err(|problem| self.failure(problem))?;
        Ok(self.agenda.due.first())
    }

    /// Gives one that is due its turn, which is lost if its guard is false.
    #[inline(always)]
    pub fn take_due(&mut self, transition: usize) -> Fired {
        if let Arming::Look { timer, exits } = &self.schedule().rules[transition].arming {
            return self.look(*timer, exits);
        }
        if !self.agenda.take(transition, &self.schedule().rules[transition].arming, self.time) {
            let place = self.model().transitions[transition].condition().place;
            return Err(self.failure(Problem::Guard { place }));
        }
        if self.is_allowed(transition)? { self.take(transition) } else { Ok(()) }
    }

    /// An automaton that switches independently has come to its time in this step.
    fn look(&mut self, timer: usize, exits: &[usize]) -> Fired {
        let grid = self.plan.setup.grid;
        let look = self.history.looks(self.keys).at(
            self.schedule().rules[exits[0]].automaton,
            grid.index_at(self.time),
            grid,
        );
        match self.agenda.look(timer, exits, self.time) {
            Ok(enabled) => look.choose(&enabled).map_or(Ok(()), |transition| self.take(transition)),
            Err(transition) => {
                Err(self.failure(Problem::Guard { place: self.model().transitions[transition].guard.place }))
            }
        }
    }

    /// Takes the transition whose rate fires now.
    #[inline(always)]
    pub fn finish_race(&mut self) -> Fired {
        let transition = self.agenda.finish_race(self.schedule(), self.time);
        self.take(transition)
    }

    /// Ends the instant.
    #[inline(always)]
    pub fn resume(&mut self) -> Fired {
        let (schedule, model, grid) = (self.schedule(), self.model(), self.plan.setup.grid);
        let resumed = self.agenda.resume(schedule, model, self.state.slots(), self.time, grid);
        resumed.map_err(|problem| self.failure(problem))
    }

    /// Takes a transition, and then those that hear its events.
    #[inline(always)]
    pub fn take(&mut self, transition: usize) -> Fired {
        self.jump(transition)?;
        if self.scratch.emitted.is_empty() { Ok(()) } else { self.deliver_events() }
    }

    #[inline(never)]
    fn deliver_events(&mut self) -> Fired {
        let schedule = self.schedule();
        while let Some(event) = self.scratch.emitted.pop_front() {
            let (slot, seen) =
                (self.plan.dynamics.layout.slot(Symbol::Emitted(event as u32)), self.next_observation());
            self.state.slots().set(slot, seen);
            self.scratch.delivered.push((event, self.time));
            for own in &schedule.listeners[event] {
                for transition in own.iter().copied() {
                    if schedule.rules[transition].serves(&self.state.slots())
                        && self.is_allowed(transition)?
                    {
                        self.jump(transition)?;
                        break;
                    }
                }
            }
        }
        Ok(())
    }

    /// The time of the first observation that will see the present instant.
    fn next_observation(&self) -> f64 {
        let grid = self.plan.setup.grid;
        let last = grid.index_at(self.time * (1.0 + SIMULTANEOUS));
        let is_now =
            grid.time(last) >= self.time * (1.0 - SIMULTANEOUS) && !self.history.is_observed(self.time);
        grid.time(last + u64::from(!is_now))
    }

    #[inline(always)]
    fn is_allowed(&mut self, transition: usize) -> Result<bool, Box<Failure>> {
        let Some(guard) = &self.schedule().rules[transition].guard else { return Ok(true) };
        guard.evaluate(&mut self.state, self.time, no_draw, &mut self.scratch.numbers);
        match self.scratch.numbers[0] {
            truth if truth.is_nan() => {
                Err(self.failure(Problem::Guard { place: self.model().transitions[transition].guard.place }))
            }
            truth => Ok(truth != 0.0),
        }
    }

    #[inline(always)]
    fn jump(&mut self, transition: usize) -> Fired {
        let (schedule, time) = (self.schedule(), self.time);
        let rule = &schedule.rules[transition];
        if let Err((time, problem)) =
            self.history.pile.add_jump(time, self.plan.setup.grid.step(), transition, schedule)
        {
            return Err(self.state.slots().failure(&self.plan.dynamics.model, time, problem));
        }
        let effect = match &rule.weights {
            Some(weights) => &rule.effects[self.draw_branch(transition, weights)?],
            None => &rule.effects[0],
        };
        if self.scratch.keeps_jumps {
            self.scratch.taken.push(Jump { time, transition, to: effect.to, is_drawn: false });
        }
        match &effect.shifts {
            _ if effect.resets.is_empty() => {}
            Some(shifts) => self.shift(effect, shifts)?,
            None => self.reset(transition, effect)?,
        }
        if let Some(mode) = effect.to {
            self.enter(rule, mode)?;
        }
        self.history.jumps += 1;
        if !effect.emits.is_empty() {
            self.scratch.emitted.extend(&effect.emits);
        }
        Ok(())
    }

    fn draw_branch(&mut self, transition: usize, weights: &Numbers) -> Result<usize, Box<Failure>> {
        weights.evaluate(&mut self.state, self.time, no_draw, &mut self.scratch.numbers);
        let weights = &mut self.scratch.numbers;
        let total: f64 = weights.iter().map(|weight| weight.greater(0.0)).sum();
        let senseless =
            weights.iter().position(|weight| !(-WEIGHT_ROUNDING * total..f64::INFINITY).contains(weight));
        if senseless.is_some() || total == 0.0 {
            let branch = senseless.unwrap_or(0);
            let value = weights[branch];
            let written = &self.model().transitions[transition];
            let place = written.branches[branch].weight.unwrap_or(written.guard).place;
            return Err(self.failure(Problem::Senseless { amount: Amount::Weight, place, value }));
        }
        let certain = weights.iter().position(|weight| *weight == total);
        Ok(certain.unwrap_or_else(|| {
            let name = self
                .history
                .turn_key(self.keys, transition, |keys, history| history.next_key(keys))
                .for_branch();
            let bold = self.keys.prompter.choose_boldly(
                name,
                self.time,
                Among::Branches { transition },
                weights.iter().copied(),
            );
            bold.unwrap_or_else(|| {
                covering(weights, self.keys.prompter.key(name, self.time, Purpose::Choice).uniform() * total)
                    .0
            })
        }))
    }

    #[inline(always)]
    fn shift(&mut self, effect: &Effect, shifts: &[(Slot, Shift)]) -> Fired {
        self.state.before_resets();
        for (position, (slot, shift)) in shifts.iter().enumerate() {
            let value = shift.at(&self.state.slots());
            if !value.is_finite() {
                return Err(self.failure(Problem::assignment(
                    &effect.resets[position].0,
                    Objection::NotFinite(value),
                    None,
                )));
            }
            self.write(*slot, value);
        }
        self.state.after_resets();
        Ok(())
    }

    #[inline(never)]
    fn reset(&mut self, transition: usize, effect: &Effect) -> Fired {
        let (keys, time) = (self.keys, self.time);
        let key = self.history.turn_key(keys, transition, |keys, history| history.next_key(keys));
        let mut count = 0;
        let mut draw = |name: Key, law, arguments| {
            count += 1;
            keys.draw(
                name,
                time,
                Purpose::Reset { transition: transition as u32, position: count - 1 },
                law,
                arguments,
            )
        };
        let within = |position, law, arguments| draw(key.within_expression(position), law, arguments);
        let inner = effect.arguments.evaluate(&mut self.state, time, within, &mut self.scratch.numbers);
        self.state.before_resets();
        let mut position = 0;
        for (reset, slot) in &effect.resets {
            let mut value = self.scratch.numbers[position];
            position += 1;
            if reset.law != Law::Exactly || !value.is_finite() {
                let arguments =
                    take_arguments(reset.law, &mut self.scratch.numbers[position - 1..].iter().copied());
                position += reset.law.argument_names().len() - 1;
                let drawn = draw(key.of(reset.target), reset.law, arguments);
                value =
                    drawn.map_err(|objection| self.failure(Problem::assignment(reset, objection, inner)))?;
            }
            match reset.target {
                Symbol::Flowing(variable) => self.state.set_flowing(variable as usize, value),
                _ => self.write(*slot, value),
            }
        }
        self.state.after_resets();
        Ok(())
    }

    #[inline(always)]
    fn write(&mut self, slot: Slot, value: f64) {
        self.state.slots().set(slot, value);
        self.state.written(slot);
        self.agenda.touch(self.schedule(), slot);
    }

    #[inline]
    fn enter(&mut self, rule: &Rule, mode: usize) -> Fired {
        let schedule = self.schedule();
        let armed_in = &schedule.armed_in[rule.automaton];
        for transition in &armed_in[self.state.slots().get(rule.mode) as usize] {
            self.agenda.disarm(*transition, &schedule.rules[*transition].arming);
        }
        self.write(rule.mode, mode as f64);
        armed_in[mode]
            .iter()
            .try_for_each(|transition| self.arm(*transition, |keys, history| history.next_key(keys)))
    }

    fn arm(&mut self, transition: usize, key: impl FnOnce(&Keys, &History) -> Key) -> Fired {
        let arming = &self.schedule().rules[transition].arming;
        self.agenda.arm(transition, arming, self.state.slots());
        let Arming::Wait { timer, wait } = arming else { return Ok(()) };
        let key = match wait.has_draws() {
            true => self.history.turn_key(self.keys, transition, key).for_wait(transition),
            false => Key::default(),
        };
        let purpose = Purpose::After { transition: transition as u32 };
        let draw = |position, law, arguments| {
            self.keys.draw(key.within_expression(position), self.time, purpose, law, arguments)
        };
        let inner = wait.evaluate(&mut self.state, self.time, draw, &mut self.scratch.numbers);
        let value = self.scratch.numbers[0];
        // A wait that is computed as `deadline - time` may come out a rounding error short of nothing.
        if value >= -SIMULTANEOUS * self.time {
            let due = self.time + value;
            self.agenda
                .timers
                .due
                .set(*timer, if wait.has_draws() { due } else { self.plan.setup.grid.exact(due) });
            return Ok(());
        }
        let written = &self.model().transitions[transition];
        Err(self.failure(match inner.filter(|_| value.is_nan()) {
            Some(objection) => Problem::Draw { place: written.head, objection },
            None => Problem::of_trigger(Amount::Wait, written, value),
        }))
    }

    #[cold]
    pub fn failure(&mut self, problem: Problem) -> Box<Failure> {
        self.state.slots().failure(&self.plan.dynamics.model, self.time, problem)
    }
}

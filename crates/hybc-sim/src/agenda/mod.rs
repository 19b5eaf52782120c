//! The *agenda* knows when transitions are due without following the flow: those with a timer, with a rate that
//! is constant between jumps, or with a condition that only jumps change. Knows nothing of resets or solvers.

mod race;
pub mod schedule;
mod timers;
pub mod tree;

use crate::failure::{Amount, Problem};
use crate::machine::{Inputs, Slot};
use crate::random::{Key, Looks};
use crate::script::Prompter;
use crate::set::Set;
use crate::wide::Real;
use educe::Educe;
use hybc_ir::{Grid, Model, SIMULTANEOUS};
use race::Race;
use schedule::{Arming, Cells, Reaction, SHEETS, Schedule};
use timers::Timers;

/// A rate is negative only below this, for each Δ. Rounding can take `1 - 0.7 - 0.3` below zero.
pub const RATE_ROUNDING: f64 = 1e-12;

/// The sum of any number of rates below this is finite.
const FASTEST_RATE: f64 = 1e299;

/// One trajectory's.
#[derive(Default, Educe)]
#[educe(Clone)]
pub struct Agenda {
    /// By sheet: the groups that read something which has changed.
    pub stale: [Set; SHEETS],
    /// The transitions that wait for their turn at the present instant.
    pub due: Set,
    /// By transition: the last value of its cell among the conditions.
    truths: Vec<f64>,
    pub timers: Timers,
    race: Race,
    /// The timetables whose times or modes have changed, and the looks that may have become worth taking.
    unwound: Set,
    looks: Looks,
}

impl Agenda {
    /// No transition is armed yet.
    pub fn start(&mut self, schedule: &Schedule, key: Key, looks: Looks, prompter: &Prompter) {
        self.looks = looks;
        schedule.sheets.iter().zip(&mut self.stale).for_each(|(sheet, stale)| sheet.mark_all(stale));
        self.due.reset(schedule.rules.len());
        self.unwound.reset(schedule.rules.len());
        self.truths.clear();
        self.truths.resize(schedule.rules.len(), 1.0);
        self.timers.start(schedule.of_timer.len(), schedule.of_time.len());
        self.race.start(schedule.of_rate.len(), prompter);
        self.race.redraw(key, 0.0);
    }

    pub fn listen_to(&mut self, prompter: &Prompter) {
        self.looks.prompter = prompter.clone();
        self.race.listen_to(prompter);
    }

    /// Draws the pending exponential wait afresh.
    pub fn redraw(&mut self, key: Key, time: f64) {
        self.race.redraw(key, time);
    }

    /// The same for a brief spell.
    pub fn renew(&mut self, name: Key, time: f64) {
        self.race.renew(name, time);
    }

    /// Something has been written to this slot.
    #[inline(always)]
    pub fn touch(&mut self, schedule: &Schedule, slot: Slot) {
        for (cells, group) in &schedule.readers[slot.number()] {
            self.stale[*cells as usize].insert(*group as usize);
        }
    }

    /// For a mode that is entered. A wait is set by whoever has computed it.
    #[inline]
    pub fn arm(&mut self, transition: usize, arming: &Arming, mut slots: Inputs) {
        match arming {
            Arming::Nothing | Arming::Wait { .. } => {}
            Arming::Look { exits, .. } => self.unwound.insert(exits[0]),
            Arming::Timetable { .. } => self.unwound.insert(transition),
            // A condition that is true on entry has then not risen.
            Arming::Rise { memory: Some(memory) } => slots.set(*memory, 1.0),
            Arming::Rise { memory: None } => self.truths[transition] = 1.0,
        }
    }

    /// For a mode that is left.
    #[inline]
    pub fn disarm(&mut self, transition: usize, arming: &Arming) {
        self.due.put(transition, false);
        if let Arming::Wait { timer, .. } | Arming::Timetable { timer, .. } = arming {
            self.timers.due.set(*timer, f64::INFINITY);
        }
    }

    /// Brings `due` up to date, at the start of an instant or after a jump.
    #[inline(always)]
    pub fn collect(
        &mut self,
        schedule: &Schedule,
        model: &Model,
        mut slots: Inputs,
        time: f64,
        grid: Grid,
    ) -> Result<(), Problem> {
        let Self { stale, due, truths, unwound, .. } = self;
        let cells = Cells::Conditions as usize;
        while let Some(group) = stale[cells].pop_first() {
            for (cell, truth) in schedule.sheets[cells].compute(group, slots.again()) {
                let transition = schedule.of_condition[cell];
                let former = std::mem::replace(&mut truths[transition], truth);
                // Most stay false, and in a large network their rules are not in the cache.
                if truth == 0.0 && former == 0.0 {
                    continue;
                }
                match &schedule.rules[transition].arming {
                    Arming::Look { exits, .. } if truth != former => unwound.insert(exits[0]),
                    Arming::Look { .. } => {}
                    // It stays due, though an earlier jump at this instant may take the condition back.
                    Arming::Rise { .. } if truth > former || truth.is_nan() => due.insert(transition),
                    Arming::Rise { .. } if !former.is_nan() => {}
                    _ => due.put(transition, truth != 0.0),
                }
            }
        }
        if !schedule.of_timer.is_empty() {
            self.wind_timetables(schedule, model, slots, time, grid)?;
            while let Some(timer) = self.timers.due.pop_until(time * (1.0 + SIMULTANEOUS)) {
                self.due.insert(schedule.of_timer[timer]);
            }
        }
        Ok(())
    }

    fn wind_timetables(
        &mut self,
        schedule: &Schedule,
        model: &Model,
        mut slots: Inputs,
        time: f64,
        grid: Grid,
    ) -> Result<(), Problem> {
        let Self { stale, due, timers, unwound, truths, looks, .. } = self;
        let cells = Cells::Times as usize;
        while let Some(group) = stale[cells].pop_first() {
            for (cell, value) in schedule.sheets[cells].compute(group, slots.again()) {
                if std::mem::replace(&mut timers.operands[cell], value) != value {
                    unwound.insert(schedule.of_time[cell]);
                }
            }
        }
        while let Some(transition) = unwound.pop_first() {
            let rule = &schedule.rules[transition];
            if let Arming::Look { timer, exits } = &rule.arming {
                due.remove(transition);
                let looks = exits
                    .iter()
                    .any(|exit| truths[*exit] != 0.0)
                    .then_some(|step| looks.at(rule.automaton, step, grid).time);
                timers.wind_look(*timer, looks, time, grid);
            }
            if let Arming::Timetable { timer, times } = &rule.arming
                && rule.serves(&slots)
            {
                timers.check(times, &model.transitions[transition].trigger)?;
                due.put(transition, false);
                timers.wind(*timer, times, time, grid);
            }
        }
        Ok(())
    }

    /// Takes a transition out of `due`, for its turn. False if its condition has no meaning.
    #[inline(always)]
    pub fn take(&mut self, transition: usize, arming: &Arming, time: f64) -> bool {
        match arming {
            // An urgent guard holds until a jump changes it.
            Arming::Nothing => {}
            Arming::Timetable { timer, .. } => {
                self.due.remove(transition);
                self.timers.use_up(*timer, time);
                self.unwound.insert(transition);
            }
            _ => self.due.remove(transition),
        }
        !self.truths[transition].is_nan()
    }

    /// Takes a look out of `due`, and gives the `exits` that are enabled. An error is one whose guard has no meaning.
    pub fn look(&mut self, timer: usize, exits: &[usize], time: f64) -> Result<Vec<usize>, usize> {
        self.due.remove(exits[0]);
        self.unwound.insert(exits[0]);
        self.timers.use_up(timer, time);
        let enabled = exits.iter().copied().filter(|exit| self.truths[*exit] != 0.0);
        enabled.map(|exit| if self.truths[exit].is_nan() { Err(exit) } else { Ok(exit) }).collect()
    }

    /// Ends an instant: gives the race the rates that hold from here on.
    #[inline(always)]
    pub fn resume(
        &mut self,
        schedule: &Schedule,
        model: &Model,
        mut slots: Inputs,
        time: f64,
        grid: Grid,
    ) -> Result<(), Problem> {
        if schedule.of_rate.is_empty() {
            return Ok(());
        }
        let (cells, mut senseless) = (Cells::Rates as usize, None);
        while let Some(group) = self.stale[cells].pop_first() {
            for (cell, rate) in schedule.sheets[cells].compute(group, slots.again()) {
                if !(rate * grid.step() >= -RATE_ROUNDING && rate < FASTEST_RATE) {
                    senseless = senseless.or(Some((cell, rate)));
                } else if self.race.rates.get(cell) != rate.greater(0.0) {
                    self.race.rates.set(cell, rate.greater(0.0));
                }
            }
        }
        self.race.resume(time);
        senseless.map_or(Ok(()), |(cell, value)| {
            Err(Problem::of_trigger(Amount::Rate, &model.transitions[schedule.of_rate[cell]], value))
        })
    }

    /// Gillespie's loop, with nothing else in it: takes up to `most` [`Reaction`]s that are due before `until`, and moves
    /// `time` to the last. Gives their number. It stops before anything out of the ordinary, and leaves a rate that is
    /// not plainly valid for `resume`, which must follow if any was taken.
    #[inline(always)]
    pub fn react(
        &mut self,
        schedule: &Schedule,
        mut slots: Inputs,
        time: &mut f64,
        until: f64,
        most: u32,
    ) -> u32 {
        let (race, cells) = (&mut self.race, Cells::Rates as usize);
        for taken in 0..most {
            // Jumps that may be piling up must be counted.
            let is_ordinary = race.due < until && race.due > *time * (1.0 + SIMULTANEOUS);
            let Some(Some(Reaction { shifts, groups })) =
                is_ordinary.then(|| &schedule.reactions[race.winner()])
            else {
                return taken;
            };
            *time = race.due;
            race.finish(*time);
            for (slot, shift) in shifts {
                slots.set(*slot, shift.at(&slots));
            }
            let mut are_valid = true;
            for group in groups {
                for (cell, rate) in schedule.sheets[cells].compute(*group, slots.again()) {
                    are_valid &= (0.0..FASTEST_RATE).contains(&rate);
                    race.rates.set(cell, rate);
                }
            }
            if !are_valid {
                groups.iter().for_each(|group| self.stale[cells].insert(*group));
                return taken + 1;
            }
            race.set_off(*time);
        }
        most
    }

    #[inline(always)]
    pub fn next_timer(&self) -> f64 {
        self.timers.due.root()
    }

    #[inline(always)]
    pub fn next_chance(&self) -> f64 {
        self.race.due
    }

    /// From the end of the present instant, with more digits than `next_chance` has.
    pub fn race_wait(&self) -> f64 {
        self.race.wait()
    }

    /// Counts a wait that is too short to move the time.
    pub fn pass_in_race(&mut self, wait: f64) {
        self.race.pass(wait);
    }

    /// The transition whose rate fires at `next_chance`.
    #[inline(always)]
    pub fn finish_race(&mut self, schedule: &Schedule, time: f64) -> usize {
        let winner = self.race.winner();
        self.race.finish(time);
        schedule.of_rate[winner]
    }
}

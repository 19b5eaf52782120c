//! What one trajectory keeps of its jumps.

use super::brief::Spells;
use super::zeno::Pile;
use crate::agenda::schedule::Schedule;
use crate::failure::Problem;
use crate::random::{Key, Keys, Looks};
use educe::Educe;
use hybc_ir::SIMULTANEOUS;

#[derive(Default, Educe)]
#[educe(Clone)]
pub struct History {
    pub jumps: u64,
    /// Those among them that the common draw has made.
    pub switches: u64,
    /// The time of the latest of those.
    pub switched_at: f64,
    /// How often the integrator has been started.
    pub segments: u64,
    pub pile: Pile,
    /// Before this time, the present instant has been observed, and what comes just after it is under way.
    just_after_until: f64,
    /// By transition, under a script: how often it has drawn.
    turns: Vec<u32>,
    spells: Spells,
}

impl History {
    /// For a new trajectory. Keeps its memory.
    pub fn start(&mut self) {
        self.pile.start();
        *self = Self { pile: std::mem::take(&mut self.pile), ..Self::default() };
    }

    #[inline]
    pub fn next_key(&self, keys: &Keys) -> Key {
        keys.jump(self.jumps, self.switches)
    }

    /// For the draws that a transition is about to make. `usual` serves where there is no script.
    #[inline]
    pub fn turn_key(
        &mut self,
        keys: &Keys,
        transition: usize,
        usual: impl FnOnce(&Keys, &Self) -> Key,
    ) -> Key {
        if !keys.prompter.has_script() {
            return usual(keys, self);
        }
        self.turns.resize(self.turns.len().max(transition + 1), 0);
        self.turns[transition] += 1;
        keys.turn(transition, self.turns[transition], self.switches)
    }

    #[inline]
    pub fn looks(&self, keys: &Keys) -> Looks {
        keys.looks((self.switches, self.switched_at))
    }

    pub fn next_hazard_key(&self, keys: &Keys) -> Key {
        self.next_key(keys).for_hazard()
    }

    /// The name for fresh waits, if a brief spell begins that lasts until `stop`, and there is a script.
    #[inline(always)]
    pub fn brief_spell(&mut self, keys: &Keys, time: f64, stop: f64) -> Option<Key> {
        let number = keys.prompter.has_script().then(|| self.spells.pass(time, stop))??;
        Some(keys.brief_spell(number, self.switches))
    }

    /// The integrator's steps may be so many only because rates or timers keep cutting them short.
    pub fn blame_timers(&self, problem: Problem, schedule: &Schedule) -> Problem {
        const MANY_JUMPS: u64 = 200_000;
        match (
            problem,
            self.pile.transition.filter(|last| schedule.rules[*last].is_timed && self.jumps > MANY_JUMPS),
        ) {
            (Problem::TooManySteps { slowness, .. }, transition @ Some(_)) => {
                Problem::TooManyEvents { transition, slowness }
            }
            (problem, _) => problem,
        }
    }

    pub fn mark_observed(&mut self, time: f64) {
        self.just_after_until = time * (1.0 + SIMULTANEOUS);
    }

    pub fn is_observed(&self, time: f64) -> bool {
        time < self.just_after_until
    }
}

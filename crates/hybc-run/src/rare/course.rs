//! When to end the repetitions of one ladder.

use super::Attempt;
use hybc_smc::splitting::{Repetitions, Setback};

/// A pilot that meets the event early, by luck, stops short of it. That shows in so many repetitions, whose mean is then
/// so many times less than its estimate.
const TRIAL_REPETITIONS: u64 = 16;
const LUCKY: f64 = 30.0;
const MOST_ATTEMPTS: u64 = 3;
/// Plain sampling takes over if the repetitions to come would cost this many times more, and it fits what is left so often.
const DEARER: f64 = 1.5;
const PLAIN_FITS: f64 = 4.0;

/// Why repetitions stop before their limit.
pub enum End {
    Precise,
    TooSlow,
    LuckyPilot,
    PlainIsQuicker,
    Setback(Setback),
}

pub(super) struct Course<'c, 'j, 'a> {
    pub attempt: &'c Attempt<'j, 'a>,
    /// The pilot's.
    pub estimate: f64,
    /// The trajectories of one repetition, and how many repetitions can be afforded.
    pub cost: u64,
    pub limit: u64,
    pub has_other: bool,
}

impl Course<'_, '_, '_> {
    fn needed(&self, so_far: &Repetitions) -> f64 {
        so_far.needed(self.attempt.precision(), self.attempt.asked.tally.statistics.alpha).unwrap_or(0.0)
    }

    /// In trajectories.
    pub fn to_come(&self, so_far: &Repetitions) -> u64 {
        (self.needed(so_far) as u64).min(self.limit).saturating_sub(so_far.count) * self.cost
    }

    pub fn end(&self, so_far: &Repetitions) -> Option<End> {
        if self.was_lucky(so_far) {
            Some(End::LuckyPilot)
        } else if so_far.is_precise(self.attempt.precision(), self.attempt.asked.tally.statistics.alpha) {
            Some(End::Precise)
        } else if self.is_too_slow(so_far) {
            Some(End::TooSlow)
        } else {
            self.is_plain_quicker(so_far).then_some(End::PlainIsQuicker)
        }
    }

    fn was_lucky(&self, so_far: &Repetitions) -> bool {
        so_far.count == TRIAL_REPETITIONS
            && LUCKY * so_far.mean() < self.estimate
            && self.attempt.number + 1 < MOST_ATTEMPTS
    }

    /// The last ladder gets longer, and all of a limit that the user has set.
    fn is_too_slow(&self, so_far: &Repetitions) -> bool {
        let has_limit = self.attempt.asked.tally.statistics.max_samples.is_some();
        let excess = self.needed(so_far) / self.limit as f64;
        if self.has_other {
            excess > 1.0
        } else {
            excess > 10.0 && !has_limit && so_far.count > self.limit / 8
        }
    }

    fn is_plain_quicker(&self, so_far: &Repetitions) -> bool {
        let plain = self.attempt.asked.tally.needed.unwrap_or(u64::MAX) as f64 / so_far.mean();
        let left = self.attempt.left().saturating_sub(so_far.trajectories);
        PLAIN_FITS * plain < left as f64 && self.to_come(so_far) as f64 > DEARER * plain
    }
}

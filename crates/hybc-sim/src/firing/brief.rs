//! Notices a *brief spell*: one between two known stops that are unusually close, such as a moment of danger.
//!
//! A rate fires within it only if the pending wait ends just there, and no search could aim at that. So a trajectory
//! with a script starts its waits afresh, which an exponential allows. To fire in the spell is then to have a short wait.

use hybc_ir::SIMULTANEOUS;

/// As a share of the spell before, so that the ticks of a clock are not brief.
const BRIEF: f64 = 1.0 / 64.0;

#[derive(Clone, Default)]
pub struct Spells {
    /// Of the present one.
    start: f64,
    stop: f64,
    brief: u64,
}

impl Spells {
    /// For the end of an instant, with the next `stop` that is no matter of chance. Gives the number of the brief spell
    /// that begins, if one does.
    pub fn pass(&mut self, time: f64, stop: f64) -> Option<u64> {
        if stop == self.stop || stop <= time * (1.0 + SIMULTANEOUS) {
            return None;
        }
        let is_brief = stop - time < BRIEF * (time - self.start);
        *self = Self { start: time, stop, brief: self.brief + u64::from(is_brief) };
        is_brief.then_some(self.brief)
    }
}

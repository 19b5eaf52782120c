//! Notices a trajectory that would take for ever.

use crate::failure::Slowness;
use crate::wide::Wide;

/// Headway is judged after each so many attempted steps.
const ROUND: f64 = 1e6;
/// A round that gains less than this many Δ is the last.
const LEAST_GAIN: f64 = 0.1;
/// A round is slow if it gains less than this many Δ, and at that pace the horizon is so many rounds away.
const SLOW_GAIN: f64 = 100.0;
const MOST_ROUNDS: f64 = 1000.0;
/// A fast transient may be slow for a while.
const SLOW_ROUNDS_ALLOWED: f64 = 2.0;

/// The work that was done, in steps, since a time.
#[derive(Clone, Copy, Default)]
pub struct Headway<T> {
    work: T,
    since: T,
    slow_rounds: T,
}

/// What headway is measured by.
#[derive(Clone, Copy)]
pub struct Journey {
    pub delta: f64,
    pub horizon: f64,
}

impl Headway<Wide> {
    pub fn save(&self, lane: usize) -> Headway<f64> {
        Headway { work: self.work[lane], since: self.since[lane], slow_rounds: self.slow_rounds[lane] }
    }

    pub fn load(&mut self, lane: usize, Headway { work, since, slow_rounds }: Headway<f64>) {
        self.work[lane] = work;
        self.since[lane] = since;
        self.slow_rounds[lane] = slow_rounds;
    }

    /// Counts a step in every lane, and gives those that are due to be judged by `spend`.
    #[inline(always)]
    pub fn count_step(&mut self) -> u64 {
        self.work = self.work + 1.0;
        Wide::lanes_where(|lane| self.work[lane] >= ROUND)
    }

    /// Counts more `work`, at `time`.
    pub fn spend(&mut self, lane: usize, work: f64, time: f64, journey: Journey) -> Result<(), Slowness> {
        self.work[lane] += work;
        if self.work[lane] < ROUND {
            return Ok(());
        }
        let gain = time - self.since[lane];
        let is_slow = gain < SLOW_GAIN * journey.delta && journey.horizon - time > MOST_ROUNDS * gain;
        let slow_rounds = if is_slow { self.slow_rounds[lane] + 1.0 } else { 0.0 };
        self.load(lane, Headway { work: 0.0, since: time, slow_rounds });
        match slow_rounds > SLOW_ROUNDS_ALLOWED {
            _ if gain < LEAST_GAIN * journey.delta => Err(Slowness::Stuck),
            true => Err(Slowness::Crawling),
            false => Ok(()),
        }
    }
}

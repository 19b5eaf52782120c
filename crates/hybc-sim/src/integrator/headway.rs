//! Notices a trajectory that would take for ever.

use crate::wide::Wide;

/// So many attempted steps must gain a tenth of Δ.
const WORK_LIMIT: f64 = 1e6;

/// The work that was done, in steps, since a time.
#[derive(Clone, Copy, Default)]
pub struct Headway<T> {
    work: T,
    since: T,
}

impl Headway<Wide> {
    pub fn save(&self, lane: usize) -> Headway<f64> {
        Headway { work: self.work[lane], since: self.since[lane] }
    }

    pub fn load(&mut self, lane: usize, Headway { work, since }: Headway<f64>) {
        self.work[lane] = work;
        self.since[lane] = since;
    }

    /// Counts a step in every lane, and gives those that are due to be judged by `spend`.
    #[inline(always)]
    pub fn count_step(&mut self) -> u64 {
        self.work = self.work + 1.0;
        Wide::lanes_where(|lane| self.work[lane] >= WORK_LIMIT)
    }

    /// Counts more `work`. False once the trajectory is as good as stuck.
    pub fn spend(&mut self, lane: usize, work: f64, time: f64, delta: f64) -> bool {
        self.work[lane] += work;
        if self.work[lane] < WORK_LIMIT {
            return true;
        }
        self.work[lane] = 0.0;
        time - std::mem::replace(&mut self.since[lane], time) >= 0.1 * delta
    }
}

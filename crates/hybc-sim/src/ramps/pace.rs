//! Notices a trajectory that would take for ever, though it needs no solver.

/// The pace is judged after each so many jumps. It is too slow if the horizon is then so many rounds away, and
/// has been for a few rounds running, since a burst may end.
const ROUND: u64 = 10_000_000;
const MOST_ROUNDS: f64 = 100.0;
const SLOW_ROUNDS_ALLOWED: u32 = 2;

#[derive(Clone, Copy, Default)]
pub struct Pace {
    turns: u64,
    /// When the round began.
    work: u64,
    since: f64,
    slow_rounds: u32,
}

impl Pace {
    /// After a turn of so many `leaps`. An occurrence that is lost makes no jump, but is work too.
    pub fn is_too_slow(&mut self, leaps: u32, jumps: u64, time: f64, horizon: f64) -> bool {
        self.turns += 1;
        let work = jumps.max(self.turns * u64::from(leaps));
        if work >= self.work + ROUND {
            let is_slow = horizon - time > MOST_ROUNDS * (time - self.since);
            *self = Self {
                work,
                since: time,
                slow_rounds: if is_slow { self.slow_rounds + 1 } else { 0 },
                ..*self
            };
        }
        self.slow_rounds > SLOW_ROUNDS_ALLOWED
    }
}

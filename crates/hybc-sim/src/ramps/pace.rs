//! Notices a trajectory that would take for ever, though it needs no solver.

/// The pace is judged after each so many turns. It is too slow if the horizon is then so many rounds away, and
/// has been for a few rounds running, since a burst may end.
const TURNS_PER_ROUND: u32 = 10_000;
const MOST_ROUNDS: f64 = 100.0;
const SLOW_ROUNDS_ALLOWED: u32 = 2;

#[derive(Clone, Copy, Default)]
pub struct Pace {
    turns: u32,
    since: f64,
    slow_rounds: u32,
}

impl Pace {
    /// Counts a turn, which is about a thousand instants.
    pub fn is_too_slow(&mut self, time: f64, horizon: f64) -> bool {
        self.turns += 1;
        if self.turns == TURNS_PER_ROUND {
            let is_slow = horizon - time > MOST_ROUNDS * (time - self.since);
            *self =
                Self { turns: 0, since: time, slow_rounds: if is_slow { self.slow_rounds + 1 } else { 0 } };
        }
        self.slow_rounds > SLOW_ROUNDS_ALLOWED
    }
}

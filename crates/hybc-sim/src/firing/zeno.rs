//! Notices jumps and events that pile up without end.

use crate::agenda::schedule::Schedule;
use crate::failure::Problem;
use educe::Educe;
use hybc_ir::SIMULTANEOUS;

/// So many jumps or events with next to no time between them, beyond a few for each transition, are
/// taken to go on for ever.
const PILE_LIMIT: usize = 10_000;
/// Next to no time, in steps of Δ.
const CLOSE: f64 = 1e-9;

/// A problem, with the time at which it began.
pub type Piled = Result<(), (f64, Problem)>;

/// The latest run of jumps and events with next to no time between them.
#[derive(Default, Educe)]
#[educe(Clone)]
pub struct Pile {
    first_time: f64,
    last_time: f64,
    height: usize,
    /// The last transition taken, unless an event has passed without one since.
    pub transition: Option<usize>,
    /// By transition, as far as any has needed it.
    crossings: Vec<Crossings>,
}

/// The latest times at which one transition has fired on a crossing.
///
/// A ball that bounces on `h <= 0` ends in a pile of jumps. One that bounces on `h == 0`, or with `on`, would fall
/// through the floor once a bounce is too short to be seen, so the end must be foreseen.
#[derive(Clone, Copy, Default)]
struct Crossings([f64; 3]);

impl Crossings {
    /// Whether the gaps shrink steadily, and the next would be within one instant.
    fn converge(&mut self, time: f64) -> bool {
        let [a, b, c] = self.0;
        self.0 = [b, c, time];
        let (ratio, earlier_ratio) = ((time - c) / (c - b), (c - b) / (b - a));
        let is_steady = 0.0 < ratio && ratio < 1.0 && (0.25..4.0).contains(&(ratio / earlier_ratio));
        is_steady && ratio * (time - c) < 4.0 * SIMULTANEOUS * time
    }
}

impl Pile {
    /// For a new trajectory. Keeps its memory.
    pub fn start(&mut self) {
        self.crossings.clear();
        *self = Self { crossings: std::mem::take(&mut self.crossings), ..Self::default() };
    }

    #[inline(always)]
    pub fn add_jump(&mut self, time: f64, delta: f64, transition: usize, schedule: &Schedule) -> Piled {
        let rule = &schedule.rules[transition];
        self.transition = Some(transition);
        if rule.needs_crossing && self.converges(transition, time) {
            return Err((time, Problem::EndlessJumps { transition, at_once: false }));
        }
        // Rates and timers owe nothing to Δ.
        if self.is_too_high(time, if rule.is_timed { 0.0 } else { delta }, schedule) {
            return Err((
                self.first_time,
                Problem::EndlessJumps { transition, at_once: self.first_time == time },
            ));
        }
        Ok(())
    }

    /// An event that was located, before any jump that it brings.
    pub fn add_event(&mut self, time: f64, delta: f64, schedule: &Schedule) -> Piled {
        let culprit = self.transition.take();
        if !self.is_too_high(time, delta, schedule) {
            return Ok(());
        }
        let at_once = self.first_time == time;
        let jumps = |transition| Problem::EndlessJumps { transition, at_once };
        Err((self.first_time, culprit.map_or(Problem::Chatter { variable: None }, jumps)))
    }

    fn converges(&mut self, transition: usize, time: f64) -> bool {
        self.crossings.resize(self.crossings.len().max(transition + 1), Crossings::default());
        self.crossings[transition].converge(time)
    }

    #[inline(always)]
    fn is_too_high(&mut self, time: f64, delta: f64, schedule: &Schedule) -> bool {
        if time - self.last_time > CLOSE * delta + SIMULTANEOUS * time {
            self.first_time = time;
            self.height = 0;
        }
        self.last_time = time;
        self.height += 1;
        self.height >= PILE_LIMIT + 8 * schedule.rules.len()
    }
}

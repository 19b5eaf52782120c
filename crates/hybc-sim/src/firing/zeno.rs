//! Notices jumps and events that pile up without end.

use crate::failure::{Failure, Problem};
use crate::lane::Lane;
use hybc_ir::SIMULTANEOUS;

/// So many jumps or events with next to no time between them, beyond a few for each transition, are
/// taken to go on for ever.
const PILE_LIMIT: usize = 10_000;
/// What an event costs, in steps of the integrator.
const EVENT_WORK: f64 = 20.0;

/// The latest run of jumps and events with next to no time between them.
#[derive(Clone, Copy, Default)]
pub struct Pile {
    first_time: f64,
    last_time: f64,
    height: usize,
    /// The last transition taken, unless an event has passed without one since.
    transition: Option<usize>,
    meetings: Meetings,
}

/// The latest times at which one guard has found two quantities equal.
///
/// A ball that bounces on `h <= 0` ends in a pile of jumps. One that bounces on `h == 0` would fall through the
/// floor once a bounce is too short to be seen, so the end must be foreseen.
#[derive(Clone, Copy, Default)]
struct Meetings {
    transition: usize,
    times: [f64; 3],
}

impl Meetings {
    /// Whether the gaps shrink steadily, and the next would be within one instant.
    fn converge(&mut self, transition: usize, time: f64) -> bool {
        let [a, b, c] = if transition == self.transition { self.times } else { [0.0; 3] };
        *self = Self { transition, times: [b, c, time] };
        let (ratio, earlier_ratio) = ((time - c) / (c - b), (c - b) / (b - a));
        let is_steady = 0.0 < ratio && ratio < 1.0 && (0.25..4.0).contains(&(ratio / earlier_ratio));
        is_steady && ratio * (time - c) < 4.0 * SIMULTANEOUS * time
    }
}

impl Pile {
    /// Counts a jump by `transition`, or an event, at the lane's present time.
    pub fn add(
        &mut self,
        lane: &mut Lane,
        delta: f64,
        transition: Option<usize>,
    ) -> Result<(), Box<Failure>> {
        let time = lane.time();
        if time - self.last_time > 1e-9 * delta + 1e-12 * time {
            self.first_time = time;
            self.height = 0;
        }
        if let Some(transition) =
            transition.filter(|transition| lane.dynamics.jumps.awaits_equality[*transition])
            && self.meetings.converge(transition, time)
        {
            return Err(lane.failure(time, Problem::EndlessJumps { transition, at_once: false }));
        }
        let culprit = transition.or(std::mem::replace(&mut self.transition, transition));
        self.last_time = time;
        self.height += 1;
        let limit = PILE_LIMIT + 8 * lane.dynamics.model.transitions.len();
        let problem = match (lane.integrator.spend(lane.index, EVENT_WORK), culprit) {
            (Ok(()), _) if self.height < limit => return Ok(()),
            (Err(slowness), _) if self.height < PILE_LIMIT => {
                Problem::TooManyEvents { transition: culprit, slowness }
            }
            (_, Some(transition)) => Problem::EndlessJumps { transition, at_once: self.first_time == time },
            (_, None) => Problem::Chatter { variable: chattering_variable(lane) },
        };
        Err(lane.failure(self.first_time, problem))
    }
}

/// Whose equation has a frozen value that the present state has put out of date.
fn chattering_variable(lane: &mut Lane) -> Option<usize> {
    let (precomputed, flow) = (&lane.dynamics.precomputed, &lane.dynamics.flow);
    let values = |lane: &Lane| -> Vec<_> {
        precomputed.contents.iter().map(|(slot, _)| lane.machine.get(*slot, lane.index).to_bits()).collect()
    };
    let before = values(lane);
    precomputed.start_segment(lane.present());
    let changed =
        precomputed.contents.iter().zip(before).zip(values(lane)).filter(|((_, old), new)| old != new);
    changed.filter_map(|(((_, expr), _), _)| flow.variable_behind(*expr)).next()
}

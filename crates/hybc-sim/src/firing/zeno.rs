//! Notices jumps and events that pile up without end.

use crate::failure::{Failure, Problem};
use crate::lane::Lane;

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
        let culprit = transition.or(std::mem::replace(&mut self.transition, transition));
        self.last_time = time;
        self.height += 1;
        let limit = PILE_LIMIT + 8 * lane.dynamics.model.transitions.len();
        if lane.integrator.spend(lane.index, EVENT_WORK) && self.height < limit {
            return Ok(());
        }
        let problem = match culprit {
            _ if self.height < PILE_LIMIT => Problem::TooManyEvents { transition: culprit },
            Some(transition) => Problem::EndlessJumps { transition, at_once: self.first_time == time },
            None => Problem::Chatter { variable: chattering_variable(lane) },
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

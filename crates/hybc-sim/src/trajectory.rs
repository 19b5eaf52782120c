//! A trajectory as a value. It can be saved from one lane, copied, and loaded into any lane of any sampler
//! of the same plan and observers, where it goes on with the same bits.
//!
//! Going back in time is the same thing: a [`Snapshot`] is loaded into the lane that it came from.

use crate::agenda::Agenda;
use crate::firing::History;
use crate::lane::{Lane, SavedLane};
use crate::ramps::{Pace, Ramps};
use crate::random::Keys;
use crate::redraw::Audience;
use crate::triggers::StepDraw;

/// All that changes along a path and is not in the lane's numbers.
#[derive(Clone, Default)]
pub struct Discrete {
    pub draw: StepDraw,
    pub history: History,
    pub agenda: Agenda,
    /// These two serve a model that needs no solver.
    pub ramps: Ramps,
    pub pace: Pace,
}

/// One moment of a path.
#[derive(Clone, Default)]
pub struct Snapshot {
    numbers: SavedLane,
    discrete: Discrete,
}

impl Snapshot {
    /// Reuses its memory.
    pub fn save(&mut self, lane: &mut Lane, discrete: Discrete) {
        lane.save(&mut self.numbers);
        self.discrete = discrete;
    }

    pub fn load(&self, lane: &mut Lane) -> Discrete {
        lane.load(&self.numbers);
        self.discrete.clone()
    }
}

/// Which sample a path is, whom it is for, and where it may go back to. Going back leaves all this as it is,
/// and the observers too, since they never see a path that may be given up.
#[derive(Clone, Default)]
pub struct Itinerary {
    pub sample: u64,
    pub keys: Keys,
    pub audience: Audience,
    pub look_ahead_start: Snapshot,
    pub trial_start: Snapshot,
}

/// `S` is the state of one observer.
#[derive(Clone)]
pub struct Trajectory<S> {
    pub(crate) present: Snapshot,
    pub(crate) itinerary: Itinerary,
    /// Of those that are watching, in order.
    pub(crate) observers: Vec<S>,
}

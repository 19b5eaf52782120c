//! A trajectory as a value. It can be saved from one lane, copied, and loaded into any lane of any sampler
//! of the same plan and observers, where it goes on with the same bits.
//!
//! Going back in time is the same thing: a [`Snapshot`] is loaded into the lane that it came from.
//!
//! Splitting copies trajectories by the million. Their parts derive `Clone` with educe, whose `clone_from` reuses memory.

use crate::agenda::Agenda;
use crate::firing::History;
use crate::lane::{Lane, SavedLane};
use crate::ramps::{Pace, Ramps};
use crate::random::Keys;
use crate::redraw::Audience;
use crate::script::Prompter;
use crate::triggers::StepDraw;
use educe::Educe;

/// All that changes along a path and is not in the lane's numbers.
#[derive(Default, Educe)]
#[educe(Clone)]
pub struct Discrete {
    pub draw: StepDraw,
    pub history: History,
    pub agenda: Agenda,
    /// These two serve a model that needs no solver.
    pub ramps: Ramps,
    pub pace: Pace,
}

/// One moment of a path.
/// It is empty until it is saved, and most never are.
#[derive(Clone, Default)]
pub struct Snapshot(Option<Box<(SavedLane, Discrete)>>);

impl Snapshot {
    /// Reuses its memory.
    pub fn save(&mut self, lane: &mut Lane, discrete: Discrete) {
        let (numbers, own) = &mut **self.0.get_or_insert_default();
        lane.save(numbers);
        *own = discrete;
    }

    pub fn load(&self, lane: &mut Lane) -> Discrete {
        let (numbers, discrete) = self.0.as_deref().expect("a path goes back only to where it was saved");
        lane.load(numbers);
        discrete.clone()
    }
}

/// Which sample a path is, whom it is for, and where it may go back to. Going back leaves all this as it is,
/// and the observers too, since they never see a path that may be given up.
#[derive(Default, Educe)]
#[educe(Clone)]
pub struct Itinerary {
    pub sample: u64,
    pub keys: Keys,
    pub audience: Audience,
    pub look_ahead_start: Snapshot,
    pub trial_start: Snapshot,
}

/// The part of a lane's trajectory that is not kept in vectors.
#[derive(Default, Educe)]
#[educe(Clone)]
pub struct Occupant {
    pub discrete: Discrete,
    pub itinerary: Itinerary,
}

impl Occupant {
    /// From here on, wherever it may go back to, it takes its draws from this one.
    pub fn listen_to(&mut self, prompter: &Prompter) {
        let Itinerary { keys, look_ahead_start, trial_start, .. } = &mut self.itinerary;
        keys.prompter = prompter.clone();
        self.discrete.agenda.listen_to(prompter);
        for saved in [look_ahead_start, trial_start].into_iter().filter_map(|start| start.0.as_mut()) {
            saved.1.agenda.listen_to(prompter);
        }
    }
}

/// `S` is the state of one observer.
#[derive(Clone)]
pub struct Trajectory<S> {
    pub(crate) numbers: SavedLane,
    pub(crate) occupant: Occupant,
    /// Of those that are watching, in order.
    pub(crate) observers: Vec<S>,
}

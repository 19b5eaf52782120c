//! Takes trajectories out of their lanes, and puts them back.

use super::Sampler;
use crate::bookmark::Bookmark;
use crate::lane::SavedLane;
use crate::observe::Observer;
use crate::script::Prompter;
use crate::trajectory::{Occupant, Trajectory};
use crate::wide::{bits, has_bit};

impl<O: Observer> Sampler<'_, O> {
    /// Takes the trajectory out of a lane, if it has one.
    pub fn take(&mut self, lane: usize) -> Option<Trajectory<O::State>> {
        if !has_bit(self.active, lane) {
            return None;
        }
        self.active &= !(1 << lane);
        let occupant = std::mem::take(&mut self.occupants[lane]);
        Some(self.save(lane, occupant))
    }

    /// Puts a trajectory into a lane, in place of any that is there.
    pub fn load(&mut self, lane: usize, Trajectory { numbers, occupant, observers }: Trajectory<O::State>) {
        self.occupants[lane] = occupant;
        self.load_the_rest(lane, &numbers, &observers);
    }

    fn save(&mut self, lane: usize, occupant: Occupant) -> Trajectory<O::State> {
        let watching = bits(occupant.itinerary.audience.watching);
        let observers = watching.map(|observer| self.observers[observer].save(lane)).collect();
        let mut numbers = SavedLane::default();
        self.lane(lane).save(&mut numbers);
        Trajectory { numbers, occupant, observers }
    }

    /// The lane already has its occupant.
    fn load_the_rest(&mut self, lane: usize, numbers: &SavedLane, observers: &[O::State]) {
        for (observer, state) in bits(self.occupants[lane].itinerary.audience.watching).zip(observers) {
            self.observers[observer].load(lane, state);
        }
        self.lane(lane).load(numbers);
        self.active |= 1 << lane;
        self.note_pending(lane);
    }

    /// Sets a bookmark, if the lane's script asks for one here.
    #[inline(always)]
    pub(super) fn offer_bookmark(&mut self, lane: usize) {
        let itinerary = &self.occupants[lane].itinerary;
        if itinerary.keys.prompter.wants_bookmark() && itinerary.audience.watching != 0 {
            self.set_bookmark(lane);
        }
    }

    #[inline(never)]
    fn set_bookmark(&mut self, lane: usize) {
        let mut copy = self.occupants[lane].clone();
        // It would keep alive the prompter that keeps it.
        copy.listen_to(&Prompter::default());
        let trajectory = self.save(lane, copy);
        self.occupants[lane].itinerary.keys.prompter.set_bookmark(|draws| Bookmark::new(draws, trajectory));
    }

    /// Starts the lane's sample from its prompter's bookmark. False if there is none.
    #[inline(never)]
    pub(super) fn open_at_bookmark(&mut self, lane: usize, prompter: &Prompter) -> bool {
        let Some(bookmark) = prompter.bookmark() else { return false };
        let Trajectory { numbers, occupant, observers } =
            bookmark.trajectory::<O::State>().expect("a bookmark serves only its own kind of observer");
        let own = &mut self.occupants[lane];
        let sample = own.itinerary.sample;
        own.clone_from(occupant);
        own.itinerary.sample = sample;
        own.listen_to(prompter);
        self.load_the_rest(lane, numbers, observers);
        true
    }
}

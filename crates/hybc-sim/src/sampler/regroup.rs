//! Keeps the lanes in one method, since lanes in both pay for both.
//!
//! A trajectory whose method is not that of the others is *parked*, and another takes its lane. That changes no bit.

use super::{Sampler, Work};
use crate::observe::Observer;
use crate::trajectory::Trajectory;
use crate::wide::{LANES, bits, has_bit};
use std::collections::VecDeque;

/// With those in the lanes, it is more than enough for one method always to fill them.
const MOST_PARKED: usize = 2 * LANES;
const ALL_LANES: u64 = (1 << LANES) - 1;

/// Each pair has the explicit method first, and then the stiff one.
pub struct Park<S> {
    waiting: [VecDeque<Trajectory<S>>; 2],
    favours_stiff: bool,
    /// The lanes as they were last left.
    seen: [u64; 2],
}

impl<S> Default for Park<S> {
    fn default() -> Self {
        Self { waiting: Default::default(), favours_stiff: false, seen: [0; 2] }
    }
}

impl<S> Park<S> {
    fn count(&self) -> usize {
        self.waiting.iter().map(VecDeque::len).sum()
    }
}

impl<O: Observer> Sampler<'_, O> {
    /// Leaves no lane idle while a trajectory is parked.
    #[inline(always)]
    pub(super) fn regroup(&mut self, park: &mut Park<O::State>, work: &mut impl Work) {
        if self.lanes_by_method() != park.seen {
            self.exchange(park, work);
            park.seen = self.lanes_by_method();
        }
    }

    #[inline(always)]
    fn lanes_by_method(&self) -> [u64; 2] {
        let stiff = self.integrator.stiff_lanes();
        [self.active & !stiff, self.active & stiff]
    }

    #[inline(never)]
    fn exchange(&mut self, park: &mut Park<O::State>, work: &mut impl Work) {
        let lanes = self.lanes_by_method();
        if park.count() == 0 && lanes.contains(&self.active) {
            return;
        }
        // A new sample starts with the explicit method.
        let room = if self.is_exhausted { 0 } else { MOST_PARKED.saturating_sub(park.count()) };
        let [explicit, stiff] =
            [0, 1].map(|method| lanes[method].count_ones() as usize + park.waiting[method].len());
        let supply = [explicit + room, stiff];
        if supply[usize::from(park.favours_stiff)] < LANES {
            park.favours_stiff = supply[1] > supply[0];
        }
        let favoured = usize::from(park.favours_stiff);
        for lane in bits(ALL_LANES & !lanes[favoured]) {
            let next = park.waiting[favoured].pop_front();
            if next.is_none() && !park.favours_stiff && park.count() < MOST_PARKED && !self.is_exhausted {
                self.upcoming = work.next();
                self.is_exhausted = self.upcoming.is_none();
            }
            if next.is_none() && self.upcoming.is_none() {
                break;
            }
            park.waiting[usize::from(has_bit(lanes[1], lane))].extend(self.take(lane));
            match next {
                Some(next) => self.load(lane, next),
                None => self.refill(lane, work),
            }
        }
        for lane in bits(ALL_LANES & !self.active) {
            let next = park.waiting.iter_mut().find_map(VecDeque::pop_front);
            next.into_iter().for_each(|next| self.load(lane, next));
        }
    }
}

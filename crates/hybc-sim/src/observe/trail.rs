//! How near a trajectory has come to what is sought, and when.

use super::quarry::Guide;
use crate::arcs::ArcView;
use crate::kernels::property::FEW_OBSERVATIONS;
use crate::wide::Real;
use educe::Educe;
use hybc_ir::{Grid, SIMULTANEOUS};

/// A time at which a trajectory was nearer than ever before.
#[derive(Clone, Copy, Debug)]
pub struct Peak {
    pub height: f64,
    /// Infinite if only the whole trajectory tells.
    pub time: f64,
}

#[derive(Default, Educe)]
#[educe(Clone)]
pub struct Trail {
    pub peaks: Vec<Peak>,
    next_observation: u64,
}

impl Trail {
    /// An empty one, in this one's memory.
    pub(super) fn recycled(&mut self) -> Self {
        self.peaks.clear();
        Self { peaks: std::mem::take(&mut self.peaks), next_observation: 0 }
    }

    #[inline]
    pub(super) fn height(&self) -> f64 {
        self.peaks.last().map_or(f64::NEG_INFINITY, |peak| peak.height)
    }

    /// A height is finite, and one with no meaning is passed over.
    #[inline]
    pub(super) fn reach(&mut self, height: f64, time: f64) {
        if height.lesser(f64::MAX) > self.height() && !height.is_nan() {
            self.peaks.push(Peak { height: height.lesser(f64::MAX), time });
        }
    }

    /// At the start of the arc, which may follow a jump, and at its observations up to the `last`.
    #[inline]
    pub(super) fn follow(&mut self, guide: &Guide, arc: &mut ArcView, until: f64, grid: Grid, last: u64) {
        let start = arc.start();
        self.reach(guide.quantity.at(arc, start), start);
        if !guide.flows || until < grid.time(self.next_observation) {
            return;
        }
        let end = grid.index_at(until).min(last) + 1;
        let observations = std::mem::replace(&mut self.next_observation, end)..end;
        if end > observations.start + FEW_OBSERVATIONS {
            let range = guide.quantity.over(arc, grid.time(observations.start), grid.time(end - 1));
            if range.low.is_finite() && range.high <= self.height() {
                return;
            }
        }
        for time in observations.map(|observation| grid.time(observation)) {
            self.reach(guide.quantity.at(arc, time), time);
        }
    }

    /// The jump that ends an arc may leave no sign of what made it fire. `until` is an instant before it, so this looks past.
    pub(super) fn look_at_end(&mut self, guide: &Guide, arc: &mut ArcView, until: f64) {
        if guide.flows && until > arc.start() {
            self.reach(guide.quantity.at(arc, until * (1.0 + 3.0 * SIMULTANEOUS)), until);
        }
    }

    /// If this has come up to 0, it goes on as the `other` does, at heights that are all positive and in the same order.
    pub(super) fn go_on_as(&mut self, other: &Self) {
        let Some(&Peak { time: opened, .. }) = self.peaks.last().filter(|last| last.height >= 0.0) else {
            return;
        };
        for Peak { height, time } in &other.peaks {
            let rank = if *height < 0.0 { !height.to_bits() } else { height.to_bits() | 1 << 63 };
            self.reach(f64::from_bits(rank >> 2), time.max(opened));
        }
    }
}

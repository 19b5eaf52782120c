//! Finds the first event on an arc. Knows nothing of what happens then.
//!
//! Bisection under interval bounds finds a window however short. Bounds cannot separate two quantities
//! that move together, as in `x > y` for twin cells. There the search falls back on following each
//! comparison that differs at the two ends of a short stretch.

use crate::arcs::ArcView;
use crate::kernels::events::{EventStatus, Events};
use crate::wide::Real;
use hybc_ir::SIMULTANEOUS;
use std::ops::Range;

/// A short stretch is this share of the arc or of Δ, whichever is less.
const SHORT: f64 = 1.0 / 16.0;
/// How many undecided bounds it takes, within one short stretch, to give them up at their scale.
const UNDECIDED_ALLOWED: u32 = 200;
/// How many halvings may follow comparisons within one short stretch. More would be following rounding noise.
const FOLLOWED_ALLOWED: u32 = 2000;

pub struct Locator<'a> {
    pub events: &'a Events,
    pub delta: f64,
    /// Nothing after this time matters.
    pub horizon: f64,
}

impl Locator<'_> {
    /// The arc lies within `segment`.
    pub fn first_event(&self, arc: &mut ArcView, segment: Range<f64>) -> Option<f64> {
        let (start, end, stop) = (arc.start(), arc.end(), segment.end);
        let scale = (end - start).lesser(self.delta);
        let mut search = Search {
            events: self.events,
            arc,
            limit: self.horizon * (1.0 + 4.0 * SIMULTANEOUS),
            short: SHORT * scale,
            resolution: f64::EPSILON * scale,
            undecided_left: UNDECIDED_ALLOWED,
            followed_left: FOLLOWED_ALLOWED,
            unbounded_width: 0.0,
            widest_unbounded: 0.0,
        };
        // What holds only within rounding of the segment's start belongs to that, which has been dealt with.
        let from =
            (segment.start + 0.25 * SIMULTANEOUS * segment.start.greater(scale)).greater(start).lesser(end);
        let time = if search.at(from).is_due { from } else { search.first_after(from, end)? };
        let is_at_stop = stop == end && time >= stop * (1.0 - SIMULTANEOUS) && search.at(stop).is_due;
        Some(if is_at_stop { stop } else { time })
    }
}

struct Search<'a, 'v> {
    events: &'a Events,
    arc: &'a mut ArcView<'v>,
    /// Nothing that starts after this matters.
    limit: f64,
    short: f64,
    resolution: f64,
    undecided_left: u32,
    followed_left: u32,
    /// Bounds have been given up on stretches up to this long, until they decide a longer one.
    unbounded_width: f64,
    /// The most that this has been within the short stretch. Bounds on rounding noise decide now and then, by luck.
    widest_unbounded: f64,
}

impl Search<'_, '_> {
    fn at(&mut self, time: f64) -> EventStatus {
        self.events.at(self.arc, time)
    }

    /// The first event after `from`, up to and including `to`.
    fn first_after(&mut self, from: f64, to: f64) -> Option<f64> {
        if from > self.limit {
            return None;
        }
        let width = to - from;
        let middle = from + 0.5 * width;
        if width <= self.resolution || middle <= from || middle >= to {
            // A guard such as `1 <= x <= 1` holds between two neighbouring times. Landing will tell.
            let after = self.at(to);
            return (after.is_due || self.at(from) != after && self.events.may_be_due(self.arc, from, to))
                .then_some(to);
        }
        if !self.events.may_be_due(self.arc, from, to) {
            if width > 4.0 * self.unbounded_width {
                self.unbounded_width = 0.0;
            }
            return None;
        }
        if width <= self.unbounded_width {
            let (before, after) = (self.at(from), self.at(to));
            if (before == after || self.followed_left == 0) && !after.is_due {
                return None;
            }
            self.followed_left = self.followed_left.saturating_sub(1);
        }
        let is_short = width <= self.short;
        if is_short {
            self.undecided_left -= 1;
            if self.undecided_left == 0 {
                let growth = if self.widest_unbounded > 0.0 { 1024.0 } else { 16.0 };
                self.unbounded_width = (growth * width.greater(self.widest_unbounded)).lesser(self.short);
                self.widest_unbounded = self.unbounded_width;
                self.undecided_left = UNDECIDED_ALLOWED;
            }
        }
        [(from, middle), (middle, to)].into_iter().find_map(|(from, to)| {
            if !is_short {
                self.undecided_left = UNDECIDED_ALLOWED;
                self.followed_left = FOLLOWED_ALLOWED;
                self.widest_unbounded = self.unbounded_width;
            }
            self.first_after(from, to)
        })
    }
}

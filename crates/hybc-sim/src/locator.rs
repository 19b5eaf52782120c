//! Finds the first event on an arc. Knows nothing of what happens then.
//!
//! Bisection under interval bounds finds a window however short. Bounds cannot separate two quantities
//! that move together, as in `x > y` for twin cells. There the search falls back on following each
//! comparison that differs at the two ends of a short stretch.
//!
//! Mostly, though, an event is still due at the end of its arc. Secants then find where that starts, and bounds need
//! only show that nothing comes sooner.

use crate::arcs::ArcView;
use crate::kernels::events::{EventStatus, Events, Gaps};
use crate::wide::Real;
use hybc_ir::SIMULTANEOUS;
use std::ops::Range;

/// A short stretch is this share of the arc or of Δ, whichever is less.
const SHORT: f64 = 1.0 / 16.0;
/// How many undecided bounds it takes, within one short stretch, to give them up at their scale.
const UNDECIDED_ALLOWED: u32 = 200;
/// How many halvings may follow comparisons within one short stretch. More would be following rounding noise.
const FOLLOWED_ALLOWED: u32 = 2000;
/// After so many secants, the gaps are taken to be of no help.
const MOST_SECANTS: u32 = 24;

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
        let time = if search.at(from).is_due { from } else { search.first_on_arc(from, end)? };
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

    /// None is due at `from`.
    fn first_on_arc(&mut self, from: f64, to: f64) -> Option<f64> {
        let Some([before, after]) = self.edge(from, to) else { return self.first_after(from, to) };
        // Bounds are too coarse to clear the last moments, in which it is enough that no comparison changes.
        let near = (before - 0.25 * SIMULTANEOUS * before.greater(self.short)).greater(from);
        let clear_until = if self.at(near) == self.at(before) { near } else { before };
        let sooner = (from < clear_until).then(|| self.first_after(from, clear_until)).flatten();
        sooner.or((before <= self.limit).then_some(after))
    }

    /// Two neighbouring times, at the second of which an event is due. None unless one is due at `to`.
    fn edge(&mut self, from: f64, to: f64) -> Option<[f64; 2]> {
        let [mut at_start, mut at_end, mut latest] = [Gaps::default(); 3];
        let (true, at_end) = self.events.measure(self.arc, to, &mut at_end) else { return None };
        let gaps = [self.events.measure(self.arc, from, &mut at_start).1, at_end];
        let (mut ends, mut last_moved, mut nudge) = ([from, to], None, 0.0);
        for turn in 0.. {
            let [before, after] = ends;
            let (width, middle) = (after - before, before + 0.5 * (after - before));
            if self.is_resolved(before, after) {
                break;
            }
            let crossings = gaps[0].iter().zip(&*gaps[1]).map(|(first, last)| first / (first - last));
            let share = crossings.filter(|share| (0.0..=1.0).contains(share)).fold(f64::NAN, f64::min);
            // A secant that has converged must still get to the other side.
            nudge = (f64::EPSILON * after).greater(self.resolution).greater(nudge);
            let guess = before + share * width;
            let mut time = guess.greater(before + nudge).lesser(after - nudge);
            nudge *= if time == guess { 1.0 } else { 8.0 };
            if share.is_nan()
                || turn >= MOST_SECANTS
                || width < 2.0 * nudge
                || time <= before
                || time >= after
            {
                time = middle;
            }
            let (is_due, latest) = self.events.measure(self.arc, time, &mut latest);
            let moved = usize::from(is_due);
            // Anderson and Björck's rule keeps the other end from holding the secants back.
            for index in (0..latest.len()).filter(|_| last_moved == Some(moved)) {
                let factor = 1.0 - latest[index] / gaps[moved][index];
                gaps[1 - moved][index] *= if factor > 0.0 { factor } else { 0.5 };
            }
            gaps[moved].copy_from_slice(latest);
            (ends[moved], last_moved) = (time, Some(moved));
        }
        Some(ends)
    }

    fn is_resolved(&self, from: f64, to: f64) -> bool {
        let middle = from + 0.5 * (to - from);
        to - from <= self.resolution || middle <= from || middle >= to
    }

    /// The first event after `from`, up to and including `to`.
    fn first_after(&mut self, from: f64, to: f64) -> Option<f64> {
        if from > self.limit {
            return None;
        }
        let width = to - from;
        let middle = from + 0.5 * width;
        if self.is_resolved(from, to) {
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

//! Finds the first instant on an arc at which an urgent guard holds, an invariant breaks, or the flow
//! meets a discontinuity.
//!
//! Bisection under interval bounds finds a window however short. Bounds cannot separate two quantities
//! that move together, as in `x > y` for twin cells. There the search falls back on following each
//! comparison that differs at the two ends of a short stretch.

use super::Sampler;
use crate::Observer;
use crate::compile::Watch;
use crate::lanes::Real;
use crate::solver::SIMULTANEOUS;
use hybc_ir::is_true;

/// A short stretch is this share of the arc or of Δ, whichever is less.
const SHORT: f64 = 1.0 / 16.0;
/// How many undecided bounds it takes, within one short stretch, to give them up at their scale.
const PATIENCE: u32 = 200;

struct Search<'w> {
    watch: &'w Watch,
    lane: usize,
    /// Nothing that starts after this matters.
    limit: f64,
    short: f64,
    resolution: f64,
    patience: u32,
    /// Bounds have been given up on stretches up to this long, until they decide a longer one.
    blind: f64,
}

impl<O: Observer> Sampler<'_, O> {
    pub(super) fn first_event(&mut self, lane: usize) -> Option<f64> {
        let (start, end) = (self.solver.arcs.start[lane], self.solver.arcs.end[lane]);
        let scale = (end - start).lesser(self.grid.step());
        let limit = self.grid.time(self.end_step) * (1.0 + 4.0 * SIMULTANEOUS);
        let watch = self.dynamics.events.as_ref()?;
        let search = &mut Search {
            watch,
            lane,
            limit,
            short: SHORT * scale,
            resolution: f64::EPSILON * scale,
            patience: PATIENCE,
            blind: 0.0,
        };
        // What holds only within rounding of the start belongs to the start, which has been dealt with.
        let from = (start + 0.25 * SIMULTANEOUS * start.greater(scale)).lesser(end);
        let time = if self.events_at(search, from).0 { from } else { self.locate(search, from, end)? };
        let stop = self.solver.stop[lane];
        Some(if stop == end && time >= stop * (1.0 - SIMULTANEOUS) && self.events_at(search, stop).0 {
            stop
        } else {
            time
        })
    }

    /// The first event after `from`, up to and including `to`.
    fn locate(&mut self, search: &mut Search, from: f64, to: f64) -> Option<f64> {
        if from > search.limit {
            return None;
        }
        let middle = from + 0.5 * (to - from);
        if to - from <= search.resolution || middle <= from || middle >= to {
            // A guard such as `1 <= x <= 1` holds between two neighbouring times. Landing will tell.
            let after = self.events_at(search, to);
            return (after.0 || self.events_at(search, from) != after && self.may_be_due(search, from, to))
                .then_some(to);
        }
        let width = to - from;
        if !self.may_be_due(search, from, to) {
            search.blind = if width > 4.0 * search.blind { 0.0 } else { search.blind };
            return None;
        }
        let is_short = width <= search.short;
        if width <= search.blind {
            let (before, after) = (self.events_at(search, from), self.events_at(search, to));
            if before == after && !after.0 {
                return None;
            }
        }
        if is_short {
            search.patience -= 1;
            if search.patience == 0 {
                (search.blind, search.patience) =
                    ((16.0 * width.greater(search.blind)).lesser(search.short), PATIENCE);
            }
        }
        [(from, middle), (middle, to)].into_iter().find_map(|(from, to)| {
            search.patience = if is_short { search.patience } else { PATIENCE };
            self.locate(search, from, to)
        })
    }

    fn may_be_due(&mut self, Search { watch, lane, .. }: &Search, from: f64, to: f64) -> bool {
        self.solver.arcs.load_range(&mut self.machine, *lane, &watch.variables, from, to);
        self.machine.run_lane(&*watch.bounds, *lane, &mut self.outputs);
        is_true(self.outputs[0][*lane])
    }

    /// Whether an event is due, and a fingerprint of every comparison behind that.
    fn events_at(&mut self, Search { watch, lane, .. }: &Search, time: f64) -> (bool, u64) {
        self.solver.arcs.load_point(&mut self.machine, *lane, &watch.variables, time);
        self.machine.run_lane(&*watch.point, *lane, &mut self.outputs);
        let words = self.outputs[1..watch.point_outputs].iter();
        (
            is_true(self.outputs[0][*lane]),
            words.fold(0, |print, word| {
                crate::random::Key::default().at(print).bits() ^ word[*lane].to_bits()
            }),
        )
    }
}

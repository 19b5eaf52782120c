//! Takes lanes to times within their arcs.
//!
//! A jump in a large model reads few variables, and to evaluate all the others in one lane would cost more than a
//! step. So they are left until the next step, which does so for all lanes at once, with the same bits.

use crate::arcs::{Arcs, evaluate_all};
use crate::wide::{LANES, Wide, has_bit};

/// With no more variables than this, or more changes to one lane, there is nothing to gain.
const FEW: usize = 16;

#[derive(Default)]
pub struct Moves {
    /// The lanes whose state is still that at the end of their arc.
    pending: u64,
    times: Wide,
    /// By lane: the variables that have been given other values since.
    changes: [Vec<(usize, f64)>; LANES],
}

impl Moves {
    /// The arcs must be complete.
    #[inline]
    pub fn start(&mut self, lane: usize, time: f64, arcs: &Arcs, state: &mut [Wide]) {
        if state.len() <= FEW {
            return arcs.evaluate(lane, time, state);
        }
        self.pending |= 1 << lane;
        self.times[lane] = time;
        self.changes[lane].clear();
    }

    #[inline(always)]
    pub fn value(&self, lane: usize, variable: usize, arcs: &Arcs, state: &[Wide]) -> f64 {
        if !has_bit(self.pending, lane) {
            return state[variable][lane];
        }
        let changed = self.changes[lane].iter().rfind(|(own, _)| *own == variable);
        changed.map_or_else(|| arcs.value(lane, variable, self.times[lane]), |(_, value)| *value)
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, variable: usize, value: f64, arcs: &Arcs, state: &mut [Wide]) {
        if has_bit(self.pending, lane) && self.changes[lane].len() < FEW {
            return self.changes[lane].push((variable, value));
        }
        self.finish(arcs, state);
        state[variable][lane] = value;
    }

    /// Brings the whole `state` up to date.
    #[inline(always)]
    pub fn finish(&mut self, arcs: &Arcs, state: &mut [Wide]) {
        if self.pending == 0 {
            return;
        }
        let pending = std::mem::take(&mut self.pending);
        evaluate_all(arcs, &Wide::of_lanes(pending), &self.times, state);
        for (lane, changes) in self.changes.iter_mut().enumerate() {
            changes.drain(..).for_each(|(variable, value)| state[variable][lane] = value);
        }
    }
}

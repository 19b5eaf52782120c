//! Sets of observation numbers, stored as maximal runs.

use educe::Educe;
use std::collections::VecDeque;
use std::ops::Range;

/// Signed, so that a window can be subtracted before the result is clipped.
pub type Run = Range<i64>;

#[derive(Debug, Default, Educe)]
#[educe(Clone)]
pub struct Runs {
    /// In order. Nearly all changes are at one end or the other, where this is quicker than a tree.
    runs: VecDeque<Run>,
}

impl Runs {
    /// Adds `run`, and lists in `fresh` the pieces of it that were not there before.
    pub fn insert(&mut self, run: Run, fresh: &mut Vec<Run>) {
        if run.is_empty() {
            return;
        }
        let first = self.runs.partition_point(|known| known.end < run.start);
        let (mut merged, mut covered, mut touching) = (run.clone(), run.start, 0);
        for known in self.runs.range(first..).take_while(|known| known.start <= run.end) {
            if covered < known.start {
                fresh.push(covered..known.start);
            }
            covered = known.end;
            merged = merged.start.min(known.start)..merged.end.max(known.end);
            touching += 1;
        }
        if covered < run.end {
            fresh.push(covered..run.end);
        }
        if touching == 0 {
            return self.runs.insert(first, merged);
        }
        self.runs[first] = merged;
        if touching > 1 {
            self.runs.drain(first + 1..first + touching);
        }
    }

    /// The last run that starts at or before `position`.
    pub fn last_from(&self, position: i64) -> Option<Run> {
        self.runs.get(self.runs.partition_point(|run| run.start <= position).checked_sub(1)?).cloned()
    }

    pub fn containing(&self, position: i64) -> Option<Run> {
        self.last_from(position).filter(|run| position < run.end)
    }

    /// The parts of this set that lie in `within`.
    pub fn overlapping(&self, within: Run) -> impl Iterator<Item = Run> {
        let runs = self.runs.range(self.runs.partition_point(|run| run.end <= within.start)..);
        runs.map(move |run| within.start.max(run.start)..within.end.min(run.end))
            .take_while(|run| !run.is_empty())
    }

    pub fn forget_before(&mut self, position: i64) {
        while self.runs.pop_front_if(|run| run.end <= position).is_some() {}
    }

    pub fn len(&self) -> usize {
        self.runs.len()
    }
}

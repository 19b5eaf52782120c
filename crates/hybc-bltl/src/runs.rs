//! Sets of observation numbers, stored as maximal runs.

use std::collections::BTreeMap;
use std::ops::Range;

/// Signed, so that a window can be subtracted before the result is clipped.
pub type Run = Range<i64>;

#[derive(Clone, Debug, Default)]
pub struct Runs {
    end_by_start: BTreeMap<i64, i64>,
}

impl Runs {
    /// Adds `run`, and lists in `fresh` the pieces of it that were not there before.
    pub fn insert(&mut self, run: Run, fresh: &mut Vec<Run>) {
        if run.is_empty() {
            return;
        }
        let touching = self.last_from(run.start).filter(|before| before.end >= run.start);
        let Range { start, end: mut covered } = touching.unwrap_or(run.start..run.start);
        if covered >= run.end {
            return;
        }
        while let Some((&next_start, &next_end)) = self.end_by_start.range(start + 1..=run.end).next() {
            fresh.push(covered..next_start);
            covered = next_end;
            self.end_by_start.remove(&next_start);
        }
        if covered < run.end {
            fresh.push(covered..run.end);
        }
        self.end_by_start.insert(start, covered.max(run.end));
    }

    /// The last run that starts at or before `position`.
    pub fn last_from(&self, position: i64) -> Option<Run> {
        self.end_by_start.range(..=position).next_back().map(|(start, end)| *start..*end)
    }

    pub fn containing(&self, position: i64) -> Option<Run> {
        self.last_from(position).filter(|run| position < run.end)
    }

    /// The parts of this set that lie in `within`.
    pub fn overlapping(&self, within: Run) -> impl Iterator<Item = Run> {
        let first = self.containing(within.start).map_or(within.start, |run| run.start);
        let runs = self.end_by_start.range(first..within.end.max(first));
        runs.map(move |(start, end)| within.start.max(*start)..within.end.min(*end))
            .filter(|run| !run.is_empty())
    }

    pub fn forget_before(&mut self, position: i64) {
        while let Some(first) = self.end_by_start.first_entry().filter(|first| *first.get() <= position) {
            first.remove();
        }
    }

    pub fn len(&self) -> usize {
        self.end_by_start.len()
    }
}

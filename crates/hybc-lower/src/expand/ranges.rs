//! Runs loops, having first counted what they would expand to.

use super::Expander;
use crate::declarations::{MAX_VARIABLES, too_many_variables};
use crate::definitions::MAX_EXPANDED_NODES;
use hybc_syntax::tree::{LoopId, Loops};
use hybc_syntax::{Diagnostic, Span};
use std::ops::Range;

const MAX_REPETITIONS: usize = 1_000_000;
/// A loop is run to be counted, for its names, and for each kind of item in it.
const MAX_COPIES: usize = 8 * MAX_REPETITIONS;

#[derive(Default)]
pub struct Budget {
    /// For each loop, those directly in it that are sure to be reached.
    inner: Vec<Vec<LoopId>>,
    repetitions: usize,
    size: usize,
    variables: usize,
    /// Once there is one, every range is empty.
    pub refusal: Option<Diagnostic>,
}

impl Budget {
    pub fn new(loops: &Loops) -> Self {
        let mut inner = vec![Vec::new(); loops.all.len()];
        for (id, own) in loops.all.iter().enumerate().filter(|(_, own)| own.is_certain) {
            own.outer.into_iter().for_each(|outer| inner[outer].push(id));
        }
        Self { inner, ..Self::default() }
    }

    pub fn charge(&mut self, size: usize, span: Span) {
        self.size = self.size.saturating_add(size);
        if self.size > MAX_EXPANDED_NODES {
            self.refuse(span, "the model has more than 10,000,000 expression nodes once it is written out");
        }
    }

    fn too_many_repetitions(&mut self, span: Span) {
        self.refuse(span, "the loops repeat more than 1,000,000 times in all");
    }

    fn refuse(&mut self, span: Span, message: &str) {
        let hint = "that is the limit: shorten the ranges, or name a sum that many share with `let`";
        self.refusal.get_or_insert_with(|| Diagnostic::error(message, span).hint(hint));
    }
}

impl<'t> Expander<'t> {
    /// Counts every `for` that is sure to be reached, before any is expanded.
    pub fn count_loops(&mut self) {
        for (id, own) in self.parsed.tree.loops.all.iter().enumerate() {
            if own.outer.is_none() && own.is_certain && !own.is_aggregate {
                self.count(id, 0);
            }
        }
    }

    /// An innermost loop is counted without being run.
    fn count(&mut self, id: LoopId, copy: u32) {
        let own = &self.parsed.tree.loops.all[id];
        let Some(values) = self.range(id, copy) else { return };
        let (times, budget) = (values.clone().count(), &mut self.budget);
        budget.variables += times * own.variables;
        if budget.variables > MAX_VARIABLES {
            budget.refusal.get_or_insert_with(|| too_many_variables(own.span()));
        }
        budget.repetitions += times;
        if budget.repetitions > MAX_REPETITIONS {
            budget.too_many_repetitions(own.span());
        }
        budget.charge(times * own.size, own.span());
        let inner = budget.inner[id].clone();
        for value in values.take_while(|_| !inner.is_empty()) {
            if self.budget.refusal.is_some() || self.has_gaps {
                return;
            }
            let copy = self.copies.add(copy, own.index.span, value);
            inner.iter().for_each(|inner| self.count(*inner, copy));
        }
    }

    /// None after a mistake.
    fn range(&mut self, id: LoopId, copy: u32) -> Option<Range<i64>> {
        let own = &self.parsed.tree.loops.all[id];
        if self.budget.refusal.is_some() {
            return None;
        }
        let ends = [own.low, own.high].map(|end| self.whole_number(end.root, copy, "the end of a range"));
        let [Some(low), Some(high)] = ends else {
            self.has_gaps |= !own.is_aggregate;
            return None;
        };
        if high - low >= MAX_REPETITIONS as i64 || self.copies.count() > MAX_COPIES {
            self.budget.too_many_repetitions(own.span());
            return None;
        }
        Some(low..high + 1)
    }

    /// The copies of a loop's text, where it stands in `copy`. None after a mistake.
    pub fn run(&mut self, id: LoopId, copy: u32) -> Option<Vec<u32>> {
        let own = &self.parsed.tree.loops.all[id];
        if !own.is_certain || own.is_aggregate && own.outer.is_none() {
            self.count(id, copy);
        }
        Some(self.range(id, copy)?.map(|value| self.copies.add(copy, own.index.span, value)).collect())
    }

    /// Hands `visit` each item with each copy that loops make of it, in the order of the text written out.
    /// The list itself stands in `copy` of the loop `within`, and `start` says where an item is.
    pub fn repeat<'i, T>(
        &mut self,
        items: &'i [T],
        start: fn(&T) -> usize,
        (within, copy): (Option<LoopId>, u32),
        visit: &mut dyn FnMut(&mut Self, &'i T, u32),
    ) {
        let loops = &self.parsed.tree.loops;
        let next_loop = |item: &T| {
            let around = std::iter::successors(loops.at(start(item)), |id| loops.all[*id].outer);
            around.take_while(|id| Some(*id) != within).last()
        };
        for group in items.chunk_by(|one, other| next_loop(one) == next_loop(other)) {
            match next_loop(&group[0]) {
                None => group.iter().for_each(|item| visit(self, item, copy)),
                Some(id) => {
                    for copy in self.run(id, copy).unwrap_or_default() {
                        self.repeat(group, start, (Some(id), copy), visit);
                    }
                }
            }
        }
    }
}

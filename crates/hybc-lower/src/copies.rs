//! The copies that loops make of their text: which values of the indices each is for, and their order.

use crate::sources::Sources;
use hybc_syntax::{Diagnostic, Span};
use rustc_hash::FxHashMap;

/// One repetition of one loop.
#[derive(Clone, Copy, Debug)]
struct Repetition {
    /// The copy that the loop itself stands in.
    outer: u32,
    /// Where the loop names its index.
    index: Span,
    value: i64,
}

/// `Span::copy` counts these from 1.
#[derive(Clone, Debug, Default)]
pub struct Copies(Vec<Repetition>);

impl Copies {
    pub fn add(&mut self, outer: u32, index: Span, value: i64) -> u32 {
        self.0.push(Repetition { outer, index, value });
        self.0.len() as u32
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// From the innermost loop outwards.
    fn chain(&self, copy: u32) -> impl Iterator<Item = Repetition> {
        let get = |copy: u32| Some(self.0[copy.checked_sub(1)? as usize]);
        std::iter::successors(get(copy), move |inner| get(inner.outer))
    }

    pub fn value(&self, copy: u32, index: Span) -> Option<i64> {
        self.chain(copy).find(|own| own.index == index).map(|own| own.value)
    }

    /// Sorts spans as they would be with every loop written out.
    pub fn order(&self, span: Span) -> Vec<(usize, i64)> {
        let loops = self.chain(span.copy).map(|own| (own.index.start, own.value));
        let mut key: Vec<_> = [(span.start, 0)].into_iter().chain(loops).collect();
        key.reverse();
        key
    }
}

impl Sources {
    /// Such as `i = 2, j = 1`. None outside loops.
    pub fn indices_at(&self, span: Span) -> Option<String> {
        let mut values: Vec<_> = self
            .copies
            .chain(span.copy)
            .map(|own| format!("{} = {}", self.text(own.index), own.value))
            .collect();
        values.reverse();
        (!values.is_empty()).then(|| values.join(", "))
    }

    /// Keeps what is found in a loop for the first values alone, and names them.
    pub fn report_once(&self, diagnostics: &mut Vec<Diagnostic>) {
        // The copies of one mistake differ only in their numbers.
        let mistake = |found: &Diagnostic, span: Span| {
            (
                span.in_copy(0),
                found.message.chars().filter(|letter| letter.is_alphabetic()).collect::<String>(),
            )
        };
        let mut first = FxHashMap::default();
        for found in diagnostics.iter() {
            if let Some(span) = found.span.filter(|span| span.copy != 0) {
                let earliest = first.entry(mistake(found, span)).or_insert(span);
                *earliest = std::cmp::min_by_key(*earliest, span, |span| self.copies.order(*span));
            }
        }
        diagnostics.retain_mut(|found| {
            let Some(span) = found.span.filter(|span| span.copy != 0) else { return true };
            let is_first = first[&mistake(found, span)] == span;
            if is_first && let Some(indices) = self.indices_at(span) {
                found.message += &format!(", where {indices}");
                found.span = Some(span.in_copy(0));
                found.related.take_if(|(other, _)| other.start == span.start);
            }
            is_first
        });
    }
}

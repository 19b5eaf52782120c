//! Builds loops and aggregates.
//!
//! What a loop holds stays in the list that it would be in without the loop. Its place in the text tells which
//! loops it is in, so one mechanism repeats every kind of item.

use crate::Span;
use crate::builder::{Builder, Pair, Parts};
use crate::tree::{Expression, Name, NodeKind};
use hybc_grammar::Rule;

const MAX_DEPTH: usize = 32;
const FORM: &str = "write `for i in 1..N { … }`, or `sum(i in 1..N: u[i])`";

pub type LoopId = usize;

/// One index and its range, of a `for` or an aggregate. Several ranges make loops within loops.
#[derive(Clone, Debug)]
pub struct Loop {
    pub index: Name,
    pub mentions: Vec<Span>,
    pub low: Expression,
    pub high: Expression,
    pub outer: Option<LoopId>,
    pub is_aggregate: bool,
    /// It is reached whenever its surroundings are: no condition or scenario decides that.
    pub is_certain: bool,
    /// How many nodes, names and items one repetition holds, those of inner loops apart.
    pub size: usize,
    pub variables: usize,
}

impl Loop {
    pub fn span(&self) -> Span {
        self.index.span.to(self.high.span)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fold {
    Sum,
    Product,
    Min,
    Max,
    All,
    Any,
}

#[derive(Clone, Debug, Default)]
pub struct Loops {
    /// Each after the one that it is in.
    pub all: Vec<Loop>,
    /// The positions at which the innermost `for` changes, rising.
    borders: Vec<(usize, Option<LoopId>)>,
}

impl Loops {
    /// The innermost `for` whose braces hold this position.
    pub fn at(&self, position: usize) -> Option<LoopId> {
        self.borders[..self.borders.partition_point(|(border, _)| *border <= position)].last()?.1
    }
}

pub fn is_loop(rule: Rule) -> bool {
    use Rule::*;
    matches!(
        rule,
        repeated_declarations
            | repeated_members
            | repeated_body
            | repeated_branches
            | repeated_entries
            | repeated_knots
    )
}

impl<'t> Builder<'t> {
    /// Hands the block of a `for` to `read`, with the indices in scope.
    pub fn repeated(&mut self, pair: Pair<'t>, read: impl FnOnce(&mut Self, Pair<'t>)) {
        let (text, outer) = (pair.as_str(), self.open_loops.len());
        let mut parts = Parts::after_keyword(pair);
        let (is_sound, position) = (self.open_ranges(&mut parts, false), parts.end());
        match parts.next().filter(|_| is_sound) {
            Some(block) => {
                let span = self.span(&block);
                self.tree.loops.borders.push((span.start, self.open_loops.last().copied()));
                read(self, block);
                self.tree.loops.borders.push((span.end, self.open_loops[..outer].last().copied()));
            }
            None => {
                if is_sound {
                    self.missing(position, "`{`", FORM);
                }
                self.tree.skipped.push(text.to_owned());
            }
        }
        self.open_loops.truncate(outer);
    }

    pub fn aggregate(&mut self, pair: Pair<'t>) -> NodeKind {
        let outer = self.open_loops.len();
        let mut parts = Parts::of(pair);
        let fold = match parts.next().map(|word| word.as_str()) {
            Some("sum") => Fold::Sum,
            Some("product") => Fold::Product,
            Some("min") => Fold::Min,
            Some("max") => Fold::Max,
            Some("all") => Fold::All,
            _ => Fold::Any,
        };
        let has_term = self.open_ranges(&mut parts, true)
            && self.require(&mut parts, Rule::colon, "`:`", FORM).is_some();
        let term = has_term.then(|| self.expression(&mut parts).root);
        let loops = self.open_loops.split_off(outer);
        term.filter(|_| self.close_paren(&mut parts))
            .map_or(NodeKind::Error, |term| NodeKind::Aggregate(fold, loops, term))
    }

    /// False after a mistake.
    fn open_ranges(&mut self, outer: &mut Parts<'t>, is_aggregate: bool) -> bool {
        while let Some(range) = outer.accept(Rule::index_range) {
            let mut parts = Parts::of(range);
            let Some(index) = parts.next().map(|word| self.bare_name(&word)) else { return false };
            if self.open_loops.len() == MAX_DEPTH {
                let message = format!("loops are nested more than {MAX_DEPTH} deep");
                self.slip(message, index.span, "that is the limit: name the inner sums with `let`");
                return false;
            }
            parts.accept(Rule::kw_in);
            let low = self.expression(&mut parts);
            let position = parts.end();
            if !parts.has(Rule::dots) || !self.text[..parts.end()].ends_with("..") {
                self.missing(position, "`..`", FORM);
                return false;
            }
            let high = self.expression(&mut parts);
            let outer = self.open_loops.last().copied();
            self.open_loops.push(self.tree.loops.all.len());
            self.tree.loops.all.push(Loop {
                index,
                mentions: Vec::new(),
                low,
                high,
                outer,
                is_aggregate,
                is_certain: true,
                size: 0,
                variables: 0,
            });
        }
        true
    }

    pub fn innermost_loop(&mut self) -> Option<&mut Loop> {
        Some(&mut self.tree.loops.all[*self.open_loops.last()?])
    }

    /// Counts towards the size of the loop that is being read.
    pub fn grow(&mut self, size: usize) {
        if let Some(own) = self.innermost_loop() {
            own.size += size;
        }
    }

    /// Notes that the loops from `start` on may never be reached.
    pub fn doubt_loops_from(&mut self, start: usize) {
        let outer = self.open_loops.last().copied();
        let later = self.tree.loops.all.iter_mut().rev().take_while(|own| own.index.span.start >= start);
        later.filter(|own| own.outer == outer).for_each(|own| own.is_certain = false);
    }

    /// The loop whose index this operand is. The innermost prevails.
    pub fn index_named(&mut self, pair: &Pair) -> Option<LoopId> {
        let span = self.span(pair);
        let loops = &mut self.tree.loops.all;
        let found = *self.open_loops.iter().rfind(|own| loops[**own].index.text == pair.as_str())?;
        loops[found].mentions.push(span);
        Some(found)
    }
}

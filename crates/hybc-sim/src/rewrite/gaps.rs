//! Lets a trajectory land exactly on a threshold such as `n / V <= 0.7`, where no variable can be set to it.
//!
//! Such a comparison becomes one of its *gap*, the difference of its sides, with an *offset*. The offset is
//! 0, or the rounding error by which the gap last overshot.

use crate::machine::Hidden;
use hybc_ir::{Expr, Graph, Node, Symbol};
use rustc_hash::FxHashMap;

pub struct Gaps {
    /// The offsets are the last hidden values to be added.
    pub hidden: Hidden,
    numbers: FxHashMap<[Expr; 2], usize>,
    pub all: Vec<Gap>,
}

pub struct Gap {
    pub difference: Expr,
    /// One of the two sides, to judge the size of the difference by.
    pub scale: Expr,
    pub offset: Symbol,
}

impl Gaps {
    pub fn new(hidden: Hidden) -> Self {
        Self { hidden, numbers: FxHashMap::default(), all: Vec::new() }
    }

    /// What to compare in place of `a` and `b`.
    pub fn sides(&mut self, graph: &mut Graph, a: Expr, b: Expr) -> [Expr; 2] {
        if [a, b].iter().any(|side| matches!(graph.node(*side), Node::Symbol(Symbol::Flowing(_)))) {
            return [a, b];
        }
        let pair = [a.min(b), a.max(b)];
        let gap = graph.subtract(pair[0], pair[1]);
        let number = *self.numbers.entry(pair).or_insert_with(|| {
            self.all.push(Gap { difference: gap, scale: a, offset: self.hidden.add() });
            self.all.len() - 1
        });
        let offset = graph.symbol(self.all[number].offset);
        if a == pair[0] { [gap, offset] } else { [offset, gap] }
    }
}

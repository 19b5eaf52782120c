//! Lets a trajectory land exactly on a threshold such as `n / V <= 0.7`, where no variable can be set to it.
//!
//! Such a comparison becomes one of its *gap*, the difference of its sides, with an *offset*. The offset is
//! 0, or the rounding error by which the gap last overshot.

use hybc_ir::{Expr, Graph, Model, Node, Symbol};
use rustc_hash::FxHashMap;

pub struct Gaps {
    /// Offsets are held like the model's own variables, after them.
    first_offset: usize,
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
    pub fn new(model: &Model) -> Self {
        let first_offset = model.variables.len() - model.equations.len();
        Self { first_offset, numbers: FxHashMap::default(), all: Vec::new() }
    }

    /// What to compare in place of `a` and `b`.
    pub fn sides(&mut self, graph: &mut Graph, a: Expr, b: Expr) -> [Expr; 2] {
        if [a, b].iter().any(|side| matches!(graph.node(*side), Node::Symbol(Symbol::Flowing(_)))) {
            return [a, b];
        }
        let pair = [a.min(b), a.max(b)];
        let gap = graph.subtract(pair[0], pair[1]);
        let number = *self.numbers.entry(pair).or_insert_with(|| {
            let number = self.all.len();
            let offset = Symbol::Held((self.first_offset + number) as u32);
            self.all.push(Gap { difference: gap, scale: a, offset });
            number
        });
        let offset = graph.symbol(self.all[number].offset);
        if a == pair[0] { [gap, offset] } else { [offset, gap] }
    }
}

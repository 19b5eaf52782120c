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
    /// For each: the gap, and one of its sides as a scale.
    pub outputs: Vec<Expr>,
}

impl Gaps {
    pub fn new(model: &Model) -> Self {
        let first_offset = model.variables.len() - model.equations.len();
        Self { first_offset, numbers: FxHashMap::default(), outputs: Vec::new() }
    }

    pub fn count(&self) -> usize {
        self.numbers.len()
    }

    /// What to compare in place of `a` and `b`.
    pub fn sides(&mut self, graph: &mut Graph, a: Expr, b: Expr) -> [Expr; 2] {
        if [a, b].iter().any(|side| matches!(graph.node(*side), Node::Symbol(Symbol::Flowing(_)))) {
            return [a, b];
        }
        let (pair, next) = ([a.min(b), a.max(b)], self.count());
        let gap = graph.subtract(pair[0], pair[1]);
        let number = *self.numbers.entry(pair).or_insert_with(|| {
            self.outputs.extend([gap, a]);
            next
        });
        let offset = graph.symbol(Symbol::Held((self.first_offset + number) as u32));
        if a == pair[0] { [gap, offset] } else { [offset, gap] }
    }
}

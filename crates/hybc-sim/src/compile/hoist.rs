//! Moves what changes rarely out of the kernels that run at every solver step.

use crate::machine::Layout;
use hybc_ir::{Expr, Graph, Node, Pace, Program, Unary};
use rustc_hash::FxHashMap;

pub struct Hoisted {
    layout: Layout,
    /// Those that last for a trajectory, then those that last for a segment.
    expressions: Vec<Expr>,
    constants: usize,
    slots: FxHashMap<Expr, usize>,
}

impl Hoisted {
    /// Gives slots to the next stop and the rivals (`leading`), and to the largest slow parts of `roots`. Every frozen value in those or
    /// in `rates` gets one too, since it cannot be computed again later.
    pub fn new(graph: &Graph, layout: &Layout, leading: [Expr; 2], roots: &[Expr], rates: &[Expr]) -> Self {
        let frozen = graph
            .walk(&[roots, rates].concat(), |_| false)
            .into_iter()
            .filter(|expr| matches!(graph.node(*expr), Node::Unary(Unary::Frozen, _)));
        let mut slow = frontier(graph, roots, Pace::PerSegment);
        slow.extend(frozen);
        slow.sort_unstable();
        slow.dedup();
        let mut expressions = frontier(graph, &[&slow[..], &leading].concat(), Pace::PerTrajectory);
        let constants = expressions.len();
        expressions.extend(leading);
        expressions.extend(slow.into_iter().filter(|expr| graph.pace(*expr) == Pace::PerSegment));
        let slots = expressions
            .iter()
            .enumerate()
            .filter(|(index, _)| !(constants..constants + leading.len()).contains(index))
            .map(|(index, expr)| (*expr, layout.hoisted + index))
            .collect();
        Self { layout: *layout, expressions, constants, slots }
    }

    /// The first slot of those that last for a segment.
    pub fn next_stop(&self) -> usize {
        self.layout.hoisted + self.constants
    }

    /// Holds false only while no two stochastic transitions can be enabled together.
    pub fn rivals(&self) -> usize {
        self.next_stop() + 1
    }

    pub fn end(&self) -> usize {
        self.layout.hoisted + self.expressions.len()
    }

    pub fn expressions(&self) -> &[Expr] {
        &self.expressions
    }

    pub fn expression(&self, slot: usize) -> Option<Expr> {
        self.expressions.get(slot.checked_sub(self.layout.hoisted)?).copied()
    }

    pub fn program(&self, graph: &Graph, outputs: &[Expr]) -> Program {
        self.program_below(graph, outputs, self.end())
    }

    pub fn constants_program(&self, graph: &Graph) -> Program {
        self.layout.program(graph, &self.expressions[..self.constants])
    }

    pub fn refresh_program(&self, graph: &Graph) -> Program {
        self.program_below(graph, &self.expressions[self.constants..], self.next_stop())
    }

    fn program_below(&self, graph: &Graph, outputs: &[Expr], end: usize) -> Program {
        graph.program(outputs, |expr, node| {
            self.layout.slot_of(node).or_else(|| self.slots.get(&expr).copied().filter(|slot| *slot < end))
        })
    }
}

/// The largest operations under `roots` that change no faster than `pace`.
fn frontier(graph: &Graph, roots: &[Expr], pace: Pace) -> Vec<Expr> {
    let slow = |expr| graph.pace(expr) <= pace;
    graph.walk(roots, slow).into_iter().filter(|expr| slow(*expr) && !graph.node(*expr).is_leaf()).collect()
}

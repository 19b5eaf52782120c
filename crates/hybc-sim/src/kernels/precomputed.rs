//! Moves what changes rarely out of the kernels that run at every step of the integrator.

use super::compiler::Compiler;
use crate::arcs::ArcView;
use crate::machine::{Inputs, LaneKernel, Machine, Slot};
use hybc_ir::{Expr, Graph, Node, Pace, Unary, is_true};

/// Values that last for a segment, and that the sampler itself reads.
#[derive(Clone, Copy)]
pub struct SegmentFacts<T> {
    /// The next time that something compares `time` with.
    pub next_stop: T,
    /// False only while no two stochastic transitions can be enabled together.
    pub guards_may_overlap: T,
}

pub struct Precomputed {
    /// What depends on parameters alone, and its first slot.
    per_trajectory: (LaneKernel, Slot),
    per_segment: (LaneKernel, Slot),
    facts: SegmentFacts<Slot>,
    /// What each slot holds.
    pub contents: Vec<(Slot, Expr)>,
}

impl Precomputed {
    /// Gives slots to the `facts` and to the largest slow parts of `roots`, and tells the compiler of them.
    /// Every frozen value in those or in `rates` gets one too, since it cannot be computed again later.
    pub fn compile(
        compiler: &mut Compiler,
        facts: SegmentFacts<Expr>,
        roots: &[Expr],
        rates: &[Expr],
    ) -> Self {
        let graph = &compiler.graph;
        let frozen = graph
            .walk(&[roots, rates].concat(), |_| false)
            .into_iter()
            .filter(|expr| matches!(graph.node(*expr), Node::Unary(Unary::Frozen, _)));
        let mut slow = largest_slow_parts(graph, roots, Pace::PerSegment);
        slow.extend(frozen);
        slow.sort_unstable();
        slow.dedup();
        let fact_list = [facts.next_stop, facts.guards_may_overlap];
        let constants = largest_slow_parts(graph, &[&slow[..], &fact_list].concat(), Pace::PerTrajectory);
        slow.retain(|expr| graph.pace(*expr) == Pace::PerSegment);

        let layout = compiler.layout;
        let mut contents = Vec::new();
        let mut place = |expr| {
            let slot = layout.precomputed(contents.len());
            contents.push((slot, expr));
            slot
        };
        let per_trajectory = (compiler.for_one_lane("constants", &constants), layout.precomputed(0));
        compiler.precomputed.extend(constants.iter().map(|expr| (*expr, place(*expr))));
        let [next_stop, guards_may_overlap] = fact_list.map(&mut place);
        let per_segment = (compiler.for_one_lane("refresh", &[&fact_list, &slow[..]].concat()), next_stop);
        compiler.precomputed.extend(slow.iter().map(|expr| (*expr, place(*expr))));
        Self { per_trajectory, per_segment, facts: SegmentFacts { next_stop, guards_may_overlap }, contents }
    }

    pub fn start_trajectory(&self, parameters: Inputs) {
        parameters.fill(&self.per_trajectory.0, self.per_trajectory.1);
    }

    #[inline(always)]
    pub fn start_segment(&self, present: Inputs) {
        present.fill(&self.per_segment.0, self.per_segment.1);
    }

    #[inline(always)]
    pub fn next_stop(&self, machine: &Machine, lane: usize) -> f64 {
        machine.get(self.facts.next_stop, lane)
    }

    #[inline(always)]
    pub fn guards_may_overlap(&self, arc: &ArcView) -> bool {
        is_true(arc.get(self.facts.guards_may_overlap))
    }
}

/// The largest operations under `roots` that change no faster than `pace`.
fn largest_slow_parts(graph: &Graph, roots: &[Expr], pace: Pace) -> Vec<Expr> {
    let slow = |expr| graph.pace(expr) <= pace;
    graph.walk(roots, slow).into_iter().filter(|expr| slow(*expr) && !graph.node(*expr).is_leaf()).collect()
}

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

/// What is to get slots. It gets them in two stages, since what runs between two jumps of one instant may read only
/// the constants.
pub struct SlowParts {
    facts: SegmentFacts<Expr>,
    constants: Vec<Expr>,
    per_segment: Vec<Expr>,
}

/// After the first stage.
pub struct Constants {
    parts: SlowParts,
    kernel: LaneKernel,
}

impl SlowParts {
    /// The `facts`, the largest slow parts of `roots`, and the constants in those and in `at_jumps`. Every frozen value
    /// in `roots` or in `rates` is among them too, since it cannot be computed again later.
    pub fn of(
        graph: &Graph,
        facts: SegmentFacts<Expr>,
        roots: &[Expr],
        rates: &[Expr],
        at_jumps: &[Expr],
    ) -> Self {
        let frozen = graph
            .walk(&[roots, rates].concat(), |_| false)
            .into_iter()
            .filter(|expr| matches!(graph.node(*expr), Node::Unary(Unary::Frozen, _)));
        let mut slow = largest_slow_parts(graph, roots, Pace::PerSegment);
        slow.extend(frozen);
        slow.sort_unstable();
        slow.dedup();
        let all = [&slow[..], &[facts.next_stop, facts.guards_may_overlap], at_jumps].concat();
        let constants = largest_slow_parts(graph, &all, Pace::PerTrajectory);
        slow.retain(|expr| graph.pace(*expr) == Pace::PerSegment);
        Self { facts, constants, per_segment: slow }
    }

    /// Tells the compiler of their slots.
    pub fn compile_constants(self, compiler: &mut Compiler) -> Constants {
        let (kernel, layout) = (compiler.for_one_lane("constants", &self.constants), compiler.layout);
        compiler
            .precomputed
            .extend(self.constants.iter().zip(0..).map(|(expr, number)| (*expr, layout.precomputed(number))));
        Constants { parts: self, kernel }
    }
}

impl Constants {
    /// Tells the compiler of the other slots.
    pub fn compile_rest(self, compiler: &mut Compiler) -> Precomputed {
        let (SlowParts { facts, constants, per_segment }, layout) = (self.parts, compiler.layout);
        let refreshed = [&[facts.next_stop, facts.guards_may_overlap], &per_segment[..]].concat();
        let contents: Vec<_> = (0..)
            .map(|number| layout.precomputed(number))
            .zip(constants.iter().chain(&refreshed).copied())
            .collect();
        let [next_stop, guards_may_overlap] = [0, 1].map(|fact| contents[constants.len() + fact].0);
        let refresh = compiler.for_one_lane("refresh", &refreshed);
        compiler
            .precomputed
            .extend(contents[constants.len() + 2..].iter().map(|(slot, expr)| (*expr, *slot)));
        Precomputed {
            per_trajectory: (self.kernel, layout.precomputed(0)),
            per_segment: (refresh, next_stop),
            facts: SegmentFacts { next_stop, guards_may_overlap },
            contents,
        }
    }
}

impl Precomputed {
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

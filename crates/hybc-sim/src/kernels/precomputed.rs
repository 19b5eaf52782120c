//! Moves what changes rarely out of the kernels that run at every step of the integrator.

use super::compiler::Compiler;
use super::sheet::Sheet;
use crate::arcs::ArcView;
use crate::backend::Interpreter;
use crate::machine::{Inputs, LaneKernel, Machine, Slot};
use hybc_ir::{Expr, Graph, Node, Pace, Symbol, Unary, is_true};
use rustc_hash::FxHashSet;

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
    /// In a large model, those that read only modes, held variables and parameters are left to this.
    touched: Option<Touched>,
    /// What each slot holds.
    pub contents: Vec<(Slot, Expr)>,
}

struct Touched {
    sheet: Sheet,
    /// By cell.
    slots: Vec<Slot>,
    /// By slot: the groups of cells that read it.
    readers: Vec<Vec<usize>>,
}

/// With fewer values than this, it is quicker to compute them all in native code than to keep track of them.
const MANY_VALUES: usize = 300;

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
        let (always, touched) = by_upkeep(&compiler.graph, per_segment);
        let refreshed = [&[facts.next_stop, facts.guards_may_overlap], &always[..]].concat();
        let all = constants.iter().chain(&refreshed).chain(&touched).copied();
        let contents: Vec<_> = (0..).map(|number| layout.precomputed(number)).zip(all).collect();
        let [next_stop, guards_may_overlap] = [0, 1].map(|fact| contents[constants.len() + fact].0);
        let refresh = compiler.for_one_lane("refresh", &refreshed);
        let touched = (!touched.is_empty()).then(|| {
            let sheet = Sheet::compile(compiler, &Interpreter, "refresh", &touched);
            let mut readers = vec![Vec::new(); layout.precomputed(0).number()];
            sheet.readers().for_each(|(slot, group)| readers[slot.number()].push(group));
            Touched {
                sheet,
                slots: contents[contents.len() - touched.len()..].iter().map(|(slot, _)| *slot).collect(),
                readers,
            }
        });
        compiler
            .precomputed
            .extend(contents[constants.len() + 2..].iter().map(|(slot, expr)| (*expr, *slot)));
        Precomputed {
            per_trajectory: (self.kernel, layout.precomputed(0)),
            per_segment: (refresh, next_stop),
            facts: SegmentFacts { next_stop, guards_may_overlap },
            touched,
            contents,
        }
    }
}

/// Those that each segment computes, and those that only the jumps which touch them do.
fn by_upkeep(graph: &Graph, values: Vec<Expr>) -> (Vec<Expr>, Vec<Expr>) {
    let mut changes_unannounced = FxHashSet::default();
    for expr in graph.walk(&values, |_| false) {
        let is_announced = match graph.node(expr) {
            Node::Symbol(symbol) => {
                matches!(symbol, Symbol::Parameter(_) | Symbol::Mode(_) | Symbol::Held(_))
            }
            node => node.operands().all(|operand| !changes_unannounced.contains(&operand)),
        };
        changes_unannounced.extend((!is_announced).then_some(expr));
    }
    let (always, touched): (Vec<_>, Vec<_>) =
        values.iter().partition(|expr| changes_unannounced.contains(expr));
    if touched.len() < MANY_VALUES { (values, Vec::new()) } else { (always, touched) }
}

impl Precomputed {
    pub fn start_trajectory(&self, parameters: Inputs) {
        parameters.fill(&self.per_trajectory.0, self.per_trajectory.1);
    }

    /// For a new trajectory.
    pub fn touch_all(&self, machine: &mut Machine) {
        self.touched.iter().for_each(|touched| touched.sheet.mark_all(&mut machine.stale));
    }

    /// A jump has written to this slot.
    #[inline(always)]
    pub fn touch(&self, machine: &mut Machine, slot: Slot) {
        if let Some(touched) = &self.touched {
            touched.readers[slot.number()].iter().for_each(|group| machine.stale.insert(*group));
        }
    }

    /// Goes before `start_segment`.
    #[inline(always)]
    pub fn refresh_touched(&self, machine: &mut Machine, lane: usize) {
        let Some(Touched { sheet, slots, .. }) = &self.touched else { return };
        while let Some(group) = machine.stale.pop_first() {
            let values: Vec<_> = sheet.compute(group, Inputs::filled(machine, lane)).collect();
            values.into_iter().for_each(|(cell, value)| machine.set(slots[cell], lane, value));
        }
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

//! How far the comparisons behind events are from their thresholds, so that a trajectory can land on them.

use super::compiler::Compiler;
use crate::machine::{Inputs, LaneKernel, Slot};
use crate::rewrite::gaps::Gap;
use hybc_ir::{Expr, Graph, Node, Program, Symbol};

/// One comparison at one point.
#[derive(Clone, Copy)]
pub struct Distance {
    /// One side less the other.
    pub difference: f64,
    /// One of the sides. Where the other is a plain variable, it is that variable's threshold.
    pub side: f64,
}

fn collect_distances(mut numbers: impl Iterator<Item = f64>, distances: &mut Vec<Distance>) {
    distances.clear();
    distances
        .extend(std::iter::from_fn(|| Some(Distance { difference: numbers.next()?, side: numbers.next()? })));
}

/// The comparisons of a plain variable with something else.
pub struct VariableThresholds {
    /// One for each comparison.
    pub variables: Vec<usize>,
    program: Program,
}

/// The expressions behind [`VariableThresholds`].
pub struct ThresholdOutputs {
    variables: Vec<usize>,
    pub outputs: Vec<Expr>,
}

impl VariableThresholds {
    pub fn outputs(graph: &mut Graph, conditions: &[Expr]) -> ThresholdOutputs {
        let as_variable = |side, threshold| match graph.node(side) {
            Node::Symbol(Symbol::Flowing(variable)) => Some((variable as usize, side, threshold)),
            _ => None,
        };
        // Of two variables it is always the same one that moves, or they would trade places.
        let plain_side = |expr| match graph.node(expr) {
            Node::Binary(operator, a, b) if operator.is_comparison() => {
                as_variable(a.min(b), a.max(b)).or(as_variable(a.max(b), a.min(b)))
            }
            _ => None,
        };
        let mut sides: Vec<_> =
            graph.walk(conditions, |expr| !graph.flows(expr)).into_iter().filter_map(plain_side).collect();
        sides.sort_unstable();
        sides.dedup();
        let outputs = sides
            .iter()
            .flat_map(|(_, side, threshold)| [graph.subtract(*side, *threshold), *threshold])
            .collect();
        ThresholdOutputs { variables: sides.into_iter().map(|(variable, ..)| variable).collect(), outputs }
    }

    /// None if there is no such comparison.
    pub fn compile(
        compiler: &Compiler,
        ThresholdOutputs { variables, outputs }: ThresholdOutputs,
    ) -> Option<Self> {
        (!variables.is_empty()).then(|| Self { variables, program: compiler.program(&outputs) })
    }

    pub fn at(&self, point: Inputs, distances: &mut Vec<Distance>) {
        collect_distances(point.interpret(&self.program), distances);
    }
}

/// The other comparisons, each of which has an offset.
pub struct GapKernel {
    pub offsets: Vec<Slot>,
    kernel: LaneKernel,
}

impl GapKernel {
    pub fn outputs(gaps: &[Gap]) -> Vec<Expr> {
        gaps.iter().flat_map(|gap| [gap.difference, gap.scale]).collect()
    }

    /// None if there is no such comparison.
    pub fn compile(compiler: &Compiler, gaps: &[Gap]) -> Option<Self> {
        (!gaps.is_empty()).then(|| Self {
            offsets: gaps.iter().map(|gap| compiler.layout.slot(gap.offset)).collect(),
            kernel: compiler.for_one_lane("gaps", &Self::outputs(gaps)),
        })
    }

    pub fn at(&self, point: Inputs, distances: &mut Vec<Distance>) {
        collect_distances(point.run(&self.kernel).numbers(), distances);
    }
}

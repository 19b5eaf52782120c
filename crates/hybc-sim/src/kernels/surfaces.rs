//! How the state lies to each surface that it may slide on.

use super::compiler::Compiler;
use crate::machine::{Inputs, LaneKernel, Slot};
use crate::rewrite::segments::{Reader, Segments};
use crate::rewrite::sliding::Family;
use hybc_ir::{Errors, Expr, Graph, Node, Symbol};
use std::ops::Range;

pub struct Surfaces {
    kernel: LaneKernel,
    /// By family: the numbers of its members.
    pub families: Vec<Range<usize>>,
    /// By family: the same for those that exclude each other.
    pub exclusions: Vec<Option<usize>>,
    /// By member.
    pub ties: Vec<Slot>,
    /// By member: a variable that is a whole side.
    pub variables: Vec<Option<usize>>,
}

/// What a [`Surfaces`] finds at one point.
#[derive(Default)]
pub struct Bearings {
    /// By family.
    pub attracts: Vec<bool>,
    pub members: Vec<Bearing>,
}

#[derive(Clone, Copy)]
pub struct Bearing {
    /// The first side less the second, and how far rounding can put that off.
    pub gap: f64,
    pub rounding: f64,
    /// Of the gap, by the family's core.
    pub slope: f64,
    /// Of the core, if nothing is tied.
    pub speed: f64,
    /// The value that puts the member's variable on the surface.
    pub landing: f64,
}

impl Surfaces {
    /// The kernel's outputs, and the condition that a side has let go.
    pub fn outputs(graph: &mut Graph, families: &[Family], segments: &mut Segments) -> (Vec<Expr>, Expr) {
        let mut frozen = |graph: &mut Graph, roots: &[Expr]| {
            let checked = graph.checked_values(roots);
            segments.freeze(graph, &checked, Reader::Flow)
        };
        let mut errors = Errors::new(4.0 * f64::EPSILON, |graph: &mut Graph, symbol| {
            let value = graph.symbol(symbol);
            graph.share_of(4.0 * f64::EPSILON, value)
        });
        let attracts: Vec<_> = families.iter().map(|family| family.attracts(graph)).collect();
        let attracts = frozen(graph, &attracts);
        let (mut outputs, mut lets_go) = (graph.pack(&attracts), Expr::FALSE);
        for (family, attracts) in families.iter().zip(attracts) {
            let repels = graph.not(attracts);
            let ends = graph.and(family.is_sliding, repels);
            lets_go = graph.or(lets_go, ends);
            for member in &family.members {
                let gap = graph.subtract(member.sides[0], member.sides[1]);
                let landing = plain_side(graph, member.sides).map_or(Expr::ZERO, |(_, other)| other);
                let numbers = frozen(graph, &[gap, member.slope, family.speeds[1], landing]);
                outputs.push(errors.of(graph, numbers[0]));
                outputs.extend(numbers);
            }
        }
        (outputs, lets_go)
    }

    /// None if there is no such surface.
    pub fn compile(compiler: &Compiler, families: &[Family], outputs: &[Expr]) -> Option<Self> {
        let members = || families.iter().flat_map(|family| &family.members);
        let numbers = families.iter().scan(0, |end, family| {
            *end += family.members.len();
            Some(*end - family.members.len()..*end)
        });
        (!families.is_empty()).then(|| Self {
            kernel: compiler.for_one_lane("surfaces", outputs),
            families: numbers.collect(),
            exclusions: families.iter().map(|family| family.exclusion).collect(),
            ties: members().map(|member| compiler.layout.slot(member.tie)).collect(),
            variables: members()
                .map(|member| plain_side(&compiler.graph, member.sides).map(|(variable, _)| variable))
                .collect(),
        })
    }

    pub fn at(&self, point: Inputs, bearings: &mut Bearings) {
        let mut outputs = point.run(&self.kernel);
        let attracts = outputs.flags(self.families.len());
        bearings.attracts.clear();
        bearings.attracts.extend((0..self.families.len()).map(|family| attracts.contains(family)));
        bearings.members.clear();
        bearings.members.extend(self.ties.iter().map(|_| {
            let [rounding, gap, slope, speed, landing] = std::array::from_fn(|_| outputs.number());
            Bearing { gap, rounding, slope, speed, landing }
        }));
    }
}

/// A variable that is one side, and the other side, which must not read it.
fn plain_side(graph: &Graph, [a, b]: [Expr; 2]) -> Option<(usize, Expr)> {
    [(a, b), (b, a)].into_iter().find_map(|(side, other)| match graph.node(side) {
        Node::Symbol(symbol @ Symbol::Flowing(variable)) if !graph.symbols(&[other]).contains(&symbol) => {
            Some((variable as usize, other))
        }
        _ => None,
    })
}

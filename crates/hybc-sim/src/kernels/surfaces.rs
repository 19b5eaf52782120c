//! How the state lies to each surface that it may slide on. `rewrite/sliding.rs` has the terms.

use super::compiler::Compiler;
use crate::machine::{Inputs, LaneKernel, Slot};
use crate::rewrite::segments::{Reader, Segments};
use crate::rewrite::sliding::{Family, Member};
use hybc_ir::{Errors, Expr, Graph, Node, Symbol};
use rustc_hash::FxHashMap;
use std::ops::Range;

pub struct Surfaces {
    kernel: LaneKernel,
    /// By family: the numbers of its members.
    pub families: Vec<Range<usize>>,
    pub members: Vec<MemberSlots>,
}

pub struct MemberSlots {
    pub tie: Slot,
    pub pin: Option<[Slot; 2]>,
    /// A variable that is a whole side.
    pub variable: Option<usize>,
    /// The numbers of other members.
    pub excluded: Vec<usize>,
}

/// What a [`Surfaces`] finds at one point.
#[derive(Default)]
pub struct Bearings {
    pub families: Vec<Pull>,
    pub members: Vec<Bearing>,
}

#[derive(Clone, Copy)]
pub struct Pull {
    pub attracts: bool,
    /// Of the core, just below the surface and just above.
    pub speeds: [f64; 2],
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
    /// The kernel's outputs, and the condition that a side has let go, or a pin has gone out of date.
    pub fn outputs(graph: &mut Graph, families: &[Family], segments: &mut Segments) -> (Vec<Expr>, Expr) {
        let mut frozen = |graph: &mut Graph, roots: &[Expr]| {
            let checked = graph.checked_values(roots);
            segments.freeze(graph, &checked, Reader::Flow)
        };
        let mut errors = Errors::new(4.0 * f64::EPSILON, |graph: &mut Graph, symbol| {
            let value = graph.symbol(symbol);
            graph.share_of(4.0 * f64::EPSILON, value)
        });
        let (mut outputs, mut changes) = (Vec::new(), Vec::new());
        for family in families {
            let attracts = family.attracts(graph);
            let pull = frozen(graph, &[attracts, family.speeds[0], family.speeds[1]]);
            let repels = graph.not(pull[0]);
            changes.push(graph.and(family.is_sliding, repels));
            outputs.extend(pull);
            for member in &family.members {
                let gap = graph.subtract(member.sides[0], member.sides[1]);
                let landing = plain_side(graph, member.sides).map_or(Expr::ZERO, |(_, other)| other);
                let numbers = frozen(graph, &[gap, member.slope, landing]);
                changes.push(member.has_passed_pin(graph, numbers[0]));
                outputs.push(errors.of(graph, numbers[0]));
                outputs.extend(numbers);
            }
        }
        (outputs, graph.any(changes))
    }

    /// None if there is no such surface.
    pub fn compile(compiler: &Compiler, families: &[Family], outputs: &[Expr]) -> Option<Self> {
        let members = || families.iter().flat_map(|family| &family.members);
        let numbers: FxHashMap<_, _> = members().map(|member| member.tie).zip(0..).collect();
        let slots = |member: &Member| MemberSlots {
            tie: compiler.layout.slot(member.tie),
            pin: member.pin.map(|symbols| symbols.map(|symbol| compiler.layout.slot(symbol))),
            variable: plain_side(&compiler.graph, member.sides).map(|(variable, _)| variable),
            excluded: member.excluded.iter().filter_map(|tie| numbers.get(tie).copied()).collect(),
        };
        let range = |family: &Family| {
            numbers[&family.members[0].tie]..numbers[&family.members[0].tie] + family.members.len()
        };
        (!families.is_empty()).then(|| Self {
            kernel: compiler.for_one_lane("surfaces", outputs),
            families: families.iter().map(range).collect(),
            members: members().map(slots).collect(),
        })
    }

    pub fn at(&self, point: Inputs, bearings: &mut Bearings) {
        let mut outputs = point.run(&self.kernel);
        bearings.families.clear();
        bearings.members.clear();
        for members in &self.families {
            let pull = Pull { attracts: outputs.condition(), speeds: [outputs.number(), outputs.number()] };
            bearings.families.push(pull);
            bearings.members.extend(members.clone().map(|_| {
                let [rounding, gap, slope, landing] = std::array::from_fn(|_| outputs.number());
                Bearing { gap, rounding, slope, speed: pull.speeds[1], landing }
            }));
        }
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

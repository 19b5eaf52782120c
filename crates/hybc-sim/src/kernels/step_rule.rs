//! Refuses a step within which the argument of a nonlinear operation moves so far that something could hide
//! between the stages.
//!
//! A quick kernel judges every step by the bounds that the survey uses anyway. Only where it objects does a
//! second one look at the arc's control points, which give its two ends, and tight bounds on sums of variables.

use super::compiler::Compiler;
use crate::arcs::{Arcs, Watched, load_control_points};
use crate::machine::{Block, BlockKernel, Layout, Machine};
use crate::rewrite::hazards::{Hazard, Shape};
use crate::wide::Wide;
use hybc_ir::{Binary, Bounds, Expr, Graph, Node, Unary, is_true};
use rustc_hash::FxHashMap;
use std::sync::OnceLock;

/// An argument may come this many times closer to a pole within a step than it is at the step's ends.
const CLOSER: f64 = 8.0;

/// One thing for each of the lengths down to which a step can be refused.
#[derive(Clone, Copy)]
pub struct ByLimit<T> {
    /// The step may pass a pole, which only one too short to resolve may do.
    pub pole: T,
    /// Something narrow may hide in it, as tight bounds show.
    pub narrow: T,
    /// The bounds may be loose, and stay so however long it is followed. A step of Δ is then allowed.
    pub wide: T,
}

pub struct StepRule {
    hazards: Vec<Judged>,
    pub watched: Watched,
    quick: BlockKernel,
    close: OnceLock<BlockKernel>,
}

#[derive(Clone, Copy)]
struct Judged {
    hazard: Hazard,
    only_if: Expr,
    /// It depends on just one sum of variables, so that its bounds close in as that sum slows down.
    is_tight: bool,
}

/// The expressions behind a [`StepRule`].
pub struct StepRuleOutputs {
    hazards: Vec<Judged>,
    pub quick: [Expr; 3],
}

impl StepRule {
    /// None if the field has no hazard.
    pub fn outputs(
        graph: &mut Graph,
        layout: &Layout,
        hazards: Vec<(Hazard, Expr)>,
    ) -> Option<StepRuleOutputs> {
        let arguments: Vec<_> = hazards.iter().map(|(hazard, _)| hazard.argument).collect();
        let inputs = inputs(graph, &arguments);
        let judged = |(hazard, only_if): (Hazard, Expr)| Judged {
            hazard,
            only_if,
            is_tight: inputs[&hazard.argument] != Input::Several,
        };
        let hazards: Vec<_> = hazards.into_iter().map(judged).collect();
        let bounds = layout.bound(graph, &arguments);
        let quick =
            objections(graph, &hazards, bounds.into_iter().map(|bounds| Motion { bounds, ends: None }));
        (!hazards.is_empty()).then_some(StepRuleOutputs { hazards, quick })
    }

    pub fn compile(compiler: &Compiler, StepRuleOutputs { hazards, quick }: StepRuleOutputs) -> Self {
        let arguments: Vec<_> = hazards.iter().map(|judged| judged.hazard.argument).collect();
        Self {
            watched: Watched::read_by(&compiler.graph, &arguments),
            quick: compiler.for_all_lanes("step_rule", &quick),
            close: OnceLock::new(),
            hazards,
        }
    }

    /// The lanes among `candidates` whose step it objects to. The machine must have bounds over the whole arcs.
    #[inline(always)]
    pub fn objections(
        &self,
        compiler: &Compiler,
        machine: &mut Machine,
        arcs: &Arcs,
        candidates: ByLimit<u64>,
    ) -> ByLimit<u64> {
        let suspects = run(&self.quick, machine, candidates);
        if suspects.pole | suspects.narrow | suspects.wide == 0 {
            return suspects;
        }
        load_control_points(arcs, machine, self.watched.variables());
        run(self.close.get_or_init(|| self.compile_close(compiler.clone())), machine, suspects)
    }

    fn compile_close(&self, mut compiler: Compiler) -> BlockKernel {
        let Compiler { graph, layout, .. } = &mut compiler;
        let arguments: Vec<_> = self.hazards.iter().map(|judged| judged.hazard.argument).collect();
        let at = |graph: &mut Graph, roots: &[Expr], block| {
            graph.rewrite_flowing(roots, |graph, node| match node {
                Node::Symbol(symbol) => graph.symbol(layout.in_block(block, symbol)),
                _ => graph.insert(node),
            })
        };
        let inputs = inputs(graph, &arguments);
        let is_sum = |expr: &Expr| inputs.get(expr) == Some(&Input::Itself);
        let sums: Vec<_> = graph
            .walk(&arguments, |expr| !graph.flows(expr) || is_sum(&expr))
            .into_iter()
            .filter(is_sum)
            .collect();
        let points = Block::CONTROL_POINTS.map(|block| at(graph, &sums, block));
        let hulls = sums
            .iter()
            .enumerate()
            .map(|(index, sum)| (*sum, graph.hull(&points.each_ref().map(|point| point[index]))));
        let hulls = hulls.collect();
        let bounds = graph.bounds_given(&arguments, hulls, |_| unreachable!("every variable is a sum"));
        let [starts, ends] = [Block::Start, Block::End].map(|block| at(graph, &arguments, block));
        let motions = bounds
            .into_iter()
            .zip(starts.into_iter().zip(ends))
            .map(|(bounds, ends)| Motion { bounds, ends: Some(ends.into()) });
        let outputs = objections(graph, &self.hazards, motions);
        compiler.for_all_lanes("step_rule_close", &outputs)
    }
}

#[inline(always)]
fn run(kernel: &BlockKernel, machine: &mut Machine, among: ByLimit<u64>) -> ByLimit<u64> {
    let mut outputs = [Wide::ZERO; 3];
    kernel.run(machine, &mut outputs);
    let [pole, narrow, wide] = outputs.map(|objects| Wide::lanes_where(|lane| is_true(objects[lane])));
    ByLimit { pole: pole & among.pole, narrow: narrow & among.narrow, wide: wide & among.wide }
}

/// What an expression depends on, in terms of sums of variables with slow coefficients.
#[derive(Clone, Copy, PartialEq)]
enum Input {
    /// It is such a sum.
    Itself,
    /// One sum, give or take a slow factor and offset.
    One(Expr),
    Several,
}

fn inputs(graph: &Graph, roots: &[Expr]) -> FxHashMap<Expr, Input> {
    let mut inputs = FxHashMap::default();
    // For a sum: the same without its slow factor and offset.
    let mut cores = FxHashMap::default();
    for expr in graph.walk(roots, |expr| !graph.flows(expr)).into_iter().filter(|expr| graph.flows(*expr)) {
        let node = graph.node(expr);
        let flowing: Vec<_> = node.operands().filter(|operand| graph.flows(*operand)).collect();
        let is_linear = match node {
            Node::Symbol(_)
            | Node::Unary(Unary::Negate, _)
            | Node::Binary(Binary::Add | Binary::Subtract, ..) => true,
            Node::Binary(Binary::Multiply, ..) => flowing.len() == 1,
            Node::Binary(Binary::Divide, _, slow) | Node::Select(slow, ..) => !graph.flows(slow),
            _ => false,
        };
        let input = if is_linear && flowing.iter().all(|operand| inputs[operand] == Input::Itself) {
            cores.insert(expr, if let [only] = flowing[..] { cores[&only] } else { expr });
            Input::Itself
        } else {
            let of = |operand: &Expr| cores.get(operand).map_or(inputs[operand], |core| Input::One(*core));
            flowing
                .iter()
                .map(of)
                .reduce(|one, other| if one == other { one } else { Input::Several })
                .unwrap_or(Input::Several)
        };
        inputs.insert(expr, input);
    }
    inputs
}

/// What is known of an argument over a step.
struct Motion {
    bounds: Bounds,
    /// Without them, any that the bounds allow must be assumed.
    ends: Option<[Expr; 2]>,
}

/// In the order of [`ByLimit`]'s fields.
fn objections(graph: &mut Graph, hazards: &[Judged], motions: impl Iterator<Item = Motion>) -> [Expr; 3] {
    let mut all = ByLimit { pole: Expr::FALSE, narrow: Expr::FALSE, wide: Expr::FALSE };
    for (Judged { hazard, only_if, is_tight }, motion) in hazards.iter().zip(motions) {
        let (hides, crosses) = motion.judge(graph, hazard.shape);
        let mut note = |sum: &mut Expr, objects| {
            let objects = graph.and(*only_if, objects);
            *sum = graph.or(*sum, objects);
        };
        note(if hazard.shape == Shape::Pole { &mut all.pole } else { &mut all.wide }, crosses);
        match (is_tight, hazard.shape) {
            (false, _) => note(&mut all.wide, hides),
            (true, Shape::Pole) => note(&mut all.pole, hides),
            (true, _) => note(&mut all.narrow, hides),
        }
    }
    [all.pole, all.narrow, all.wide]
}

impl Motion {
    /// Whether something may hide within the step, and whether the step passes a zero that matters.
    fn judge(&self, graph: &mut Graph, shape: Shape) -> (Expr, Expr) {
        let Bounds { low, high } = self.bounds;
        let (starts_below, ends_above) = (graph.less(low, Expr::ZERO), graph.less(Expr::ZERO, high));
        let spans_zero = graph.and(starts_below, ends_above);
        match shape {
            Shape::Exponential => (self.spans(graph, 6.0, Some(50.0)), Expr::FALSE),
            Shape::Sigmoid => (self.spans(graph, 4.0, Some(18.0)), Expr::FALSE),
            Shape::Wave => (self.spans(graph, 2.0, None), Expr::FALSE),
            Shape::Arctangent => {
                let nearest = self.nearest(graph);
                let nearest = graph.max(nearest, Expr::ZERO);
                let (two, span) = (graph.number(2.0), graph.subtract(high, low));
                let allowed = graph.share_of(4.0, nearest);
                let allowed = graph.add(allowed, two);
                (graph.less(allowed, span), Expr::FALSE)
            }
            Shape::HighPower(exponent) => {
                let seen = match self.end_sizes(graph) {
                    Some([start, end]) => graph.max(start, end),
                    None => self.nearest(graph),
                };
                // Then the power is e² times what the ends see.
                let two = graph.number(2.0);
                let rise = graph.divide(two, exponent);
                let factor = graph.add(Expr::ONE, rise);
                let (allowed, farthest) = (graph.multiply(seen, factor), self.farthest(graph));
                (graph.less(allowed, farthest), Expr::FALSE)
            }
            Shape::Kink => {
                let keeps_sign = self.signs(graph).map_or(Expr::TRUE, |signs| signs.same);
                (graph.and(spans_zero, keeps_sign), spans_zero)
            }
            Shape::Pole | Shape::Cusp => {
                let seen = match self.end_sizes(graph) {
                    Some([start, end]) => graph.min(start, end),
                    None => self.farthest(graph),
                };
                let (closer, nearest) = (graph.number(CLOSER), self.nearest(graph));
                let allowed = graph.multiply(closer, nearest);
                let dips = graph.less(allowed, seen);
                let signs = self.signs(graph).unwrap_or(Signs { same: Expr::TRUE, opposite: spans_zero });
                (graph.and(dips, signs.same), if shape == Shape::Pole { signs.opposite } else { Expr::FALSE })
            }
        }
    }

    /// Whether it covers more than `most`, counting only what lies within `window` of zero.
    fn spans(&self, graph: &mut Graph, most: f64, window: Option<f64>) -> Expr {
        let Bounds { low, high } = self.bounds;
        let [span, allowed] = [graph.subtract(high, low), graph.number(most)];
        let mut spans = graph.less(allowed, span);
        if let Some(window) = window {
            let [below, above] = [most - window, window - most].map(|edge| graph.number(edge));
            for enters in [graph.less(below, high), graph.less(low, above)] {
                spans = graph.and(spans, enters);
            }
        }
        spans
    }

    /// How close it comes to zero. Negative if it may pass zero.
    fn nearest(&self, graph: &mut Graph) -> Expr {
        let below = graph.negate(self.bounds.high);
        graph.max(self.bounds.low, below)
    }

    fn farthest(&self, graph: &mut Graph) -> Expr {
        let below = graph.negate(self.bounds.low);
        graph.max(self.bounds.high, below)
    }

    fn end_sizes(&self, graph: &mut Graph) -> Option<[Expr; 2]> {
        Some(self.ends?.map(|end| graph.unary(Unary::Abs, end)))
    }

    fn signs(&self, graph: &mut Graph) -> Option<Signs> {
        let [start, end] = self.ends?.map(|end| [graph.less(end, Expr::ZERO), graph.less(Expr::ZERO, end)]);
        let [same, opposite] = [0, 1].map(|turn| {
            let cases = [0, 1].map(|sign| graph.and(start[sign], end[sign ^ turn]));
            graph.any(cases)
        });
        Some(Signs { same, opposite })
    }
}

/// Of the two ends. Neither holds if an end is zero.
struct Signs {
    same: Expr,
    opposite: Expr,
}

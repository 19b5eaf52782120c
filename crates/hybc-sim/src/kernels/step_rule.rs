//! Refuses a step within which the argument of a nonlinear operation moves so far that something could hide
//! between the stages.
//!
//! A quick kernel judges every step by the bounds that the survey uses anyway. Only where it objects does a
//! second one look at the arc's control points, which give its two ends, and tight bounds on sums of variables.

use super::compiler::Compiler;
use crate::arcs::{Arcs, Watched, load_control_points};
use crate::machine::{Block, BlockKernel, Layout, Machine};
use crate::rewrite::hazards::{Hazard, Shape};
use crate::rewrite::motion::Motion;
use crate::wide::Wide;
use hybc_ir::{Binary, Expr, Graph, Node, Unary, is_true};
use rustc_hash::FxHashMap;
use std::sync::OnceLock;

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
        let cores: Vec<_> = hazards.iter().map(|(hazard, _)| hazard.core).collect();
        let inputs = inputs(graph, &cores);
        let judged = |(hazard, only_if): (Hazard, Expr)| Judged {
            hazard,
            only_if,
            is_tight: inputs[&hazard.core] != Input::Several,
        };
        let hazards: Vec<_> = hazards.into_iter().map(judged).collect();
        let bounds = layout.bound(graph, &cores);
        let quick =
            objections(graph, &hazards, bounds.into_iter().map(|bounds| Motion { bounds, ends: None }));
        (!hazards.is_empty()).then_some(StepRuleOutputs { hazards, quick })
    }

    pub fn compile(compiler: &Compiler, StepRuleOutputs { hazards, quick }: StepRuleOutputs) -> Self {
        let cores: Vec<_> = hazards.iter().map(|judged| judged.hazard.core).collect();
        Self {
            watched: Watched::read_by(&compiler.graph, &cores),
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
        let cores: Vec<_> = self.hazards.iter().map(|judged| judged.hazard.core).collect();
        let at = |graph: &mut Graph, roots: &[Expr], block| {
            graph.rewrite_flowing(roots, |graph, node| match node {
                Node::Symbol(symbol) => graph.symbol(layout.in_block(block, symbol)),
                _ => graph.insert(node),
            })
        };
        let inputs = inputs(graph, &cores);
        let is_sum = |expr: &Expr| inputs.get(expr) == Some(&Input::Itself);
        let sums: Vec<_> = graph
            .walk(&cores, |expr| !graph.flows(expr) || is_sum(&expr))
            .into_iter()
            .filter(is_sum)
            .collect();
        let points = Block::CONTROL_POINTS.map(|block| at(graph, &sums, block));
        let hulls = sums
            .iter()
            .enumerate()
            .map(|(index, sum)| (*sum, graph.hull(&points.each_ref().map(|point| point[index]))));
        let hulls = hulls.collect();
        let bounds = graph.bounds_given(&cores, hulls, |_| unreachable!("every variable is a sum"));
        let [starts, ends] = [Block::Start, Block::End].map(|block| at(graph, &cores, block));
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

/// In the order of [`ByLimit`]'s fields.
fn objections(graph: &mut Graph, hazards: &[Judged], motions: impl Iterator<Item = Motion>) -> [Expr; 3] {
    let mut all = ByLimit { pole: Expr::FALSE, narrow: Expr::FALSE, wide: Expr::FALSE };
    for (Judged { hazard, only_if, is_tight }, motion) in hazards.iter().zip(motions) {
        let dangers = motion.dangers(graph, hazard);
        // Bounds that reach outside a domain are NaN, and so show no danger.
        let is_known = graph.less_equal(motion.bounds.low, motion.bounds.high);
        let is_unknown = graph.not(is_known);
        let is_pole = hazard.shape == Shape::Pole;
        let mut note = |sum: &mut Expr, objects| {
            let objects = graph.and(*only_if, objects);
            *sum = graph.or(*sum, objects);
        };
        note(&mut all.wide, is_unknown);
        note(if is_pole { &mut all.pole } else { &mut all.wide }, dangers.crosses);
        match (is_tight, is_pole) {
            (false, _) => note(&mut all.wide, dangers.hides),
            (true, true) => note(&mut all.pole, dangers.hides),
            (true, false) => note(&mut all.narrow, dangers.hides),
        }
    }
    [all.pole, all.narrow, all.wide]
}

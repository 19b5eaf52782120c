//! Refuses a step within which the argument of a nonlinear operation moves so far that something could hide
//! between the stages.
//!
//! A quick kernel judges every step by the bounds that the survey uses anyway. Only where it objects does a
//! second one look at the arc's control points, which give its two ends, and tight bounds on sums of variables.

use super::compiler::Compiler;
use crate::arcs::{Arcs, Watched, load_control_points};
use crate::machine::{Block, BlockKernel, Layout, Machine};
use crate::rewrite::bounding::{at_block, bounds};
use crate::rewrite::hazards::{Hazard, Shape};
use crate::rewrite::motion::{Motion, out_of_reach};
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

/// So many hazards share their outputs. A long list then falls into parts of one shape, which can run as a loop.
const HAZARDS_PER_PART: usize = 24;

pub struct StepRule {
    pub watched: Watched,
    /// Its first output is whether the `spare` ones are needed.
    main: Batch,
    /// The poles that the parameters mostly rule out. Their bounds are costly, and then left out.
    spare: Batch,
}

struct Batch {
    hazards: Vec<Judged>,
    quick: OnceLock<Objections>,
    close: OnceLock<Objections>,
}

/// Its outputs are one that the caller has chosen, and a [`ByLimit`] for each part.
struct Objections {
    kernel: BlockKernel,
    outputs: usize,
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
    main: Vec<Judged>,
    spare: Vec<Judged>,
    pub quick: Vec<Expr>,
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
        let (mut main, mut spare, mut needs_spare) = (Vec::new(), Vec::new(), Expr::FALSE);
        for (hazard, only_if) in hazards {
            let is_tight = inputs[&hazard.core] != Input::Several;
            let Some(is_harmless) = out_of_reach(graph, &hazard) else {
                main.push(Judged { hazard, only_if, is_tight });
                continue;
            };
            let may_harm = graph.not(is_harmless);
            needs_spare = graph.or(needs_spare, may_harm);
            spare.push(Judged { hazard, only_if: graph.and(only_if, may_harm), is_tight });
        }
        let quick = [vec![needs_spare], quick_objections(graph, layout, &main)].concat();
        (!cores.is_empty()).then_some(StepRuleOutputs { main, spare, quick })
    }

    pub fn compile(compiler: &Compiler, StepRuleOutputs { main, spare, quick }: StepRuleOutputs) -> Self {
        let cores: Vec<_> = main.iter().chain(&spare).map(|judged| judged.hazard.core).collect();
        let quick = OnceLock::from(Objections::compile(compiler, "step_rule", &quick));
        Self {
            watched: Watched::read_by(&compiler.graph, &cores),
            main: Batch { hazards: main, quick, close: OnceLock::new() },
            spare: Batch { hazards: spare, quick: OnceLock::new(), close: OnceLock::new() },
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
        let mut judge = |batch: &Batch| {
            let quick =
                batch.quick.get_or_init(|| batch.compile(compiler, "step_rule_spare", quick_objections));
            let (first, suspects) = quick.run(machine, candidates);
            if suspects.pole | suspects.narrow | suspects.wide == 0 {
                return (first, suspects);
            }
            load_control_points(arcs, machine, self.watched.variables());
            let close =
                batch.close.get_or_init(|| batch.compile(compiler, "step_rule_close", close_objections));
            (first, close.run(machine, suspects).1)
        };
        let (need_spare, main) = judge(&self.main);
        if need_spare & candidates.pole == 0 {
            return main;
        }
        let spare = judge(&self.spare).1;
        ByLimit {
            pole: main.pole | spare.pole,
            narrow: main.narrow | spare.narrow,
            wide: main.wide | spare.wide,
        }
    }
}

impl Batch {
    fn compile(
        &self,
        compiler: &Compiler,
        name: &str,
        objections: fn(&mut Graph, &Layout, &[Judged]) -> Vec<Expr>,
    ) -> Objections {
        let mut compiler = compiler.clone();
        let outputs =
            [vec![Expr::FALSE], objections(&mut compiler.graph, &compiler.layout, &self.hazards)].concat();
        Objections::compile(&compiler, name, &outputs)
    }
}

impl Objections {
    fn compile(compiler: &Compiler, name: &str, outputs: &[Expr]) -> Self {
        Self { kernel: compiler.for_all_lanes(name, outputs), outputs: outputs.len() }
    }

    /// The lanes in which the first output holds, and those `among` the given ones that it objects to.
    #[inline(always)]
    fn run(&self, machine: &mut Machine, among: ByLimit<u64>) -> (u64, ByLimit<u64>) {
        let outputs = self.kernel.run_in_place(machine, self.outputs);
        let lanes = |condition: &Wide| Wide::lanes_where(|lane| is_true(condition[lane]));
        let mut found = [0; 3];
        for part in outputs[1..].as_chunks::<3>().0 {
            found = [0, 1, 2].map(|limit| found[limit] | lanes(&part[limit]));
        }
        let [pole, narrow, wide] = found;
        (
            lanes(&outputs[0]),
            ByLimit { pole: pole & among.pole, narrow: narrow & among.narrow, wide: wide & among.wide },
        )
    }
}

fn quick_objections(graph: &mut Graph, layout: &Layout, hazards: &[Judged]) -> Vec<Expr> {
    let cores: Vec<_> = hazards.iter().map(|judged| judged.hazard.core).collect();
    let motions = bounds(layout, graph, &cores).into_iter().map(|bounds| Motion { bounds, ends: None });
    by_part(graph, hazards, motions)
}

fn close_objections(graph: &mut Graph, layout: &Layout, hazards: &[Judged]) -> Vec<Expr> {
    let cores: Vec<_> = hazards.iter().map(|judged| judged.hazard.core).collect();
    let inputs = inputs(graph, &cores);
    let is_sum = |expr: &Expr| inputs.get(expr) == Some(&Input::Itself);
    let sums: Vec<_> =
        graph.walk(&cores, |expr| !graph.flows(expr) || is_sum(&expr)).into_iter().filter(is_sum).collect();
    let points = Block::CONTROL_POINTS.map(|block| at_block(layout, graph, &sums, block));
    let hulls = sums
        .iter()
        .enumerate()
        .map(|(index, sum)| (*sum, graph.hull(&points.each_ref().map(|point| point[index]))));
    let hulls = hulls.collect();
    let bounds = graph.bounds_given(&cores, hulls, |_| unreachable!("every variable is a sum"));
    let [starts, ends] = [Block::Start, Block::End].map(|block| at_block(layout, graph, &cores, block));
    let motions = bounds
        .into_iter()
        .zip(starts.into_iter().zip(ends))
        .map(|(bounds, ends)| Motion { bounds, ends: Some(ends.into()) });
    by_part(graph, hazards, motions)
}

fn by_part(graph: &mut Graph, hazards: &[Judged], mut motions: impl Iterator<Item = Motion>) -> Vec<Expr> {
    hazards.chunks(HAZARDS_PER_PART).flat_map(|part| objections(graph, part, &mut motions)).collect()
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

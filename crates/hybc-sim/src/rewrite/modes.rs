//! Blends the equations of all modes into one field, and makes the modes share work where they can.

use hybc_ir::{Binary, Equations, Expr, Graph, Model, Node, Unary};
use rustc_hash::FxHashMap;

/// Some modes of one automaton, one bit each. Sets are kept for automata with few enough modes.
#[derive(Clone, Copy, PartialEq)]
struct ModeSet {
    automaton: usize,
    modes: u64,
}

/// The set of modes that each choice between equations tests for.
#[derive(Default)]
pub struct Modes(FxHashMap<Expr, ModeSet>);

const SHARED_LEVELS: u32 = 3;
/// How deep two expressions are compared for a common shape.
const SHAPE_DEPTH: u32 = 5;

impl Modes {
    /// A flowing variable's rate, as one expression over the modes.
    pub fn rate(&mut self, graph: &mut Graph, model: &Model, equations: &Equations) -> Expr {
        let mut by_rate: Vec<_> = equations.by_mode.iter().map(|(mode, rate)| (rate.expr, *mode)).collect();
        by_rate.sort_unstable();
        let (automaton, mut blended) = (equations.automaton, equations.otherwise.map(|rate| rate.expr));
        for group in by_rate.chunk_by(|one, other| one.0 == other.0) {
            let (rate, modes) = (group[0].0, group.iter().map(|(_, mode)| *mode));
            let active = in_any(graph, automaton, modes.clone());
            if model.automata[automaton].modes.len() <= 64 {
                self.0
                    .insert(active, ModeSet { automaton, modes: modes.fold(0, |set, mode| set | 1 << mode) });
            }
            blended = Some(blended.map_or(rate, |otherwise| graph.select(active, rate, otherwise)));
        }
        blended.unwrap_or(Expr::ZERO)
    }

    /// Costly operations that no mode needs together are done once, on the present mode's operands.
    pub fn share_work(&self, graph: &mut Graph, rates: &[Expr]) -> Vec<Expr> {
        if self.0.is_empty() {
            return rates.to_vec();
        }
        (1..=SHARED_LEVELS).fold(rates.to_vec(), |rates, level| {
            let mut shared = FxHashMap::default();
            for group in self.exclusive_groups(graph, &rates, level) {
                let merged = group[1..].iter().fold(group[0].0, |merged, (node, set)| {
                    let active = in_any(graph, set.automaton, crate::wide::bits(set.modes));
                    let mut operands = node.operands();
                    merged.map(|otherwise| {
                        operands.next().map_or(otherwise, |operand| choose(graph, active, operand, otherwise))
                    })
                });
                let value = graph.insert(merged);
                shared.extend(group.iter().map(|(node, _)| (*node, value)));
            }
            graph.rewrite(&rates, |graph, node| match (shared.get(&node), node) {
                (Some(value), _) => *value,
                (None, Node::Select(condition, yes, no)) if self.0.contains_key(&condition) => {
                    choose(graph, condition, yes, no)
                }
                _ => graph.insert(node),
            })
        })
    }

    /// Like operations with disjoint modes. All have `level` costly operations on their longest path, so
    /// that none waits for another.
    fn exclusive_groups(&self, graph: &Graph, rates: &[Expr], level: u32) -> Vec<Vec<(Node, ModeSet)>> {
        let order = graph.walk(rates, |expr| !graph.flows(expr));
        let (needed, mut levels) = (self.needed(graph, rates, &order), FxHashMap::default());
        let mut groups: FxHashMap<_, Vec<Vec<(Node, ModeSet)>>> = FxHashMap::default();
        for expr in order.into_iter().filter(|expr| graph.flows(*expr)) {
            let node = graph.node(expr);
            let costly = matches!(
                node,
                Node::Unary(Unary::Exp | Unary::Gate | Unary::Ln | Unary::Tanh | Unary::Sin | Unary::Cos, _)
                    | Node::Binary(Binary::Divide, ..)
            );
            let own = node.operands().filter_map(|operand| levels.get(&operand).copied()).max().unwrap_or(0)
                + u32::from(costly);
            levels.insert(expr, own);
            if let Some(set) = needed[&expr].filter(|_| costly && own == level) {
                let groups = groups.entry((set.automaton, node.map(|_| Expr::ZERO))).or_default();
                match groups
                    .iter_mut()
                    .rev()
                    .take(64)
                    .find(|group| group.iter().all(|(_, other)| other.modes & set.modes == 0))
                {
                    Some(group) => group.push((node, set)),
                    None => groups.push(vec![(node, set)]),
                }
            }
        }
        groups.into_values().flatten().collect()
    }

    /// The modes in which each expression matters, or None for all.
    fn needed(&self, graph: &Graph, rates: &[Expr], order: &[Expr]) -> FxHashMap<Expr, Option<ModeSet>> {
        let mut needed: FxHashMap<_, _> = rates.iter().map(|rate| (*rate, None)).collect();
        for expr in order.iter().rev().filter(|expr| graph.flows(**expr)) {
            let (node, own): (_, Option<ModeSet>) = (graph.node(*expr), needed[expr]);
            let tested = if let Node::Select(condition, ..) = node { self.0.get(&condition) } else { None };
            for (position, operand) in node.operands().enumerate() {
                let here = tested.filter(|_| position > 0).map_or(own, |&ModeSet { automaton, modes }| {
                    let so_far =
                        own.filter(|own| own.automaton == automaton).map_or(u64::MAX, |own| own.modes);
                    Some(ModeSet { automaton, modes: so_far & if position == 1 { modes } else { !modes } })
                });
                let all = needed.entry(operand).or_insert(here);
                *all = all
                    .zip(here)
                    .filter(|(all, here)| all.automaton == here.automaton)
                    .map(|(all, here)| ModeSet { modes: all.modes | here.modes, ..all });
            }
        }
        needed
    }
}

fn in_any(graph: &mut Graph, automaton: usize, modes: impl Iterator<Item = usize>) -> Expr {
    let each: Vec<_> = modes.map(|mode| Model::in_mode(graph, automaton, mode)).collect();
    graph.any(each)
}

/// A choice by a slow `condition`. Between two expressions of one shape it picks only their coefficients,
/// which is done ahead of time. Either way, each mode gets exactly its own arithmetic.
fn choose(graph: &mut Graph, condition: Expr, yes: Expr, no: Expr) -> Expr {
    common_shape(graph, condition, yes, no, SHAPE_DEPTH).unwrap_or_else(|| graph.select(condition, yes, no))
}

fn common_shape(graph: &mut Graph, condition: Expr, yes: Expr, no: Expr, depth: u32) -> Option<Expr> {
    if yes == no || !graph.flows(yes) && !graph.flows(no) {
        return Some(graph.select(condition, yes, no));
    }
    let (depth, flows) = (depth.checked_sub(1)?, graph.flows(yes) && graph.flows(no));
    match (graph.node(yes), graph.node(no)) {
        (Node::Unary(operator, a), Node::Unary(other, b)) if operator == other && flows => {
            common_shape(graph, condition, a, b, depth).map(|operand| graph.unary(operator, operand))
        }
        (Node::Binary(operator, a, b), Node::Binary(other, c, d)) if operator == other && flows => {
            let swapped = operator.commutes() && graph.flows(a) != graph.flows(c);
            let (c, d) = if swapped { (d, c) } else { (c, d) };
            let (left, right) =
                (common_shape(graph, condition, a, c, depth)?, common_shape(graph, condition, b, d, depth)?);
            Some(graph.binary(operator, left, right))
        }
        _ => None,
    }
}

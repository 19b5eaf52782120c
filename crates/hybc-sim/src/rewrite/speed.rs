//! Rewrites the vector field for speed, in ways that keep every exact zero: no term of a sum is rounded
//! otherwise than an equal term would be. A rate that cancels as written, at an equilibrium, stays zero.

use super::modes::Modes;
use hybc_ir::{Binary, Expr, Graph, Node, Unary};
use rustc_hash::FxHashMap;

/// How many products deep a division is looked for.
const FACTOR_DEPTH: u32 = 4;

pub fn speed_up(graph: &mut Graph, rates: &[Expr], modes: &Modes) -> Vec<Expr> {
    let rates = cheapen_operations(graph, rates);
    let rates: Vec<_> = rates.into_iter().map(|rate| in_each_branch(graph, rate)).collect();
    modes.share_work(graph, &rates)
}

/// The choices between modes form a chain, which may be long.
fn in_each_branch(graph: &mut Graph, mut rate: Expr) -> Expr {
    let mut branches = Vec::new();
    while let Node::Select(condition, yes, no) = graph.node(rate) {
        branches.push((condition, use_reciprocals(graph, yes, FACTOR_DEPTH)));
        rate = no;
    }
    let last = use_reciprocals(graph, rate, FACTOR_DEPTH);
    branches.into_iter().rev().fold(last, |no, (condition, yes)| graph.select(condition, yes, no))
}

/// Nothing is added to a factor of a whole rate, so dividing it by a slow value can be a multiplication.
fn use_reciprocals(graph: &mut Graph, factor: Expr, depth: u32) -> Expr {
    let Some(depth) = depth.checked_sub(1).filter(|_| graph.flows(factor)) else { return factor };
    match graph.node(factor) {
        Node::Binary(Binary::Divide, a, b) if !graph.flows(b) => {
            let inverse = graph.divide(Expr::ONE, b);
            let (a, inverse) = match graph.node(a) {
                Node::Unary(Unary::Negate, a) => (a, graph.negate(inverse)),
                _ => (a, inverse),
            };
            let a = use_reciprocals(graph, a, depth);
            graph.multiply(a, inverse)
        }
        node @ (Node::Binary(Binary::Multiply, ..) | Node::Unary(Unary::Negate, _)) => {
            let node = node.map(|operand| use_reciprocals(graph, operand, depth));
            graph.insert(node)
        }
        _ => factor,
    }
}

/// Slow ones too, so that `x^n - K^n` is still zero at `x = K`.
fn cheapen_operations(graph: &mut Graph, rates: &[Expr]) -> Vec<Expr> {
    let is_frozen = |graph: &Graph, expr| matches!(graph.node(expr), Node::Unary(Unary::Frozen, _));
    let mut rebuilt = FxHashMap::default();
    for expr in graph.walk(rates, |expr| is_frozen(graph, expr)) {
        let mut result = expr;
        if !is_frozen(graph, expr) {
            let node = graph.node(expr).map(|operand| rebuilt[&operand]);
            result = cheapen(graph, node).unwrap_or_else(|| graph.insert(node));
        }
        rebuilt.insert(expr, result);
    }
    rates.iter().map(|rate| rebuilt[rate]).collect()
}

fn cheapen(graph: &mut Graph, node: Node) -> Option<Expr> {
    match node {
        Node::Binary(Binary::Power, base, exponent) if !graph.flows(exponent) => {
            Some(power(graph, base, exponent))
        }
        Node::Binary(Binary::Add, Expr::ONE, b) => {
            let Node::Unary(Unary::Tanh, x) = graph.node(b) else { return None };
            let gate = graph.unary(Unary::Gate, x);
            Some(graph.add(gate, gate))
        }
        // Scaling by a power of two is exact.
        Node::Binary(operator @ (Binary::Divide | Binary::Multiply), a, b) => {
            let (a, b) =
                if operator == Binary::Multiply && graph.as_number(a).is_some() { (b, a) } else { (a, b) };
            let factor =
                graph.as_number(b).filter(|number| number.is_normal() && number.to_bits() << 12 == 0)?;
            let factor = operator.apply(1.0, factor);
            match graph.node(a) {
                Node::Binary(Binary::Add, half, other) if half == other && factor == 0.5 => Some(half),
                _ => {
                    let factor = graph.number(factor);
                    Some(graph.multiply(a, factor))
                }
            }
        }
        _ => None,
    }
}

/// A Hill coefficient is a parameter, but most often a small whole number. Then the power is multiplied
/// out, as one with a literal exponent is, and a back end can skip the general one.
fn power(graph: &mut Graph, base: Expr, exponent: Expr) -> Expr {
    let square = graph.multiply(base, base);
    let fourth = graph.multiply(square, square);
    let mut rest = exponent;
    let mut product = Expr::ONE;
    let factors = [(4.0, fourth), (2.0, square), (1.0, base)].map(|(weight, factor)| {
        let weight = graph.number(weight);
        let (is_set, less) = (graph.less_equal(weight, rest), graph.subtract(rest, weight));
        rest = graph.select(is_set, less, rest);
        graph.select(is_set, factor, Expr::ONE)
    });
    for factor in factors.into_iter().rev() {
        product = graph.multiply(product, factor);
    }
    let is_small = graph.equal(rest, Expr::ZERO);
    let general = graph.binary(Binary::Power, base, exponent);
    graph.select(is_small, product, general)
}

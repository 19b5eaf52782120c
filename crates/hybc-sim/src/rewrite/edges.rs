//! Keeps rounding from turning the condition of an `on` back and forth.
//!
//! Once a car has caught up and matched its speed, `y - x <= 2` is true or false by rounding, anew at every time. So
//! sides that are within rounding of each other are equal, and must part by twice as much to count as apart again.

use super::segments::can_leap;
use hybc_ir::{Binary, Errors, Expr, Graph, Node, Pace, Unary};
use rustc_hash::FxHashMap;

/// Of each variable. It builds up over the integrator's steps.
const ROUNDING: f64 = 256.0 * f64::EPSILON;
/// A move by this share of each variable is far beyond rounding, and shrinks a gap at a pole to less than the second share.
const STEP_ASIDE: f64 = 1e-9;
const SHRUNK: f64 = 0.01;

#[derive(Clone, Copy)]
pub struct Edge {
    /// When a condition that was false has turned true.
    pub turns_true: Expr,
    /// When one that was true still is.
    pub stays_true: Expr,
}

pub fn edge(graph: &mut Graph, condition: Expr) -> Edge {
    let mut errors = Errors::new(16.0 * f64::EPSILON, |graph: &mut Graph, symbol| {
        let value = graph.symbol(symbol);
        graph.share_of(ROUNDING, value)
    });
    let is_logic =
        |node| matches!(node, Node::Unary(Unary::Not, _) | Node::Binary(Binary::And | Binary::Or, ..));
    let mut edges: FxHashMap<Expr, Edge> = FxHashMap::default();
    for expr in graph.walk(&[condition], |expr| !is_logic(graph.node(expr))) {
        let edge = match graph.node(expr) {
            Node::Unary(Unary::Not, a) => Edge {
                turns_true: graph.not(edges[&a].stays_true),
                stays_true: graph.not(edges[&a].turns_true),
            },
            node if is_logic(node) => Edge {
                turns_true: graph.insert(node.map(|operand| edges[&operand].turns_true)),
                stays_true: graph.insert(node.map(|operand| edges[&operand].stays_true)),
            },
            Node::Binary(operator, a, b) if operator.is_comparison() && is_rounded(graph, a, b) => {
                let gap = graph.subtract(a, b);
                let near = errors.of(graph, gap);
                let far = graph.add(near, near);
                let [turns_true, stays_true] =
                    if operator == Binary::Less { [far, near] } else { [near, far] }
                        .map(|band| compare(graph, operator, gap, band));
                let may_be_equal = if operator == Binary::Equal { off_poles(graph, gap) } else { Expr::TRUE };
                Edge { turns_true: graph.and(turns_true, may_be_equal), stays_true }
            }
            _ => Edge { turns_true: expr, stays_true: expr },
        };
        edges.insert(expr, edge);
    }
    edges[&condition]
}

/// A variable lands exactly on a threshold that stands still, and comparisons of the time alone are computed.
fn is_rounded(graph: &Graph, a: Expr, b: Expr) -> bool {
    let is_plain = |(side, other)| graph.node(side).is_leaf() && !graph.flows(other);
    graph.pace(a).max(graph.pace(b)) == Pace::WithState && ![(a, b), (b, a)].into_iter().any(is_plain)
}

/// Rounding can be as large as the gap at a pole too, and not only at a zero. But only there does a step aside shrink it.
fn off_poles(graph: &mut Graph, gap: Expr) -> Expr {
    if !can_leap(graph, &[gap]) {
        return Expr::TRUE;
    }
    // Each variable moves by another share, or `1 / (x - y)` would stay on its pole.
    let mut count = 0.0;
    let aside = graph.rewrite_flowing(&[gap], |graph, node| {
        let own = graph.insert(node);
        if !node.is_leaf() {
            return own;
        }
        count += 1.0;
        let factor = graph.number(1.0 + STEP_ASIDE * f64::sqrt(count));
        graph.multiply(own, factor)
    });
    let (aside, shrunk) = (graph.unary(Unary::Abs, aside[0]), graph.share_of(SHRUNK, gap));
    let is_pole = graph.less(aside, shrunk);
    graph.not(is_pole)
}

/// Compares a `gap` with zero, which it equals if it is within the `band`.
fn compare(graph: &mut Graph, operator: Binary, gap: Expr, band: Expr) -> Expr {
    let lower = graph.negate(band);
    match operator {
        Binary::Less => graph.less(gap, lower),
        Binary::LessEqual => graph.less_equal(gap, band),
        _ => {
            let (at_most, at_least) = (graph.less_equal(gap, band), graph.less_equal(lower, gap));
            graph.and(at_most, at_least)
        }
    }
}

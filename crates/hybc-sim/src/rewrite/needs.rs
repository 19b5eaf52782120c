//! When a part of an expression has a say in its value. One in another mode, or in a branch that is not
//! taken, must cost the integrator no steps.

use hybc_ir::{Binary, Expr, Graph, Node, Pace, Unary};
use rustc_hash::{FxHashMap, FxHashSet};

/// Each expression under `roots` that is `wanted`, with a slow condition that is false only while it has no
/// say. What changes more slowly than `down_to` is not looked into.
pub fn needs(
    graph: &mut Graph,
    roots: &[Expr],
    down_to: Pace,
    wanted: impl Fn(&Graph, Expr) -> bool,
) -> Vec<(Expr, Expr)> {
    let mut order = graph.walk(roots, |expr| graph.pace(expr) < down_to);
    order.retain(|expr| graph.pace(*expr) >= down_to);
    let mut holders = FxHashSet::default();
    for expr in &order {
        if wanted(graph, *expr)
            || matches!(graph.node(*expr), Node::Unary(Unary::Frozen, _))
            || graph.node(*expr).operands().any(|operand| holders.contains(&operand))
        {
            holders.insert(*expr);
        }
    }
    let mut needed: FxHashMap<_, _> = roots.iter().map(|root| (*root, Expr::TRUE)).collect();
    let mut found = Vec::new();
    for expr in order.into_iter().rev().filter(|expr| holders.contains(expr)) {
        let (need, node) = (needed[&expr], graph.node(expr));
        if wanted(graph, expr) {
            found.push((expr, need));
        }
        for (position, operand) in
            node.operands().enumerate().filter(|(_, operand)| holders.contains(operand))
        {
            let only_if = match node {
                Node::Select(condition, ..) if position == 1 && !graph.flows(condition) => condition,
                Node::Select(condition, ..) if position == 2 && !graph.flows(condition) => {
                    graph.not(condition)
                }
                Node::Binary(operator, a, b) => {
                    let other = if position == 0 { b } else { a };
                    // What is frozen cannot excuse anything, or two operands could each excuse the other.
                    let can_excuse = !graph.flows(other) && !holders.contains(&other);
                    match operator {
                        Binary::And if can_excuse => other,
                        Binary::Multiply if can_excuse => {
                            let is_zero = graph.equal(other, Expr::ZERO);
                            graph.not(is_zero)
                        }
                        _ => Expr::TRUE,
                    }
                }
                _ => Expr::TRUE,
            };
            let here = graph.and(need, only_if);
            let elsewhere = needed.get(&operand).copied().unwrap_or(Expr::FALSE);
            needed.insert(operand, graph.or(here, elsewhere));
        }
    }
    found
}

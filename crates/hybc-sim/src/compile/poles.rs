//! Keeps the solver from stepping over the pole just below zero in a term such as `s / (K + s)`.
//!
//! While `s` is large, the rate is all but constant, and so it is again beyond the pole. A long step
//! then lands there with no sign of error. A step is too long if a denominator changes sign over it,
//! but would not have if the variables had stopped at zero.

use crate::machine::{Layout, flowing_in};
use hybc_ir::{Binary, Expr, Graph, Node, Symbol, Unary};
use rustc_hash::FxHashSet;

/// A condition on the bounding slots, which hold the state at the step's start and at its end, and the
/// variables of which one must change sign for it to hold.
pub fn passed(graph: &mut Graph, layout: &Layout, rates: &[Expr]) -> Option<(Expr, Vec<usize>)> {
    let (mut algebraic, mut denominators) = (FxHashSet::default(), Vec::new());
    for expr in graph.walk(rates, |expr| !graph.flows(expr)) {
        let node = graph.node(expr);
        let is_plain = matches!(
            node,
            Node::Symbol(Symbol::Flowing(_))
                | Node::Unary(Unary::Negate, _)
                | Node::Binary(
                    Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Divide | Binary::Power,
                    ..
                )
        );
        if !graph.flows(expr) || is_plain && node.operands().all(|operand| algebraic.contains(&operand)) {
            algebraic.insert(expr);
        }
        if let Node::Binary(Binary::Divide, _, denominator) = node
            && graph.flows(denominator)
            && algebraic.contains(&denominator)
        {
            denominators.push(denominator);
        }
    }
    let mut evaluate = |value: fn(&mut Graph, Expr, Expr) -> Expr| {
        graph.rewrite_flowing(&denominators, |graph, node| match node {
            Node::Symbol(symbol) => {
                let [start, end] =
                    layout.bounds(layout.slot(symbol)).map(|slot| graph.symbol(Symbol::Input(slot as u32)));
                value(graph, start, end)
            }
            _ => graph.insert(node),
        })
    };
    let (starts, ends) = (evaluate(|_, start, _| start), evaluate(|_, _, end| end));
    let stopped = evaluate(|graph, start, end| {
        let turned = differ_in_sign(graph, start, end);
        graph.select(turned, Expr::ZERO, end)
    });
    let each: Vec<_> = (0..denominators.len())
        .map(|index| {
            let (passed, short_of_it) = (
                differ_in_sign(graph, starts[index], ends[index]),
                differ_in_sign(graph, stopped[index], ends[index]),
            );
            graph.and(passed, short_of_it)
        })
        .collect();
    (!each.is_empty()).then(|| (graph.any(each), flowing_in(graph, &denominators)))
}

fn differ_in_sign(graph: &mut Graph, a: Expr, b: Expr) -> Expr {
    let product = graph.multiply(a, b);
    graph.less(product, Expr::ZERO)
}

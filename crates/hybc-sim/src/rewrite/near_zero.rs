//! Two troubles with rates that are meant for positive amounts, where those come close to zero.

use crate::arcs::Watched;
use crate::machine::{Block, Layout};
use hybc_ir::{Binary, Expr, Graph, Node, Symbol, Unary};
use rustc_hash::FxHashSet;

/// The stages of a step dip below zero however short it is, if a species starts at zero and is made from
/// another that does. A root or a power takes a value this little below zero for zero.
const DIP: f64 = -1e-15;

pub fn forgive_dips(graph: &mut Graph, rates: &[Expr]) -> Vec<Expr> {
    graph.rewrite_flowing(rates, |graph, node| match node {
        Node::Unary(Unary::Sqrt, base) | Node::Binary(Binary::Power, base, _)
            if graph.pace(base) == hybc_ir::Pace::WithState =>
        {
            let dip = graph.number(DIP);
            let (slightly, negative) = (graph.less(dip, base), graph.less(base, Expr::ZERO));
            let dips = graph.and(slightly, negative);
            let lifted = graph.select(dips, Expr::ZERO, base);
            graph.insert(node.map(|operand| if operand == base { lifted } else { operand }))
        }
        _ => graph.insert(node),
    })
}

/// While `s` is large, a rate such as `s / (K + s)` is all but constant, and so it is again beyond its pole
/// below zero. A long step lands there with no sign of error. A step has passed such a pole if a
/// denominator changes sign over it, but would not have if the variables had stopped at zero.
///
/// Gives that as a condition on the step's two ends, and the variables of which one must change sign for it
/// to hold.
pub fn pole_passed(graph: &mut Graph, layout: &Layout, rates: &[Expr]) -> Option<(Expr, Watched)> {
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
                let [start, end] = [Block::StepStart, Block::StepEnd]
                    .map(|block| graph.symbol(layout.in_block(block, symbol)));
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
    (!each.is_empty()).then(|| (graph.any(each), Watched::read_by(graph, &denominators)))
}

fn differ_in_sign(graph: &mut Graph, a: Expr, b: Expr) -> Expr {
    let product = graph.multiply(a, b);
    graph.less(product, Expr::ZERO)
}

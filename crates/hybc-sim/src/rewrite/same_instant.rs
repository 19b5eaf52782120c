//! Makes what is read at one time agree with what is due at that instant.
//!
//! At the observation 0.3, `floor(time / 0.1)` is 3 and `3 * time == 0.9` holds, though neither does in floating
//! point. So a value that depends on the time, or on a clock, is given the benefit of a shift by one instant. A
//! *clock* is a variable whose rate is constant between jumps.

use super::modes::Modes;
use hybc_ir::{Binary, Errors, Expr, Graph, Model, Node, SIMULTANEOUS, Symbol, Unary};
use rustc_hash::FxHashSet;

/// A whole number is never further away than this, however large it is.
const MOST_ROUNDING: f64 = 1e-6;

/// For observations.
pub fn observed(graph: &mut Graph, model: &Model, roots: &[Expr]) -> Vec<Expr> {
    rewrite(graph, model, roots, true)
}

/// For resets. Their comparisons stay exact, since one may run just after `time > 1` has turned true.
pub fn at_jump(graph: &mut Graph, model: &Model, roots: &[Expr]) -> Vec<Expr> {
    rewrite(graph, model, roots, false)
}

pub fn is_rounding(node: Node) -> bool {
    matches!(node, Node::Unary(Unary::Floor | Unary::Ceil, _) | Node::Binary(Binary::Mod, ..))
}

fn rewrite(graph: &mut Graph, model: &Model, roots: &[Expr], with_comparisons: bool) -> Vec<Expr> {
    let is_timed = |symbol| match symbol {
        Symbol::Flowing(variable) => {
            model.equations[variable as usize].all().all(|rate| !model.graph.flows(rate.expr))
        }
        _ => true,
    };
    let mut errors = Errors::new(0.0, |graph: &mut Graph, symbol| {
        let time = graph.symbol(Symbol::Time);
        let rate = match symbol {
            Symbol::Flowing(variable) => {
                Modes::default().rate(graph, model, &model.equations[variable as usize])
            }
            _ => Expr::ONE,
        };
        let elapsed = graph.multiply(rate, time);
        graph.share_of(SIMULTANEOUS, elapsed)
    });
    // What reads a variable that is no clock, and has the integrator's error anyway.
    let mut untimed = FxHashSet::default();
    graph.rewrite_flowing(roots, |graph, node| {
        let is_untimed = match node {
            Node::Symbol(symbol) => !is_timed(symbol),
            _ => node.operands().any(|operand| untimed.contains(&operand)),
        };
        match node {
            _ if is_untimed => {
                let expr = graph.insert(node);
                untimed.insert(expr);
                expr
            }
            Node::Unary(operator @ (Unary::Floor | Unary::Ceil), a) => {
                let (error, most) = (errors.of(graph, a), graph.number(MOST_ROUNDING));
                let error = graph.min(error, most);
                let shifted =
                    if operator == Unary::Floor { graph.add(a, error) } else { graph.subtract(a, error) };
                graph.unary(operator, shifted)
            }
            Node::Binary(Binary::Mod, a, period) => {
                let (error, most) = (errors.of(graph, a), graph.share_of(MOST_ROUNDING, period));
                let error = graph.min(error, most);
                let remainder = graph.insert(node);
                let ends =
                    [Expr::ZERO, period].map(|end| within(graph, Binary::Equal, remainder, end, error));
                let is_whole = graph.any(ends);
                graph.select(is_whole, Expr::ZERO, remainder)
            }
            Node::Binary(operator, a, b) if operator.is_comparison() && with_comparisons => {
                let difference = graph.subtract(a, b);
                let error = errors.of(graph, difference);
                within(graph, operator, a, b, error)
            }
            _ => graph.insert(node),
        }
    })
}

/// A comparison in which sides that differ by no more than `error` are equal.
pub fn within(graph: &mut Graph, operator: Binary, a: Expr, b: Expr, error: Expr) -> Expr {
    let (above_a, above_b) = (graph.add(a, error), graph.add(b, error));
    match operator {
        Binary::Less => graph.less(above_a, b),
        Binary::LessEqual => graph.less_equal(a, above_b),
        _ => {
            let (at_most, at_least) = (graph.less_equal(a, above_b), graph.less_equal(b, above_a));
            graph.and(at_most, at_least)
        }
    }
}

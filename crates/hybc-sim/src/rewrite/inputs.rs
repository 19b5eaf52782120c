//! Keeps the solver from striding over a smooth pulse in time, such as a narrow Gaussian.
//!
//! Error control cannot see what falls between a step's stages. But where a term depends on time
//! alone, and only once, interval arithmetic gives its exact range over the step. The step is too long
//! unless five samples span that range and lie close to a parabola.

use crate::machine::{Block, Layout};
use hybc_ir::{Binary, Expr, Graph, Node, Symbol, Unary};
use rustc_hash::FxHashMap;

/// Whether a step is too long, as a condition on its two ends.
pub fn unresolved(graph: &mut Graph, layout: &Layout, rates: &[Expr]) -> Option<Expr> {
    let inputs = shaped_inputs(graph, rates);
    if inputs.is_empty() {
        return None;
    }
    let [start, end] =
        [Block::StepStart, Block::StepEnd].map(|block| graph.symbol(layout.in_block(block, Symbol::Time)));
    let time = graph.symbol(Symbol::Time);
    let at = |graph: &mut Graph, time: Expr| {
        graph.rewrite_flowing(&inputs, |graph, node| match node {
            Node::Symbol(symbol @ Symbol::Flowing(clock)) => {
                let first = graph.symbol(layout.in_block(Block::StepStart, symbol));
                let elapsed = graph.subtract(time, start);
                let gained = graph.multiply(rates[clock as usize], elapsed);
                graph.add(first, gained)
            }
            Node::Symbol(_) => time,
            _ => graph.insert(node),
        })
    };
    let of_time = at(graph, time);
    let ranges = graph.bounds(&of_time, |symbol| match symbol {
        Symbol::Input(_) => [symbol; 2],
        _ => [Block::StepStart, Block::StepEnd].map(|block| layout.in_block(block, symbol)),
    });
    let samples = [0.0, 0.25, 0.5, 0.75, 1.0].map(|share| {
        let time = weighted(graph, &[(1.0 - share, start), (share, end)]);
        at(graph, time)
    });
    let each: Vec<_> = ranges
        .iter()
        .enumerate()
        .map(|(index, range)| {
            let width = graph.subtract(range.high, range.low);
            misses(graph, samples.each_ref().map(|values| values[index]), width)
        })
        .collect();
    Some(graph.any(each))
}

/// Whether evenly spaced `samples` fail to show a term whose range has this `width`.
fn misses(graph: &mut Graph, samples: [Expr; 5], width: Expr) -> Expr {
    let [low, high] = [Binary::Min, Binary::Max]
        .map(|operator| samples.iter().fold(samples[0], |best, next| graph.binary(operator, best, *next)));
    let (seen, size) = (graph.subtract(high, low), graph.unary(Unary::Abs, high));
    let noise = weighted(graph, &[(1e-12, Expr::ONE), (1e-9, size)]);
    let [a, b, c, d, e] = samples;
    let allowed = weighted(graph, &[(0.05, seen), (1.0, noise)]);
    let bent = [(a, b, e), (e, d, a)].map(|(near, quarter, far)| {
        let gap = weighted(graph, &[(0.375, near), (0.75, c), (-0.125, far), (-1.0, quarter)]);
        let gap = graph.unary(Unary::Abs, gap);
        graph.less(allowed, gap)
    });
    let explained = weighted(graph, &[(1.5, seen), (1.0, noise)]);
    let (hidden, known) = (graph.less(explained, width), graph.unary(Unary::IsFinite, width));
    let hidden = graph.and(hidden, known);
    graph.any([hidden, bent[0], bent[1]])
}

fn weighted(graph: &mut Graph, terms: &[(f64, Expr)]) -> Expr {
    terms.iter().fold(Expr::ZERO, |sum, (weight, term)| {
        let weight = graph.number(*weight);
        let term = graph.multiply(weight, *term);
        graph.add(sum, term)
    })
}

/// The outermost non-polynomial terms that depend, through one path, on the time or on a clock: a
/// variable with a constant rate.
fn shaped_inputs(graph: &Graph, rates: &[Expr]) -> Vec<Expr> {
    let mut single = FxHashMap::default();
    for expr in graph.walk(rates, |expr| !graph.flows(expr)).into_iter().filter(|expr| graph.flows(*expr)) {
        let mut paths: Vec<_> = graph.node(expr).operands().filter(|operand| graph.flows(*operand)).collect();
        paths.dedup();
        single.insert(
            expr,
            match graph.node(expr) {
                Node::Symbol(Symbol::Flowing(variable)) => !graph.flows(rates[variable as usize]),
                Node::Symbol(_) => true,
                Node::Binary(operator, a, b) if a == b && operator != Binary::Multiply => false,
                Node::Unary(Unary::IsFinite | Unary::Not, _) => false,
                Node::Binary(operator, ..) if operator.is_comparison() => false,
                _ => paths.len() == 1 && single[&paths[0]],
            },
        );
    }
    let is_input = |expr: Expr| {
        single.get(&expr) == Some(&true)
            && match graph.node(expr) {
                Node::Unary(operator, _) => operator != Unary::Negate,
                Node::Binary(Binary::Divide, _, divisor) => graph.flows(divisor),
                Node::Binary(operator, ..) => {
                    !matches!(operator, Binary::Add | Binary::Subtract | Binary::Multiply)
                }
                _ => false,
            }
    };
    graph
        .walk(rates, |expr| !graph.flows(expr) || is_input(expr))
        .into_iter()
        .filter(|expr| is_input(*expr))
        .collect()
}

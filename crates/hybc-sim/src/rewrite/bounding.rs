//! Bounds on expressions over a stretch of trajectory, in terms of the machine's blocks.

use super::twins::Twins;
use crate::machine::{Block, Layout};
use hybc_ir::{Bounds, Errors, Expr, Graph, Node};
use rustc_hash::FxHashSet;

/// Bounds on `roots` over the stretch of trajectory that the low and high blocks describe.
pub fn bounds(layout: &Layout, graph: &mut Graph, roots: &[Expr]) -> Vec<Bounds> {
    graph.bounds(roots, |symbol| [Block::Low, Block::High].map(|block| layout.in_block(block, symbol)))
}

/// The same, and tighter for differences of variables, whose control points must be loaded too.
pub fn close_bounds(layout: &Layout, graph: &mut Graph, roots: &[Expr]) -> Vec<Bounds> {
    let comparisons =
        FxHashSet::from_iter(Twins::under(graph, roots).comparisons.into_iter().map(|expr| graph.node(expr)));
    let roots = graph.rewrite_flowing(roots, |graph, node| match node {
        Node::Binary(operator, a, b) if comparisons.contains(&node) => {
            let difference = graph.subtract(a, b);
            graph.binary(operator, difference, Expr::ZERO)
        }
        _ => graph.insert(node),
    });
    let mut twins = Twins::under(graph, &roots);
    // Each of these now has a sum on one side, and nothing that flows on the other.
    twins.sums.extend(
        twins
            .comparisons
            .iter()
            .flat_map(|expr| graph.node(*expr).operands())
            .filter(|side| graph.flows(*side)),
    );
    let points = Block::CONTROL_POINTS.map(|block| at_block(layout, graph, &twins.sums, block));
    let mut errors = Errors::new(0.0, |graph: &mut Graph, symbol| {
        let [low, high] = [Block::Low, Block::High].map(|block| {
            let end = graph.symbol(layout.in_block(block, symbol));
            graph.share_of(32.0 * f64::EPSILON, end)
        });
        graph.add(low, high)
    });
    let hull = |(index, sum): (usize, &Expr)| {
        let Bounds { low, high } = graph.hull(&points.each_ref().map(|point| point[index]));
        // Identical twins are rounded alike.
        let (is_constant, error) = (graph.equal(low, high), errors.of(graph, *sum));
        let error = graph.select(is_constant, Expr::ZERO, error);
        (*sum, Bounds { low: graph.subtract(low, error), high: graph.add(high, error) })
    };
    let hulls = twins.sums.iter().enumerate().map(hull).collect();
    graph.bounds_given(&roots, hulls, |symbol| {
        [Block::Low, Block::High].map(|block| layout.in_block(block, symbol))
    })
}

/// `roots` with the time and the flowing variables read from a block.
pub fn at_block(layout: &Layout, graph: &mut Graph, roots: &[Expr], block: Block) -> Vec<Expr> {
    graph.rewrite_flowing(roots, |graph, node| match node {
        Node::Symbol(symbol) => graph.symbol(layout.in_block(block, symbol)),
        _ => graph.insert(node),
    })
}

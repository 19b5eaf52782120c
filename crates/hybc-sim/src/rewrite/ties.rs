//! Makes comparisons follow what is known of the surface that the state is on, in place of its rounding.

use super::surfaces::{sides_of, surface};
use super::twins::levelled;
use hybc_ir::{Binary, Expr, Graph, Node, Symbol};
use rustc_hash::FxHashMap;

#[derive(Clone, Default)]
pub struct Ties {
    /// The sides of each member, which are expressions of the model's own graph, and its tie.
    pub members: Vec<([Expr; 2], Symbol)>,
    /// Holds [`super::twins::caution`].
    pub caution: Option<Symbol>,
}

impl Ties {
    /// The same as `on_surfaces`, for what is only looked at and never landed on.
    pub fn as_seen(&self, graph: &mut Graph, roots: &[Expr]) -> Vec<Expr> {
        let roots = self.on_surfaces(graph, roots);
        match self.caution {
            Some(caution) => levelled(graph, &roots, caution),
            None => roots,
        }
    }

    /// For guards and properties: tied sides are equal, whatever the solver's error makes of them.
    pub fn on_surfaces(&self, graph: &mut Graph, roots: &[Expr]) -> Vec<Expr> {
        if self.members.is_empty() {
            return roots.to_vec();
        }
        let mut by_surface = FxHashMap::default();
        for (sides, tie) in &self.members {
            let (any, own) =
                (by_surface.entry(surface(graph, *sides)).or_insert(Expr::FALSE), is_set(graph, *tie));
            *any = graph.or(*any, own);
        }
        override_comparisons(graph, roots, |graph, operator, sides, _| {
            Some((*by_surface.get(&surface(graph, sides))?, Graph::truth(operator != Binary::Less)))
        })
    }
}

/// `instead` gets each comparison's operator, its sides as they were written but in order, and whether that is their
/// own order. It may give a condition, and what the comparison is while that holds.
pub fn override_comparisons(
    graph: &mut Graph,
    roots: &[Expr],
    instead: impl Fn(&mut Graph, Binary, [Expr; 2], bool) -> Option<(Expr, Expr)>,
) -> Vec<Expr> {
    let mut rebuilt = FxHashMap::default();
    for expr in graph.walk(roots, |expr| !graph.flows(expr)) {
        let node = graph.node(expr);
        let mut result =
            if graph.flows(expr) { graph.insert(node.map(|operand| rebuilt[&operand])) } else { expr };
        if let (Some(sides), Node::Binary(operator, first, _)) = (sides_of(graph, expr), node)
            && let Some((condition, then)) = instead(graph, operator, sides, first == sides[0])
        {
            result = graph.select_condition(condition, then, result);
        }
        rebuilt.insert(expr, result);
    }
    roots.iter().map(|root| rebuilt[root]).collect()
}

pub fn is_set(graph: &mut Graph, sign: Symbol) -> Expr {
    let sign = graph.symbol(sign);
    let is_free = graph.equal(sign, Expr::ZERO);
    graph.not(is_free)
}

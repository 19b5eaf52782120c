//! Finds the differences of variables, which bounds on each variable say little about.
//!
//! For identical cells, `x - y` is 0 however far both move. Each arc lies within the hull of its control points, and so
//! does a linear combination of variables within the hull of the same combination of them.

use hybc_ir::{Binary, Expr, Graph, Node, Symbol, Unary};
use rustc_hash::FxHashMap;

/// Each is computed five times over, and a long sum seldom cancels.
const MOST_VARIABLES: usize = 4;

#[derive(Default)]
pub struct Twins {
    /// Linear in two or more variables, with slow coefficients.
    pub sums: Vec<Expr>,
    /// The comparisons whose two sides are such a sum between them.
    pub comparisons: Vec<Expr>,
}

impl Twins {
    pub fn under(graph: &Graph, roots: &[Expr]) -> Self {
        // For what is linear: how many variables it mentions.
        let (mut twins, mut counts) = (Self::default(), FxHashMap::default());
        let is_sum = |count: usize| (2..=MOST_VARIABLES).contains(&count);
        for expr in graph.walk(roots, |expr| !graph.flows(expr)).into_iter().filter(|expr| graph.flows(*expr))
        {
            let node = graph.node(expr);
            let flowing = || node.operands().filter(|operand| graph.flows(*operand));
            let count: Option<usize> = flowing().map(|operand| counts.get(&operand).copied()).sum();
            let is_linear = match node {
                Node::Unary(Unary::Negate, _) | Node::Binary(Binary::Add | Binary::Subtract, ..) => true,
                Node::Binary(Binary::Multiply, ..) => flowing().count() == 1,
                Node::Binary(Binary::Divide, _, slow) => !graph.flows(slow),
                _ => false,
            };
            match (node, count) {
                (Node::Symbol(Symbol::Flowing(_)), _) => drop(counts.insert(expr, 1)),
                (_, Some(count)) if is_linear => drop(counts.insert(expr, count.min(MOST_VARIABLES + 1))),
                (Node::Binary(operator, ..), Some(count)) if operator.is_comparison() && is_sum(count) => {
                    twins.comparisons.push(expr)
                }
                _ => twins.sums.extend(
                    flowing().filter(|operand| counts.get(operand).is_some_and(|count| is_sum(*count))),
                ),
            }
        }
        twins
    }

    pub fn variables(&self, graph: &Graph) -> Vec<usize> {
        let parts = graph.walk(&[&self.sums[..], &self.comparisons].concat(), |expr| !graph.flows(expr));
        let variable = |expr| {
            if let Node::Symbol(Symbol::Flowing(variable)) = graph.node(expr) {
                Some(variable as usize)
            } else {
                None
            }
        };
        parts.into_iter().filter_map(variable).collect()
    }
}

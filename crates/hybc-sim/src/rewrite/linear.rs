//! Writes an expression as a sum of variables with slow coefficients, where it is one.

use hybc_ir::{Binary, Expr, Graph, Node, Symbol, Unary};
use std::collections::BTreeMap;

/// Longer sums are left to the solver, since taking them apart costs the square of their length.
const MOST_TERMS: usize = 200;

/// The coefficient of the time and of each flowing variable, and under None the rest.
pub type Linear = BTreeMap<Option<Symbol>, Expr>;

pub fn linear(graph: &mut Graph, root: Expr) -> Option<Linear> {
    let mut known: BTreeMap<Expr, Linear> = BTreeMap::new();
    for expr in graph.walk(&[root], |expr| !graph.flows(expr)) {
        let node = graph.node(expr);
        // The operand that is kept as it is: a slow factor, divisor or condition.
        let kept = match node {
            _ if !graph.flows(expr) => {
                known.insert(expr, Linear::from([(None, expr)]));
                continue;
            }
            Node::Symbol(symbol @ (Symbol::Time | Symbol::Flowing(_))) => {
                known.insert(expr, Linear::from([(Some(symbol), Expr::ONE)]));
                continue;
            }
            Node::Unary(Unary::Negate, _) | Node::Binary(Binary::Add | Binary::Subtract, ..) => None,
            Node::Binary(Binary::Multiply, slow, _) | Node::Select(slow, ..) if !graph.flows(slow) => Some(0),
            Node::Binary(Binary::Multiply | Binary::Divide, _, slow) if !graph.flows(slow) => Some(1),
            _ => return None,
        };
        let operands = node.operands().enumerate().filter(|(position, _)| Some(*position) != kept);
        let mut sum: Linear = operands.flat_map(|(_, operand)| known[&operand].clone()).collect();
        for (term, coefficient) in &mut sum {
            let mut positions = 0..;
            *coefficient = graph.insert(node.map(|operand| match positions.next() == kept {
                true => operand,
                false => known[&operand].get(term).copied().unwrap_or(Expr::ZERO),
            }));
        }
        if sum.len() > MOST_TERMS {
            return None;
        }
        known.insert(expr, sum);
    }
    known.remove(&root)
}

//! Tells which comparisons change on the same surface, however they are spelt.

use hybc_ir::{Binary, Expr, Graph, Node, Pace, Unary};
use std::collections::{BTreeMap, BTreeSet};

/// How many parts of a difference are searched for its terms.
const MOST_TERMS: usize = 1000;

/// The sides of a comparison that reads the state, in order.
pub fn sides_of(graph: &Graph, expr: Expr) -> Option<[Expr; 2]> {
    match graph.node(expr) {
        Node::Binary(operator, a, b) if operator.is_comparison() && graph.pace(expr) == Pace::WithState => {
            Some([a.min(b), a.max(b)])
        }
        _ => None,
    }
}

pub fn comparisons(graph: &Graph, roots: &[Expr]) -> BTreeSet<[Expr; 2]> {
    let parts = graph.walk(roots, |expr| graph.pace(expr) < Pace::WithState);
    parts.into_iter().filter_map(|expr| sides_of(graph, expr)).collect()
}

/// The same for all sides whose surfaces are parallel: the one variable that they read, or else their difference
/// without slow terms and common factors.
pub fn core(graph: &mut Graph, sides: [Expr; 2]) -> Expr {
    let parts = graph.walk(&sides, |expr| !graph.flows(expr)).into_iter();
    if let [only] =
        parts.filter(|expr| graph.flows(*expr) && graph.node(*expr).is_leaf()).collect::<Vec<_>>()[..]
    {
        return only;
    }
    let mut inner = graph.subtract(sides[0], sides[1]);
    while let Some(operand) = only_flowing_operand(graph, inner) {
        inner = operand;
    }
    normal_form(graph, inner, |graph, term| graph.flows(term))
}

/// The same for `x > y + 1` and `2 * (y - x) == -2`.
pub fn surface(graph: &mut Graph, [a, b]: [Expr; 2]) -> Expr {
    let difference = graph.subtract(a, b);
    normal_form(graph, difference, |_, _| true)
}

/// The sum of the terms that are `wanted`, in a fixed order, and scaled so that the first which flows has the factor 1.
fn normal_form(graph: &mut Graph, root: Expr, wanted: impl Fn(&Graph, Expr) -> bool) -> Expr {
    let (mut terms, mut open, mut searched) = (BTreeMap::<Expr, f64>::new(), vec![(root, 1.0)], 0);
    while let Some((expr, factor)) = open.pop() {
        searched += 1;
        let number = |expr| graph.as_number(expr);
        match graph.node(expr) {
            _ if searched > MOST_TERMS => return root,
            _ if !wanted(graph, expr) => {}
            Node::Number(bits) => *terms.entry(Expr::ONE).or_default() += factor * f64::from_bits(bits),
            Node::Unary(Unary::Negate, a) => open.push((a, -factor)),
            Node::Binary(Binary::Add, a, b) => open.extend([(a, factor), (b, factor)]),
            Node::Binary(Binary::Subtract, a, b) => open.extend([(a, factor), (b, -factor)]),
            Node::Binary(Binary::Multiply, a, b) if number(a).or(number(b)).is_some() => open.push((
                if number(a).is_some() { b } else { a },
                factor * number(a).or(number(b)).unwrap_or(1.0),
            )),
            _ => *terms.entry(expr).or_default() += factor,
        }
    }
    terms.retain(|_, factor| *factor != 0.0);
    let first = terms.iter().find(|(term, _)| graph.flows(**term)).map_or(1.0, |(_, factor)| *factor);
    terms.into_iter().fold(Expr::ZERO, |sum, (term, factor)| {
        let factor = graph.number(factor / first);
        let term = graph.multiply(factor, term);
        graph.add(sum, term)
    })
}

/// The operand that an expression only shifts or scales.
pub fn only_flowing_operand(graph: &Graph, expr: Expr) -> Option<Expr> {
    match graph.node(expr) {
        Node::Unary(Unary::Negate, a) => Some(a),
        Node::Binary(Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Divide, a, slow)
            if !graph.flows(slow) =>
        {
            Some(a)
        }
        Node::Binary(Binary::Add | Binary::Subtract | Binary::Multiply, slow, b) if !graph.flows(slow) => {
            Some(b)
        }
        _ => None,
    }
}

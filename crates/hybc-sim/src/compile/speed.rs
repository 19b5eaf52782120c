//! Rewrites the vector field for speed, at the price of other roundings. Guards and properties are
//! never rewritten, so `x / 3 == 1` means what it says.

use hybc_ir::{Binary, Expr, Graph, Node, Unary};
use rustc_hash::{FxHashMap, FxHashSet};

pub fn quicken(graph: &mut Graph, rates: &[Expr]) -> Vec<Expr> {
    let cheaper = pass(graph, rates, cheapen);
    pass(graph, &cheaper, fuse)
}

/// Applies `rule` from the leaves up to what flows, short of operands where one rounding could decide
/// between a value and NaN, as in `sqrt(a * a - b * b)`.
fn pass(graph: &mut Graph, roots: &[Expr], rule: fn(&mut Graph, Node) -> Option<Expr>) -> Vec<Expr> {
    let order = graph.walk(roots, |expr| !graph.flows(expr));
    let is_touchy = |node| match node {
        Node::Unary(operator, _) => matches!(
            operator,
            Unary::Sqrt | Unary::Ln | Unary::Log2 | Unary::Log10 | Unary::Asin | Unary::Acos
        ),
        Node::Binary(operator, ..) => operator == Binary::Power || operator.is_comparison(),
        _ => false,
    };
    let touchy: Vec<_> = order
        .iter()
        .map(|expr| graph.node(*expr))
        .filter(|node| is_touchy(*node))
        .flat_map(Node::operands)
        .collect();
    let exact: FxHashSet<_> = graph.walk(&touchy, |expr| !graph.flows(expr)).into_iter().collect();
    let mut rebuilt = FxHashMap::default();
    for expr in order {
        let mut result = expr;
        if graph.flows(expr) && !exact.contains(&expr) {
            let node = graph.node(expr).map(|operand| rebuilt[&operand]);
            result = rule(graph, node).unwrap_or_else(|| graph.insert(node));
        }
        rebuilt.insert(expr, result);
    }
    roots.iter().map(|root| rebuilt[root]).collect()
}

fn cheapen(graph: &mut Graph, node: Node) -> Option<Expr> {
    match node {
        Node::Binary(Binary::Divide, a, b) if !graph.flows(b) => {
            let inverse = graph.divide(Expr::ONE, b);
            Some(scale(graph, inverse, a))
        }
        Node::Binary(Binary::Multiply, a, b) if !graph.flows(a) => Some(scale(graph, a, b)),
        Node::Binary(Binary::Multiply, a, b) if !graph.flows(b) => Some(scale(graph, b, a)),
        // 1 + tanh(x) = 2 / (1 + exp(-2x)), which is also the more accurate in the lower tail.
        Node::Binary(Binary::Add, Expr::ONE, b) | Node::Binary(Binary::Add, b, Expr::ONE) => {
            let Node::Unary(Unary::Tanh, x) = graph.node(b) else { return None };
            let (two, minus_two) = (graph.number(2.0), graph.number(-2.0));
            let exponent = scale(graph, minus_two, x);
            let power = graph.unary(Unary::Exp, exponent);
            let sum = graph.add(Expr::ONE, power);
            Some(graph.divide(two, sum))
        }
        _ => None,
    }
}

/// `factor * x`, with the slow factors gathered so that they are multiplied ahead of time.
fn scale(graph: &mut Graph, factor: Expr, x: Expr) -> Expr {
    let (inner, operator, rest) = match graph.node(x) {
        Node::Unary(Unary::Negate, rest) => (graph.number(-1.0), Binary::Multiply, rest),
        Node::Binary(operator @ (Binary::Multiply | Binary::Divide), inner, rest) if !graph.flows(inner) => {
            (inner, operator, rest)
        }
        Node::Binary(Binary::Multiply, rest, inner) if !graph.flows(inner) => (inner, Binary::Multiply, rest),
        _ => (Expr::ONE, Binary::Multiply, x),
    };
    let factor = graph.multiply(factor, inner);
    graph.binary(operator, factor, rest)
}

fn fuse(graph: &mut Graph, node: Node) -> Option<Expr> {
    let product = |graph: &Graph, expr| match graph.node(expr) {
        Node::Binary(Binary::Multiply, a, b) if graph.flows(expr) => {
            Some(if graph.flows(a) { (b, a) } else { (a, b) })
        }
        _ => None,
    };
    let fused = match node {
        Node::Binary(Binary::Add, a, b) => match (product(graph, a), product(graph, b)) {
            (_, Some((x, y))) => Node::MultiplyAdd(x, y, a),
            (Some((x, y)), _) => Node::MultiplyAdd(x, y, b),
            _ => return None,
        },
        Node::Binary(Binary::Subtract, a, b) if a != b => match (product(graph, a), product(graph, b)) {
            (_, Some((x, y))) => Node::MultiplyAdd(graph.negate(x), y, a),
            (Some((x, y)), _) => Node::MultiplyAdd(x, y, graph.negate(b)),
            _ => return None,
        },
        _ => return None,
    };
    Some(graph.insert(fused))
}

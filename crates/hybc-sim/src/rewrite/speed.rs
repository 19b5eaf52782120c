//! Rewrites the vector field for speed, at the price of other roundings. Guards and properties are
//! never rewritten, so `x / 3 == 1` means what it says.

use super::modes::Modes;
use hybc_ir::{Binary, Expr, Graph, Node, Unary};
use rustc_hash::{FxHashMap, FxHashSet};

pub fn speed_up(graph: &mut Graph, rates: &[Expr], modes: &Modes) -> Vec<Expr> {
    let cheaper = pass(graph, rates, cheapen);
    let shared = modes.share_work(graph, &cheaper);
    pass(graph, &shared, fuse)
}

/// Applies `rule` from the leaves up to what flows, short of operands where one rounding could decide
/// between a value and NaN, as in `sqrt(a * a - b * b)`.
fn pass(graph: &mut Graph, roots: &[Expr], rule: fn(&mut Graph, Node) -> Option<Expr>) -> Vec<Expr> {
    let order = graph.walk(roots, |expr| !graph.flows(expr));
    let is_sensitive = |node| match node {
        Node::Unary(operator, _) => matches!(
            operator,
            Unary::Sqrt | Unary::Ln | Unary::Log2 | Unary::Log10 | Unary::Asin | Unary::Acos
        ),
        Node::Binary(operator, ..) => operator == Binary::Power || operator.is_comparison(),
        _ => false,
    };
    let sensitive: Vec<_> = order
        .iter()
        .map(|expr| graph.node(*expr))
        .filter(|node| is_sensitive(*node))
        .flat_map(Node::operands)
        .collect();
    let exact: FxHashSet<_> = graph.walk(&sensitive, |expr| !graph.flows(expr)).into_iter().collect();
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
        // Gates are written in two ways. The logistic function is the cheaper, and loses no digits in its tail.
        Node::Binary(Binary::Add, Expr::ONE, b) | Node::Binary(Binary::Add, b, Expr::ONE) => {
            let Node::Unary(Unary::Tanh, x) = graph.node(b) else { return None };
            let two = graph.number(2.0);
            Some(gate(graph, two, 2.0, x))
        }
        Node::Binary(Binary::Subtract, a, b) if a != b => match graph.node(b) {
            // A minus sign costs nothing on a slow numerator.
            Node::Binary(Binary::Divide, numerator, divisor)
                if !graph.flows(numerator) && graph.flows(divisor) =>
            {
                let numerator = graph.negate(numerator);
                let quotient = graph.divide(numerator, divisor);
                Some(graph.add(a, quotient))
            }
            _ => None,
        },
        Node::Binary(Binary::Divide, height, sum) => match graph.node(sum) {
            Node::Binary(Binary::Add, Expr::ONE, power) => match graph.node(power) {
                Node::Unary(Unary::Exp, x) => Some(gate(graph, height, -1.0, x)),
                _ => None,
            },
            _ => None,
        },
        Node::Binary(Binary::Power, base, exponent) if !graph.flows(exponent) => {
            Some(power(graph, base, exponent))
        }
        _ => None,
    }
}

fn gate(graph: &mut Graph, height: Expr, slope: f64, x: Expr) -> Expr {
    let slope = graph.number(slope);
    let x = scale(graph, slope, x);
    let share = graph.unary(Unary::Logistic, x);
    graph.multiply(height, share)
}

/// A Hill coefficient is a parameter, but most often a small whole number. Then the power is multiplied
/// out, and a back end can skip the general one.
fn power(graph: &mut Graph, base: Expr, exponent: Expr) -> Expr {
    let (mut rest, mut squares) = (exponent, vec![base]);
    (0..2).for_each(|last| squares.push(graph.multiply(squares[last], squares[last])));
    let product = [4.0, 2.0, 1.0].into_iter().zip(squares.into_iter().rev()).fold(
        Expr::ONE,
        |product, (weight, square)| {
            let weight = graph.number(weight);
            let (is_set, less) = (graph.less_equal(weight, rest), graph.subtract(rest, weight));
            rest = graph.select(is_set, less, rest);
            let factor = graph.select(is_set, square, Expr::ONE);
            graph.multiply(product, factor)
        },
    );
    let (is_small, general) = (graph.equal(rest, Expr::ZERO), graph.binary(Binary::Power, base, exponent));
    graph.select(is_small, product, general)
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

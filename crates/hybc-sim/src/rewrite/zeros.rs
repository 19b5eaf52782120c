//! Where an expression is zero, in terms of the simplest expression that decides it.
//!
//! `1 - exp(-(v + 55) / 10)` is zero where `v` is -55, and `1 + exp(v)` nowhere. Watching `v` is cheaper than
//! watching the whole, and shows when a numerator vanishes at the same place.

use hybc_ir::{Binary, Expr, Graph, Node, Unary};

/// How many operations are undone.
const DEPTH: u32 = 10;

/// The expression is zero where `core` equals the slow `root`. A root that is not finite is never reached.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Zero {
    pub core: Expr,
    pub root: Expr,
}

/// All of them. One that is multiple is listed as often.
pub fn all_zeros(graph: &mut Graph, expr: Expr) -> Vec<Zero> {
    let mut zeros = Vec::new();
    let mut open = vec![(Zero { core: expr, root: Expr::ZERO }, DEPTH)];
    while let Some((zero, depth)) = open.pop() {
        if !graph.flows(zero.core) || graph.as_number(zero.root).is_some_and(|root| !root.is_finite()) {
            continue;
        }
        match (depth > 0).then(|| undo(graph, zero)).flatten() {
            Some(simpler) => open.extend(simpler.into_iter().map(|zero| (zero, depth - 1))),
            None => zeros.push(zero),
        }
    }
    zeros
}

/// The same, and also where the argument of a sine that is a factor is zero.
pub fn known_zeros(graph: &mut Graph, expr: Expr) -> Vec<Zero> {
    let mut zeros = all_zeros(graph, expr);
    for Zero { core, root } in zeros.clone() {
        if let (Node::Unary(Unary::Sin | Unary::Tan, angle), Expr::ZERO) = (graph.node(core), root) {
            zeros.extend(all_zeros(graph, angle));
        }
    }
    zeros
}

/// `expr` as a slow multiple of the distance of some core from a root.
pub fn as_multiple(graph: &mut Graph, expr: Expr) -> (Zero, Expr) {
    let mut zero = Zero { core: expr, root: Expr::ZERO };
    let mut factor = Expr::ONE;
    for _ in 0..DEPTH {
        factor = match graph.node(zero.core) {
            Node::Binary(_, a, b) if graph.flows(a) && graph.flows(b) => break,
            Node::Unary(Unary::Negate, _) => graph.negate(factor),
            Node::Binary(Binary::Subtract, _, b) if graph.flows(b) => graph.negate(factor),
            Node::Binary(Binary::Add | Binary::Subtract, ..) => factor,
            Node::Binary(Binary::Multiply, a, b) => {
                graph.multiply(factor, if graph.flows(a) { b } else { a })
            }
            Node::Binary(Binary::Divide, a, b) if graph.flows(a) => graph.divide(factor, b),
            _ => break,
        };
        let inner = undo(graph, zero).into_iter().flatten().find(|inner| graph.flows(inner.core));
        zero = inner.expect("a linear operation can be undone");
    }
    (zero, factor)
}

/// None if the outermost operation of the core cannot be undone.
fn undo(graph: &mut Graph, Zero { core, root }: Zero) -> Option<Vec<Zero>> {
    use {Binary::*, Unary::*};
    let factors = |factors: &[Expr]| Some(factors.iter().map(|core| Zero { core: *core, root }).collect());
    let (core, root) = match graph.node(core) {
        Node::Unary(Negate | Abs | Sqrt | Tanh | Erf | Sinh | Atan | Asin, a)
        | Node::Binary(Divide | Power, a, _)
            if root == Expr::ZERO =>
        {
            return factors(&[a]);
        }
        Node::Binary(Multiply, a, b) if root == Expr::ZERO => return factors(&[a, b]),
        Node::Unary(Tgamma, _) if root == Expr::ZERO => return factors(&[]),
        Node::Unary(Negate, a) => (a, graph.negate(root)),
        Node::Unary(Exp, a) => (a, graph.unary(Ln, root)),
        Node::Unary(Ln, a) => (a, graph.unary(Exp, root)),
        Node::Unary(Expm1, a) => (a, graph.unary(Log1p, root)),
        Node::Unary(Log1p, a) => (a, graph.unary(Expm1, root)),
        Node::Unary(Tanh, a) => {
            let (above, below) = (graph.add(Expr::ONE, root), graph.subtract(Expr::ONE, root));
            let ratio = graph.divide(above, below);
            let root_of_ratio = graph.unary(Sqrt, ratio);
            (a, graph.unary(Ln, root_of_ratio))
        }
        Node::Binary(operator, a, slow) if !graph.flows(slow) => match operator {
            Add => (a, graph.subtract(root, slow)),
            Subtract => (a, graph.add(root, slow)),
            Multiply => (a, graph.divide(root, slow)),
            Divide => (a, graph.multiply(root, slow)),
            _ => return None,
        },
        Node::Binary(operator, slow, b) if !graph.flows(slow) => match operator {
            Add => (b, graph.subtract(root, slow)),
            Subtract => (b, graph.subtract(slow, root)),
            Multiply => (b, graph.divide(root, slow)),
            _ => return None,
        },
        _ => return None,
    };
    Some(vec![Zero { core, root }])
}

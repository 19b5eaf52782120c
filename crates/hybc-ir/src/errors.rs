//! First-order bounds on the error of an expression, built as expressions (running error analysis).

use crate::{Binary, Expr, Graph, Node, Symbol, Unary};
use rustc_hash::FxHashMap;

pub struct Errors<F> {
    /// The error of the time or of a flowing variable.
    of_symbol: F,
    /// What each operation adds, as a share of its result.
    rounding: f64,
    known: FxHashMap<Expr, Expr>,
}

impl<F: Fn(&mut Graph, Symbol) -> Expr> Errors<F> {
    pub fn new(rounding: f64, of_symbol: F) -> Self {
        Self { of_symbol, rounding, known: FxHashMap::default() }
    }

    /// Gives `expr` this error, whatever it is computed from.
    pub fn assume(&mut self, expr: Expr, error: Expr) {
        self.known.insert(expr, error);
    }

    /// What does not flow is exact, unless it was assumed otherwise. The bound is 0 where it would not be
    /// finite.
    pub fn of(&mut self, graph: &mut Graph, root: Expr) -> Expr {
        let mut order = graph.walk(&[root], |expr| self.known.contains_key(&expr) || !graph.flows(expr));
        order.retain(|expr| graph.flows(*expr));
        self.of_all(graph, &order);
        graph.finite_or_zero(self.get(root))
    }

    /// Works out the errors of these expressions, slow or not. Operands must come first.
    pub fn of_all(&mut self, graph: &mut Graph, order: &[Expr]) {
        for expr in order {
            if !self.known.contains_key(expr) {
                let error = self.of_operation(graph, *expr);
                self.known.insert(*expr, error);
            }
        }
    }

    fn get(&self, expr: Expr) -> Expr {
        self.known.get(&expr).copied().unwrap_or(Expr::ZERO)
    }

    fn of_operation(&self, graph: &mut Graph, expr: Expr) -> Expr {
        let node = graph.node(expr);
        let slopes = match node {
            Node::Symbol(symbol @ (Symbol::Time | Symbol::Flowing(_))) => {
                return (self.of_symbol)(graph, symbol);
            }
            Node::Unary(Unary::Negate | Unary::Abs, a) => return self.get(a),
            Node::Binary(Binary::Min | Binary::Max, a, b) => return graph.max(self.get(a), self.get(b)),
            Node::Binary(Binary::Mod, a, b) if !graph.flows(b) => return self.get(a),
            Node::Select(condition, yes, no) => return graph.select(condition, self.get(yes), self.get(no)),
            Node::Unary(operator, a) => graph.unary_slope(operator, a, expr).map(|slope| [slope; 2]),
            Node::Binary(operator, a, b) => graph.binary_slopes(operator, a, b, expr),
            Node::Number(_) | Node::Truth(_) | Node::Symbol(_) => None,
        };
        let Some(slopes) = slopes else { return Expr::ZERO };
        let mut error = graph.share_of(self.rounding, expr);
        for (operand, slope) in
            node.operands().zip(slopes).filter(|(operand, _)| self.get(*operand) != Expr::ZERO)
        {
            let size = graph.unary(Unary::Abs, slope);
            let inherited = graph.multiply(size, self.get(operand));
            error = graph.add(error, inherited);
        }
        // At the tip of a root the slope is infinite, but the error is not.
        let at_tip = match node {
            Node::Unary(Unary::Sqrt | Unary::Asin | Unary::Acos, a) => graph.unary(Unary::Sqrt, self.get(a)),
            Node::Binary(Binary::Power, a, power)
                if graph.as_number(power).is_some_and(|power| (0.0..1.0).contains(&power)) =>
            {
                graph.binary(Binary::Power, self.get(a), power)
            }
            _ => return error,
        };
        graph.min(error, at_tip)
    }
}

impl Graph {
    /// `share` times the size of `expr`.
    pub fn share_of(&mut self, share: f64, expr: Expr) -> Expr {
        if share == 0.0 {
            return Expr::ZERO;
        }
        let (share, size) = (self.number(share), self.unary(Unary::Abs, expr));
        self.multiply(share, size)
    }

    /// A condition is a mask of bits, so this needs no choice, which would count as a discontinuity.
    fn finite_or_zero(&mut self, size: Expr) -> Expr {
        if !self.is_partial(size) {
            return size;
        }
        let is_finite = self.unary(Unary::IsFinite, size);
        if is_finite == Expr::FALSE { Expr::ZERO } else { self.and(is_finite, size) }
    }
}

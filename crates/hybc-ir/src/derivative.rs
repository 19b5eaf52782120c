//! Sparse symbolic derivatives.

use crate::{Binary, Expr, Graph, Node, Symbol, Unary};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::f64::consts::{FRAC_2_SQRT_PI, LN_2, LN_10};

/// The derivatives that are not plainly zero, by time and by flowing variables.
type Gradient = BTreeMap<Symbol, Expr>;

impl Graph {
    /// The gradient of each root, or None if that takes more than `budget` terms.
    pub fn gradients(&mut self, roots: &[Expr], budget: usize) -> Option<Vec<Gradient>> {
        let order = self.walk(roots, |expr| !self.flows(expr));
        let mut pending = Pending::default();
        let flowing: Vec<_> = order.into_iter().filter(|expr| self.flows(*expr)).collect();
        for expr in flowing.iter().flat_map(|expr| self.node(*expr).operands()).chain(roots.iter().copied()) {
            *pending.uses.entry(expr).or_default() += 1;
        }
        let size = self.size();
        for expr in flowing {
            let gradient = self.gradient(expr, &mut pending);
            pending.gradients.insert(expr, gradient);
            if pending.copied + self.size() - size > budget {
                return None;
            }
        }
        let mut all = Vec::new();
        for root in roots {
            all.push(pending.take(*root));
            if pending.copied > budget {
                return None;
            }
        }
        Some(all)
    }

    fn gradient(&mut self, expr: Expr, pending: &mut Pending) -> Gradient {
        let node = self.node(expr);
        let mut operands: Vec<_> = node.operands().map(|operand| pending.take(operand)).collect();
        let mut operand = |index: usize| std::mem::take(&mut operands[index]);
        match node {
            Node::Symbol(Symbol::Slack(_)) => Gradient::new(),
            Node::Symbol(symbol) => Gradient::from([(symbol, Expr::ONE)]),
            Node::Unary(operator, a) => match self.unary_slope(operator, a, expr) {
                Some(slope) => self.scale(operand(0), slope),
                None => Gradient::new(),
            },
            Node::Binary(operator @ (Binary::Min | Binary::Max), a, b) => {
                let first = if operator == Binary::Min { self.less(a, b) } else { self.less(b, a) };
                self.blend(first, operand(0), operand(1))
            }
            Node::Binary(operator, a, b) => match self.binary_slopes(operator, a, b, expr) {
                Some([by_a, by_b]) => {
                    let (left, right) = (self.scale(operand(0), by_a), self.scale(operand(1), by_b));
                    // The smaller goes into the larger, so that a long sum costs no more than its length.
                    let (small, mut large) =
                        if left.len() < right.len() { (left, right) } else { (right, left) };
                    for (symbol, term) in small {
                        let sum = large.entry(symbol).or_insert(Expr::ZERO);
                        *sum = self.add(*sum, term);
                    }
                    large
                }
                None => Gradient::new(),
            },
            Node::Select(condition, ..) => self.blend(condition, operand(1), operand(2)),
            node => unreachable!("{node:?} is never differentiated"),
        }
    }

    fn scale(&mut self, mut gradient: Gradient, factor: Expr) -> Gradient {
        if factor != Expr::ONE {
            gradient.values_mut().for_each(|term| *term = self.multiply(*term, factor));
        }
        gradient
    }

    fn blend(&mut self, condition: Expr, yes: Gradient, no: Gradient) -> Gradient {
        let term = |gradient: &Gradient, symbol| gradient.get(symbol).copied().unwrap_or(Expr::ZERO);
        yes.keys()
            .chain(no.keys())
            .map(|symbol| (*symbol, self.select(condition, term(&yes, symbol), term(&no, symbol))))
            .collect()
    }

    /// The derivative of `value`, which is `operator(a)`, by `a`.
    pub(crate) fn unary_slope(&mut self, operator: Unary, a: Expr, value: Expr) -> Option<Expr> {
        let minus_one = self.number(-1.0);
        let one_and_square = |graph: &mut Self, operator, x| {
            let square = graph.multiply(x, x);
            graph.binary(operator, Expr::ONE, square)
        };
        let over = |graph: &mut Self, numerator: f64, x| {
            let numerator = graph.number(numerator);
            graph.divide(numerator, x)
        };
        Some(match operator {
            Unary::Negate => minus_one,
            Unary::Abs => {
                let negative = self.less(a, Expr::ZERO);
                self.select(negative, minus_one, Expr::ONE)
            }
            Unary::Sqrt => over(self, 0.5, value),
            Unary::Exp => value,
            Unary::Ln => over(self, 1.0, a),
            // `value + 1` would cancel far below zero.
            Unary::Expm1 => self.unary(Unary::Exp, a),
            Unary::Log1p => {
                let sum = self.add(Expr::ONE, a);
                over(self, 1.0, sum)
            }
            Unary::Log2 => over(self, 1.0 / LN_2, a),
            Unary::Log10 => over(self, 1.0 / LN_10, a),
            Unary::Sin => self.unary(Unary::Cos, a),
            Unary::Cos => {
                let sine = self.unary(Unary::Sin, a);
                self.negate(sine)
            }
            Unary::Tan => one_and_square(self, Binary::Add, value),
            Unary::Asin | Unary::Acos => {
                let rest = one_and_square(self, Binary::Subtract, a);
                let root = self.unary(Unary::Sqrt, rest);
                over(self, if operator == Unary::Asin { 1.0 } else { -1.0 }, root)
            }
            Unary::Atan => {
                let sum = one_and_square(self, Binary::Add, a);
                over(self, 1.0, sum)
            }
            Unary::Sinh => self.unary(Unary::Cosh, a),
            Unary::Cosh => self.unary(Unary::Sinh, a),
            Unary::Tanh => one_and_square(self, Binary::Subtract, value),
            Unary::Erf => {
                let square = self.multiply(a, a);
                let exponent = self.negate(square);
                let (height, bell) = (self.number(FRAC_2_SQRT_PI), self.unary(Unary::Exp, exponent));
                self.multiply(height, bell)
            }
            Unary::Tgamma => {
                let digamma = self.unary(Unary::Digamma, a);
                self.multiply(value, digamma)
            }
            Unary::Lgamma => self.unary(Unary::Digamma, a),
            // It is met only within a bound on an error, whose own slope is never used.
            Unary::Digamma => return None,
            Unary::Gate => unreachable!("only the field as it is compiled has gates"),
            Unary::Floor | Unary::Ceil | Unary::Factorial | Unary::IsFinite | Unary::Not | Unary::Frozen => {
                return None;
            }
        })
    }

    /// The derivatives of `value`, which is `operator(a, b)`, by `a` and by `b`.
    pub(crate) fn binary_slopes(
        &mut self,
        operator: Binary,
        a: Expr,
        b: Expr,
        value: Expr,
    ) -> Option<[Expr; 2]> {
        Some(match operator {
            Binary::Add => [Expr::ONE, Expr::ONE],
            Binary::Subtract => [Expr::ONE, self.number(-1.0)],
            Binary::Multiply => [b, a],
            Binary::Divide => {
                let inverse = self.divide(Expr::ONE, b);
                let ratio = self.multiply(value, inverse);
                [inverse, self.negate(ratio)]
            }
            Binary::Power => {
                let lower = self.subtract(b, Expr::ONE);
                let (power, logarithm) = (self.binary(Binary::Power, a, lower), self.unary(Unary::Ln, a));
                [self.multiply(b, power), self.multiply(value, logarithm)]
            }
            Binary::Mod => {
                let quotient = self.divide(a, b);
                let whole = self.unary(Unary::Floor, quotient);
                [Expr::ONE, self.negate(whole)]
            }
            Binary::Atan2 => {
                let (a2, b2, minus_a) = (self.multiply(a, a), self.multiply(b, b), self.negate(a));
                let radius = self.add(a2, b2);
                [self.divide(b, radius), self.divide(minus_a, radius)]
            }
            _ => return None,
        })
    }
}

/// Gradients that still have users. The last user takes one over without a copy.
#[derive(Default)]
struct Pending {
    uses: FxHashMap<Expr, usize>,
    gradients: FxHashMap<Expr, Gradient>,
    copied: usize,
}

impl Pending {
    fn take(&mut self, expr: Expr) -> Gradient {
        let uses = self.uses.entry(expr).or_insert(1);
        *uses -= 1;
        if *uses == 0 {
            return self.gradients.remove(&expr).unwrap_or_default();
        }
        let copy = self.gradients.get(&expr).cloned().unwrap_or_default();
        self.copied += copy.len();
        copy
    }
}

//! The *forks* of a model: where a trajectory goes one way or another, at a guard, an `if`, a `max`, a `min` or an `abs`.
//! A way to a rare event can hide behind one that is seldom taken. A narrow peak of a smooth function counts as one too.

use crate::{Binary, Expr, Graph, Model, Node, Pace, Placed, Property, Symbol, Unary};
use rustc_hash::FxHashSet;

/// Each costs a kernel and some hundred trajectories.
const MOST_FORKS: usize = 64;

/// One side of a fork.
#[derive(Clone, Copy)]
pub struct Fork {
    /// It rises towards this side.
    pub guide: Placed,
    /// Its guide is then a margin that stops at 0, where the side is taken.
    pub is_condition: bool,
}

impl Model {
    /// Those nearest to the property come first. `graph` is the model's, or a copy.
    pub fn forks(&self, property: &Property, graph: &mut Graph) -> Vec<Fork> {
        let guards = Vec::from_iter(self.transitions.iter().map(|transition| transition.condition().expr));
        let equations = self.equations.iter().flat_map(|own| own.all());
        let operands = self.transitions.iter().flat_map(|transition| transition.operands());
        let assigned = self.resets().chain(&self.start).flat_map(|assignment| assignment.arguments);
        let rest = Vec::from_iter(
            equations.chain(operands).map(|own| own.expr).chain(assigned).chain(guards.iter().copied()),
        );
        let readings = Vec::from_iter(property.readings().map(|own| own.expr));

        let mut sides = graph.sides_within(&readings);
        for guard in &guards {
            let [_, ways] = graph.ways(*guard);
            sides.extend(ways.into_iter().filter_map(|way| graph.side_where(way)));
        }
        sides.extend(graph.sides_within(&rest));
        sides.extend([readings, rest].iter().flat_map(|roots| graph.peaks_within(roots)));

        let mut seen = FxHashSet::default();
        // A distribution within an expression has a value only while that is computed.
        let is_readable =
            |guide| !graph.symbols(&[guide]).iter().any(|symbol| matches!(symbol, Symbol::Drawn(_)));
        let fork =
            |(expr, is_condition)| Fork { guide: Placed { expr, place: property.place }, is_condition };
        let varied =
            sides.into_iter().filter(|(guide, _)| graph.pace(*guide) != Pace::Never && seen.insert(*guide));
        varied.filter(|(guide, _)| is_readable(*guide)).take(MOST_FORKS).map(fork).collect()
    }
}

impl Graph {
    /// Each is a guide, and whether it is that of a condition. The outermost come first.
    fn sides_within(&mut self, roots: &[Expr]) -> Vec<(Expr, bool)> {
        let mut sides = Vec::new();
        for expr in self.walk(roots, |_| false).into_iter().rev() {
            match self.node(expr) {
                Node::Select(condition, ..) => {
                    let [denied, affirmed] = self.ways(condition);
                    let denied = Vec::from_iter(denied.into_iter().map(|way| self.not(way)));
                    sides.extend(affirmed.into_iter().chain(denied).filter_map(|way| self.side_where(way)));
                }
                Node::Binary(Binary::Max, a, b) => sides.extend([(a, false), (b, false)]),
                Node::Binary(Binary::Min, a, b) => sides.extend([a, b].map(|own| (self.negate(own), false))),
                Node::Unary(Unary::Abs, a) => sides.extend([(a, false), (self.negate(a), false)]),
                _ => {}
            }
        }
        sides
    }

    /// However a peak is spelt, it lies where a divisor, the argument of a function, or a sum within those is nearest to 0.
    fn peaks_within(&mut self, roots: &[Expr]) -> Vec<(Expr, bool)> {
        let argument = |expr| match self.node(expr) {
            Node::Binary(Binary::Divide, _, a) | Node::Unary(Unary::Exp | Unary::Expm1 | Unary::Erf, a) => {
                Some(a)
            }
            Node::Unary(Unary::Ln | Unary::Atan | Unary::Tanh | Unary::Gate, a) => Some(a),
            Node::Binary(Binary::Power, base, exponent) => {
                Some(if self.pace(exponent) == Pace::Never { base } else { exponent })
            }
            _ => None,
        };
        let arguments = Vec::from_iter(self.walk(roots, |_| false).into_iter().rev().filter_map(argument));
        let is_sum =
            |expr: &Expr| matches!(self.node(*expr), Node::Binary(Binary::Add | Binary::Subtract, ..));
        let sums = Vec::from_iter(self.walk(&arguments, |_| false).into_iter().filter(is_sum));
        let nearness = |expr| {
            let size = self.unary(Unary::Abs, expr);
            (self.negate(size), false)
        };
        arguments.into_iter().chain(sums).map(nearness).collect()
    }

    fn side_where(&mut self, condition: Expr) -> Option<(Expr, bool)> {
        self.has_margin(condition).then(|| {
            let margin = self.margin(condition, |_, difference| difference);
            (self.min(margin, Expr::ZERO), true)
        })
    }
}

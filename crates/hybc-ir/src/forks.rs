//! The *forks* of a model: where a trajectory goes one way or another, at a guard, a timer, an `if`, a `max`, a `min` or an `abs`.
//! A way to a rare event can hide behind one that is seldom taken. A narrow peak of a smooth function counts as one too.

use crate::{
    Binary, Expr, Graph, Model, Node, Pace, Placed, Property, SIMULTANEOUS, Symbol, Transition, Trigger,
    Unary,
};
use rustc_hash::FxHashSet;

/// Of one table or chain of `if`s, so many cells are looked at, and the narrowest of them are forks.
const MOST_CELLS: usize = 4096;
const NARROWEST_CELLS: usize = 8;

/// One side of a fork.
#[derive(Clone, Copy)]
pub struct Fork {
    /// It rises towards this side.
    pub guide: Placed,
    /// Its guide is then a margin that stops at 0, where the side is taken.
    pub is_condition: bool,
}

/// One branch of nested choices, with the last plain numbers that bound it.
#[derive(Clone, Copy)]
struct Cell {
    condition: Expr,
    depth: usize,
    low: f64,
    high: f64,
}

impl Model {
    /// Conditions come first, and of each kind, those nearest to the property. `graph` is the model's, or a copy.
    pub fn forks(&self, property: &Property, graph: &mut Graph) -> Vec<Fork> {
        let guards = Vec::from_iter(self.transitions.iter().map(|transition| transition.condition().expr));
        let equations = self.equations.iter().flat_map(|own| own.all());
        let operands = self.transitions.iter().flat_map(|transition| transition.operands());
        let assigned = self.resets().chain(&self.start).flat_map(|assignment| assignment.arguments);
        let rest = Vec::from_iter(
            equations.chain(operands).map(|own| own.expr).chain(assigned).chain(guards.iter().copied()),
        );
        let readings = Vec::from_iter(property.readings().map(|own| own.expr));

        let mut sides = graph.cells_within(&readings);
        sides.extend(graph.sides_within(&readings));
        for guard in &guards {
            let [_, ways] = graph.ways(*guard);
            sides.extend(ways.into_iter().filter_map(|way| graph.side_where(way)));
        }
        sides.extend(self.transitions.iter().filter_map(|transition| graph.side_on_time(transition)));
        sides.extend(graph.cells_within(&rest));
        sides.extend(graph.sides_within(&rest));
        sides.extend([readings, rest].iter().flat_map(|roots| graph.peaks_within(roots)));
        sides.sort_by_key(|(_, is_condition)| !is_condition);

        let mut seen = FxHashSet::default();
        // A distribution within an expression has a value only while that is computed.
        let is_readable =
            |guide| !graph.symbols(&[guide]).iter().any(|symbol| matches!(symbol, Symbol::Drawn(_)));
        let fork =
            |(expr, is_condition)| Fork { guide: Placed { expr, place: property.place }, is_condition };
        let varied =
            sides.into_iter().filter(|(guide, _)| graph.pace(*guide) != Pace::Never && seen.insert(*guide));
        varied.filter(|(guide, _)| is_readable(*guide)).map(fork).collect()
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

    /// The branches of choices within choices. One can be narrow though each of its conditions is common.
    fn cells_within(&mut self, roots: &[Expr]) -> Vec<(Expr, bool)> {
        let (mut sides, mut inner) = (Vec::new(), FxHashSet::default());
        for expr in self.walk(roots, |_| false).into_iter().rev() {
            let Node::Select(_, yes, no) = self.node(expr) else { continue };
            if !inner.contains(&expr) {
                let mut cells = self.cells_of(expr);
                cells.sort_by(|one, other| (one.high - one.low).total_cmp(&(other.high - other.low)));
                sides.extend(
                    cells.iter().take(NARROWEST_CELLS).filter_map(|cell| self.side_where(cell.condition)),
                );
            }
            inner.extend([yes, no]);
        }
        sides
    }

    fn cells_of(&mut self, choice: Expr) -> Vec<Cell> {
        let whole = Cell { condition: Expr::TRUE, depth: 0, low: f64::NEG_INFINITY, high: f64::INFINITY };
        let (mut cells, mut pending) = (Vec::new(), vec![(choice, whole)]);
        while let Some((expr, cell)) = pending.pop().filter(|_| cells.len() < MOST_CELLS) {
            let Node::Select(condition, yes, no) = self.node(expr) else {
                cells.extend((cell.depth > 1).then_some(cell));
                continue;
            };
            let denial = self.not(condition);
            let [mut affirmed, mut denied] = [condition, denial].map(|own| Cell {
                condition: self.and(cell.condition, own),
                depth: cell.depth + 1,
                ..cell
            });
            if let Node::Binary(Binary::Less | Binary::LessEqual, a, b) = self.node(condition) {
                match (self.as_number(a), self.as_number(b)) {
                    (_, Some(bound)) => (affirmed.high, denied.low) = (bound, bound),
                    (Some(bound), _) => (affirmed.low, denied.high) = (bound, bound),
                    _ => {}
                }
            }
            pending.extend([(no, denied), (yes, affirmed)]);
        }
        cells
    }

    /// A timer that serves only in a brief spell fires if that spell is moved onto one of its times.
    fn side_on_time(&mut self, transition: &Transition) -> Option<(Expr, bool)> {
        let time = self.symbol(Symbol::Time);
        let times = match &transition.trigger {
            Trigger::At(times) => Vec::from_iter(times.iter().map(|own| own.expr)),
            Trigger::Every { period, first } => vec![self.nearest_turn(time, period.expr, first.expr)],
            _ => return None,
        };
        let serves = transition.serves(self);
        let is_armed = self.and(serves, transition.guard.expr);
        // A spell is last seen within a few instants of the firing.
        let (almost, never) = (self.number(4.0 * SIMULTANEOUS), self.number(f64::NEG_INFINITY));
        let (slack, mut nearest) = (self.multiply(almost, time), never);
        for own in times {
            let gap = self.subtract(own, time);
            let distance = self.unary(Unary::Abs, gap);
            let nearness = self.subtract(slack, distance);
            nearest = self.max(nearest, nearness);
        }
        let nearest = self.min(nearest, Expr::ZERO);
        (is_armed != Expr::TRUE).then(|| (self.select(is_armed, nearest, never), true))
    }

    fn nearest_turn(&mut self, time: Expr, period: Expr, first: Expr) -> Expr {
        let (since, half) = (self.subtract(time, first), self.number(0.5));
        let turns = self.divide(since, period);
        let turns = self.add(turns, half);
        let turns = self.unary(Unary::Floor, turns);
        let turns = self.max(turns, Expr::ZERO);
        let since = self.multiply(turns, period);
        self.add(first, since)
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

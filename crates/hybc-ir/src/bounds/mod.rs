//! Interval arithmetic, built as expressions so that any back end can run it.
//!
//! If both bounds of a number are finite, every value that the same back end computes for it is finite
//! and lies between them. Otherwise nothing is known. Rounding needs no care in `+ - * /` and `sqrt`,
//! where it is monotonic; the other functions are widened by more than their error.

mod gamma;

use crate::{Binary, Expr, Graph, Node, Symbol, Unary};
use rustc_hash::FxHashMap;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// For a condition, `low` is "surely holds" and `high` is "may hold".
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub low: Expr,
    pub high: Expr,
}

impl Bounds {
    fn exactly(expr: Expr) -> Self {
        Self { low: expr, high: expr }
    }

    fn is_exact(self) -> bool {
        self.low == self.high
    }

    fn ends(self) -> [Expr; 2] {
        [self.low, self.high]
    }
}

impl From<[Expr; 2]> for Bounds {
    fn from([low, high]: [Expr; 2]) -> Self {
        Self { low, high }
    }
}

impl Graph {
    /// Bounds on `roots`, given finite bounds on time and on the flowing variables.
    pub fn bounds(&mut self, roots: &[Expr], leaf: impl Fn(Symbol) -> [Symbol; 2]) -> Vec<Bounds> {
        self.bounds_given(roots, FxHashMap::default(), leaf)
    }

    /// The same, where bounds on some expressions are known already.
    pub fn bounds_given(
        &mut self,
        roots: &[Expr],
        mut done: FxHashMap<Expr, Bounds>,
        leaf: impl Fn(Symbol) -> [Symbol; 2],
    ) -> Vec<Bounds> {
        for expr in self.walk(roots, |expr| !self.flows(expr) || done.contains_key(&expr)) {
            let bounds = match self.node(expr) {
                _ if done.contains_key(&expr) => continue,
                _ if !self.flows(expr) => Bounds::exactly(expr),
                Node::Symbol(Symbol::Slack(_)) => Bounds::exactly(expr),
                Node::Symbol(symbol) => leaf(symbol).map(|end| self.symbol(end)).into(),
                Node::Unary(operator, a) => self.bound_unary(operator, done[&a]),
                Node::Binary(Binary::Multiply, a, b) if a == b => {
                    let size = self.magnitude(done[&a]);
                    size.ends().map(|end| self.multiply(end, end)).into()
                }
                Node::Binary(operator, a, b) => self.bound_binary(operator, done[&a], done[&b]),
                Node::Select(condition, yes, no) => {
                    self.bound_select(done[&condition], done[&yes], done[&no])
                }
                node => unreachable!("{node:?} is never bounded"),
            };
            done.insert(expr, bounds);
        }
        roots.iter().map(|root| done[root]).collect()
    }

    fn bound_unary(&mut self, operator: Unary, a: Bounds) -> Bounds {
        let at_ends = |graph: &mut Self, a: Bounds| a.ends().map(|end| graph.unary(operator, end));
        let [low, high] = at_ends(self, a);
        match operator {
            Unary::Negate | Unary::Not => [high, low].into(),
            Unary::Floor | Unary::Ceil | Unary::Sqrt | Unary::Frozen => [low, high].into(),
            Unary::Abs => self.magnitude(a),
            Unary::IsFinite => [self.known(&[a]), Expr::TRUE].into(),
            Unary::Acos => self.widened([high, low].into(), &[a]),
            Unary::Cosh => {
                let size = self.magnitude(a);
                let ends = at_ends(self, size);
                self.widened(ends.into(), &[a])
            }
            Unary::Sin | Unary::Cos => {
                let peak = if operator == Unary::Sin { FRAC_PI_2 } else { 0.0 };
                let (top, bottom) = (self.passes(a, peak, TAU), self.passes(a, peak + PI, TAU));
                let (hull, minus_one) = (self.hull(&[low, high]), self.number(-1.0));
                let ends = [self.select(bottom, minus_one, hull.low), self.select(top, Expr::ONE, hull.high)];
                self.widened(ends.into(), &[a])
            }
            Unary::Tan => {
                let pole = self.passes(a, FRAC_PI_2, PI);
                let (smooth, result) = (self.not(pole), self.widened([low, high].into(), &[a]));
                self.only_if(smooth, result)
            }
            Unary::Tgamma => self.bound_gamma(a),
            Unary::Lgamma => self.bound_log_gamma(a),
            Unary::Digamma => self.between_poles(a, [low, high].into(), gamma::ERROR),
            _ => self.widened([low, high].into(), &[a]),
        }
    }

    fn bound_binary(&mut self, operator: Binary, a: Bounds, b: Bounds) -> Bounds {
        let same_ends =
            |graph: &mut Self| [graph.binary(operator, a.low, b.low), graph.binary(operator, a.high, b.high)];
        match operator {
            Binary::Add | Binary::And | Binary::Or => same_ends(self).into(),
            Binary::Subtract => [self.subtract(a.low, b.high), self.subtract(a.high, b.low)].into(),
            Binary::Multiply if a.is_exact() => self.scaled(operator, b, a.low),
            Binary::Multiply | Binary::Divide if b.is_exact() => self.scaled(operator, a, b.low),
            Binary::Multiply => self.corners(operator, a, b),
            Binary::Divide => {
                let (nonzero, known) = (self.excludes_zero(b), self.known(&[b]));
                let (safe, result) = (self.and(nonzero, known), self.corners(operator, a, b));
                self.only_if(safe, result)
            }
            Binary::Min | Binary::Max => {
                let (known, ends) = (self.known(&[a, b]), same_ends(self));
                self.only_if(known, ends.into())
            }
            Binary::Power => self.bound_power(a, b),
            Binary::Mod => self.bound_mod(a, b),
            Binary::Atan2 => {
                let (off_axis, right) = (self.excludes_zero(a), self.less(Expr::ZERO, b.low));
                let (smooth, corners) = (self.or(off_axis, right), self.corners(operator, a, b));
                let whole = [-PI, PI].map(|end| self.number(end));
                let result = self.choose(smooth, corners, whole.into());
                let (finite, result) = (self.finite(&[a, b]), self.widened(result, &[]));
                self.only_if(finite, result)
            }
            Binary::Less | Binary::LessEqual => {
                let ends = [self.binary(operator, a.high, b.low), self.binary(operator, a.low, b.high)];
                self.compared(ends, a, b)
            }
            Binary::Equal => {
                let below = self.bound_binary(Binary::LessEqual, a, b);
                let above = self.bound_binary(Binary::LessEqual, b, a);
                self.bound_binary(Binary::And, below, above)
            }
        }
    }

    fn bound_power(&mut self, base: Bounds, exponent: Bounds) -> Bounds {
        let mut result = self.corners(Binary::Power, base, exponent);
        if exponent.is_exact() {
            // An integer power of a base that changes sign turns at zero.
            let nearest = self.max(base.low, Expr::ZERO);
            let nearest = self.min(nearest, base.high);
            let turn = self.binary(Binary::Power, nearest, exponent.low);
            result = [self.min(result.low, turn), self.max(result.high, turn)].into();
        } else {
            let real = self.less_equal(Expr::ZERO, base.low);
            result = self.only_if(real, result);
        }
        self.widened(result, &[base, exponent])
    }

    fn bound_mod(&mut self, a: Bounds, b: Bounds) -> Bounds {
        let mut result = self.hull(&[Expr::ZERO, b.low, b.high]);
        if b.is_exact() {
            let [low, high] = a.ends().map(|end| self.binary(Binary::Mod, end, b.low));
            let (width, period) = (self.subtract(a.high, a.low), self.unary(Unary::Abs, b.low));
            let twice = self.add(width, width);
            let (short, rising) = (self.less(twice, period), self.less_equal(low, high));
            let unwrapped = self.and(short, rising);
            result = self.choose(unwrapped, [low, high].into(), result);
        }
        let (nonzero, finite) = (self.excludes_zero(b), self.finite(&[a, b]));
        let safe = self.and(nonzero, finite);
        self.only_if(safe, result)
    }

    fn bound_select(&mut self, condition: Bounds, yes: Bounds, no: Bounds) -> Bounds {
        let mut otherwise = no;
        if !condition.is_exact() {
            let (either, known) =
                ([self.min(yes.low, no.low), self.max(yes.high, no.high)], self.known(&[yes, no]));
            let either = self.only_if(known, either.into());
            otherwise = self.choose(condition.high, either, no);
        }
        self.choose(condition.low, yes, otherwise)
    }

    fn compared(&mut self, [surely, maybe]: [Expr; 2], a: Bounds, b: Bounds) -> Bounds {
        let known = self.known(&[a, b]);
        let unknown = self.not(known);
        [self.and(known, surely), self.or(unknown, maybe)].into()
    }

    /// Whether all of `operands` say anything. An exact value speaks for itself, finite or not.
    fn known(&mut self, operands: &[Bounds]) -> Expr {
        let mut all = Expr::TRUE;
        for bounds in operands {
            if !bounds.is_exact()
                && !bounds.ends().iter().all(|end| matches!(self.node(*end), Node::Symbol(Symbol::Input(_))))
            {
                let width = self.subtract(bounds.high, bounds.low);
                let finite = self.unary(Unary::IsFinite, width);
                all = self.and(all, finite);
            }
        }
        all
    }

    /// As `known`, for a result that an exact NaN would not show in.
    fn finite(&mut self, operands: &[Bounds]) -> Expr {
        operands.iter().fold(self.known(operands), |all, bounds| {
            let finite = self.unary(Unary::IsFinite, bounds.low);
            self.and(all, finite)
        })
    }

    fn only_if(&mut self, condition: Expr, bounds: Bounds) -> Bounds {
        let nan = self.number(f64::NAN);
        [self.select(condition, bounds.low, nan), bounds.high].into()
    }

    /// Allows for the error of an elementary function, which might also turn an unknown operand finite.
    fn widened(&mut self, bounds: Bounds, operands: &[Bounds]) -> Bounds {
        self.widened_by(1e-14, 1e-300, bounds, operands)
    }

    fn widened_by(&mut self, relative: f64, least: f64, bounds: Bounds, operands: &[Bounds]) -> Bounds {
        let (relative, least) = (self.number(relative), self.number(least));
        let [below, above] = bounds.ends().map(|end| {
            let size = self.unary(Unary::Abs, end);
            let error = self.multiply(size, relative);
            self.add(error, least)
        });
        let (ends, known) =
            ([self.subtract(bounds.low, below), self.add(bounds.high, above)], self.known(operands));
        self.only_if(known, ends.into())
    }

    fn magnitude(&mut self, a: Bounds) -> Bounds {
        let [low, high] = a.ends().map(|end| self.negate(end));
        let least = self.max(a.low, high);
        let (ends, known) = ([self.max(least, Expr::ZERO), self.max(low, a.high)], self.known(&[a]));
        self.only_if(known, ends.into())
    }

    fn scaled(&mut self, operator: Binary, a: Bounds, factor: Expr) -> Bounds {
        let [low, high] = a.ends().map(|end| self.binary(operator, end, factor));
        let negative = self.less(factor, Expr::ZERO);
        self.choose(negative, [high, low].into(), [low, high].into())
    }

    fn corners(&mut self, operator: Binary, a: Bounds, b: Bounds) -> Bounds {
        let mut corners = a.ends().map(|x| b.ends().map(|y| self.binary(operator, x, y))).concat();
        corners.sort();
        corners.dedup();
        self.hull(&corners)
    }

    /// The least and the greatest of `values`.
    pub fn hull(&mut self, values: &[Expr]) -> Bounds {
        let fold =
            |operator| values[1..].iter().fold(values[0], |best, value| self.binary(operator, best, *value));
        [Binary::Min, Binary::Max].map(fold).into()
    }

    fn choose(&mut self, condition: Expr, yes: Bounds, no: Bounds) -> Bounds {
        [self.select(condition, yes.low, no.low), self.select(condition, yes.high, no.high)].into()
    }

    fn excludes_zero(&mut self, a: Bounds) -> Expr {
        let (positive, negative) = (self.less(Expr::ZERO, a.low), self.less(a.high, Expr::ZERO));
        self.or(positive, negative)
    }

    /// Whether `a` may contain `phase` plus a whole number of periods.
    fn passes(&mut self, a: Bounds, phase: f64, period: f64) -> Expr {
        let (phase, period) = (self.number(phase), self.number(period));
        let turns = a.ends().map(|end| {
            let shifted = self.subtract(end, phase);
            self.divide(shifted, period)
        });
        let (turns, slack) = (self.widened(turns.into(), &[]), self.number(1e-14));
        let (first, last) = (self.subtract(turns.low, slack), self.add(turns.high, slack));
        let first = self.unary(Unary::Ceil, first);
        self.less_equal(first, last)
    }
}

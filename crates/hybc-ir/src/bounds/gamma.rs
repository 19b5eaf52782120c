//! Bounds on the gamma function and its logarithm.
//!
//! Between two poles, and beyond the last, ln |Γ| is convex. It is therefore greatest at an end of an interval,
//! and lies above its tangents at both ends.

use super::Bounds;
use crate::{Expr, Graph, Unary};

/// More than the relative error of these functions. `lgamma` and digamma cancel near their zeros, so for them it
/// is an absolute error too.
pub(super) const ERROR: f64 = 1e-13;

/// Just under the least Γ(x) of any positive x, which is at 1.4616.
const LEAST_GAMMA: f64 = 0.885_603_194_410_888;

impl Graph {
    pub(super) fn bound_log_gamma(&mut self, a: Bounds) -> Bounds {
        let ends = a.ends().map(|end| self.unary(Unary::Lgamma, end));
        let falls = self.greatest_falls(a);
        let floors = [0, 1].map(|end| self.add(ends[end], falls[end]));
        let result = self.convex(a, ends, floors, LEAST_GAMMA.ln());
        self.between_poles(a, result, ERROR)
    }

    pub(super) fn bound_gamma(&mut self, a: Bounds) -> Bounds {
        let ends = a.ends().map(|end| self.unary(Unary::Tgamma, end));
        let sizes = ends.map(|end| self.unary(Unary::Abs, end));
        let factors = self.greatest_falls(a).map(|fall| self.unary(Unary::Exp, fall));
        let floors = [0, 1].map(|end| self.multiply(sizes[end], factors[end]));
        let size = self.convex(a, sizes, floors, LEAST_GAMMA);
        // The sign changes only at a pole, but an end that has underflowed does not show it.
        let least = self.min(ends[0], ends[1]);
        let is_negative = self.less(least, Expr::ZERO);
        let mirrored = [size.high, size.low].map(|end| self.negate(end));
        let result = self.choose(is_negative, mirrored.into(), size);
        self.between_poles(a, result, 1e-300)
    }

    /// `result`, widened by its relative error and by `least`. Nothing is known if `a` may hold a pole.
    pub(super) fn between_poles(&mut self, a: Bounds, result: Bounds, least: f64) -> Bounds {
        let (is_positive, holds_whole) = (self.less(Expr::ZERO, a.low), self.passes(a, 0.0, 1.0));
        let holds_none = self.not(holds_whole);
        let (smooth, result) =
            (self.or(is_positive, holds_none), self.widened_by(ERROR, least, result, &[a]));
        self.only_if(smooth, result)
    }

    /// The change, never positive, down to which ln |Γ| can fall from each end on the way to the other.
    fn greatest_falls(&mut self, a: Bounds) -> [Expr; 2] {
        [(a.low, a.high), (a.high, a.low)].map(|(from, to)| {
            let (slope, run) = (self.unary(Unary::Digamma, from), self.subtract(to, from));
            let change = self.multiply(slope, run);
            self.min(change, Expr::ZERO)
        })
    }

    /// For a convex function with these values at the ends, which is above both `floors`, and above `least` for a
    /// positive argument.
    fn convex(&mut self, a: Bounds, ends: [Expr; 2], floors: [Expr; 2], least: f64) -> Bounds {
        let (floor, least) = (self.max(floors[0], floors[1]), self.number(least));
        let (is_positive, raised) = (self.less(Expr::ZERO, a.low), self.max(floor, least));
        let (floor, hull) = (self.select(is_positive, raised, floor), self.hull(&ends));
        // Close to a pole, the error of a slope can lift its tangent above the other end.
        [self.min(floor, hull.low), hull.high].into()
    }
}

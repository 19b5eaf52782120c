//! How far the argument of each shape of hazard may move within a step.

use super::hazards::{Hazard, Shape};
use super::surfaces::only_flowing_operand;
use hybc_ir::{Bounds, Expr, Graph, Node, Pace, Unary};

/// An argument may come this many times closer to a pole within a step than it is at the step's ends.
const CLOSER: f64 = 8.0;

/// A divisor that only one sigmoid moves, and by no more than this factor, makes no more than another sigmoid.
const GENTLE_RANGE: f64 = 64.0;

/// For a pole whose argument reads the state only through one sigmoid, as a time constant between two levels does:
/// the condition on the parameters that it stays well clear. The sigmoid's own hazard is then enough.
pub fn out_of_reach(graph: &mut Graph, hazard: &Hazard) -> Option<Expr> {
    let is_sigmoid = |expr| matches!(graph.node(expr), Node::Unary(Unary::Tanh | Unary::Erf, _));
    let is_slow_or_sigmoid = |expr| !graph.flows(expr) || is_sigmoid(expr);
    let parts = graph.walk(&[hazard.core], is_slow_or_sigmoid);
    let mut moving = parts.iter().copied().filter(|expr| graph.flows(*expr));
    // It comes first, and each operation after it must only shift or scale the one before.
    let sigmoid = moving.next().filter(|first| hazard.shape == Shape::Pole && is_sigmoid(*first))?;
    let is_fixed = parts
        .iter()
        .chain([&hazard.centre])
        .all(|expr| graph.flows(*expr) || graph.pace(*expr) <= Pace::PerTrajectory);
    if !is_fixed || !moving.all(|expr| only_flowing_operand(graph, expr).is_some()) {
        return None;
    }
    let whole_range = Bounds { low: graph.number(-1.0), high: Expr::ONE };
    let bounds = graph.bounds_given(&[hazard.core], [(sigmoid, whole_range)].into_iter().collect(), |_| {
        unreachable!("it is given")
    })[0];
    let (Bounds { low, high }, range) =
        (Motion { bounds, ends: None }.centred(graph, hazard).bounds, graph.number(GENTLE_RANGE));
    let [far_low, far_high] = [low, high].map(|end| graph.multiply(range, end));
    let (is_above, is_below) = (graph.less(high, far_low), graph.less(far_high, low));
    Some(graph.or(is_above, is_below))
}

/// What is known of a hazard's core over a step.
pub struct Motion {
    pub bounds: Bounds,
    /// Without them, any that the bounds allow must be assumed.
    pub ends: Option<[Expr; 2]>,
}

/// Conditions on a step.
pub struct Dangers {
    /// Something may be within it that its stages do not show.
    pub hides: Expr,
    /// It passes a pole or a kink.
    pub crosses: Expr,
}

/// Of the two ends. Neither holds if an end is zero.
struct Signs {
    same: Expr,
    opposite: Expr,
}

impl Motion {
    pub fn dangers(&self, graph: &mut Graph, hazard: &Hazard) -> Dangers {
        let only_hides = |hides| Dangers { hides, crosses: Expr::FALSE };
        match hazard.shape {
            // Beyond these windows, the functions are too small or too flat to make a difference.
            Shape::Exponential => only_hides(self.spans(graph, hazard, 6.0, Some(50.0))),
            Shape::Sigmoid => only_hides(self.spans(graph, hazard, 4.0, Some(18.0))),
            Shape::Wave => only_hides(self.spans(graph, hazard, 2.0, None)),
            Shape::Arctangent => {
                only_hides(self.centred(graph, hazard).outruns_arctangent(graph, hazard.unit))
            }
            Shape::HighPower(exponent) => only_hides(self.centred(graph, hazard).hides_peak(graph, exponent)),
            Shape::Cusp => only_hides(self.centred(graph, hazard).near_zero(graph).hides),
            Shape::Tip => {
                only_hides(Self { ends: None, ..self.centred(graph, hazard) }.near_zero(graph).hides)
            }
            Shape::Pole => self.centred(graph, hazard).near_zero(graph),
            Shape::Kink => {
                let (starts_below, ends_above) =
                    (graph.less(self.bounds.low, hazard.centre), graph.less(hazard.centre, self.bounds.high));
                let crosses = graph.and(starts_below, ends_above);
                let comes_back =
                    self.centred(graph, hazard).signs(graph).map_or(Expr::TRUE, |signs| signs.same);
                Dangers { hides: graph.and(crosses, comes_back), crosses }
            }
        }
    }

    fn centred(&self, graph: &mut Graph, hazard: &Hazard) -> Self {
        let mut shift = |ends: [Expr; 2]| ends.map(|end| graph.subtract(end, hazard.centre));
        Self { bounds: shift([self.bounds.low, self.bounds.high]).into(), ends: self.ends.map(shift) }
    }

    /// Whether it covers more than `most` units, counting only what lies within `window` of the centre.
    fn spans(&self, graph: &mut Graph, hazard: &Hazard, most: f64, window: Option<f64>) -> Expr {
        let Bounds { low, high } = self.bounds;
        let (span, allowed) = (graph.subtract(high, low), graph.share_of(most, hazard.unit));
        let mut spans = graph.less(allowed, span);
        if let Some(window) = window {
            let reach = graph.share_of(window - most, hazard.unit);
            let (below, above) = (graph.subtract(hazard.centre, reach), graph.add(hazard.centre, reach));
            for enters in [graph.less(below, high), graph.less(low, above)] {
                spans = graph.and(spans, enters);
            }
        }
        spans
    }

    fn outruns_arctangent(&self, graph: &mut Graph, unit: Expr) -> Expr {
        let nearest = self.nearest(graph);
        let nearest = graph.max(nearest, Expr::ZERO);
        let (far_off, close_by) = (graph.share_of(4.0, nearest), graph.share_of(2.0, unit));
        let (allowed, span) =
            (graph.add(far_off, close_by), graph.subtract(self.bounds.high, self.bounds.low));
        graph.less(allowed, span)
    }

    /// Whether its power may be e² times what the ends see.
    fn hides_peak(&self, graph: &mut Graph, exponent: Expr) -> Expr {
        let seen = match self.end_sizes(graph) {
            Some([start, end]) => graph.max(start, end),
            None => self.nearest(graph),
        };
        let two = graph.number(2.0);
        let rise = graph.divide(two, exponent);
        let factor = graph.add(Expr::ONE, rise);
        let (allowed, depth) = (graph.multiply(seen, factor), graph.negate(self.bounds.low));
        let farthest = graph.max(self.bounds.high, depth);
        graph.less(allowed, farthest)
    }

    fn near_zero(&self, graph: &mut Graph) -> Dangers {
        let closer = graph.number(CLOSER);
        let (Some([start, end]), Some(signs)) = (self.end_sizes(graph), self.signs(graph)) else {
            let Bounds { low, high } = self.bounds;
            let [far_low, far_high] = [low, high].map(|end| graph.multiply(closer, end));
            let (from_above, from_below) = (graph.less(far_low, high), graph.less(low, far_high));
            let may_dip = graph.and(from_above, from_below);
            return Dangers { hides: may_dip, crosses: may_dip };
        };
        let (seen, nearest) = (graph.min(start, end), self.nearest(graph));
        let allowed = graph.multiply(closer, nearest);
        let dips = graph.less(allowed, seen);
        Dangers { hides: graph.and(dips, signs.same), crosses: signs.opposite }
    }

    /// How close it comes to zero. Negative if it may pass zero.
    fn nearest(&self, graph: &mut Graph) -> Expr {
        let below = graph.negate(self.bounds.high);
        graph.max(self.bounds.low, below)
    }

    fn end_sizes(&self, graph: &mut Graph) -> Option<[Expr; 2]> {
        Some(self.ends?.map(|end| graph.unary(Unary::Abs, end)))
    }

    fn signs(&self, graph: &mut Graph) -> Option<Signs> {
        let [start, end] = self.ends?.map(|end| [graph.less(end, Expr::ZERO), graph.less(Expr::ZERO, end)]);
        let [same, opposite] = [0, 1].map(|turn| {
            let cases = [0, 1].map(|sign| graph.and(start[sign], end[sign ^ turn]));
            graph.any(cases)
        });
        Some(Signs { same, opposite })
    }
}

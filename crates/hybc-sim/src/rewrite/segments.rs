//! Cuts a trajectory into segments on which the flow is smooth.
//!
//! Each discontinuous choice is frozen when a segment starts, so the integrator never sees it change. The
//! segment ends at the first instant at which a frozen value is out of date. That is computed beforehand where
//! it can be (`timetable`), and else searched for.

use super::gaps::Gaps;
use super::needs::needs;
use super::same_instant::within;
use super::timetable::{Phase, Timetable};
use crate::machine::Hidden;
use hybc_ir::{Binary, Errors, Expr, Graph, Node, Pace, SIMULTANEOUS, Symbol, Unary};
use rustc_hash::FxHashSet;

/// The share by which a `floor` or `mod` of the state may be off where it has just wrapped round.
const WRAP_ERROR: f64 = SIMULTANEOUS / 8.0;

pub struct Segments {
    pub timetable: Timetable,
    pub gaps: Gaps,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Reader {
    Flow,
    Guard(Phase),
}

impl Segments {
    pub fn new(graph: &mut Graph, hidden: Hidden) -> Self {
        Self { timetable: Timetable::new(graph), gaps: Gaps::new(hidden) }
    }

    pub fn freeze(&mut self, graph: &mut Graph, roots: &[Expr], reader: Reader) -> Vec<Expr> {
        // What depends on a frozen whole number. No variable or gap can land on its threshold, which moves.
        let mut wrapping = FxHashSet::default();
        graph.rewrite_flowing(roots, |graph, node| {
            let wraps = node.operands().any(|operand| wrapping.contains(&operand));
            let frozen = self.freeze_node(graph, node, reader, wraps);
            let is_new_wrap = || {
                graph
                    .walk(&[frozen], |expr| node.operands().any(|operand| operand == expr))
                    .into_iter()
                    .any(|expr| is_frozen_whole(graph, expr))
            };
            if wraps || super::same_instant::is_rounding(node) && is_new_wrap() {
                wrapping.insert(frozen);
            }
            frozen
        })
    }

    fn freeze_node(&mut self, graph: &mut Graph, node: Node, reader: Reader, wraps: bool) -> Expr {
        if !node.operands().any(|operand| graph.flows(operand)) {
            return graph.insert(node);
        }
        let phase = if let Reader::Guard(phase) = reader { phase } else { Phase::Within };
        if let Some(decided) = self.timetable.decide(graph, node, phase) {
            return decided;
        }
        match node {
            Node::Binary(operator, a, b) if operator.is_comparison() && reader != Reader::Flow => {
                let sides = if wraps { [a, b] } else { self.gaps.sides(graph, a, b) };
                let error = if wraps { wrap_error(graph, a, b) } else { Expr::ZERO };
                let compared = match error {
                    Expr::ZERO => graph.binary(operator, sides[0], sides[1]),
                    _ => within(graph, operator, a, b, error),
                };
                if operator == Binary::Equal { met(graph, compared, sides, a) } else { compared }
            }
            Node::Unary(Unary::Floor | Unary::Ceil, _) => {
                let live = graph.insert(node);
                graph.unary(Unary::Frozen, live)
            }
            Node::Binary(Binary::Mod, a, b) => {
                let quotient = graph.divide(a, b);
                let whole = self.freeze_node(graph, Node::Unary(Unary::Floor, quotient), reader, wraps);
                let taken = graph.multiply(b, whole);
                graph.subtract(a, taken)
            }
            Node::Select(condition, yes, no) => {
                let frozen = graph.unary(Unary::Frozen, condition);
                graph.select(frozen, yes, no)
            }
            _ => graph.insert(node),
        }
    }
}

fn is_frozen_whole(graph: &Graph, expr: Expr) -> bool {
    matches!(graph.node(expr), Node::Unary(Unary::Frozen, live) if matches!(graph.node(live), Node::Unary(Unary::Floor | Unary::Ceil, _)))
}

/// How far apart two sides may be that are equal where a whole number in them changes.
fn wrap_error(graph: &mut Graph, a: Expr, b: Expr) -> Expr {
    let mut errors = Errors::new(0.0, |graph: &mut Graph, symbol: Symbol| {
        let value = graph.symbol(symbol);
        graph.share_of(WRAP_ERROR, value)
    });
    let difference = graph.subtract(a, b);
    // A variable that wraps at zero has no size there to judge by, but its period has.
    let of_one = graph.number(WRAP_ERROR);
    let parts = graph.walk(&[difference], |expr| matches!(graph.node(expr), Node::Unary(Unary::Frozen, _)));
    parts
        .iter()
        .filter(|expr| is_frozen_whole(graph, **expr))
        .for_each(|whole| errors.assume(*whole, of_one));
    errors.of_all(graph, &parts);
    errors.of(graph, difference)
}

/// `a == b`, or they have passed each other since the segment began. `scale` is one of the sides as written.
fn met(graph: &mut Graph, equal: Expr, [a, b]: [Expr; 2], scale: Expr) -> Expr {
    let (below, above) = (graph.less(a, b), graph.less(b, a));
    let passed = [(below, above), (above, below)].map(|(before, now)| {
        let before = graph.unary(Unary::Frozen, before);
        graph.and(before, now)
    });
    let mut met = graph.any(passed);
    // At a pole or a branch cut they pass without meeting.
    if can_leap(graph, &[a, b]) {
        let gap = graph.subtract(a, b);
        let first_gap = graph.rewrite_flowing(&[gap], |graph, node| {
            let live = graph.insert(node);
            if node.is_leaf() { graph.unary(Unary::Frozen, live) } else { live }
        });
        let (by_scale, by_start) = (graph.share_of(1e-6, scale), graph.share_of(1e-3, first_gap[0]));
        let (size, allowed) = (graph.unary(Unary::Abs, gap), graph.add(by_scale, by_start));
        let is_near = graph.less(size, allowed);
        met = graph.and(met, is_near);
    }
    graph.or(equal, met)
}

/// Whether they may have a pole or a branch cut along the flow.
pub fn can_leap(graph: &Graph, roots: &[Expr]) -> bool {
    graph.walk(roots, |expr| !graph.flows(expr)).into_iter().any(|expr| match graph.node(expr) {
        Node::Binary(Binary::Divide, _, divisor) => graph.flows(divisor),
        Node::Unary(Unary::Tan | Unary::Tgamma, _) | Node::Binary(Binary::Power | Binary::Atan2, ..) => {
            graph.flows(expr)
        }
        _ => false,
    })
}

/// Whether a frozen value that `roots` now depend on is out of date.
pub fn out_of_date(graph: &mut Graph, roots: &[Expr]) -> Expr {
    let live = |graph: &Graph, expr| match graph.node(expr) {
        Node::Unary(Unary::Frozen, live) if !graph.node(live).is_leaf() => Some(live),
        _ => None,
    };
    let mut any = Expr::FALSE;
    for (frozen, need) in needs(graph, roots, Pace::PerSegment, |graph, expr| live(graph, expr).is_some()) {
        let Some(live) = live(graph, frozen) else { continue };
        let stale = differs(graph, live, frozen);
        let stale = graph.and(need, stale);
        any = graph.or(any, stale);
    }
    any
}

fn differs(graph: &mut Graph, live: Expr, frozen: Expr) -> Expr {
    if let Node::Unary(Unary::Floor | Unary::Ceil, _) = graph.node(live) {
        let (fell, rose) = (graph.less(live, frozen), graph.less(frozen, live));
        return graph.or(fell, rose);
    }
    let opposite = graph.not(live);
    graph.select_condition(frozen, opposite, live)
}

//! An *event* is anything that restarts the integrator at a time that must be searched for: an urgent guard
//! that holds, an invariant that breaks, or a frozen value that goes out of date.

use super::compiler::{Compiler, Watch, WatchOutputs};
use crate::arcs::{ArcView, Watched};
use crate::machine::{Inputs, Layout};
use crate::random::Key;
use crate::rewrite::bounding::close_bounds;
use crate::rewrite::needs::needs;
use crate::rewrite::segments::out_of_date;
use hybc_ir::{Expr, Graph, Node, Pace};

pub struct Events(Watch);

#[derive(Clone, Copy, PartialEq)]
pub struct EventStatus {
    pub is_due: bool,
    /// A hash of the results of all the comparisons behind that.
    fingerprint: u64,
}

impl Events {
    /// None if there can be no event.
    pub fn outputs(
        graph: &mut Graph,
        layout: &Layout,
        rates: &[Expr],
        jump_due: Expr,
    ) -> Option<WatchOutputs> {
        let stale = out_of_date(graph, &[rates, &[jump_due]].concat());
        let due = graph.or(jump_due, stale);
        if due == Expr::FALSE {
            return None;
        }
        let is_comparison = |graph: &Graph, expr| {
            graph.flows(expr)
                && matches!(graph.node(expr), Node::Binary(operator, ..) if operator.is_comparison())
        };
        // One that has no say in this segment may be mere noise, as it is on a surface that is slid on.
        let needed = needs(graph, &[due], Pace::PerSegment, is_comparison);
        let comparisons: Vec<_> =
            needed.into_iter().map(|(comparison, need)| graph.and(need, comparison)).collect();
        Some(WatchOutputs {
            bounds: vec![close_bounds(layout, graph, &[due])[0].high],
            point: [vec![due], graph.pack(&comparisons)].concat(),
        })
    }

    pub fn compile(compiler: &Compiler, outputs: &WatchOutputs) -> Self {
        Self(compiler.watch("events", outputs))
    }

    pub fn watched(&self) -> &Watched {
        &self.0.watched
    }

    pub fn at(&self, arc: &mut ArcView, time: f64) -> EventStatus {
        let mut outputs = self.0.at(arc, time);
        let is_due = outputs.condition();
        let fingerprint =
            outputs.numbers().fold(0, |hash, word| Key::default().at(hash).bits() ^ word.to_bits());
        EventStatus { is_due, fingerprint }
    }

    pub fn is_due(&self, point: Inputs) -> bool {
        point.run(&self.0.point).condition()
    }

    pub fn may_be_due(&self, arc: &mut ArcView, from: f64, to: f64) -> bool {
        self.0.over(arc, from, to).condition()
    }
}

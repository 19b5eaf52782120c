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

/// With more comparisons than this, their gaps cost more than they save.
const MOST_GAPS: usize = 16;

/// At a point it gives whether one is due, the gaps, and the comparisons' results.
pub struct Events {
    watch: Watch,
    gaps: usize,
}

pub struct EventOutputs {
    pub watch: WatchOutputs,
    gaps: usize,
}

/// The differences between the sides of comparisons. NaN for one that has no say.
pub type Gaps = [f64; MOST_GAPS];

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
    ) -> Option<EventOutputs> {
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
        let gap = |(comparison, need): (Expr, Expr)| {
            let Node::Binary(_, a, b) = graph.node(comparison) else { return None };
            let (gap, none) = (graph.subtract(b, a), graph.number(f64::NAN));
            Some(graph.select(need, gap, none))
        };
        let needed = Vec::from_iter(needed);
        let gaps =
            Vec::from_iter(needed.iter().copied().filter(|_| needed.len() <= MOST_GAPS).filter_map(gap));
        let comparisons: Vec<_> =
            needed.into_iter().map(|(comparison, need)| graph.and(need, comparison)).collect();
        let watch = WatchOutputs {
            bounds: vec![close_bounds(layout, graph, &[due])[0].high],
            point: [&[due], &gaps[..], &graph.pack(&comparisons)].concat(),
        };
        Some(EventOutputs { watch, gaps: gaps.len() })
    }

    pub fn compile(compiler: &Compiler, outputs: &EventOutputs) -> Self {
        Self { watch: compiler.watch("events", &outputs.watch), gaps: outputs.gaps }
    }

    pub fn watched(&self) -> &Watched {
        &self.watch.watched
    }

    pub fn at(&self, arc: &mut ArcView, time: f64) -> EventStatus {
        let mut outputs = self.watch.at(arc, time);
        let is_due = outputs.condition();
        let fingerprint = outputs
            .numbers()
            .skip(self.gaps)
            .fold(0, |hash, word| Key::default().at(hash).bits() ^ word.to_bits());
        EventStatus { is_due, fingerprint }
    }

    /// Whether one is due, and the gaps.
    #[inline]
    pub fn measure<'g>(&self, arc: &mut ArcView, time: f64, gaps: &'g mut Gaps) -> (bool, &'g mut [f64]) {
        let mut outputs = self.watch.at(arc, time);
        let (is_due, gaps) = (outputs.condition(), &mut gaps[..self.gaps]);
        gaps.iter_mut().zip(outputs.numbers()).for_each(|(gap, value)| *gap = value);
        (is_due, gaps)
    }

    pub fn is_due(&self, point: Inputs) -> bool {
        point.run(&self.watch.point).condition()
    }

    pub fn may_be_due(&self, arc: &mut ArcView, from: f64, to: f64) -> bool {
        self.watch.over(arc, from, to).condition()
    }
}

//! Hands expressions to the back end.

use crate::arcs::{ArcView, Watched};
use crate::backend::{Backend, Shape};
use crate::machine::{BlockKernel, LaneKernel, Layout, Outputs, Slot};
use crate::rewrite::ties::Ties;
use hybc_ir::{Expr, Graph, Program};
use rustc_hash::FxHashMap;
use std::sync::Arc;

#[derive(Clone)]
pub struct Compiler {
    pub graph: Graph,
    pub layout: Layout,
    pub backend: Arc<dyn Backend>,
    /// The expressions that are read from a slot, and not computed.
    pub precomputed: FxHashMap<Expr, Slot>,
    ties: Ties,
}

impl Compiler {
    pub fn new(graph: Graph, layout: Layout, backend: Arc<dyn Backend>, ties: Ties) -> Self {
        Self { graph, layout, backend, precomputed: FxHashMap::default(), ties }
    }

    /// Expressions of the model's graph, as an observer is to read them while the trajectory slides.
    pub fn on_surfaces(&mut self, roots: &[Expr]) -> Vec<Expr> {
        self.ties.as_seen(&mut self.graph, roots)
    }

    pub fn program(&self, outputs: &[Expr]) -> Program {
        self.graph.program(outputs, |expr, node| {
            self.layout.slot_of(node).or_else(|| self.precomputed.get(&expr).copied()).map(Slot::number)
        })
    }

    pub fn for_all_lanes(&self, name: &str, outputs: &[Expr]) -> BlockKernel {
        BlockKernel(self.backend.compile(name, self.program(outputs), Shape::Block))
    }

    pub fn for_one_lane(&self, name: &str, outputs: &[Expr]) -> LaneKernel {
        let kernel = self.backend.compile(name, self.program(outputs), Shape::Lane);
        LaneKernel { kernel, outputs: outputs.len() }
    }

    pub fn watch(&self, name: &str, WatchOutputs { point, bounds }: &WatchOutputs) -> Watch {
        Watch {
            watched: Watched::read_by(&self.graph, point),
            bounds: self.for_one_lane(&format!("{name}_bounds"), bounds),
            point: self.for_one_lane(name, point),
        }
    }
}

/// The expressions behind a [`Watch`].
pub struct WatchOutputs {
    pub point: Vec<Expr>,
    pub bounds: Vec<Expr>,
}

/// Two kernels that look at the same thing: at one time on an arc, and over a stretch of it.
pub struct Watch {
    pub watched: Watched,
    pub point: LaneKernel,
    bounds: LaneKernel,
}

impl Watch {
    #[inline(always)]
    pub fn at<'a>(&self, arc: &'a mut ArcView, time: f64) -> Outputs<'a> {
        arc.point(&self.watched, time).run(&self.point)
    }

    #[inline(always)]
    pub fn over<'a>(&self, arc: &'a mut ArcView, from: f64, to: f64) -> Outputs<'a> {
        arc.stretch(&self.watched, from, to).run(&self.bounds)
    }
}

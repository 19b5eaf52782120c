//! Hands the values of some expressions to a caller, one row for each output time.

use super::observer::{Answer, Observer};
use crate::arcs::{ArcView, Watched, WholeArcs};
use crate::dynamics::Dynamics;
use crate::machine::LaneKernel;
use crate::rewrite::same_instant::observed;
use crate::wide::LANES;
use hybc_ir::{Expr, Graph, Grid, Symbol};
use std::ops::{ControlFlow, RangeInclusive};

/// Compiled expressions to record.
pub struct Columns {
    kernel: LaneKernel,
    watched: Watched,
}

impl Columns {
    /// The mode of each automaton, then every variable.
    pub fn state(dynamics: &Dynamics) -> Self {
        let model = &dynamics.model;
        let modes = model.automata_with_modes().map(|(index, _)| Symbol::Mode(index as u32));
        let symbols = modes.chain(model.variables.iter().map(|variable| variable.symbol));
        let mut graph = Graph::default();
        let outputs: Vec<_> = symbols.map(|symbol| graph.symbol(symbol)).collect();
        Self::in_graph(dynamics, &graph, &outputs)
    }

    /// Expressions of the model's graph.
    pub fn of(dynamics: &Dynamics, expressions: &[Expr]) -> Self {
        Self::after_symbols(dynamics, &[], expressions)
    }

    /// The same, with some symbols before them.
    pub fn after_symbols(dynamics: &Dynamics, symbols: &[Symbol], expressions: &[Expr]) -> Self {
        let mut compiler = dynamics.compiler(dynamics.model.graph.clone());
        let outputs = compiler.on_surfaces(expressions);
        let outputs = compiler.graph.checked_values(&outputs);
        let outputs = observed(&mut compiler.graph, &dynamics.model, &outputs);
        let symbols = Vec::from_iter(symbols.iter().map(|symbol| compiler.graph.symbol(*symbol)));
        Self::in_graph(dynamics, &compiler.graph, &[symbols, outputs].concat())
    }

    /// Expressions of any graph over the model's symbols, taken as they are.
    pub fn in_graph(dynamics: &Dynamics, graph: &Graph, outputs: &[Expr]) -> Self {
        let kernel = dynamics.compiler(graph.clone()).for_one_lane("columns", outputs);
        Self { kernel, watched: Watched::read_by(graph, outputs) }
    }

    pub(crate) fn watched(&self) -> &Watched {
        &self.watched
    }

    pub(crate) fn at<'a>(&self, arc: &'a mut ArcView, time: f64) -> impl Iterator<Item = f64> + 'a {
        arc.point(&self.watched, time).run(&self.kernel).numbers()
    }
}

/// For [`crate::Sampler::run_alone`], since rows do not say which sample they are of.
pub struct Recorder<'a, F> {
    columns: &'a Columns,
    avoided: &'a [(Symbol, f64)],
    grid: Grid,
    points: RangeInclusive<u64>,
    /// For each lane, the first point that has not been recorded.
    next: [u64; LANES],
    row: Vec<f64>,
    take: F,
}

impl<'a, F: FnMut(f64, &[f64]) -> ControlFlow<()>> Recorder<'a, F> {
    /// `take` gets the time and the row at these `points` of `grid`, and may end the trajectory.
    pub fn new(
        columns: &'a Columns,
        avoided: &'a [(Symbol, f64)],
        grid: Grid,
        points: RangeInclusive<u64>,
        take: F,
    ) -> Self {
        Self { columns, avoided, grid, points, next: [0; LANES], row: Vec::new(), take }
    }
}

impl<F: FnMut(f64, &[f64]) -> ControlFlow<()>> Observer for Recorder<'_, F> {
    type State = u64;

    fn watched(&self) -> &Watched {
        &self.columns.watched
    }

    fn horizon(&self) -> f64 {
        self.grid.time(*self.points.end())
    }

    fn avoided(&self) -> &[(Symbol, f64)] {
        self.avoided
    }

    fn begin(&mut self, lane: usize) {
        self.load(lane, *self.points.start());
    }

    fn save(&self, lane: usize) -> u64 {
        self.next[lane]
    }

    fn load(&mut self, lane: usize, next: u64) {
        self.next[lane] = next;
    }

    fn next_time(&self, lane: usize) -> f64 {
        self.grid.time(self.next[lane])
    }

    fn survey(&mut self, _: &mut WholeArcs, moved: u64) -> u64 {
        moved
    }

    fn observe(&mut self, arc: &mut ArcView, until: f64, _: bool) -> Option<Answer> {
        let next = &mut self.next[arc.lane()];
        while let Some(time) = Some(self.grid.time(*next)).filter(|time| *time <= until) {
            self.row.clear();
            self.row.extend(self.columns.at(arc, time));
            *next += 1;
            if (self.take)(time, &self.row).is_break() || *next > *self.points.end() {
                return Some(Ok(time));
            }
        }
        None
    }
}

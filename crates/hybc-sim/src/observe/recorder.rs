//! Hands the values of some expressions to a caller, one row for each output time.

use super::{Answer, Observer, View};
use crate::machine::{Machine, flowing_in};
use crate::solver::Arcs;
use crate::{Dynamics, Kernel, Shape, Wide};
use hybc_ir::{Expr, Grid, Symbol};
use std::ops::{ControlFlow, RangeInclusive};

/// Compiled expressions to record.
pub struct Columns {
    kernel: Box<dyn Kernel>,
    variables: Vec<usize>,
    count: usize,
}

impl Columns {
    /// The mode of each automaton, then every variable.
    pub fn state(dynamics: &Dynamics) -> Self {
        let (model, mut graph) = (&dynamics.model, hybc_ir::Graph::default());
        let symbols = model
            .automata_with_modes()
            .map(|(index, _)| Symbol::Mode(index as u32))
            .chain(model.variables.iter().map(|variable| variable.symbol));
        let outputs: Vec<_> = symbols.map(|symbol| graph.symbol(symbol)).collect();
        Self::in_graph(dynamics, &graph, &outputs)
    }

    /// Expressions of the model's graph.
    pub fn of(dynamics: &Dynamics, expressions: &[Expr]) -> Self {
        let mut graph = dynamics.model.graph.clone();
        let outputs = graph.checked_values(expressions);
        Self::in_graph(dynamics, &graph, &outputs)
    }

    /// Expressions of any graph over the model's symbols, taken as they are.
    pub fn in_graph(dynamics: &Dynamics, graph: &hybc_ir::Graph, outputs: &[Expr]) -> Self {
        let kernel =
            dynamics.backend.compile("columns", dynamics.layout.program(graph, outputs), Shape::Lane);
        Self { kernel, variables: flowing_in(graph, outputs), count: outputs.len() }
    }
}

/// For [`crate::Sampler::run_alone`]: it keeps the state of one lane only.
pub struct Recorder<'a, F> {
    columns: &'a Columns,
    corners: &'a [(Symbol, f64)],
    grid: Grid,
    first: u64,
    last: u64,
    next: u64,
    outputs: Vec<Wide>,
    row: Vec<f64>,
    take: F,
}

impl<'a, F: FnMut(f64, &[f64]) -> ControlFlow<()>> Recorder<'a, F> {
    /// `take` gets the time and the row at these `points` of `grid`, and may end the trajectory.
    pub fn new(
        columns: &'a Columns,
        corners: &'a [(Symbol, f64)],
        grid: Grid,
        points: RangeInclusive<u64>,
        take: F,
    ) -> Self {
        let (first, last) = points.into_inner();
        Self {
            columns,
            corners,
            grid,
            first,
            last,
            next: 0,
            outputs: vec![Wide::ZERO; columns.count],
            row: Vec::new(),
            take,
        }
    }
}

impl<F: FnMut(f64, &[f64]) -> ControlFlow<()>> Observer for Recorder<'_, F> {
    fn watched(&self) -> &[usize] {
        &self.columns.variables
    }

    fn horizon(&self) -> f64 {
        self.grid.time(self.last)
    }

    fn corners(&self) -> &[(Symbol, f64)] {
        self.corners
    }

    fn begin(&mut self, _: usize) {
        self.next = self.first;
    }

    fn survey(&mut self, _: &mut Machine, _: &Arcs, moved: u64) -> u64 {
        moved
    }

    fn observe(&mut self, view: &mut View, until: f64, _: bool) -> Option<Answer> {
        while let Some(time) = Some(self.grid.time(self.next)).filter(|time| *time <= until) {
            view.point(&*self.columns.kernel, &self.columns.variables, time, &mut self.outputs);
            self.row.clear();
            self.row.extend(self.outputs.iter().map(|output| output[view.lane]));
            self.next += 1;
            if (self.take)(time, &self.row).is_break() || self.next > self.last {
                return Some(Ok(time));
            }
        }
        None
    }

    fn catch_up(&mut self, _: usize) -> Option<f64> {
        None
    }
}

//! Expressions to record, and their values along an arc.

use crate::arcs::{ArcView, Watched, horner};
use crate::dynamics::Dynamics;
use crate::machine::{LaneKernel, Slot};
use crate::rewrite::same_instant::observed;
use crate::wide::{LANES, Wide, each, vectorised};
use hybc_ir::{Expr, Graph, Grid, Node, Symbol};
use std::ops::Range;

pub struct Columns {
    kernel: LaneKernel,
    watched: Watched,
    /// If all are plain symbols, many rows are read off an arc at once, with no kernel.
    sources: Option<Vec<Source>>,
}

#[derive(Clone, Copy)]
enum Source {
    Flowing(usize),
    Constant(Slot),
}

/// Memory for rows.
#[derive(Default)]
pub struct Sheet {
    values: Vec<f64>,
    /// The columns' polynomials, eight side by side.
    polynomials: Vec<[Wide; 5]>,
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
        let source = |output: &Expr| match graph.node(*output) {
            Node::Symbol(Symbol::Flowing(variable)) => Some(Source::Flowing(variable as usize)),
            Node::Symbol(own @ (Symbol::Mode(_) | Symbol::Held(_) | Symbol::Parameter(_))) => {
                Some(Source::Constant(dynamics.layout.slot(own)))
            }
            _ => None,
        };
        Self {
            kernel,
            watched: Watched::read_by(graph, outputs),
            sources: outputs.iter().map(source).collect(),
        }
    }

    /// Of a row, which starts with the time.
    pub fn width(&self) -> usize {
        1 + self.kernel.outputs
    }

    pub(crate) fn watched(&self) -> &Watched {
        &self.watched
    }

    pub(crate) fn at<'a>(&self, arc: &'a mut ArcView, time: f64) -> impl Iterator<Item = f64> + 'a {
        arc.point(&self.watched, time).run(&self.kernel).numbers()
    }

    /// At these `points` of a grid, one after the other.
    pub(crate) fn rows<'s>(
        &self,
        arc: &mut ArcView,
        grid: Grid,
        points: Range<u64>,
        sheet: &'s mut Sheet,
    ) -> &'s [f64] {
        let (width, Sheet { values, polynomials }) = (self.width(), sheet);
        let size = width * (points.end - points.start) as usize;
        if values.len() < size + LANES {
            values.resize(size + LANES, 0.0);
        }
        let Some(sources) = &self.sources else {
            for (row, time) in values.chunks_mut(width).zip(points.map(|point| grid.time(point))) {
                row[0] = time;
                row[1..].iter_mut().zip(self.at(arc, time)).for_each(|(cell, value)| *cell = value);
            }
            return &values[..size];
        };
        polynomials.resize(sources.len().div_ceil(LANES), [Wide::ZERO; 5]);
        for (column, source) in sources.iter().enumerate() {
            let own = &mut polynomials[column / LANES];
            match *source {
                Source::Flowing(variable) => {
                    own.iter_mut().zip(arc.polynomial(variable)).for_each(|(own, value)| own[column] = value)
                }
                Source::Constant(slot) => own[0][column] = arc.get(slot),
            }
        }
        evaluate(polynomials, arc, grid, points, width, values);
        &values[..size]
    }
}

vectorised! {
    /// Each row spills into the next, and so `values` must be longer than they are.
    fn evaluate(polynomials: &[[Wide; 5]], arc: &ArcView, grid: Grid, points: Range<u64>, width: usize, values: &mut [f64]) {
        for row in each((points.end - points.start) as usize) {
            let (time, row) = (grid.time(points.start + row as u64), &mut values[row * width..]);
            let share = Wide::splat(arc.share(time));
            row[0] = time;
            for group in each(polynomials.len()) {
                row[1 + group * LANES..][..LANES].copy_from_slice(&horner(polynomials[group], share).0);
            }
        }
    }
}

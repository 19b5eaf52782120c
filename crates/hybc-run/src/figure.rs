//! The picture of a violating or failing trajectory: what its formula reads, with the thresholds.

use crate::{Job, Progress};
use hybc_ir::{Expr, Grid, Node, Pace, Query, Symbol};
use hybc_report::plot::{Series, Traces};
use hybc_sim::{Columns, Recorder, Sampler};
use std::ops::ControlFlow;

/// A longer trajectory is drawn from every so many observations.
const MOST_ROWS: u64 = 5_000_000;
/// For a formula that reads no number.
const DEFAULT_VARIABLES: usize = 4;

impl Job<'_> {
    /// `marks` are the observations that decided it; the picture ends a little after the last.
    pub(crate) fn figure(&self, query: &Query, sample: u64, marks: &[u64], progress: &Progress) -> String {
        let (model, grid) = (&self.loaded.model, self.setup.grid);
        let last = marks.iter().max().map_or(0, |mark| (mark + mark / 5).max(20)).min(query.horizon()).max(1);
        let (stride, mut graph) = (last.div_ceil(MOST_ROWS), model.graph.clone());
        let mut quantities = self.quantities(query);
        if quantities.is_empty() {
            quantities.extend(
                model
                    .variables
                    .iter()
                    .take(DEFAULT_VARIABLES)
                    .map(|variable| (graph.symbol(variable.symbol), variable.name.clone(), Vec::new())),
            );
        }
        let modes = model.automata_with_modes().filter(|(_, automaton)| automaton.modes.len() > 1).map(
            |(index, automaton)| {
                let symbol = Symbol::Mode(index as u32);
                (
                    graph.symbol(symbol),
                    Series {
                        name: model.symbol_name(symbol),
                        modes: Some(automaton.modes.clone()),
                        thresholds: Vec::new(),
                    },
                )
            },
        );
        let numbers = quantities
            .into_iter()
            .map(|(expr, name, thresholds)| (expr, Series { name, modes: None, thresholds }));
        let (expressions, series): (Vec<_>, _) = modes.chain(numbers).unzip();
        let (columns, mut traces) = (
            Columns::in_graph(self.loaded.dynamics(), &graph, &expressions),
            Traces::new(series, grid.time(last)),
        );
        let recorder = Recorder::new(
            &columns,
            &query.corners,
            Grid::new(grid.time(stride)),
            0..=last / stride,
            |time, row: &[f64]| {
                traces.add(time, row);
                ControlFlow::Continue(())
            },
        );
        Sampler::new(&self.plan(), vec![recorder]).run_alone(sample, &|| !progress.is_cancelled());
        traces
            .svg(&format!("Sample {sample}"), &marks.iter().map(|mark| grid.time(*mark)).collect::<Vec<_>>())
    }

    /// Each side of a comparison that changes, with its name and the constants that it is compared with.
    fn quantities(&self, query: &Query) -> Vec<(Expr, String, Vec<f64>)> {
        let (model, graph) = (&self.loaded.model, &self.loaded.model.graph);
        let atoms = model.properties[query.property]
            .question
            .formula()
            .map_or(Vec::new(), |formula| formula.atoms.iter().map(|atom| atom.expr).collect());
        let is_comparison =
            |expr| matches!(graph.node(expr), Node::Binary(operator, ..) if operator.is_comparison());
        let mut quantities: Vec<(Expr, String, Vec<f64>)> = Vec::new();
        for comparison in
            graph.walk(&atoms, is_comparison).into_iter().filter(|expr| is_comparison(*expr)).take(200)
        {
            let sides: Vec<_> = graph.node(comparison).operands().collect();
            for (side, other) in [(sides[0], sides[1]), (sides[1], sides[0])] {
                if graph.pace(side) <= Pace::PerTrajectory
                    || matches!(graph.node(side), Node::Symbol(Symbol::Mode(_) | Symbol::Time))
                {
                    continue;
                }
                let position =
                    quantities.iter().position(|(known, ..)| *known == side).unwrap_or_else(|| {
                        quantities.push((side, model.describe(side), Vec::new()));
                        quantities.len() - 1
                    });
                let value = graph.evaluate(other, |symbol| {
                    if let Symbol::Parameter(index) = symbol {
                        self.setup.parameters[index as usize]
                    } else {
                        f64::NAN
                    }
                });
                if graph.pace(other) <= Pace::PerTrajectory
                    && value.is_finite()
                    && !quantities[position].2.contains(&value)
                {
                    quantities[position].2.push(value);
                }
            }
        }
        quantities
    }
}

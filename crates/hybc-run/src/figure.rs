//! The picture of a violating or failing trajectory: what its formula reads, with the thresholds.

use crate::Progress;
use crate::job::Job;
use hybc_ir::{Expr, Grid, Node, Pace, Query, Symbol};
use hybc_lower::stem;
use hybc_report::plot::{Arrangement, COLUMNS, Marks, Picture, Series, Traces, over_time};
use hybc_sim::{Columns, Occasion, Regular, Sampler, Tracer};
use std::collections::HashMap;
use std::ops::ControlFlow;

/// Of a longer trajectory, only every so many observations are among the points that are drawn.
const MOST_ROWS: u64 = 5_000_000;
/// For a formula that reads no number. All of `u[…]` count as one.
const DEFAULT_VARIABLES: usize = 4;
/// Each must be compiled and described. Plain names are not counted, since a heat map needs all of its rows.
const MOST_EXPRESSIONS: usize = 200;

/// One panel of the picture.
struct Quantity {
    expr: Expr,
    series: Series,
}

impl Quantity {
    fn number(expr: Expr, name: String) -> Self {
        Self { expr, series: Series { name, modes: None, thresholds: Vec::new() } }
    }
}

/// What the picture points out. It ends a little later.
pub enum Moment<'a> {
    /// The observations that decided a violation.
    Decided(&'a [u64]),
    Failed(f64),
}

/// None if the trajectory fails before there is anything to see.
pub fn draw(job: &Job, query: &Query, sample: u64, moment: Moment, progress: &Progress) -> Option<Picture> {
    let model = &job.loaded.model;
    let grid = job.setup.grid;
    let (until, marks) = match moment {
        Moment::Failed(time) if time < 1e-9 * grid.step() => return None,
        Moment::Failed(time) => (1.1 * time, Marks { times: vec![time], meaning: "the failure" }),
        Moment::Decided(marks) => {
            let last = marks.iter().max().map_or(query.horizon(), |mark| (mark + mark / 5).max(20));
            let times = marks.iter().map(|mark| grid.time(*mark)).collect();
            (
                grid.time(last.min(query.horizon()).max(1)),
                Marks { times, meaning: "time that decides the verdict" },
            )
        }
    };
    let stride = grid.index_at(until).div_ceil(MOST_ROWS).max(1);
    let mut graph = model.graph.clone();
    let mut numbers = compared_quantities(job, query);
    if numbers.is_empty() {
        let mut stems = Vec::new();
        for name in model.variables.iter().map(|variable| stem(&variable.name)) {
            if stems.len() < DEFAULT_VARIABLES && !stems.contains(&name) {
                stems.push(name);
            }
        }
        let variables = model.variables.iter().filter(|variable| stems.contains(&stem(&variable.name)));
        numbers.extend(
            variables.map(|variable| Quantity::number(graph.symbol(variable.symbol), variable.name.clone())),
        );
    }
    let modes = model.automata_with_modes().filter(|(_, automaton)| automaton.modes.len() > 1).map(
        |(index, automaton)| {
            let symbol = Symbol::Mode(index as u32);
            let series = Series {
                name: model.symbol_name(symbol),
                modes: Some(automaton.modes.clone()),
                thresholds: Vec::new(),
            };
            Quantity { expr: graph.symbol(symbol), series }
        },
    );
    let (expressions, series): (Vec<_>, Vec<_>) =
        modes.chain(numbers).map(|quantity| (quantity.expr, quantity.series)).unzip();
    let columns = Columns::in_graph(job.loaded.dynamics(), &graph, &expressions);
    let mut traces = Traces::new("", &series, Arrangement { until, overlay: false, lines: 1 });
    traces.begin();
    let regular = Regular { grid: Grid::new(grid.time(stride)), parts: COLUMNS as u64, until };
    let tracer = Tracer::new(&columns, &query.avoided, regular, |time, occasion, row: &[f64]| {
        traces.add(time, occasion == Occasion::Regular, row);
        ControlFlow::Continue(())
    });
    let outcome = Sampler::new(&job.plan(), vec![tracer]).run_alone(sample, &|| !progress.is_cancelled());
    traces.end(outcome.is_some_and(|outcome| outcome.value.is_err()));
    let title = match job.script {
        Some(_) => format!("{}: the witness", model.properties[query.property].name),
        None => format!("Sample {sample}"),
    };
    (!traces.is_empty()).then(|| over_time(&title, &[traces], &marks))
}

/// Each side of a comparison that changes, with its name and the constants that it is compared with.
fn compared_quantities(job: &Job, query: &Query) -> Vec<Quantity> {
    let model = &job.loaded.model;
    let graph = &model.graph;
    let (conditions, numbers): (Vec<_>, Vec<_>) =
        model.properties[query.property].measures.iter().partition(|measure| measure.reads_conditions());
    let [atoms, numbers] = [conditions, numbers].map(|measures| {
        Vec::from_iter(measures.iter().flat_map(|measure| measure.readings()).map(|reading| reading.expr))
    });
    let is_comparison =
        |expr| matches!(graph.node(expr), Node::Binary(operator, ..) if operator.is_comparison());
    let mut quantities: Vec<Quantity> = Vec::new();
    let (mut positions, mut expressions) = (HashMap::new(), 0);
    for number in
        numbers.into_iter().filter(|number| graph.pace(*number) > Pace::PerTrajectory).take(MOST_EXPRESSIONS)
    {
        positions.entry(number).or_insert_with(|| {
            quantities.push(Quantity::number(number, model.describe(number)));
            quantities.len() - 1
        });
    }
    for comparison in graph.walk(&atoms, is_comparison).into_iter().filter(|expr| is_comparison(*expr)) {
        let sides: Vec<_> = graph.node(comparison).operands().collect();
        for (side, other) in [(sides[0], sides[1]), (sides[1], sides[0])] {
            if graph.pace(side) <= Pace::PerTrajectory
                || matches!(graph.node(side), Node::Symbol(Symbol::Mode(_) | Symbol::Time))
            {
                continue;
            }
            if !matches!(graph.node(side), Node::Symbol(_)) && !positions.contains_key(&side) {
                expressions += 1;
                if expressions > MOST_EXPRESSIONS {
                    continue;
                }
            }
            let position = *positions.entry(side).or_insert_with(|| {
                quantities.push(Quantity::number(side, model.describe(side)));
                quantities.len() - 1
            });
            let value = graph.evaluate(other, |symbol| {
                if let Symbol::Parameter(index) = symbol {
                    job.setup.parameters[index as usize]
                } else {
                    f64::NAN
                }
            });
            let thresholds = &mut quantities[position].series.thresholds;
            if graph.pace(other) <= Pace::PerTrajectory && value.is_finite() && !thresholds.contains(&value) {
                thresholds.push(value);
            }
        }
    }
    quantities
}

//! What watches a trajectory: a formula's judge, a mean's summary, or a recorder of values.

mod census;
mod judge;
mod recorder;
mod summary;

pub use census::Census;
pub use recorder::{Columns, Recorder};

use crate::compile::Watch;
use crate::machine::{Machine, flowing_in};
use crate::solver::Arcs;
use crate::{Dynamics, Failure, Kernel, Plan, Problem, Sampler, Shape, Wide};
use hybc_bltl::Trace;
use hybc_ir::{Grid, Measure, Place, Query, Question, Symbol};
use judge::Judge;
use summary::Summariser;

/// An observer's answer for one trajectory.
pub type Answer = Result<f64, Box<Failure>>;

/// Keeps its own state for each lane.
pub trait Observer {
    /// The flowing variables that it reads.
    fn watched(&self) -> &[usize];
    /// The time of the last observation that can matter.
    fn horizon(&self) -> f64;
    /// For Algorithm 3.
    fn corners(&self) -> &[(Symbol, f64)];
    fn begin(&mut self, lane: usize);
    /// Looks at the bounds over all lanes' arcs at once, and gives the lanes that it must `observe`. On the
    /// others that have `moved`, it is shown the arc only if something else happens there.
    fn survey(&mut self, machine: &mut Machine, arcs: &Arcs, moved: u64) -> u64;
    /// Takes the observations up to and including `until`. `surveyed` if the last survey saw this arc.
    fn observe(&mut self, view: &mut View, until: f64, surveyed: bool) -> Option<Answer>;
    /// The trajectory has failed: gives the answer, if what was observed before is enough for one.
    fn catch_up(&mut self, lane: usize) -> Option<f64>;
}

/// One lane's arc.
pub struct View<'a> {
    pub(crate) arcs: &'a Arcs,
    pub(crate) machine: &'a mut Machine,
    pub(crate) lane: usize,
}

impl View<'_> {
    fn point(&mut self, kernel: &dyn Kernel, variables: &[usize], time: f64, outputs: &mut [Wide]) {
        self.arcs.load_point(self.machine, self.lane, variables, time);
        self.machine.run_lane(kernel, self.lane, outputs);
    }

    fn range(&mut self, watch: &Watch, from: f64, to: f64, outputs: &mut [Wide]) {
        self.arcs.load_range(self.machine, self.lane, &watch.variables, from, to);
        self.machine.run_lane(&*watch.bounds, self.lane, outputs);
    }

    fn non_finite(&self, time: f64, place: Place) -> Box<Failure> {
        Failure { time, modes: self.machine.modes(self.lane), problem: Problem::Property { place } }.into()
    }
}

/// A property's kernels, which serve all scenarios.
pub struct GaugeCode {
    watch: Watch,
    /// The bounds again, for all lanes.
    survey: Box<dyn Kernel>,
    /// Of each atom, or of the subject of a mean.
    places: Vec<Place>,
}

impl GaugeCode {
    pub fn compile(dynamics: &Dynamics, property: usize) -> Self {
        let (mut graph, layout) = (dynamics.model.graph.clone(), &dynamics.layout);
        let (subjects, (point, bounds)) = match &dynamics.model.properties[property].question {
            Question::Mean { of, .. } => (vec![*of], summary::outputs(&mut graph, layout, of.expr)),
            question => {
                let atoms = question.formula().map_or(Vec::new(), |formula| formula.atoms.clone());
                let outputs = judge::outputs(&mut graph, layout, &atoms);
                (atoms, outputs)
            }
        };
        let compile =
            |name, outputs, shape| dynamics.backend.compile(name, layout.program(&graph, outputs), shape);
        let watch = Watch {
            variables: flowing_in(&graph, &point),
            bounds: compile("property_bounds", &bounds, Shape::Lane),
            point: compile("property", &point, Shape::Lane),
            point_outputs: point.len(),
        };
        Self {
            watch,
            survey: compile("property_survey", &bounds, Shape::Block),
            places: subjects.iter().map(|subject| subject.place).collect(),
        }
    }
}

/// Measures each trajectory as a property asks.
pub struct Gauge<'a> {
    code: &'a GaugeCode,
    query: &'a Query,
    horizon: f64,
    method: Method<'a>,
}

enum Method<'a> {
    Judge(Box<Judge<'a>>),
    Summary(Box<Summariser<'a>>),
}

impl<'a> Gauge<'a> {
    pub fn new(code: &'a GaugeCode, query: &'a Query, grid: Grid) -> Self {
        let method = match &query.measure {
            Measure::Truth(formula) => Method::Judge(Judge::new(code, formula, grid).into()),
            Measure::Number(summary, window) => {
                Method::Summary(Summariser::new(code, *summary, *window, grid).into())
            }
        };
        Self { code, query, horizon: grid.time(query.horizon()), method }
    }
}

/// Runs one sample again, and gives the truth of every part of the formula along it.
pub fn trace(
    plan: &Plan,
    code: &GaugeCode,
    query: &Query,
    sample: u64,
    wanted: &dyn Fn() -> bool,
) -> Option<Trace> {
    let mut gauge = Gauge::new(code, query, plan.setup.grid);
    let (Method::Judge(judge), Measure::Truth(formula)) = (&mut gauge.method, &query.measure) else {
        return None;
    };
    judge.trace = Some(Trace::new(formula));
    let mut sampler = Sampler::new(plan, vec![gauge]);
    sampler.run_alone(sample, wanted)?;
    if let Method::Judge(judge) = sampler.into_observers().pop()?.method { judge.trace } else { None }
}

impl Observer for Gauge<'_> {
    fn watched(&self) -> &[usize] {
        &self.code.watch.variables
    }

    fn horizon(&self) -> f64 {
        self.horizon
    }

    fn corners(&self) -> &[(Symbol, f64)] {
        &self.query.corners
    }

    fn begin(&mut self, lane: usize) {
        match &mut self.method {
            Method::Judge(judge) => judge.begin(lane),
            Method::Summary(summariser) => summariser.begin(lane),
        }
    }

    #[inline]
    fn survey(&mut self, machine: &mut Machine, arcs: &Arcs, moved: u64) -> u64 {
        match &mut self.method {
            Method::Judge(judge) => judge::survey(judge, machine, arcs, moved),
            Method::Summary(summariser) => summariser.survey(machine, arcs),
        }
    }

    #[inline]
    fn observe(&mut self, view: &mut View, until: f64, surveyed: bool) -> Option<Answer> {
        match &mut self.method {
            Method::Judge(judge) => judge.observe(view, until, surveyed),
            Method::Summary(summariser) => summariser.observe(view, until, surveyed),
        }
    }

    fn catch_up(&mut self, lane: usize) -> Option<f64> {
        match &mut self.method {
            Method::Judge(judge) => judge.catch_up(lane).map(f64::from),
            Method::Summary(_) => None,
        }
    }
}

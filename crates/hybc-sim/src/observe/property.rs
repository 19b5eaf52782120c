//! Measures each trajectory as a property asks.

use super::formula::{FormulaObserver, FormulaState};
use super::observer::{Answer, Observer};
use super::summary::{SummaryObserver, SummaryState};
use crate::arcs::{ArcView, Watched, WholeArcs};
use crate::dynamics::Dynamics;
use crate::failure::Failure;
use crate::kernels::property::{Atoms, Quantity};
use hybc_ir::{Grid, Measure, Query, Question, Symbol, Trace};

/// A property's kernels, which serve all scenarios.
pub struct PropertyCode(Code);

enum Code {
    Formula(Atoms),
    Summary(Quantity),
}

impl PropertyCode {
    pub(crate) fn atoms(&self) -> Option<&Atoms> {
        if let Code::Formula(atoms) = &self.0 { Some(atoms) } else { None }
    }

    pub fn compile(dynamics: &Dynamics, property: usize) -> Self {
        let compiler = dynamics.compiler(dynamics.model.graph.clone());
        Self(match &dynamics.model.properties[property].question {
            Question::Mean { of, .. } => Code::Summary(Quantity::compile(compiler, &dynamics.model, *of)),
            Question::AlmostSure(formula)
            | Question::Probability(formula)
            | Question::Threshold { formula, .. } => {
                Code::Formula(Atoms::compile(compiler, &dynamics.model, &formula.atoms))
            }
        })
    }
}

pub struct PropertyObserver<'a> {
    query: &'a Query,
    watched: &'a Watched,
    horizon: f64,
    kind: Kind<Box<FormulaObserver<'a>>, Box<SummaryObserver<'a>>>,
}

#[derive(Clone)]
pub enum Kind<F, S> {
    Formula(F),
    Summary(S),
}

impl<'a> PropertyObserver<'a> {
    /// `code` and `query` must be of the same property.
    pub fn new(code: &'a PropertyCode, query: &'a Query, grid: Grid) -> Self {
        let (watched, kind) = match (&code.0, &query.measure) {
            (Code::Formula(atoms), Measure::Truth(formula)) => {
                (atoms.watched(), Kind::Formula(FormulaObserver::new(atoms, formula, grid).into()))
            }
            (Code::Summary(quantity), Measure::Number(summary, window)) => (
                quantity.watched(),
                Kind::Summary(SummaryObserver::new(quantity, *summary, *window, grid).into()),
            ),
            _ => unreachable!("the code is another property's"),
        };
        Self { query, watched, horizon: grid.time(query.horizon()), kind }
    }

    /// Also keeps the truth of every part of the formula, in the first lane. None if there is no formula.
    pub(crate) fn tracing(mut self) -> Option<Self> {
        let (Kind::Formula(observer), Measure::Truth(formula)) = (&mut self.kind, &self.query.measure) else {
            return None;
        };
        *observer.trace(0) = Some(Trace::new(formula));
        Some(self)
    }

    pub(crate) fn into_trace(self) -> Option<Trace> {
        if let Kind::Formula(mut observer) = self.kind { observer.trace(0).take() } else { None }
    }
}

impl Observer for PropertyObserver<'_> {
    type State = Kind<Box<FormulaState>, SummaryState>;

    fn watched(&self) -> &Watched {
        self.watched
    }

    fn horizon(&self) -> f64 {
        self.horizon
    }

    fn avoided(&self) -> &[(Symbol, f64)] {
        &self.query.avoided
    }

    fn begin(&mut self, lane: usize) {
        match &mut self.kind {
            Kind::Formula(observer) => observer.begin(lane),
            Kind::Summary(observer) => observer.begin(lane),
        }
    }

    fn save(&self, lane: usize) -> Self::State {
        match &self.kind {
            Kind::Formula(observer) => Kind::Formula(observer.save(lane).into()),
            Kind::Summary(observer) => Kind::Summary(observer.lanes[lane]),
        }
    }

    fn load(&mut self, lane: usize, state: Self::State) {
        match (&mut self.kind, state) {
            (Kind::Formula(observer), Kind::Formula(state)) => observer.load(lane, *state),
            (Kind::Summary(observer), Kind::Summary(state)) => observer.lanes[lane] = state,
            _ => unreachable!("the state is another property's"),
        }
    }

    #[inline]
    fn next_time(&self, lane: usize) -> f64 {
        match &self.kind {
            Kind::Formula(observer) => observer.next_time(lane),
            Kind::Summary(observer) => observer.lanes[lane].next_time,
        }
    }

    #[inline]
    fn survey(&mut self, arcs: &mut WholeArcs, moved: u64) -> u64 {
        match &mut self.kind {
            Kind::Formula(observer) => observer.survey(arcs, moved),
            Kind::Summary(observer) => observer.survey(arcs),
        }
    }

    #[inline]
    fn observe(&mut self, arc: &mut ArcView, until: f64, surveyed: bool) -> Option<Answer> {
        match &mut self.kind {
            Kind::Formula(observer) => observer.observe(arc, until, surveyed),
            Kind::Summary(observer) => observer.observe(arc, until, surveyed),
        }
    }

    fn failed(&mut self, lane: usize, failure: &Failure) -> Answer {
        let verdict =
            if let Kind::Formula(observer) = &mut self.kind { observer.verdict_so_far(lane) } else { None };
        verdict.map(f64::from).ok_or_else(|| failure.clone().into())
    }
}

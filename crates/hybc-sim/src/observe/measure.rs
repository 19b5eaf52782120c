//! One measure of a property, whatever its kind.

use super::formula::{FormulaObserver, FormulaState};
use super::integral::{IntegralObserver, IntegralState};
use super::margin::{MarginObserver, MarginState};
use super::observer::Answer;
use super::spells::{SpellObserver, SpellState};
use super::summary::{SummaryObserver, SummaryState};
use super::turns::{EventObserver, Turns};
use crate::arcs::{ArcView, Watched, WholeArcs};
use crate::dynamics::Dynamics;
use crate::kernels::margins::Margins;
use crate::kernels::property::{Atoms, Quantity};
use crate::wide::Wide;
use hybc_ir::{Graph, Grid, Measure, Scope, Summary};

pub enum MeasureCode {
    Conditions(Atoms),
    Margins(Margins),
    Number(Quantity),
    Event(usize),
}

impl MeasureCode {
    pub fn compile(dynamics: &Dynamics, graph: &Graph, measure: &Measure) -> Self {
        let (model, readings) = (&*dynamics.model, measure.readings());
        let compiler = || dynamics.compiler(graph.clone());
        match measure.event(graph) {
            Some(event) => Self::Event(event),
            None if matches!(measure, Measure::Margin(_)) => {
                Self::Margins(Margins::compile(compiler(), model, readings))
            }
            None if measure.reads_conditions() => {
                Self::Conditions(Atoms::compile(compiler(), model, readings))
            }
            None => Self::Number(Quantity::compile(compiler(), model, readings[0])),
        }
    }

    pub fn watched(&self) -> Option<&Watched> {
        match self {
            Self::Conditions(atoms) => Some(atoms.watched()),
            Self::Margins(margins) => Some(&margins.watched),
            Self::Number(quantity) => Some(quantity.watched()),
            Self::Event(_) => None,
        }
    }
}

pub enum MeasureObserver<'a> {
    Formula(Box<FormulaObserver<'a>>),
    Margin(Box<MarginObserver<'a>>),
    Summary(Box<SummaryObserver<'a>>),
    Integral(Box<IntegralObserver<'a>>),
    Spells(Box<SpellObserver<'a>>),
    Event(Box<EventObserver>),
}

/// One lane of a [`MeasureObserver`].
#[derive(Clone)]
pub enum MeasureState {
    Formula(Box<FormulaState>),
    Margin(MarginState),
    Summary(SummaryState),
    Integral(IntegralState),
    Spells(SpellState),
    Event(Turns),
}

impl<'a> MeasureObserver<'a> {
    pub fn new(code: &'a MeasureCode, scope: &'a Scope, grid: Grid) -> Self {
        match (code, scope) {
            (MeasureCode::Conditions(atoms), Scope::Formula(formula)) => {
                Self::Formula(FormulaObserver::new(atoms, formula, grid).into())
            }
            (MeasureCode::Margins(margins), Scope::Formula(formula)) => {
                Self::Margin(MarginObserver::new(margins, formula, grid).into())
            }
            (MeasureCode::Conditions(atoms), &Scope::Observations(summary, window)) => {
                Self::Spells(SpellObserver::new(atoms, summary, window, grid).into())
            }
            (
                MeasureCode::Number(quantity),
                &Scope::Observations(summary @ (Summary::Integral | Summary::Mean), window),
            ) => Self::Integral(IntegralObserver::new(quantity, summary, window, grid).into()),
            (MeasureCode::Number(quantity), &Scope::Observations(summary, window)) => {
                Self::Summary(SummaryObserver::new(quantity, summary, window, grid).into())
            }
            (MeasureCode::Event(event), &Scope::Emissions { summary, from, to, last }) => {
                Self::Event(EventObserver::new(*event, summary, [from, to], grid.time(last)).into())
            }
            _ => unreachable!("the code is another measure's"),
        }
    }

    #[inline]
    pub fn begin(&mut self, lane: usize) {
        match self {
            Self::Formula(observer) => observer.begin(lane),
            Self::Margin(observer) => observer.begin(lane),
            Self::Summary(observer) => observer.begin(lane),
            Self::Integral(observer) => observer.begin(lane),
            Self::Spells(observer) => observer.begin(lane),
            Self::Event(observer) => observer.lanes[lane] = Turns::default(),
        }
    }

    pub fn save(&self, lane: usize) -> MeasureState {
        match self {
            Self::Formula(observer) => MeasureState::Formula(observer.save(lane).into()),
            Self::Margin(observer) => MeasureState::Margin(observer.lanes[lane].clone()),
            Self::Summary(observer) => MeasureState::Summary(observer.lanes[lane]),
            Self::Integral(observer) => MeasureState::Integral(observer.lanes[lane]),
            Self::Spells(observer) => MeasureState::Spells(observer.lanes[lane]),
            Self::Event(observer) => MeasureState::Event(observer.lanes[lane]),
        }
    }

    pub fn load(&mut self, lane: usize, state: &MeasureState) {
        match (self, state) {
            (Self::Formula(observer), MeasureState::Formula(state)) => observer.load(lane, state),
            (Self::Margin(observer), MeasureState::Margin(state)) => observer.lanes[lane].clone_from(state),
            (Self::Summary(observer), MeasureState::Summary(state)) => observer.lanes[lane].clone_from(state),
            (Self::Integral(observer), MeasureState::Integral(state)) => {
                observer.lanes[lane].clone_from(state)
            }
            (Self::Spells(observer), MeasureState::Spells(state)) => observer.lanes[lane].clone_from(state),
            (Self::Event(observer), MeasureState::Event(state)) => observer.lanes[lane].clone_from(state),
            _ => unreachable!("the state is another measure's"),
        }
    }

    #[inline]
    pub fn next_time(&self, lane: usize) -> f64 {
        match self {
            Self::Formula(observer) => observer.next_time(lane),
            Self::Margin(observer) => observer.lanes[lane].next_time,
            Self::Summary(observer) => observer.lanes[lane].next_time,
            Self::Integral(observer) => observer.lanes[lane].next_time,
            Self::Spells(observer) => observer.lanes[lane].next_time,
            Self::Event(observer) => observer.next_time(lane),
        }
    }

    #[inline(always)]
    pub fn survey(&mut self, arcs: &mut WholeArcs, moved: u64) -> u64 {
        match self {
            Self::Formula(observer) => observer.survey(arcs, moved),
            Self::Margin(observer) => {
                Wide::lanes_where(|lane| arcs.arcs.end[lane] >= observer.lanes[lane].next_time)
            }
            Self::Summary(observer) => observer.survey(arcs),
            Self::Integral(observer) => observer.survey(arcs),
            Self::Spells(observer) => observer.survey(arcs),
            Self::Event(observer) => {
                Wide::lanes_where(|lane| arcs.arcs.end[lane] >= observer.next_time(lane))
            }
        }
    }

    #[inline(always)]
    pub fn observe(&mut self, arc: &mut ArcView, until: f64, surveyed: bool) -> Option<Answer> {
        match self {
            Self::Formula(observer) => observer.observe(arc, until, surveyed),
            Self::Margin(observer) => observer.observe(arc, until),
            Self::Summary(observer) => observer.observe(arc, until, surveyed),
            Self::Integral(observer) => observer.observe(arc, until),
            Self::Spells(observer) => observer.observe(arc, until, surveyed),
            Self::Event(observer) => observer.observe(arc.lane(), until),
        }
    }

    /// Its value, if what was seen before a failure is enough for that.
    pub fn value_so_far(&mut self, lane: usize) -> Option<f64> {
        match self {
            Self::Formula(observer) => observer.verdict_so_far(lane).map(f64::from),
            Self::Event(observer) if observer.next_time(lane) == 0.0 => observer.observe(lane, 0.0)?.ok(),
            _ => None,
        }
    }
}

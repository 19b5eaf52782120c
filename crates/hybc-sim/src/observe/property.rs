//! Measures each trajectory as a property asks.

use super::combination::{Combination, Rounded};
use super::measure::{MeasureCode, MeasureObserver, MeasureState};
use super::observer::{Answer, Observer};
use crate::arcs::{ArcView, Watched, WholeArcs};
use crate::dynamics::Dynamics;
use crate::failure::{Failure, Problem};
use crate::kernels::property::Atoms;
use crate::wide::{LANES, Real, Wide};
use hybc_ir::{Graph, Grid, Property, Query, Scope, Symbol, Trace};

/// A property's kernels, which serve all scenarios.
pub struct PropertyCode {
    measures: Vec<MeasureCode>,
    combination: Option<Combination>,
    watched: Watched,
}

impl PropertyCode {
    pub fn compile(dynamics: &Dynamics, property: usize) -> Self {
        Self::of(dynamics, &dynamics.model.graph, &dynamics.model.properties[property])
    }

    /// `graph` is the model's, or has been added to.
    pub(crate) fn of(dynamics: &Dynamics, graph: &Graph, property: &Property) -> Self {
        let measures: Vec<_> =
            property.measures.iter().map(|measure| MeasureCode::compile(dynamics, graph, measure)).collect();
        Self {
            watched: Watched::union(measures.iter().filter_map(MeasureCode::watched)),
            combination: property.combined.map(|whole| {
                Combination::new(graph, whole, &property.measures, !property.question.is_of_numbers())
            }),
            measures,
        }
    }

    pub(crate) fn atoms(&self, measure: usize) -> Option<&Atoms> {
        if let MeasureCode::Conditions(atoms) = &self.measures[measure] { Some(atoms) } else { None }
    }
}

pub struct PropertyObserver<'a> {
    query: &'a Query,
    watched: &'a Watched,
    horizon: f64,
    measures: Vec<MeasureObserver<'a>>,
    /// None if the only measure is the answer.
    combination: Option<&'a Combination>,
    /// By lane and measure, for a combination.
    values: [Vec<Option<f64>>; LANES],
    scratch: Vec<Option<Rounded>>,
}

impl<'a> PropertyObserver<'a> {
    /// `code` and `query` must be of the same property.
    pub fn new(code: &'a PropertyCode, query: &'a Query, grid: Grid) -> Self {
        let measures = code
            .measures
            .iter()
            .zip(&query.scopes)
            .map(|(code, scope)| MeasureObserver::new(code, scope, grid));
        Self::of(code, query, grid, measures.collect(), code.combination.as_ref())
    }

    /// For one of its measures alone.
    pub fn of_measure(code: &'a PropertyCode, query: &'a Query, measure: usize, grid: Grid) -> Self {
        let only = MeasureObserver::new(&code.measures[measure], &query.scopes[measure], grid);
        Self::of(code, query, grid, vec![only], None)
    }

    fn of(
        code: &'a PropertyCode,
        query: &'a Query,
        grid: Grid,
        measures: Vec<MeasureObserver<'a>>,
        combination: Option<&'a Combination>,
    ) -> Self {
        let values = std::array::from_fn(|_| vec![None; combination.map_or(0, |_| measures.len())]);
        let horizon = grid.time(query.horizon());
        Self { query, watched: &code.watched, horizon, measures, combination, values, scratch: Vec::new() }
    }

    /// Also keeps the truth of every part of the formula, in the first lane. None if there is no formula.
    pub(crate) fn tracing(mut self) -> Option<Self> {
        let ([MeasureObserver::Formula(observer)], [Scope::Formula(formula)]) =
            (&mut self.measures[..], &self.query.scopes[..])
        else {
            return None;
        };
        *observer.trace(0) = Some(Trace::new(formula));
        Some(self)
    }

    pub(crate) fn into_trace(mut self) -> Option<Trace> {
        if let MeasureObserver::Formula(observer) = &mut self.measures[0] {
            observer.trace(0).take()
        } else {
            None
        }
    }

    #[inline(never)]
    fn observe_all(
        &mut self,
        combination: &Combination,
        arc: &mut ArcView,
        until: f64,
        surveyed: bool,
    ) -> Option<Answer> {
        let values = &mut self.values[arc.lane()];
        let (mut has_news, mut failure) = (false, None);
        for (measure, value) in
            self.measures.iter_mut().zip(values.iter_mut()).filter(|(_, value)| value.is_none())
        {
            match measure.observe(arc, until, surveyed) {
                Some(Ok(found)) => (*value, has_news) = (Some(found), true),
                Some(Err(own)) => failure = failure.or(Some(own)),
                None => {}
            }
        }
        if let Some(value) = has_news.then(|| combination.value(values, &mut self.scratch)).flatten() {
            return Some(Ok(value));
        }
        let is_meaningless = has_news && values.iter().all(Option::is_some);
        let problem = Problem::Measures { place: combination.place };
        failure.or_else(|| is_meaningless.then(|| arc.failure(until.lesser(self.horizon), problem))).map(Err)
    }

    /// What `sign` times its answer is at least, if that is a margin and a running maximum.
    pub(crate) fn margin_at_least(&mut self, lane: usize, sign: f64) -> Option<f64> {
        match (&mut self.measures[..], self.combination) {
            ([MeasureObserver::Margin(observer)], None) => observer.lanes[lane].monitor.at_least(sign),
            _ => None,
        }
    }

    fn is_open(&self, lane: usize, measure: usize) -> bool {
        self.values[lane][measure].is_none()
    }
}

impl Observer for PropertyObserver<'_> {
    type State = (Vec<MeasureState>, Vec<Option<f64>>);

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
        self.measures.iter_mut().for_each(|measure| measure.begin(lane));
        self.values[lane].fill(None);
    }

    fn save(&self, lane: usize) -> Self::State {
        (self.measures.iter().map(|measure| measure.save(lane)).collect(), self.values[lane].clone())
    }

    fn load(&mut self, lane: usize, (states, values): &Self::State) {
        self.measures.iter_mut().zip(states).for_each(|(measure, state)| measure.load(lane, state));
        self.values[lane].clone_from(values);
    }

    #[inline]
    fn next_time(&self, lane: usize) -> f64 {
        if self.combination.is_none() {
            return self.measures[0].next_time(lane);
        }
        let open = (0..self.measures.len()).filter(|measure| self.is_open(lane, *measure));
        open.map(|measure| self.measures[measure].next_time(lane)).fold(f64::INFINITY, f64::lesser)
    }

    #[inline]
    fn survey(&mut self, arcs: &mut WholeArcs, moved: u64) -> u64 {
        if self.combination.is_none() {
            return self.measures[0].survey(arcs, moved);
        }
        (0..self.measures.len()).fold(0, |lanes, measure| {
            let open = Wide::lanes_where(|lane| self.is_open(lane, measure));
            if open == 0 { lanes } else { lanes | open & self.measures[measure].survey(arcs, moved) }
        })
    }

    #[inline]
    fn observe(&mut self, arc: &mut ArcView, until: f64, surveyed: bool) -> Option<Answer> {
        match self.combination {
            None => self.measures[0].observe(arc, until, surveyed),
            Some(combination) => self.observe_all(combination, arc, until, surveyed),
        }
    }

    fn hear(&mut self, lane: usize, event: usize, time: f64) {
        for measure in &mut self.measures {
            if let MeasureObserver::Event(observer) = measure {
                observer.hear(lane, event, time);
            }
        }
    }

    fn failed(&mut self, lane: usize, failure: &Failure) -> Answer {
        let value = match self.combination {
            None => self.measures[0].value_so_far(lane),
            Some(combination) => {
                for (measure, value) in self.measures.iter_mut().zip(&mut self.values[lane]) {
                    *value = value.or_else(|| measure.value_so_far(lane));
                }
                combination.value(&self.values[lane], &mut self.scratch)
            }
        };
        value.ok_or_else(|| failure.clone().into())
    }
}

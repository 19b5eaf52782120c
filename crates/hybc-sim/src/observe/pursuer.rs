//! Judges a trajectory, and measures how near it came to the verdict that is sought.

use super::observer::{Answer, Observer};
use super::property::PropertyObserver;
use super::quarry::Quarry;
use super::trail::Trail;
use crate::arcs::{ArcView, Watched, WholeArcs};
use crate::failure::Failure;
use crate::wide::{LANES, Wide};
use educe::Educe;
use hybc_ir::Grid;
use std::cell::RefCell;
use std::rc::Rc;

/// What is known of one trajectory beside its verdict.
#[derive(Default, Educe)]
#[educe(Clone)]
pub struct Approach {
    pub trail: Trail,
    gate: Trail,
    pub margin: Option<f64>,
    verdict: Option<f64>,
    awaits_margin: bool,
    next_judged: f64,
}

pub struct Pursuer<'a> {
    verdict: PropertyObserver<'a>,
    margin: Option<PropertyObserver<'a>>,
    quarry: Quarry<'a>,
    grid: Grid,
    last: u64,
    watched: Watched,
    lanes: [Approach; LANES],
    /// Of the trajectory that has just had its answer.
    finished: Rc<RefCell<Approach>>,
}

impl<'a> Pursuer<'a> {
    pub fn new(quarry: Quarry<'a>, grid: Grid, finished: Rc<RefCell<Approach>>) -> Self {
        let (verdict, guide) = (quarry.judged.verdict(grid), quarry.guide);
        let margin = (quarry.needs_margin || guide.is_none()).then(|| quarry.measured.margin(grid));
        let observers = [&verdict].into_iter().chain(&margin).map(PropertyObserver::watched);
        let guides = guide.into_iter().chain(quarry.gate).map(|guide| guide.quantity.watched());
        let watched = Watched::union(observers.chain(guides));
        Self {
            verdict,
            margin,
            quarry,
            grid,
            last: quarry.judged.query.horizon(),
            watched,
            lanes: Default::default(),
            finished,
        }
    }

    fn follow_margin(&mut self, arc: &mut ArcView, until: f64, surveyed: bool) {
        let (lane, sign) = (arc.lane(), if self.quarry.sought { 1.0 } else { -1.0 });
        let approach = &mut self.lanes[lane];
        let Some(margin) = self
            .margin
            .as_mut()
            .filter(|own| approach.awaits_margin && (surveyed || until >= own.next_time(lane)))
        else {
            return;
        };
        if let Some(answer) = margin.observe(arc, until, surveyed) {
            (approach.margin, approach.awaits_margin) = (answer.ok(), false);
        }
        let is_split = self.quarry.guide.is_none() && !self.quarry.needs_margin;
        match (is_split.then(|| margin.margin_at_least(lane, sign)).flatten(), approach.margin) {
            _ if self.quarry.guide.is_some() => {}
            (Some(so_far), _) if so_far <= approach.trail.height() => {}
            // What was drawn after the observation has had no part in it.
            (Some(so_far), _) => approach.trail.reach(so_far, self.grid.time(self.grid.index_at(until))),
            (None, Some(whole)) => approach.trail.reach(sign * whole, f64::INFINITY),
            (None, None) => {}
        }
    }

    fn finish(&mut self, lane: usize, answer: Answer) -> Answer {
        if self.quarry.gate.is_some() {
            let Approach { trail, gate, .. } = &mut self.lanes[lane];
            std::mem::swap(trail, gate);
            trail.go_on_as(gate);
        }
        std::mem::swap(&mut self.lanes[lane], &mut self.finished.borrow_mut());
        answer
    }
}

impl Observer for Pursuer<'_> {
    type State = (Vec<<PropertyObserver<'static> as Observer>::State>, Approach);

    fn watched(&self) -> &Watched {
        &self.watched
    }

    fn horizon(&self) -> f64 {
        self.verdict.horizon()
    }

    fn begin(&mut self, lane: usize) {
        [&mut self.verdict].into_iter().chain(&mut self.margin).for_each(|observer| observer.begin(lane));
        let (trail, gate) = (self.lanes[lane].trail.recycled(), self.lanes[lane].gate.recycled());
        self.lanes[lane] =
            Approach { trail, gate, awaits_margin: self.margin.is_some(), ..Approach::default() };
    }

    fn save(&self, lane: usize) -> Self::State {
        (
            [&self.verdict].into_iter().chain(&self.margin).map(|observer| observer.save(lane)).collect(),
            self.lanes[lane].clone(),
        )
    }

    fn load(&mut self, lane: usize, (states, approach): &Self::State) {
        [&mut self.verdict]
            .into_iter()
            .chain(&mut self.margin)
            .zip(states)
            .for_each(|(observer, state)| observer.load(lane, state));
        self.lanes[lane].clone_from(approach);
    }

    fn survey(&mut self, arcs: &mut WholeArcs, moved: u64) -> u64 {
        let open = |is_open: fn(&Approach) -> bool| Wide::lanes_where(|lane| is_open(&self.lanes[lane]));
        let (judging, measuring) = (open(|own| own.verdict.is_none()), open(|own| own.awaits_margin));
        let margin = self.margin.as_mut().map_or(0, |margin| margin.survey(arcs, moved));
        self.verdict.survey(arcs, moved) & judging
            | margin & measuring
            | self.quarry.guide.or(self.quarry.gate).map_or(0, |_| moved & judging)
    }

    #[inline]
    fn observe(&mut self, arc: &mut ArcView, until: f64, surveyed: bool) -> Option<Answer> {
        let lane = arc.lane();
        if self.lanes[lane].verdict.is_none() {
            if let Some(guide) = self.quarry.guide {
                self.lanes[lane].trail.follow(guide, arc, until, self.grid, self.last);
            }
            if let Some(gate) = self.quarry.gate {
                self.lanes[lane].gate.follow(gate, arc, until, self.grid, self.last);
                self.lanes[lane].gate.look_at_end(gate, arc, until.min(self.grid.time(self.last)));
            }
            if surveyed || until >= self.lanes[lane].next_judged {
                match self.verdict.observe(arc, until, surveyed) {
                    Some(Err(failure)) => return Some(self.finish(lane, Err(failure))),
                    answer => self.lanes[lane].verdict = answer.and_then(Result::ok),
                }
                self.lanes[lane].next_judged = if surveyed { 0.0 } else { self.verdict.next_time(lane) };
            }
        }
        self.follow_margin(arc, until, surveyed);
        let Approach { verdict, awaits_margin, .. } = self.lanes[lane];
        let is_enough = |verdict: &f64| {
            !awaits_margin || !self.quarry.needs_margin && *verdict == f64::from(self.quarry.sought)
        };
        verdict.filter(is_enough).map(|verdict| self.finish(lane, Ok(verdict)))
    }

    fn hear(&mut self, lane: usize, event: usize, time: f64) {
        self.lanes[lane].next_judged = 0.0;
        [&mut self.verdict]
            .into_iter()
            .chain(&mut self.margin)
            .for_each(|observer| observer.hear(lane, event, time));
    }

    fn failed(&mut self, lane: usize, failure: &Failure) -> Answer {
        let answer = self.lanes[lane].verdict.map_or_else(|| self.verdict.failed(lane, failure), Ok);
        self.finish(lane, answer)
    }
}

//! When a condition first holds, for how long, and how often it turns true.

use super::observer::Answer;
use super::turns::Turns;
use crate::arcs::{ArcView, WholeArcs};
use crate::failure::Problem;
use crate::kernels::property::{AtomSurvey, AtomValues, Atoms};
use crate::wide::{Flags, LANES, Wide};
use hybc_ir::{Grid, SIMULTANEOUS, Summary, Window};
use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::Range;

pub struct SpellObserver<'a> {
    /// Only one.
    atoms: &'a Atoms,
    summary: Summary,
    grid: Grid,
    window: Window,
    survey: AtomSurvey,
    pub lanes: [SpellState; LANES],
}

#[derive(Clone, Copy, Default)]
pub struct SpellState {
    /// At the last observation taken. None before the window's first.
    holds: Option<bool>,
    /// The first observation that has not been taken, and its time.
    next: u64,
    pub next_time: f64,
    /// In half steps, since a change counts as halfway between two observations: the ends of the spells so far, less
    /// their starts.
    duration: i64,
    turns: Turns,
}

impl<'a> SpellObserver<'a> {
    pub fn new(atoms: &'a Atoms, summary: Summary, window: Window, grid: Grid) -> Self {
        Self { atoms, summary, grid, window, survey: atoms.empty_survey(), lanes: Default::default() }
    }

    pub fn begin(&mut self, lane: usize) {
        let next = self.window.from;
        self.lanes[lane] = SpellState { next, next_time: self.grid.time(next), ..SpellState::default() };
    }

    pub fn survey(&mut self, arcs: &mut WholeArcs) -> u64 {
        self.atoms.survey(arcs, &mut self.survey);
        let (ends, last_time) = (&arcs.arcs.end, self.grid.time(self.window.to));
        Wide::lanes_where(|lane| {
            ends[lane] >= self.lanes[lane].next_time && (self.may_change(lane) || ends[lane] >= last_time)
        })
    }

    fn may_change(&self, lane: usize) -> bool {
        let [holds, uncertain] = [self.survey.holds_throughout(), self.survey.uncertain()]
            .map(|words| Flags::new(words, lane).contains(0));
        uncertain || self.lanes[lane].holds != Some(holds)
    }

    pub fn observe(&mut self, arc: &mut ArcView, until: f64, surveyed: bool) -> Option<Answer> {
        let lane = arc.lane();
        if until < self.lanes[lane].next_time {
            return None;
        }
        let end = self.grid.index_at(until).min(self.window.to) + 1;
        if !surveyed || self.may_change(lane) {
            // The arcs that were not shown changed nothing.
            let on_arc = if arc.start() > 0.0 {
                self.grid.index_at(arc.start() * (1.0 - SIMULTANEOUS)) + 1
            } else {
                0
            };
            let SpellState { holds, next, .. } = self.lanes[lane];
            if let Break(answer) = self.scan(arc, if holds.is_some() { next.max(on_arc) } else { next }..end)
            {
                return Some(answer);
            }
        }
        let state = &mut self.lanes[lane];
        (state.next, state.next_time) = (end, self.grid.time(end));
        (end > self.window.to).then(|| {
            let halves =
                state.duration + if state.holds == Some(true) { 2 * self.window.to as i64 } else { 0 };
            Ok(match self.summary {
                Summary::Duration => 0.5 * self.grid.time(halves as u64),
                summary => state.turns.measure(summary, |steps| self.grid.time(steps as u64)),
            })
        })
    }

    fn scan(&mut self, arc: &mut ArcView, observations: Range<u64>) -> ControlFlow<Answer> {
        let (atoms, grid, lane) = (self.atoms, self.grid, arc.lane());
        let mut note = |observation, AtomValues { holds, undefined }: AtomValues| match undefined.is_empty() {
            true => self.note(lane, observation, holds.contains(0)).map_break(Ok),
            false => Break(Err(grid.time(observation))),
        };
        let failure = |arc: &ArcView, time| arc.failure(time, Problem::Property { place: atoms.places[0] });
        atoms.scan(arc, grid, observations, &mut note).map_break(|end| end.map_err(|time| failure(arc, time)))
    }

    /// From `observation` on, the condition `holds` or not.
    fn note(&mut self, lane: usize, observation: u64, holds: bool) -> ControlFlow<f64> {
        if holds && self.summary == Summary::First {
            return Break(self.grid.time(observation));
        }
        let (state, halves) = (&mut self.lanes[lane], 2 * observation as i64);
        match (state.holds.replace(holds), holds) {
            (None, true) => state.duration -= halves,
            (Some(false), true) => {
                state.duration -= halves - 1;
                state.turns.add(observation as f64);
            }
            (Some(true), false) => state.duration += halves - 1,
            _ => {}
        }
        Continue(())
    }
}

//! A short record of a trajectory, by which two solvers' versions of it can be compared.

use super::columns::Columns;
use super::observer::{Answer, Observer};
use crate::arcs::{ArcView, Watched, WholeArcs};
use crate::failure::Failure;
use crate::firing::jump::Jump;
use crate::wide::{LANES, Wide};
use hybc_ir::{Grid, Symbol};
use std::cell::RefCell;

/// Rows are taken at every observation at first, and later at this share of the time so far.
const ROW_SPACING: u64 = 64;
const MOST_JUMPS: usize = 5000;

#[derive(Clone, Default)]
pub struct Transcript {
    pub times: Vec<f64>,
    /// The columns at each of the times.
    pub values: Vec<f64>,
    pub jumps: Vec<Jump>,
    /// It has all jumps up to this time.
    pub jumps_until: f64,
    /// The trajectory was followed up to this time.
    pub until: f64,
    pub steps: u64,
    /// In it, or in one that ran beside it, the stiff method had to shorten its steps for a growing mode.
    pub has_met_growth: bool,
    /// None if the trajectory was given up for taking too many steps.
    pub answer: Option<Answer>,
    next_observation: u64,
}

/// Writes a transcript for as long as another observer watches.
pub struct Transcriber<'a, O> {
    inner: O,
    columns: &'a Columns,
    watched: Watched,
    grid: Grid,
    most_steps: u64,
    lanes: [Transcript; LANES],
    /// Gets a transcript just before its outcome is reported.
    finished: &'a RefCell<Transcript>,
}

impl<'a, O: Observer> Transcriber<'a, O> {
    pub(crate) fn new(
        inner: O,
        columns: &'a Columns,
        grid: Grid,
        most_steps: u64,
        finished: &'a RefCell<Transcript>,
    ) -> Self {
        let watched = Watched::union([inner.watched(), columns.watched()].into_iter());
        Self { inner, columns, watched, grid, most_steps, lanes: Default::default(), finished }
    }

    fn finish(&mut self, lane: usize, answer: Option<Answer>) {
        let mut transcript = std::mem::take(&mut self.lanes[lane]);
        if transcript.jumps.len() < MOST_JUMPS {
            transcript.jumps_until = transcript.until;
        }
        self.finished.replace(Transcript { answer, ..transcript });
    }
}

impl<O: Observer> Observer for Transcriber<'_, O> {
    type State = (O::State, Transcript);
    const HEARS_JUMPS: bool = true;

    fn watched(&self) -> &Watched {
        &self.watched
    }

    fn horizon(&self) -> f64 {
        self.inner.horizon()
    }

    fn avoided(&self) -> &[(Symbol, f64)] {
        self.inner.avoided()
    }

    fn begin(&mut self, lane: usize) {
        self.inner.begin(lane);
        self.lanes[lane] = Transcript::default();
    }

    fn save(&self, lane: usize) -> Self::State {
        (self.inner.save(lane), self.lanes[lane].clone())
    }

    fn load(&mut self, lane: usize, (inner, transcript): &Self::State) {
        self.inner.load(lane, inner);
        self.lanes[lane].clone_from(transcript);
    }

    fn survey(&mut self, arcs: &mut WholeArcs, moved: u64) -> u64 {
        self.lanes.iter_mut().for_each(|transcript| transcript.steps += 1);
        let own = Wide::lanes_where(|lane| {
            let Transcript { next_observation, steps, .. } = self.lanes[lane];
            steps >= self.most_steps || self.grid.time(next_observation) <= arcs.arcs.end[lane]
        });
        own | self.inner.survey(arcs, moved)
    }

    fn observe(&mut self, arc: &mut ArcView, until: f64, surveyed: bool) -> Option<Answer> {
        let (lane, horizon) = (arc.lane(), self.inner.horizon());
        let (transcript, last) = (&mut self.lanes[lane], self.grid.index_at(horizon));
        transcript.until = until.min(horizon);
        while let Some(time) =
            Some(self.grid.time(transcript.next_observation)).filter(|time| *time <= transcript.until)
        {
            transcript.times.push(time);
            transcript.values.extend(self.columns.at(arc, time));
            let next = transcript.next_observation + 1;
            transcript.next_observation = (next + next / ROW_SPACING).min(last).max(next);
        }
        let is_too_long = transcript.steps >= self.most_steps;
        let answer = self.inner.observe(arc, until, surveyed);
        (answer.is_some() || is_too_long).then(|| {
            self.finish(lane, answer.clone());
            answer.unwrap_or(Ok(f64::NAN))
        })
    }

    fn jumped(&mut self, lane: usize, jump: Jump) {
        let transcript = &mut self.lanes[lane];
        if transcript.jumps.len() < MOST_JUMPS {
            transcript.jumps.push(jump);
            transcript.jumps_until = jump.time;
        }
    }

    fn hear(&mut self, lane: usize, event: usize, time: f64) {
        self.inner.hear(lane, event, time);
    }

    fn failed(&mut self, lane: usize, failure: &Failure) -> Answer {
        let answer = self.inner.failed(lane, failure);
        self.finish(lane, Some(answer.clone()));
        answer
    }
}

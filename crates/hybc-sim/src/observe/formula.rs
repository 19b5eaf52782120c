//! Feeds a formula's monitor with runs of observations over which no atom changes.

use super::observer::Answer;
use crate::arcs::{ArcView, WholeArcs};
use crate::failure::Problem;
use crate::kernels::property::{AtomSurvey, AtomValues, Atoms};
use crate::wide::{Flags, LANES, Real, Wide, each, load_lane, save_lane, vectorised};
use educe::Educe;
use hybc_bltl::{Monitor, Trace};
use hybc_ir::SIMULTANEOUS;
use hybc_ir::{Grid, Part, horizon};
use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::Range;

/// While no atom changes, a verdict can still come as a window runs out. Asking the monitor costs more
/// than a step of the integrator, so it is then asked after so many arcs, or once the time has grown fourfold.
const QUIET_ARCS: f64 = 8.0;

pub struct FormulaObserver<'a> {
    atoms: &'a Atoms,
    grid: Grid,
    /// The last observation that can matter.
    last: u64,
    survey: AtomSurvey,
    /// The atoms' truth since their last change, one bit each.
    truths: Vec<Wide>,
    schedule: Schedule<Wide>,
    feeds: [Feed; LANES],
}

/// One lane of a [`FormulaObserver`].
#[derive(Clone)]
pub struct FormulaState {
    truths: Vec<f64>,
    schedule: Schedule<f64>,
    feed: Feed,
}

/// When the monitor is next asked for a verdict.
#[derive(Clone, Copy, Default)]
struct Schedule<T> {
    /// From this time on, once enough arcs have passed.
    earliest: T,
    arcs_passed: T,
    latest: T,
}

#[derive(Educe)]
#[educe(Clone)]
struct Feed {
    monitor: Monitor,
    /// Gets all that the monitor gets, and forgets nothing.
    trace: Option<Trace>,
    /// How many observations the monitor has had.
    count: u64,
    /// Every observation up to this time is known; those after `count` are all as `truths` says.
    known_until: f64,
}

/// Why no more observations are needed.
enum End {
    Verdict(bool),
    Undefined { atom: usize, observation: u64 },
}

impl Feed {
    fn give(&mut self, count: u64, truth: impl Fn(usize) -> Option<bool>) -> Option<bool> {
        self.count += count;
        if let Some(trace) = &mut self.trace {
            trace.feed(count, &truth);
        }
        self.monitor.feed(count, truth)
    }
}

impl<'a> FormulaObserver<'a> {
    pub fn new(atoms: &'a Atoms, formula: &[Part], grid: Grid) -> Self {
        let feed = Feed { monitor: Monitor::new(formula), trace: None, count: 0, known_until: -1.0 };
        let survey = atoms.empty_survey();
        Self {
            atoms,
            grid,
            last: horizon(formula),
            truths: survey.holds_throughout().to_vec(),
            survey,
            schedule: Schedule::default(),
            feeds: std::array::from_fn(|_| feed.clone()),
        }
    }

    pub fn trace(&mut self, lane: usize) -> &mut Option<Trace> {
        &mut self.feeds[lane].trace
    }

    pub fn begin(&mut self, lane: usize) {
        let feed = &mut self.feeds[lane];
        feed.monitor.restart();
        feed.count = 0;
        feed.known_until = -1.0;
        self.schedule.latest[lane] = 0.0;
        self.truths.iter_mut().for_each(|word| word[lane] = 0.0);
    }

    pub fn save(&self, lane: usize) -> FormulaState {
        let Schedule { earliest, arcs_passed, latest } = self.schedule;
        let schedule =
            Schedule { earliest: earliest[lane], arcs_passed: arcs_passed[lane], latest: latest[lane] };
        let mut truths = Vec::new();
        save_lane(&self.truths, lane, &mut truths);
        FormulaState { truths, schedule, feed: self.feeds[lane].clone() }
    }

    pub fn load(&mut self, lane: usize, FormulaState { truths, schedule, feed }: &FormulaState) {
        load_lane(&mut self.truths, lane, truths);
        self.schedule.earliest[lane] = schedule.earliest;
        self.schedule.arcs_passed[lane] = schedule.arcs_passed;
        self.schedule.latest[lane] = schedule.latest;
        self.feeds[lane].clone_from(feed);
    }

    #[inline(always)]
    pub fn survey(&mut self, arcs: &mut WholeArcs, moved: u64) -> u64 {
        self.atoms.survey(arcs, &mut self.survey);
        lanes_to_observe(self, &arcs.arcs.end, moved)
    }

    #[inline(always)]
    fn may_change(&self, lane: usize, word: usize) -> bool {
        differs(
            self.survey.holds_throughout()[word][lane],
            self.survey.uncertain()[word][lane],
            self.truths[word][lane],
        )
    }

    #[inline(always)]
    fn is_time_to_ask(&self, lane: usize, time: f64) -> bool {
        let Schedule { earliest, arcs_passed, latest } = &self.schedule;
        (time >= earliest[lane]) & (arcs_passed[lane] >= QUIET_ARCS) | (time >= latest[lane])
    }

    #[inline]
    pub fn observe(&mut self, arc: &mut ArcView, until: f64, surveyed: bool) -> Option<Answer> {
        let lane = arc.lane();
        if !surveyed || (0..self.truths.len()).any(|word| self.may_change(lane, word)) {
            // The arcs that were not shown changed nothing.
            let before_arc = if arc.start() > 0.0 { arc.start() * (1.0 - SIMULTANEOUS) } else { -1.0 };
            let known_until = self.feeds[lane].known_until.greater(before_arc);
            if let Break(answer) = self.scan(arc, self.count_until(known_until)..self.count_until(until)) {
                return Some(answer);
            }
        }
        self.feeds[lane].known_until = self.feeds[lane].known_until.greater(until);
        if !self.is_time_to_ask(lane, until) {
            return None;
        }
        let verdict = self.verdict_so_far(lane);
        let deadline = self.grid.time(self.feeds[lane].monitor.deadline().min(self.last));
        let much_later = 4.0 * until + 16.0 * self.grid.step();
        self.schedule.earliest[lane] = deadline;
        self.schedule.arcs_passed[lane] = 0.0;
        self.schedule.latest[lane] = much_later.greater(deadline).lesser(self.grid.time(self.last));
        verdict.map(|holds| Ok(holds.into()))
    }

    pub fn next_time(&self, lane: usize) -> f64 {
        self.grid.time(self.count_until(self.feeds[lane].known_until))
    }

    pub fn verdict_so_far(&mut self, lane: usize) -> Option<bool> {
        self.feed_until(lane, self.count_until(self.feeds[lane].known_until))
    }

    /// How many of the observations that matter lie at or before `time`.
    fn count_until(&self, time: f64) -> u64 {
        if time < 0.0 { 0 } else { self.grid.index_at(time).min(self.last) + 1 }
    }

    /// Gives the monitor the present run, up to the observation before `end`.
    fn feed_until(&mut self, lane: usize, end: u64) -> Option<bool> {
        let feed = &mut self.feeds[lane];
        let count = end.checked_sub(feed.count).filter(|count| *count > 0)?;
        feed.give(count, |atom| Some(Flags::new(&self.truths, lane).contains(atom)))
    }

    fn scan(&mut self, arc: &mut ArcView, observations: Range<u64>) -> ControlFlow<Answer> {
        let (atoms, grid, lane) = (self.atoms, self.grid, arc.lane());
        let end =
            atoms.scan(arc, grid, observations, &mut |observation, own| self.take(lane, observation, own));
        end.map_break(|end| match end {
            End::Verdict(holds) => Ok(holds.into()),
            End::Undefined { atom, observation } => {
                Err(arc.failure(grid.time(observation), Problem::Property { place: atoms.places[atom] }))
            }
        })
    }

    #[inline(always)]
    fn take(
        &mut self,
        lane: usize,
        observation: u64,
        AtomValues { holds, undefined }: AtomValues,
    ) -> ControlFlow<End> {
        self.note(lane, observation, holds)?;
        if undefined.is_empty() {
            return Continue(());
        }
        // An atom with no meaning fails the trajectory, unless the verdict does not depend on it there.
        decided(self.feed_until(lane, observation))?;
        let feed = &mut self.feeds[lane];
        decided(feed.give(1, |atom| (!undefined.contains(atom)).then(|| holds.contains(atom))))?;
        let Some(atom) = undefined.iter().find(|atom| feed.monitor.awaits(*atom)) else {
            return Continue(());
        };
        Break(End::Undefined { atom, observation })
    }

    /// From `observation` on, these atoms hold.
    fn note(&mut self, lane: usize, observation: u64, holds: Flags) -> ControlFlow<End> {
        if !Flags::new(&self.truths, lane).words().eq(holds.words()) {
            decided(self.feed_until(lane, observation))?;
            self.truths.iter_mut().zip(holds.words()).for_each(|(old, new)| old[lane] = f64::from_bits(new));
            self.schedule.latest[lane] = 0.0;
        }
        Continue(())
    }
}

vectorised! {
    fn lanes_to_observe(observer: &mut FormulaObserver, ends: &Wide, moved: u64) -> u64 {
        observer.schedule.arcs_passed += Wide::of_lanes(moved).choose(Wide::splat(1.0), Wide::ZERO);
        let mut lanes = Wide::lanes_where(|lane| observer.is_time_to_ask(lane, ends[lane]));
        for word in each(observer.truths.len()) {
            let (holds, uncertain) = (observer.survey.holds_throughout()[word], observer.survey.uncertain()[word]);
            let truths = observer.truths[word];
            lanes |= Wide::lanes_where(|lane| differs(holds[lane], uncertain[lane], truths[lane]));
        }
        lanes & moved
    }
}

/// Of words with one bit for each atom.
#[inline(always)]
fn differs(holds_throughout: f64, uncertain: f64, truths: f64) -> bool {
    holds_throughout.to_bits() ^ truths.to_bits() | uncertain.to_bits() != 0
}

fn decided(verdict: Option<bool>) -> ControlFlow<End> {
    verdict.map_or(Continue(()), |holds| Break(End::Verdict(holds)))
}

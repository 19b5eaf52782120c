//! Feeds a formula's monitor with runs of observations over which no atom changes.

use super::{Answer, GaugeCode, View};
use crate::lanes::{LANES, Real, Wide, each, set_bits, vectorised};
use crate::machine::{Layout, Machine};
use crate::solver::{Arcs, SIMULTANEOUS};
use hybc_bltl::{Monitor, Trace};
use hybc_ir::{Expr, Graph, Grid, Part, Placed, horizon};
use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::Range;

/// While no atom changes, a verdict can still come as a window runs out. Asking the monitor costs more
/// than a solver step, so it is then asked after so many arcs, or once the time has grown fourfold.
const QUIET_ARCS: f64 = 8.0;
/// Up to this many observations are quicker to evaluate than to bound.
const FEW_OBSERVATIONS: u64 = 3;

/// Words of one bit for each atom. At a point: holds, then is undefined. Over a stretch: holds
/// throughout, then may be otherwise than that says.
pub fn outputs(graph: &mut Graph, layout: &Layout, atoms: &[Placed]) -> (Vec<Expr>, Vec<Expr>) {
    let checked = graph.checked(&atoms.iter().map(|atom| atom.expr).collect::<Vec<_>>());
    let (holds, undefined): (Vec<_>, Vec<_>) =
        checked.iter().map(|atom| (atom.value, atom.undefined)).unzip();
    let bounds = layout.bound(graph, &holds).into_iter().zip(layout.bound(graph, &undefined));
    let (surely, doubtful): (Vec<_>, Vec<_>) = bounds
        .map(|(holds, undefined)| {
            let not_surely = graph.not(holds.low);
            let open = graph.and(holds.high, not_surely);
            (holds.low, graph.or(open, undefined.high))
        })
        .unzip();
    (
        [graph.pack(&holds), graph.pack(&undefined)].concat(),
        [graph.pack(&surely), graph.pack(&doubtful)].concat(),
    )
}

pub struct Judge<'a> {
    code: &'a GaugeCode,
    grid: Grid,
    last: u64,
    survey: Vec<Wide>,
    outputs: Vec<Wide>,
    /// The atoms' truth since the last change.
    truths: Vec<Wide>,
    /// The monitor is asked from the first time on if enough arcs have passed, and from the second anyway.
    ask_from: [Wide; 2],
    quiet_arcs: Wide,
    lanes: [Lane; LANES],
    /// Gets all that the monitors get.
    pub trace: Option<Trace>,
}

struct Lane {
    monitor: Monitor,
    /// How many observations the monitor has had.
    fed: u64,
    /// Every observation up to this time is known; those after `fed` are all as `truths` says.
    known_until: f64,
}

impl Lane {
    fn feed(
        &mut self,
        trace: &mut Option<Trace>,
        count: u64,
        truth: impl Fn(usize) -> Option<bool>,
    ) -> Option<bool> {
        self.fed += count;
        if let Some(trace) = trace {
            trace.feed(count, &truth);
        }
        self.monitor.feed(count, truth)
    }
}

impl<'a> Judge<'a> {
    pub fn new(code: &'a GaugeCode, formula: &[Part], grid: Grid) -> Self {
        let (monitor, zeros) = (Monitor::new(formula), vec![Wide::ZERO; code.watch.point_outputs]);
        let lanes = std::array::from_fn(|_| Lane { monitor: monitor.clone(), fed: 0, known_until: -1.0 });
        Self {
            code,
            grid,
            last: horizon(formula),
            survey: zeros.clone(),
            truths: zeros[..zeros.len() / 2].to_vec(),
            outputs: zeros,
            ask_from: Default::default(),
            quiet_arcs: Wide::ZERO,
            lanes,
            trace: None,
        }
    }

    pub fn begin(&mut self, lane: usize) {
        let own = &mut self.lanes[lane];
        own.monitor.restart();
        (own.fed, own.known_until, self.ask_from[1][lane]) = (0, -1.0, 0.0);
        self.truths.iter_mut().for_each(|word| word[lane] = 0.0);
    }

    #[inline(always)]
    fn may_change(&self, lane: usize, word: usize) -> bool {
        let (surely, doubtful) =
            (self.survey[word][lane].to_bits(), self.survey[self.truths.len() + word][lane].to_bits());
        surely ^ self.truths[word][lane].to_bits() | doubtful != 0
    }

    #[inline(always)]
    fn is_time_to_ask(&self, lane: usize, time: f64) -> bool {
        (time >= self.ask_from[0][lane]) & (self.quiet_arcs[lane] >= QUIET_ARCS)
            | (time >= self.ask_from[1][lane])
    }

    #[inline]
    pub fn observe(&mut self, view: &mut View, until: f64, surveyed: bool) -> Option<Answer> {
        let (lane, start) = (view.lane, view.arcs.start[view.lane]);
        if !surveyed || (0..self.truths.len()).any(|word| self.may_change(lane, word)) {
            // The arcs that were not shown changed nothing.
            let known_until = self.lanes[lane].known_until.greater(if start > 0.0 {
                start * (1.0 - SIMULTANEOUS)
            } else {
                -1.0
            });
            if let Break(answer) = self.scan(view, self.count_until(known_until)..self.count_until(until)) {
                return Some(answer);
            }
        }
        self.lanes[lane].known_until = self.lanes[lane].known_until.greater(until);
        if !self.is_time_to_ask(lane, until) {
            return None;
        }
        let verdict = self.catch_up(lane);
        let (deadline, horizon) =
            (self.grid.time(self.lanes[lane].monitor.deadline().min(self.last)), self.grid.time(self.last));
        (self.ask_from[0][lane], self.quiet_arcs[lane]) = (deadline, 0.0);
        self.ask_from[1][lane] = (4.0 * until + 16.0 * self.grid.step()).greater(deadline).lesser(horizon);
        verdict.map(|holds| Ok(holds.into()))
    }

    pub fn catch_up(&mut self, lane: usize) -> Option<bool> {
        self.feed(lane, self.count_until(self.lanes[lane].known_until))
    }

    /// How many of the observations that matter lie at or before `time`.
    fn count_until(&self, time: f64) -> u64 {
        if time < 0.0 { 0 } else { self.grid.index_at(time).min(self.last) + 1 }
    }

    /// Gives the monitor the present run, up to the observation before `end`.
    fn feed(&mut self, lane: usize, end: u64) -> Option<bool> {
        let own = &mut self.lanes[lane];
        let count = end.checked_sub(own.fed).filter(|count| *count > 0)?;
        own.feed(&mut self.trace, count, |atom| Some(bit(&self.truths, lane, atom)))
    }

    fn scan(&mut self, view: &mut View, observations: Range<u64>) -> ControlFlow<Answer> {
        let (watch, lane, words) = (&self.code.watch, view.lane, self.truths.len());
        if observations.end <= observations.start + FEW_OBSERVATIONS {
            for observation in observations {
                view.point(&*watch.point, &watch.variables, self.grid.time(observation), &mut self.outputs);
                self.note(lane, observation)?;
                if set_bits(&self.outputs[words..], lane).next().is_some() {
                    self.note_undefined(view, observation)?;
                }
            }
            return Continue(());
        }
        view.range(
            watch,
            self.grid.time(observations.start),
            self.grid.time(observations.end - 1),
            &mut self.outputs,
        );
        if set_bits(&self.outputs[words..], lane).next().is_none() {
            return self.note(lane, observations.start);
        }
        let middle = observations.start.midpoint(observations.end);
        self.scan(view, observations.start..middle)?;
        self.scan(view, middle..observations.end)
    }

    /// From `observation` on, the atoms are as the outputs say.
    fn note(&mut self, lane: usize, observation: u64) -> ControlFlow<Answer> {
        if self.truths.iter().zip(&self.outputs).any(|(old, new)| old[lane].to_bits() != new[lane].to_bits())
        {
            decided(self.feed(lane, observation))?;
            self.truths.iter_mut().zip(&self.outputs).for_each(|(old, new)| old[lane] = new[lane]);
            self.ask_from[1][lane] = 0.0;
        }
        Continue(())
    }

    /// An atom with no meaning fails the trajectory, unless the verdict does not depend on it there.
    fn note_undefined(&mut self, view: &View, observation: u64) -> ControlFlow<Answer> {
        let lane = view.lane;
        decided(self.feed(lane, observation))?;
        let (own, (holds, undefined)) = (&mut self.lanes[lane], self.outputs.split_at(self.truths.len()));
        decided(
            own.feed(&mut self.trace, 1, |atom| {
                (!bit(undefined, lane, atom)).then(|| bit(holds, lane, atom))
            }),
        )?;
        match set_bits(undefined, lane).find(|atom| own.monitor.awaits(*atom)) {
            Some(atom) => Break(Err(view.non_finite(self.grid.time(observation), self.code.places[atom]))),
            None => Continue(()),
        }
    }
}

vectorised! {
    pub fn survey(judge: &mut Judge, machine: &mut Machine, arcs: &Arcs, moved: u64) -> u64 {
        machine.run(&*judge.code.survey, &mut judge.survey);
        judge.quiet_arcs += Wide::from_fn(|lane| if moved >> lane & 1 == 1 { 1.0 } else { 0.0 });
        let mut lanes = Wide::lanes_where(|lane| judge.is_time_to_ask(lane, arcs.end[lane]));
        for word in each(judge.truths.len()) {
            lanes |= Wide::lanes_where(|lane| judge.may_change(lane, word));
        }
        lanes & moved
    }
}

fn bit(words: &[Wide], lane: usize, atom: usize) -> bool {
    words[atom / 64][lane].to_bits() >> (atom % 64) & 1 == 1
}

fn decided(verdict: Option<bool>) -> ControlFlow<Answer> {
    verdict.map_or(Continue(()), |holds| Break(Ok(holds.into())))
}

//! Motion that needs no solver. A *ramp* is a variable whose rate is constant between jumps.
//!
//! Where all flowing variables are ramps and all conditions are linear in them, the time at which the sides of each
//! comparison meet can be computed. The sign of their gap is then one more value that changes only at instants, and
//! the agenda can watch every transition. Nothing is done for a ramp that a jump does not touch.
//!
//! The sides are *level* at the instant at which they meet, and *part* once all that is due then has been taken.

mod pace;
pub mod rules;

pub use pace::Pace;

use crate::agenda::Agenda;
use crate::agenda::schedule::{Cells, Schedule};
use crate::agenda::tree::{Least, Tree};
use crate::machine::{Block, Inputs, Machine};
use crate::set::Set;
use crate::state::State;
use crate::wide::Real;
use educe::Educe;
use hybc_ir::SIMULTANEOUS;
use rules::{RampRules, Term, Threshold};

/// A root forgives an argument that is negative by this share of what went into a ramp.
const SLACK: f64 = 10.0 * SIMULTANEOUS;

/// A sum that is less than this share of its terms has cancelled.
const CANCELLATION: f64 = 8.0 * f64::EPSILON;

#[derive(Clone, Copy, Default)]
pub struct Line {
    value: f64,
    since: f64,
    pub slope: f64,
}

impl Line {
    #[inline(always)]
    pub fn at(self, time: f64) -> f64 {
        self.value + self.slope * (time - self.since)
    }

    /// How far rounding may have put it off, up to `time`.
    #[inline(always)]
    pub fn slack(self, time: f64) -> f64 {
        SLACK * (self.value.abs() + self.slope.abs() * time)
    }
}

/// One trajectory's.
#[derive(Default, Educe)]
#[educe(Clone)]
pub struct Ramps {
    pub time: f64,
    pub lines: Vec<Line>,
    cells: Vec<f64>,
    /// By threshold.
    meetings: Vec<Meeting>,
    next_meetings: Tree<Least>,
    /// The thresholds whose gap or drift has changed.
    moved: Set,
    /// The level ones that drift: those with a ramp in them, and those of the time alone.
    parting: [Set; 2],
    parted: Vec<usize>,
    /// The ramps whose rate is not finite. They stand still, and fail unless this instant mends them.
    undefined: Set,
    next_meeting: f64,
}

#[derive(Clone, Copy, Default)]
struct Meeting {
    /// How fast the gap changes.
    drift: f64,
    /// While the gap is no larger than this, it is where the sides last met. Negative after a reset.
    rounding: f64,
}

/// A gap at the present time.
struct Gap {
    value: f64,
    drift: f64,
    /// The sum of the sizes of its terms.
    size: f64,
}

impl Ramps {
    /// The machine's point has the first values.
    pub fn start(&mut self, rules: &RampRules, machine: &mut Machine, lane: usize) {
        let (ramps, thresholds) = (rules.readers.len(), rules.thresholds.len());
        self.time = 0.0;
        self.lines.clear();
        let first_values = machine.block(Block::Point).state.iter();
        self.lines.extend(first_values.map(|value| Line { value: value[lane], since: 0.0, slope: 0.0 }));
        self.cells.clear();
        self.cells.resize(ramps + rules.owners.len(), f64::NAN);
        self.meetings.clear();
        self.meetings.resize(thresholds, Meeting { drift: 0.0, rounding: -1.0 });
        self.next_meetings.reset(thresholds);
        self.next_meeting = f64::INFINITY;
        self.moved.reset(thresholds);
        self.parting.iter_mut().for_each(|parting| parting.reset(thresholds));
        self.undefined.reset(ramps);
    }

    #[inline(always)]
    pub fn next_meeting(&self) -> f64 {
        self.next_meeting
    }

    /// Whether no sides meet at present, and no reset has moved any.
    #[inline(always)]
    fn is_settled(&self) -> bool {
        self.moved.is_empty() && self.next_meeting > self.time * (1.0 + SIMULTANEOUS)
    }

    /// A ramp that has no finite rate, with the one that it has.
    #[inline(always)]
    pub fn undefined(&mut self) -> Option<(usize, f64)> {
        self.undefined.first().map(|ramp| (ramp, self.cells[ramp]))
    }

    /// Whether any sides are about to part, other than those of the time alone or else those.
    #[inline(always)]
    pub fn is_parting(&self, of_time_alone: bool) -> bool {
        !self.parting[usize::from(of_time_alone)].is_empty()
    }

    #[inline(always)]
    fn gap(&self, threshold: &Threshold) -> Gap {
        let (of_time, constant) = (self.cells[threshold.of_time], self.cells[threshold.constant]);
        let elapsed = of_time * self.time;
        let mut gap = Gap { value: constant + elapsed, drift: of_time, size: constant.abs() + elapsed.abs() };
        let mut speeds = of_time.abs();
        for Term { ramp, coefficient, .. } in &threshold.terms {
            let (line, coefficient) = (self.lines[*ramp], self.cells[*coefficient]);
            let (term, speed) = (coefficient * line.at(self.time), coefficient * line.slope);
            gap = Gap { value: gap.value + term, drift: gap.drift + speed, size: gap.size + term.abs() };
            speeds += speed.abs();
        }
        // Sides that move together do not drift apart by rounding.
        if gap.drift.abs() < CANCELLATION * speeds {
            gap.drift = 0.0;
            gap.value = if gap.value.abs() <= CANCELLATION * gap.size { 0.0 } else { gap.value };
        }
        gap
    }

    /// A ramp that moves, and is a whole side of the comparison.
    #[inline(always)]
    fn plain_term(&self, threshold: &Threshold) -> Option<Term> {
        threshold.terms.iter().copied().find(|term| term.is_plain && self.lines[term.ramp].slope != 0.0)
    }

    #[inline(always)]
    fn anchor(&mut self, ramp: usize, value: f64) {
        self.lines[ramp] = Line { value, since: self.time, ..self.lines[ramp] };
    }
}

/// A trajectory's ramps, with the machine that has the rest of its state.
pub struct RampState<'a> {
    pub rules: &'a RampRules,
    pub ramps: &'a mut Ramps,
    pub machine: &'a mut Machine,
    pub lane: usize,
    /// The shortest time that counts as an instant at time 0.
    pub least_time: f64,
}

impl State for RampState<'_> {
    #[inline(always)]
    fn present(&mut self, variables: &[usize]) -> Inputs<'_> {
        for variable in variables {
            let (line, time) = (self.ramps.lines[*variable], self.ramps.time);
            self.machine.block(Block::Point).state[*variable][self.lane] = line.at(time);
            self.machine.slack()[*variable][self.lane] = line.slack(time);
        }
        Inputs::filled(self.machine, self.lane)
    }

    #[inline]
    fn set_flowing(&mut self, variable: usize, value: f64) {
        let ramps = &mut *self.ramps;
        if ramps.lines[variable].at(ramps.time) != value {
            ramps.anchor(variable, value);
            for threshold in &self.rules.readers[variable] {
                ramps.meetings[*threshold].rounding = -1.0;
                ramps.moved.insert(*threshold);
            }
        }
    }
}

impl RampState<'_> {
    /// Brings the slopes and the signs up to date, at the start of an instant or after a jump.
    #[inline(always)]
    pub fn update(&mut self, schedule: &Schedule, agenda: &mut Agenda) {
        let limit = self.ramps.time * (1.0 + SIMULTANEOUS);
        while !agenda.stale[Cells::Motion as usize].is_empty() || !self.ramps.is_settled() {
            self.refresh_cells(schedule, agenda);
            while let Some(threshold) = self.ramps.moved.pop_first() {
                self.aim(threshold, schedule, agenda);
            }
            while let Some(threshold) = self.ramps.next_meetings.pop_until(limit) {
                self.meet(threshold, schedule, agenda);
            }
            self.ramps.next_meeting = self.ramps.next_meetings.root();
        }
    }

    #[inline(always)]
    fn refresh_cells(&mut self, schedule: &Schedule, agenda: &mut Agenda) {
        let (ramps, rules, motion) = (&mut *self.ramps, self.rules, Cells::Motion as usize);
        let mut slots = Inputs::filled(self.machine, self.lane);
        while let Some(group) = agenda.stale[motion].pop_first() {
            for (cell, value) in schedule.sheets[motion].compute(group, slots.again()) {
                if std::mem::replace(&mut ramps.cells[cell], value) == value {
                    continue;
                }
                if let Some(line) = ramps.lines.get_mut(cell) {
                    let slope = if value.is_finite() { value } else { 0.0 };
                    *line = Line { value: line.at(ramps.time), since: ramps.time, slope };
                    ramps.undefined.put(cell, !value.is_finite());
                    for threshold in &rules.readers[cell] {
                        ramps.moved.insert(*threshold);
                    }
                } else {
                    let threshold = rules.owners[cell - ramps.lines.len()];
                    ramps.meetings[threshold].rounding = -1.0;
                    ramps.moved.insert(threshold);
                }
            }
        }
    }

    /// Works out a threshold's sign, and when its sides will meet.
    #[inline(always)]
    fn aim(&mut self, number: usize, schedule: &Schedule, agenda: &mut Agenda) {
        let (ramps, threshold) = (&mut *self.ramps, &self.rules.thresholds[number]);
        let Gap { value, drift, .. } = ramps.gap(threshold);
        let meeting = &mut ramps.meetings[number];
        meeting.drift = drift;
        let (sign, wait) = if value.abs() <= meeting.rounding {
            // Sides that have just parted stay apart, unless they now turn back.
            let sign = self.machine.get(threshold.sign, self.lane);
            (sign, if sign * drift < 0.0 || sign == 0.0 { 0.0 } else { f64::INFINITY })
        } else {
            meeting.rounding = -1.0;
            let wait = -value / drift;
            match value {
                _ if !(value + drift).is_finite() => (f64::NAN, f64::INFINITY),
                0.0 => (0.0, 0.0),
                _ => (value.signum(), if wait > 0.0 { wait } else { f64::INFINITY }),
            }
        };
        ramps.next_meetings.set(number, ramps.time + wait);
        ramps.parting[usize::from(threshold.terms.is_empty())].put(number, false);
        self.set_sign(threshold, sign, schedule, agenda);
    }

    /// Makes the sides level.
    #[inline(always)]
    fn meet(&mut self, number: usize, schedule: &Schedule, agenda: &mut Agenda) {
        let (ramps, threshold) = (&mut *self.ramps, &self.rules.thresholds[number]);
        if let Some(Term { ramp, coefficient, .. }) = ramps.plain_term(threshold) {
            ramps.anchor(ramp, 0.0);
            ramps.anchor(ramp, 0.0 - ramps.gap(threshold).value * ramps.cells[coefficient]);
        }
        let Gap { value, drift, size } = ramps.gap(threshold);
        let rounding =
            value.abs() + 4.0 * f64::EPSILON * (size + drift.abs() * (ramps.time + self.least_time));
        ramps.meetings[number].rounding = rounding;
        ramps.parting[usize::from(threshold.terms.is_empty())].put(number, drift != 0.0);
        self.set_sign(threshold, 0.0, schedule, agenda);
    }

    /// Gives the level sides that drift the signs that they have just after this instant.
    #[inline(always)]
    pub fn part(&mut self, of_time_alone: bool, schedule: &Schedule, agenda: &mut Agenda) {
        self.ramps.parted.clear();
        while let Some(number) = self.ramps.parting[usize::from(of_time_alone)].pop_first() {
            let sign = self.ramps.meetings[number].drift.signum();
            self.set_sign(&self.rules.thresholds[number], sign, schedule, agenda);
            self.ramps.parted.push(number);
        }
    }

    /// Moves the ramps of thresholds that have last parted just past them, so that a strict guard is true where it fires.
    pub fn overshoot(&mut self) {
        let ramps = &mut *self.ramps;
        while let Some(number) = ramps.parted.pop() {
            let Some(Term { ramp, coefficient, .. }) = ramps.plain_term(&self.rules.thresholds[number])
            else {
                continue;
            };
            let drift = ramps.meetings[number].drift * ramps.cells[coefficient];
            let value = ramps.lines[ramp].at(ramps.time);
            let shift = f64::EPSILON * (drift.abs() * self.least_time).greater(value.abs());
            ramps.anchor(ramp, value + shift.copysign(drift));
        }
    }

    #[inline(always)]
    fn set_sign(&mut self, threshold: &Threshold, sign: f64, schedule: &Schedule, agenda: &mut Agenda) {
        if self.machine.get(threshold.sign, self.lane).to_bits() != sign.to_bits() {
            self.machine.set(threshold.sign, self.lane, sign);
            agenda.touch(schedule, threshold.sign);
        }
    }
}

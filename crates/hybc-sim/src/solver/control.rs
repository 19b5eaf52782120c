//! Chooses each lane's method, and tells when and why the solver cannot go on.

use super::{Attempt, Solver};
use crate::lanes::{Real, Wide};
use crate::machine::Machine;
use crate::{Dynamics, Problem};
use hybc_ir::is_true;

/// An explicit step with hλ above this is held back by a mode that has died out.
const STIFF_ABOVE: f64 = 1.5;
/// How many such steps make a lane stiff. Steps longer than Δ are cheap enough to count less.
const PATIENCE: f64 = 160.0;
const SHORT_STEP_WEIGHT: f64 = 8.0;
/// Each return from the stiff method doubles the patience, up to this.
const MOST_PATIENCE: f64 = 64.0 * PATIENCE;
/// How many stiff steps that the explicit method could have matched make a lane go back.
const CALM_STEPS: f64 = 12.0;

/// So many attempts must gain a tenth of Δ, or the trajectory would take for ever.
const WORK_LIMIT: f64 = 1e6;

#[derive(Default)]
pub struct Control {
    /// One bit for each lane.
    pub stiff: u64,
    /// For leaving the present method.
    evidence: Wide,
    patience: Wide,
    work: Wide,
    work_since: Wide,
}

impl Control {
    pub fn begin(&mut self, lane: usize) {
        self.columns().iter_mut().for_each(|column| column[lane] = 0.0);
        self.patience[lane] = PATIENCE;
        self.set_stiff(lane, false);
    }

    pub fn columns(&mut self) -> [&mut Wide; 4] {
        [&mut self.evidence, &mut self.patience, &mut self.work, &mut self.work_since]
    }

    pub fn is_stiff(&self, lane: usize) -> bool {
        self.stiff >> lane & 1 == 1
    }

    pub fn set_stiff(&mut self, lane: usize, stiff: bool) {
        self.stiff = self.stiff & !(1 << lane) | u64::from(stiff) << lane;
    }

    /// Counts `work`, in solver steps. False once the trajectory is as good as stuck.
    pub fn spend(&mut self, lane: usize, work: f64, time: f64, delta: f64) -> bool {
        self.work[lane] += work;
        if self.work[lane] < WORK_LIMIT {
            return true;
        }
        self.work[lane] = 0.0;
        time - std::mem::replace(&mut self.work_since[lane], time) >= 0.1 * delta
    }
}

impl Solver {
    /// Counts the attempts of all lanes, and gives those that may need a `review`.
    #[inline(always)]
    pub(super) fn screen(&mut self, accepted: Wide) -> u64 {
        let (control, Attempt { length, stiffness, error, .. }) = (&mut self.control, &self.attempt);
        let evidence = Wide::from_fn(|lane| {
            let weight = if length[lane] < self.delta { SHORT_STEP_WEIGHT } else { 1.0 };
            let change = if stiffness[lane] > STIFF_ABOVE * STIFF_ABOVE { weight } else { -weight };
            let counts = is_true(accepted[lane]) & !control.is_stiff(lane);
            (control.evidence[lane] + if counts { change } else { 0.0 }).greater(0.0)
        });
        (control.evidence, control.work) = (evidence, control.work + 1.0);
        let control = &self.control;
        control.stiff
            | Wide::lanes_where(|lane| {
                (evidence[lane] >= control.patience[lane])
                    | (control.work[lane] >= WORK_LIMIT)
                    | (self.step[lane] < self.least_step(lane))
                    | error[lane].is_nan()
            })
    }

    /// Below this, a step no longer moves the time.
    #[inline(always)]
    fn least_step(&self, lane: usize) -> f64 {
        4.0 * f64::EPSILON * (self.time[lane] + 1e-20 * self.delta)
    }

    /// Changes a lane's method if its last attempt calls for that, or says why it cannot go on.
    pub fn review(
        &mut self,
        machine: &mut Machine,
        dynamics: &Dynamics,
        lane: usize,
        accepted: bool,
    ) -> Result<(), Problem> {
        if !self.control.spend(lane, 0.0, self.time[lane], self.delta) {
            return Err(Problem::TooManySteps { variable: self.fastest(lane) });
        }
        let broken = !accepted && self.attempt.error[lane].is_nan();
        if let Some(problem) = broken.then(|| non_finite(&self.state, &self.rates, lane)).flatten() {
            return Err(problem);
        }
        let (least, stiff, control) = (self.least_step(lane), self.control.is_stiff(lane), &mut self.control);
        if self.step[lane] < least {
            if broken || stiff || dynamics.jacobian().is_none() {
                return Err(self.diagnose(machine, dynamics, lane));
            }
            // A transient too fast to follow may yet be stepped over.
            self.step[lane] = 1e6 * least;
        } else if stiff && accepted {
            let price = dynamics.jacobian().map_or(0.0, |jacobian| jacobian.price);
            control.evidence[lane] =
                if self.attempt.stiffness[lane] < price * price { control.evidence[lane] + 1.0 } else { 0.0 };
            if control.evidence[lane] < CALM_STEPS {
                return Ok(());
            }
            control.patience[lane] = MOST_PATIENCE.min(2.0 * control.patience[lane]);
        } else if stiff || control.evidence[lane] < control.patience[lane] {
            return Ok(());
        }
        control.evidence[lane] = 0.0;
        control.set_stiff(lane, !stiff && dynamics.jacobian().is_some());
        Ok(())
    }

    /// Gives a lane that cannot go on one last arc, a hair long.
    pub fn creep(&mut self, lane: usize) {
        self.complete_arcs();
        let start = self.time[lane];
        let end = (start + 3.0 * super::SIMULTANEOUS * start + self.least_step(lane)).lesser(self.stop[lane]);
        self.arcs.straighten(lane, &mut self.state, &self.rates, [start, end]);
        (self.time[lane], self.step[lane]) = (end, 1e6 * self.least_step(lane));
        self.disturb();
    }

    /// Looks just ahead of a lane whose steps have shrunk to nothing, for a value that is not finite.
    fn diagnose(&mut self, machine: &mut Machine, dynamics: &Dynamics, lane: usize) -> Problem {
        let (count, mut rates) = (self.state.len(), self.rates.clone());
        for reach in [4.0, 32.0, 256.0].map(|factor| factor * self.least_step(lane)) {
            for index in 0..count {
                machine.slots[index][lane] = self.state[index][lane] + reach * self.rates[index][lane];
            }
            machine.slots[count][lane] = self.time[lane] + reach;
            machine.run(&*dynamics.field, &mut rates);
            if let Some(problem) = non_finite(&machine.slots[..count], &rates, lane) {
                return problem;
            }
        }
        let huge = |values: &[Wide]| values.iter().position(|value| value[lane].abs() > 1e300);
        let variable = self.fastest(lane);
        let value = self.state.get(variable).map_or(0.0, |value| value[lane]);
        huge(&self.state)
            .or(huge(&self.rates))
            .map_or(Problem::StepTooSmall { variable, value }, |variable| Problem::Overflow { variable })
    }

    /// The variable that changes most, for its tolerance.
    fn fastest(&self, lane: usize) -> usize {
        let speed = |index: usize| {
            (self.rates[index] * self.tolerance.weight(self.state[index], Wide::ZERO))[lane].abs()
        };
        (0..self.state.len()).rev().max_by(|a, b| speed(*a).total_cmp(&speed(*b))).unwrap_or(0)
    }
}

fn non_finite(state: &[Wide], rates: &[Wide], lane: usize) -> Option<Problem> {
    let first = |values: &[Wide]| values.iter().position(|value| !value[lane].is_finite());
    let rate = |variable: usize| Problem::Rate {
        variable,
        rate: rates[variable][lane],
        value: state[variable][lane],
    };
    first(state).map(|variable| Problem::Overflow { variable }).or_else(|| first(rates).map(rate))
}

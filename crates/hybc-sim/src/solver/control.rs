//! Chooses each lane's method, and tells when and why the solver cannot go on.

use super::Solver;
use crate::lanes::Wide;
use crate::machine::Machine;
use crate::{Dynamics, Problem};

/// An explicit step with hλ above this is held back by a mode that has died out.
const STIFF_ABOVE: f64 = 1.5;
/// How many such steps make a lane stiff. Steps longer than Δ are cheap enough to count less.
const PATIENCE: u32 = 160;
const SHORT_STEP_WEIGHT: u32 = 8;
/// How many stiff steps that the explicit method could have matched make a lane go back.
const CALM_STEPS: u32 = 12;

/// So many attempts must gain a tenth of Δ, or the trajectory would take for ever.
const WORK_LIMIT: u32 = 1_000_000;

#[derive(Clone, Copy, Debug, Default)]
pub struct Control {
    pub stiff: bool,
    /// For leaving the present method.
    evidence: u32,
    /// How often the stiff method has been given up. Each time doubles the patience.
    returns: u32,
    work: u32,
    work_since: f64,
}

impl Control {
    /// Counts `work`, in solver steps. False once the trajectory is as good as stuck.
    #[inline]
    pub fn spend(&mut self, work: u32, time: f64, delta: f64) -> bool {
        self.work += work;
        if self.work < WORK_LIMIT {
            return true;
        }
        self.work = 0;
        time - std::mem::replace(&mut self.work_since, time) >= 0.1 * delta
    }
}

impl Solver {
    /// Learns from a lane's last attempt.
    #[inline]
    pub fn review(
        &mut self,
        machine: &mut Machine,
        dynamics: &Dynamics,
        lane: usize,
        accepted: bool,
    ) -> Result<(), Box<Problem>> {
        let control = &mut self.controls[lane];
        if !control.spend(1, self.time[lane], self.delta) {
            return Err(Problem::TooManySteps { variable: self.fastest(lane) }.into());
        }
        if accepted && !control.stiff {
            let weight = if self.attempt.length[lane] < self.delta { SHORT_STEP_WEIGHT } else { 1 };
            let held_back = self.attempt.stiffness[lane] > STIFF_ABOVE * STIFF_ABOVE;
            control.evidence =
                if held_back { control.evidence + weight } else { control.evidence.saturating_sub(weight) };
            if control.evidence < PATIENCE << control.returns && self.step[lane] >= self.least_step(lane) {
                return Ok(());
            }
        }
        self.reconsider(machine, dynamics, lane, accepted)
    }

    /// Below this, a step no longer moves the time.
    #[inline]
    fn least_step(&self, lane: usize) -> f64 {
        4.0 * f64::EPSILON * (self.time[lane] + 1e-20 * self.delta)
    }

    fn reconsider(
        &mut self,
        machine: &mut Machine,
        dynamics: &Dynamics,
        lane: usize,
        accepted: bool,
    ) -> Result<(), Box<Problem>> {
        let broken = !accepted && self.attempt.error[lane].is_nan();
        if let Some(problem) = broken.then(|| non_finite(&self.state, &self.rates, lane)).flatten() {
            return Err(problem.into());
        }
        let (least, control) = (self.least_step(lane), &mut self.controls[lane]);
        if self.step[lane] < least {
            // A step that a stop cut short may be of any length.
            if accepted && self.time[lane] == self.stop[lane] {
                self.step[lane] = 100.0 * least;
                return Ok(());
            }
            if broken || control.stiff || dynamics.jacobian().is_none() {
                return Err(self.diagnose(machine, dynamics, lane).into());
            }
            *control = Control { stiff: true, evidence: 0, ..*control };
            self.step[lane] = 1e6 * least;
        } else if accepted && control.stiff {
            let price = dynamics.jacobian().map_or(0.0, |jacobian| jacobian.price);
            let calm = self.attempt.stiffness[lane] < price * price;
            control.evidence = if calm { control.evidence + 1 } else { 0 };
            if control.evidence >= CALM_STEPS {
                *control =
                    Control { stiff: false, evidence: 0, returns: (control.returns + 1).min(6), ..*control };
            }
        } else if accepted {
            (control.stiff, control.evidence) = (dynamics.jacobian().is_some(), 0);
        }
        Ok(())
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

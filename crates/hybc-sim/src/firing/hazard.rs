//! Fires the rates that follow the flow. `kernels/hazard.rs` has the terms.

use crate::agenda::tree::covering;
use crate::boldness::Among;
use crate::failure::{Amount, Problem};
use crate::kernels::hazard::Hazard;
use crate::lane::Lane;
use crate::machine::Inputs;
use crate::random::Key;
use crate::script::{Prompter, Purpose};
use crate::wide::Real;

/// Starts a new wait.
pub fn redraw(lane: &mut Lane, hazard: &Hazard, key: Key, prompter: &Prompter) {
    let scripted = prompter.percentile(key, lane.time(), Purpose::RateWait);
    let level = scripted.map_or_else(|| key.exponential(), |percentile| percentile.exponential());
    // Errors count against the level, and not against the little that has built up at first.
    lane.integrator.set(lane.index, hazard.variable, level);
    lane.integrator.correct(lane.index, hazard.variable, 0.0);
    lane.machine.set(hazard.level, lane.index, level);
}

/// How long the level is away at the present `rates`, which this fills in.
pub fn wait(lane: &mut Lane, hazard: &Hazard, rates: &mut Vec<f64>) -> Result<f64, Problem> {
    hazard
        .rates_at(lane.present(), rates)
        .map_err(|position| blame(lane, hazard, position, rates[position]))?;
    let left =
        lane.machine.get(hazard.level, lane.index) - lane.integrator.value(lane.index, hazard.variable);
    Ok(if left > 0.0 { left / total(rates) } else { 0.0 })
}

/// Counts a `wait` that is too short to move the time.
pub fn pass(lane: &mut Lane, hazard: &Hazard, rates: &[f64], wait: f64) {
    let value = lane.integrator.value(lane.index, hazard.variable);
    lane.integrator.correct(lane.index, hazard.variable, value + wait * total(rates));
}

/// Picks the transition that fires, and starts a new wait. None if the rates have just fallen to zero.
pub fn fire(lane: &mut Lane, hazard: &Hazard, key: Key, prompter: &Prompter, rates: &[f64]) -> Option<usize> {
    let (name, time) = (key.at(1), lane.time());
    let choice = (total(rates) > 0.0).then(|| {
        let bold = prompter.choose_boldly(name, time, Among::FlowingRates, rates.iter().copied());
        bold.unwrap_or_else(|| {
            covering(rates, prompter.key(name, time, Purpose::Choice).uniform() * total(rates)).0
        })
    });
    redraw(lane, hazard, key.at(0), prompter);
    choice.map(|choice| hazard.transitions[choice])
}

fn total(rates: &[f64]) -> f64 {
    rates.iter().fold(0.0, |sum, rate| sum + rate.greater(0.0))
}

fn blame(lane: &Lane, hazard: &Hazard, position: usize, rate: f64) -> Problem {
    Problem::of_trigger(Amount::Rate, &lane.dynamics.model.transitions[hazard.transitions[position]], rate)
}

/// The integrator knows the cumulative hazard only as a variable. A problem with it is one of the rates'.
pub fn explain(lane: &mut Lane, hazard: &Hazard, problem: Problem) -> Problem {
    let value = match problem {
        Problem::Rate { variable, rate, .. } if variable == hazard.variable => rate,
        Problem::Overflow { variable } | Problem::StepTooSmall { variable, .. }
            if variable == hazard.variable =>
        {
            f64::INFINITY
        }
        _ => return problem,
    };
    let mut rates = Vec::new();
    // The integrator has left the machine at the point where it met the problem.
    let bad = hazard.rates_at(Inputs::filled(lane.machine, lane.index), &mut rates).err();
    let greatest = (0..rates.len()).max_by(|one, other| rates[*one].total_cmp(&rates[*other]));
    blame(lane, hazard, bad.or(greatest).unwrap_or(0), value)
}

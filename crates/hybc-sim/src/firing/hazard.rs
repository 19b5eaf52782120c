//! Fires the rates that follow the flow. `kernels/hazard.rs` has the terms.

use crate::agenda::tree::covering;
use crate::failure::{Amount, Problem};
use crate::kernels::hazard::Hazard;
use crate::lane::Lane;
use crate::machine::Inputs;
use crate::random::Key;
use crate::wide::Real;

/// Starts a new wait.
pub fn redraw(lane: &mut Lane, hazard: &Hazard, key: Key) {
    lane.integrator.set(lane.index, hazard.variable, 0.0);
    lane.machine.set(hazard.level, lane.index, key.exponential());
}

/// The transition that fires at present, if any, after which a new wait has started. `rates` is scratch space.
pub fn due(
    lane: &mut Lane,
    hazard: &Hazard,
    key: Key,
    rates: &mut Vec<f64>,
) -> Result<Option<usize>, Problem> {
    check(lane, hazard, rates)?;
    if lane.integrator.value(lane.index, hazard.variable) < lane.machine.get(hazard.level, lane.index) {
        return Ok(None);
    }
    redraw(lane, hazard, key.at(0));
    let total: f64 = rates.iter().map(|rate| rate.greater(0.0)).sum();
    Ok((total > 0.0).then(|| hazard.transitions[covering(rates, key.at(1).uniform() * total).0]))
}

fn check(lane: &mut Lane, hazard: &Hazard, rates: &mut Vec<f64>) -> Result<(), Problem> {
    hazard.rates_at(lane.present(), rates).map_err(|position| blame(lane, hazard, position, rates[position]))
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

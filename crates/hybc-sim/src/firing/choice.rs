//! Which transition an instant forces, if any.

use crate::failure::Problem;
use crate::kernels::instant::InstantValues;
use hybc_ir::{Model, Place};

/// What the end of the last segment knew and the start of the next cannot, such as that the two sides of an
/// `==` have crossed. It holds until the first jump.
#[derive(Default)]
pub struct Arrival {
    pub enabled: Vec<usize>,
    pub turned: Vec<usize>,
    pub broken: Vec<usize>,
}

impl Arrival {
    pub fn note(&mut self, values: &InstantValues) {
        self.enabled.extend(values.enabled.iter());
        self.turned.extend(values.turned.iter());
        self.broken.extend(values.broken.iter());
    }

    /// Keeps only what still holds on the threshold that the state has `landed` on, or has just been crossed.
    pub fn keep(&mut self, landed: &InstantValues, awaits_equality: &[bool]) {
        self.enabled
            .retain(|transition| landed.enabled.contains(*transition) || awaits_equality[*transition]);
        self.turned.retain(|transition| landed.turned.contains(*transition) || awaits_equality[*transition]);
    }

    pub fn clear(&mut self) {
        self.turned.clear();
        self.enabled.clear();
        self.broken.clear();
    }
}

pub enum Forced {
    Nothing,
    /// The condition of an `on` has turned, which has been noted. All must be looked at again.
    Noted,
    /// One that the agenda has.
    Due(usize),
    Urgent(usize),
    /// This invariant is broken, and these are the enabled transitions of its automaton.
    Exit {
        invariant: usize,
        exits: Vec<usize>,
    },
}

/// The first transition that is urgent and enabled or that the agenda has `due`, or else the first invariant that is broken.
pub fn forced(
    model: &Model,
    values: InstantValues,
    arrival: &Arrival,
    due: Option<usize>,
) -> Result<Forced, Problem> {
    let enabled = || values.enabled.iter().chain(arrival.enabled.iter().copied());
    let undefined = |place: Place| Err(Problem::Guard { place });

    let is_urgent = |transition: &usize| !model.transitions[*transition].is_probed();
    let first = enabled().filter(is_urgent).chain(due).min();
    if let Some(transition) = values.undefined.iter().find(is_urgent)
        && first.is_none_or(|first| transition <= first)
    {
        return undefined(model.transitions[transition].condition().place);
    }
    if let Some(first) = first {
        return Ok(if due == Some(first) { Forced::Due(first) } else { Forced::Urgent(first) });
    }
    if let Some(invariant) = values.meaningless.first() {
        return undefined(model.invariants[invariant].condition.place);
    }
    let Some(invariant) = values.broken.iter().chain(arrival.broken.iter().copied()).min() else {
        return Ok(Forced::Nothing);
    };
    let automaton = model.invariants[invariant].automaton;
    let is_own = |transition: &usize| model.transitions[*transition].automaton == automaton;
    if let Some(transition) = values.undefined.iter().find(is_own) {
        return undefined(model.transitions[transition].guard.place);
    }
    Ok(Forced::Exit { invariant, exits: enabled().filter(is_own).collect() })
}

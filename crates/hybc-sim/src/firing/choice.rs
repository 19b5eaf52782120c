//! Which transition an instant forces, if any.

use crate::failure::Problem;
use crate::kernels::instant::InstantValues;
use hybc_ir::{Model, Place};

/// What the end of the last segment knew and the start of the next cannot, such as that the two sides of an
/// `==` have crossed. It holds until the first jump.
#[derive(Default)]
pub struct Arrival {
    pub enabled: Vec<usize>,
    pub broken: Vec<usize>,
}

impl Arrival {
    pub fn clear(&mut self) {
        self.enabled.clear();
        self.broken.clear();
    }
}

pub enum Forced {
    Nothing,
    Transition(usize),
    /// This invariant is broken, and these are the enabled transitions of its automaton.
    Exit {
        invariant: usize,
        exits: Vec<usize>,
    },
}

/// The first urgent transition that is enabled, or else the first invariant that is broken.
pub fn forced(model: &Model, values: InstantValues, arrival: &Arrival) -> Result<Forced, Problem> {
    let enabled = || values.enabled.iter().chain(arrival.enabled.iter().copied());
    let undefined = |place: Place| Err(Problem::Guard { place });

    let is_urgent = |transition: &usize| model.transitions[*transition].urgent;
    let first = enabled().filter(is_urgent).min();
    if let Some(transition) = values.undefined.iter().find(is_urgent)
        && first.is_none_or(|first| transition <= first)
    {
        return undefined(model.transitions[transition].guard.place);
    }
    if let Some(first) = first {
        return Ok(Forced::Transition(first));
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

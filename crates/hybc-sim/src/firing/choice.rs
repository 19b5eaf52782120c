//! Which transition an instant forces, if any.

use crate::failure::Problem;
use crate::kernels::instant::InstantValues;
use crate::random::Key;
use hybc_ir::{Model, Place};

/// What the end of the last segment knew and the start of the next cannot: that the two sides of an
/// `==` have crossed, and what holds just before and just after an invariant breaks.
#[derive(Default)]
pub struct Arrival {
    pub enabled: Vec<usize>,
    pub broken: Vec<usize>,
    pub nearly_enabled: Vec<usize>,
}

impl Arrival {
    pub fn clear(&mut self) {
        [&mut self.enabled, &mut self.broken, &mut self.nearly_enabled].into_iter().for_each(Vec::clear);
    }
}

/// The first urgent transition that is enabled, or else a way out of a broken invariant, drawn by `key`.
pub fn forced_transition(
    model: &Model,
    values: InstantValues,
    arrival: &Arrival,
    key: impl FnOnce() -> Key,
) -> Result<Option<usize>, Problem> {
    let enabled = || values.enabled.iter().chain(arrival.enabled.iter().copied());
    let undefined = |place: Place| Err(Problem::Guard { place });

    let is_urgent = |transition: &usize| model.transitions[*transition].urgent;
    let first = enabled().filter(is_urgent).min();
    if let Some(transition) = values.undefined.iter().find(is_urgent)
        && first.is_none_or(|first| transition <= first)
    {
        return undefined(model.transitions[transition].guard.place);
    }
    if first.is_some() {
        return Ok(first);
    }
    if let Some(invariant) = values.meaningless.first() {
        return undefined(model.invariants[invariant].condition.place);
    }
    let Some(invariant) = values.broken.iter().chain(arrival.broken.iter().copied()).min() else {
        return Ok(None);
    };
    let automaton = model.invariants[invariant].automaton;
    let is_own = |transition: &usize| model.transitions[*transition].automaton == automaton;
    if let Some(transition) = values.undefined.iter().find(is_own) {
        return undefined(model.transitions[transition].guard.place);
    }
    let mut exits: Vec<_> = enabled().chain(arrival.nearly_enabled.iter().copied()).filter(is_own).collect();
    exits.sort_unstable();
    exits.dedup();
    let choice = key().below(exits.len() as u64);
    exits.get(choice as usize).map(|exit| Some(*exit)).ok_or(Problem::Deadlock { invariant })
}

//! Finds the doubts about a result that come from its setup and its counts. `Warning` words them.

use hybc_ir::{Law, Model, Setup, Symbol};
use hybc_report::{Switch, Warning};
use hybc_smc::Tally;

/// The step is called too coarse once this share of the switches has left another one due.
const OVERDUE_SHARE: f64 = 0.05;

pub fn coarse_step(model: &Model, setup: &Setup, tally: &Tally) -> Option<Warning> {
    let Tally { overdue, switches, .. } = *tally;
    if switches == 0 || (overdue as f64 / switches as f64) < OVERDUE_SHARE {
        return None;
    }
    let (commonest, _) = tally.overdue_pairs.iter().max_by_key(|(_, count)| **count)?;
    let [taken, due] = commonest.map(|index| {
        let transition = &model.transitions[index as usize];
        Switch {
            from: model.mode_name(transition.automaton, transition.from),
            to: model.mode_name(transition.automaton, transition.to),
        }
    });
    Some(Warning::CoarseStep { step: setup.grid.step(), overdue, switches, taken, due })
}

/// The solver takes anything below its absolute tolerance for noise, as in a model in molar units.
pub fn tiny_start(model: &Model, setup: &Setup) -> Option<Warning> {
    let absolute_tolerance = setup.solver.absolute_tolerance?;
    let boxes = setup.draws.iter().filter(|draw| draw.law == Law::Box).filter_map(|draw| {
        let [low, high] = draw.arguments.map(|end| model.graph.as_number(end));
        Some((draw.target, low?.abs().max(high?.abs())))
    });
    let is_tiny = |(symbol, value): &(Symbol, f64)| {
        matches!(symbol, Symbol::Flowing(_)) && *value != 0.0 && value.abs() <= 10.0 * absolute_tolerance
    };
    let (symbol, value) = setup.fixed.iter().copied().chain(boxes).find(is_tiny)?;
    Some(Warning::TinyStart { variable: model.symbol_name(symbol), value, absolute_tolerance })
}

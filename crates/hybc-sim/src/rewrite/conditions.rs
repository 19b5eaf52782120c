//! Guards, rates and invariants, each tied to its mode.

use super::edges::{Edge, edge};
use super::segments::{Reader, Segments, out_of_date};
use super::ties::Ties;
use super::timetable::Phase;
use crate::agenda::schedule::Duties;
use crate::machine::Hidden;
use hybc_ir::{Expr, Graph, Invariant, Model, Transition, Trigger};
use rustc_hash::FxHashSet;

/// The conditions behind urgent transitions, invariants, and the `on`s that follow the flow.
pub struct InstantConditions {
    /// By transition.
    pub enabled: Vec<Expr>,
    pub undefined: Vec<Expr>,
    /// The condition of an `on` is not as it was last noted.
    pub turned: Vec<Expr>,
    /// By invariant.
    pub broken: Vec<Expr>,
    pub meaningless: Vec<Expr>,
}

impl InstantConditions {
    /// None if none of them can force a jump.
    pub fn of(graph: &mut Graph, model: &Model, duties: &Duties, ties: &Ties) -> Option<Self> {
        if model.invariants.is_empty()
            && duties.memories.is_empty()
            && !model.transitions.iter().any(Transition::is_urgent)
        {
            return None;
        }
        let places =
            |invariant: &Invariant| [Some(invariant.mode), None].map(|mode| (invariant.automaton, mode));
        let confined: FxHashSet<_> = model.invariants.iter().flat_map(places).collect();
        let is_exit = |own: &Transition| own.is_probed() && confined.contains(&(own.automaton, own.from));
        let [enabled, mut undefined] = guards(graph, model, ties, |own| own.is_urgent() || is_exit(own));
        let mut turned = vec![Expr::FALSE; enabled.len()];
        for (number, memory) in &duties.memories {
            let transition = &model.transitions[*number];
            let (serves, memory) = (transition.serves(graph), graph.symbol(*memory));
            let condition = ties.on_surfaces(graph, &[transition.condition().expr]);
            let (now, was_false) = (graph.checked(&condition)[0], graph.equal(memory, Expr::ZERO));
            let Edge { turns_true, stays_true } = edge(graph, now.value);
            let turns_false = graph.not(stays_true);
            let differs = graph.select_condition(was_false, turns_true, turns_false);
            turned[*number] = graph.and(serves, differs);
            undefined[*number] = graph.and(serves, now.undefined);
        }
        let broken: Vec<_> = (model.invariants.iter())
            .map(|own| (Model::in_mode(graph, own.automaton, own.mode), graph.not(own.condition.expr)))
            .collect();
        let [broken, meaningless] = in_modes(graph, ties, broken);
        Some(Self { enabled, undefined, turned, broken, meaningless })
    }

    pub fn frozen(&self, graph: &mut Graph, segments: &mut Segments, phase: Phase) -> Self {
        let [enabled, undefined, turned, broken, meaningless] =
            self.lists().map(|list| segments.freeze(graph, list, Reader::Guard(phase)));
        Self { enabled, undefined, turned, broken, meaningless }
    }

    pub fn lists(&self) -> [&[Expr]; 5] {
        [&self.enabled, &self.undefined, &self.turned, &self.broken, &self.meaningless]
    }

    /// Whether the flow must be interrupted, for conditions as they are within a segment.
    pub fn due(&self, graph: &mut Graph, model: &Model) -> Expr {
        let guards =
            model.transitions.iter().zip(&self.enabled).chain(model.transitions.iter().zip(&self.undefined));
        let (exits, others): (Vec<_>, Vec<_>) = guards.partition(|(transition, _)| transition.is_probed());
        // A guard that only serves a broken invariant forces nothing, but what it has frozen must stay fresh.
        let stale = out_of_date(graph, &Vec::from_iter(exits.into_iter().map(|(_, guard)| *guard)));
        let forcing = others
            .into_iter()
            .map(|(_, guard)| guard)
            .chain(&self.turned)
            .chain(&self.broken)
            .chain(&self.meaningless);
        graph.any(forcing.copied().chain([stale]))
    }
}

/// By transition: whether it is enabled, and whether its guard is undefined. False unless `wanted`.
pub fn guards(
    graph: &mut Graph,
    model: &Model,
    ties: &Ties,
    wanted: impl Fn(&Transition) -> bool,
) -> [Vec<Expr>; 2] {
    let guard =
        |own: &Transition| (own.serves(graph), if wanted(own) { own.guard.expr } else { Expr::FALSE });
    let guards = model.transitions.iter().map(guard).collect();
    in_modes(graph, ties, guards)
}

/// For each test of the modes and condition: whether both hold, and whether the condition is then undefined.
fn in_modes(graph: &mut Graph, ties: &Ties, pairs: Vec<(Expr, Expr)>) -> [Vec<Expr>; 2] {
    let (modes, conditions): (Vec<_>, Vec<_>) = pairs.into_iter().unzip();
    let conditions = ties.as_seen(graph, &conditions);
    let checked = graph.checked(&conditions);
    let both = modes.into_iter().zip(checked);
    let (holds, undefined) =
        both.map(|(active, own)| (graph.and(active, own.value), graph.and(active, own.undefined))).unzip();
    [holds, undefined]
}

/// For a model that needs the solver: what the agenda can watch, and by transition the rates that follow the flow.
pub fn share_out(
    graph: &mut Graph,
    model: &Model,
    ties: &Ties,
    hidden: &mut Hidden,
) -> (Duties, Vec<(usize, Expr)>) {
    let (mut duties, mut flowing_rates) = (Duties::default(), Vec::new());
    for (number, transition) in model.transitions.iter().enumerate() {
        match transition.trigger {
            Trigger::Rate(rate) => match effective_rate(graph, transition, rate.expr) {
                rate if graph.flows(rate) => {
                    flowing_rates.push((number, ties.on_surfaces(graph, &[rate])[0]))
                }
                rate => duties.rates.push((number, graph.checked_values(&[rate])[0])),
            },
            Trigger::Rise(condition) if graph.flows(condition.expr) => {
                duties.memories.push((number, hidden.add()))
            }
            Trigger::Rise(condition) => {
                let serves = transition.serves(graph);
                let holds = graph.and(serves, condition.expr);
                duties.conditions.push((number, as_number(graph, holds)));
            }
            _ => {}
        }
    }
    (duties, flowing_rates)
}

/// To lose the occurrences at which a guard is false is the same as to have none then, which costs less.
pub fn effective_rate(graph: &mut Graph, transition: &Transition, rate: Expr) -> Expr {
    let (serves, guarded) = (transition.serves(graph), graph.select(transition.guard.expr, rate, Expr::ZERO));
    graph.select(serves, guarded, Expr::ZERO)
}

/// 1, 0, or NaN where the condition has no meaning.
pub fn as_number(graph: &mut Graph, condition: Expr) -> Expr {
    let number = graph.select(condition, Expr::ONE, Expr::ZERO);
    graph.checked_values(&[number])[0]
}

//! Guards and invariants, each tied to its mode.

use super::segments::{Reader, Segments, out_of_date};
use super::timetable::Phase;
use hybc_ir::{Expr, Graph, Model, Transition};
use rustc_hash::FxHashSet;

/// The conditions behind urgent transitions and invariants.
pub struct InstantConditions {
    /// By transition.
    pub enabled: Vec<Expr>,
    pub undefined: Vec<Expr>,
    /// By invariant.
    pub broken: Vec<Expr>,
    pub meaningless: Vec<Expr>,
}

impl InstantConditions {
    /// None if nothing can force a jump.
    pub fn of(graph: &mut Graph, model: &Model) -> Option<Self> {
        if model.invariants.is_empty() && model.transitions.iter().all(|transition| !transition.urgent) {
            return None;
        }
        let confined: FxHashSet<_> =
            model.invariants.iter().map(|invariant| (invariant.automaton, invariant.mode)).collect();
        let [enabled, undefined] = guards(graph, model, |transition| {
            transition.urgent || confined.contains(&(transition.automaton, transition.from))
        });
        let broken: Vec<_> = model
            .invariants
            .iter()
            .map(|invariant| (invariant.automaton, invariant.mode, graph.not(invariant.condition.expr)))
            .collect();
        let [broken, meaningless] = in_modes(graph, &broken);
        Some(Self { enabled, undefined, broken, meaningless })
    }

    pub fn frozen(&self, graph: &mut Graph, segments: &mut Segments, phase: Phase) -> Self {
        let [enabled, undefined, broken, meaningless] =
            self.lists().map(|list| segments.freeze(graph, list, Reader::Guard(phase)));
        Self { enabled, undefined, broken, meaningless }
    }

    pub fn lists(&self) -> [&[Expr]; 4] {
        [&self.enabled, &self.undefined, &self.broken, &self.meaningless]
    }

    /// Whether a jump must happen, for conditions as they are within a segment.
    pub fn due(&self, graph: &mut Graph, model: &Model) -> Expr {
        let guards =
            model.transitions.iter().zip(&self.enabled).chain(model.transitions.iter().zip(&self.undefined));
        let (urgent, others): (Vec<_>, Vec<_>) = guards.partition(|(transition, _)| transition.urgent);
        // A guard that only serves a broken invariant forces nothing, but what it has frozen must stay fresh.
        let stale = out_of_date(graph, &Vec::from_iter(others.into_iter().map(|(_, guard)| *guard)));
        let forcing = urgent.into_iter().map(|(_, guard)| guard).chain(&self.broken).chain(&self.meaningless);
        graph.any(forcing.copied().chain([stale]))
    }
}

/// By transition: whether it is enabled, and whether its guard is undefined. False unless `wanted`.
pub fn guards(graph: &mut Graph, model: &Model, wanted: impl Fn(&Transition) -> bool) -> [Vec<Expr>; 2] {
    let guard = |transition: &Transition| {
        (
            transition.automaton,
            transition.from,
            if wanted(transition) { transition.guard.expr } else { Expr::FALSE },
        )
    };
    in_modes(graph, &model.transitions.iter().map(guard).collect::<Vec<_>>())
}

/// For each automaton, mode and condition: whether it holds in that mode, and whether it is undefined there.
fn in_modes(graph: &mut Graph, conditions: &[(usize, usize, Expr)]) -> [Vec<Expr>; 2] {
    let checked = graph.checked(&conditions.iter().map(|(.., condition)| *condition).collect::<Vec<_>>());
    let (holds, undefined) = conditions
        .iter()
        .zip(checked)
        .map(|((automaton, mode, _), checked)| {
            let active = Model::in_mode(graph, *automaton, *mode);
            (graph.and(active, checked.value), graph.and(active, checked.undefined))
        })
        .unzip();
    [holds, undefined]
}

//! The guards of the stochastic transitions that take part in the common draw.

use super::compiler::{Compiler, Watch, WatchOutputs};
use crate::arcs::{ArcView, Watched};
use crate::machine::Layout;
use crate::rewrite::bounding::close_bounds;
use crate::rewrite::conditions;
use crate::rewrite::ties::Ties;
use crate::wide::Flags;
use hybc_ir::{Binary, Expr, Graph, Model, Node, Transition};

pub struct Guards {
    watch: Watch,
    transitions: usize,
}

/// By transition.
pub struct GuardValues<'a> {
    pub enabled: Flags<'a>,
    /// The guard compares a value that is not finite.
    pub undefined: Flags<'a>,
}

/// How many transitions bounds leave possible.
#[derive(Clone, Copy, PartialEq)]
pub enum Candidates {
    None,
    One,
    Several,
}

impl Candidates {
    #[inline]
    pub fn among(possible: Flags) -> Self {
        possible.words().fold(Self::None, |so_far, word| match so_far {
            _ if word == 0 => so_far,
            Self::None if word.is_power_of_two() => Self::One,
            _ => Self::Several,
        })
    }
}

impl Guards {
    /// None if the model has none.
    pub fn outputs(graph: &mut Graph, model: &Model, layout: &Layout, ties: &Ties) -> Option<WatchOutputs> {
        if !model.transitions.iter().any(|own| model.draws_in_common(own)) {
            return None;
        }
        let [enabled, undefined] = conditions::guards(graph, model, ties, |own| model.draws_in_common(own));
        let either: Vec<_> = enabled
            .iter()
            .zip(&undefined)
            .map(|(enabled, undefined)| graph.or(*enabled, *undefined))
            .collect();
        let possible: Vec<_> =
            close_bounds(layout, graph, &either).iter().map(|bounds| bounds.high).collect();
        let bounds = graph.pack(&possible);
        Some(WatchOutputs { bounds, point: [graph.pack(&enabled), graph.pack(&undefined)].concat() })
    }

    pub fn compile(compiler: &Compiler, model: &Model, outputs: &WatchOutputs) -> Self {
        Self { watch: compiler.watch("guards", outputs), transitions: model.transitions.len() }
    }

    pub fn watched(&self) -> &Watched {
        &self.watch.watched
    }

    #[inline(always)]
    pub fn at<'a>(&self, arc: &'a mut ArcView, time: f64) -> GuardValues<'a> {
        let mut outputs = self.watch.at(arc, time);
        GuardValues { enabled: outputs.flags(self.transitions), undefined: outputs.flags(self.transitions) }
    }

    #[inline(always)]
    pub fn candidates(&self, arc: &mut ArcView, from: f64, to: f64) -> Candidates {
        Candidates::among(self.watch.over(arc, from, to).flags(self.transitions))
    }
}

/// A slow condition that is false only while no two stochastic transitions can be enabled together.
pub fn may_overlap(graph: &mut Graph, model: &Model) -> Expr {
    let mut transitions: Vec<_> = model.transitions.iter().filter(|own| model.draws_in_common(own)).collect();
    let is_apart = |own: &&Transition| {
        own.automaton != transitions[0].automaton || own.from.is_some() != transitions[0].from.is_some()
    };
    if transitions.iter().any(is_apart) {
        return Expr::TRUE;
    }
    transitions.sort_by_key(|transition| transition.from);
    let in_mode = |exits: &[&Transition]| {
        let guards: Vec<_> = exits.iter().map(|exit| graph.node(exit.guard.expr)).collect();
        let overlap = match guards[..] {
            [_] => Expr::FALSE,
            // A floor and a ceiling on one quantity.
            [Node::Binary(Binary::Less, x, floor), Node::Binary(Binary::Less, ceiling, y)]
            | [Node::Binary(Binary::Less, ceiling, y), Node::Binary(Binary::Less, x, floor)]
                if x == y && !graph.flows(floor) && !graph.flows(ceiling) =>
            {
                graph.less(ceiling, floor)
            }
            _ => Expr::TRUE,
        };
        let active = exits[0].serves(graph);
        graph.and(active, overlap)
    };
    let each: Vec<_> = transitions.chunk_by(|one, other| one.from == other.from).map(in_mode).collect();
    graph.any(each)
}

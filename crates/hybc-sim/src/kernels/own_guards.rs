//! The `when` guards of the automata that switch independently. Each is looked at alone, so that a look costs no
//! more in a network of thousands. They are tiny, and so interpreted; only their survey is compiled.

use super::compiler::Compiler;
use crate::arcs::{ArcView, Watched};
use crate::machine::{Layout, Slot};
use crate::rewrite::bounding::close_bounds;
use crate::rewrite::conditions;
use crate::rewrite::ties::Ties;
use hybc_ir::{Expr, Graph, Model, Program, Symbol, is_true};
use std::collections::BTreeMap;

/// Of one automaton.
pub struct OwnGuards {
    pub automaton: usize,
    mode: Slot,
    pub watched: Watched,
    exits: Vec<Exit<Program>>,
}

pub struct Exit<T> {
    transition: usize,
    from: Option<usize>,
    /// Whether it is enabled, and whether its guard has no meaning.
    point: T,
    /// Whether either may be so over a stretch.
    bounds: T,
}

/// The expressions behind [`OwnGuards`], by automaton.
#[derive(Default)]
pub struct OwnGuardOutputs {
    exits: BTreeMap<usize, Vec<Exit<Vec<Expr>>>>,
    /// A bit for each automaton: whether it may have a transition over a stretch.
    pub survey: Vec<Expr>,
}

impl OwnGuardOutputs {
    pub fn new(graph: &mut Graph, model: &Model, layout: &Layout, ties: &Ties) -> Self {
        let [enabled, undefined] = conditions::guards(graph, model, ties, |own| model.draws_alone(own));
        let either: Vec<_> =
            enabled.iter().zip(&undefined).map(|(one, other)| graph.or(*one, *other)).collect();
        let (bounds, mut exits) = (close_bounds(layout, graph, &either), BTreeMap::<_, Vec<_>>::new());
        for (transition, own) in
            model.transitions.iter().enumerate().filter(|(_, own)| model.draws_alone(own))
        {
            let (point, bounds) =
                (vec![enabled[transition], undefined[transition]], vec![bounds[transition].high]);
            exits.entry(own.automaton).or_default().push(Exit { transition, from: own.from, point, bounds });
        }
        let possible: Vec<_> =
            exits.values().map(|own| graph.any(own.iter().map(|exit| exit.bounds[0]))).collect();
        Self { survey: graph.pack(&possible), exits }
    }

    pub fn automata(&self) -> usize {
        self.exits.len()
    }

    /// In the order of the survey's bits.
    pub fn compile(&self, compiler: &Compiler) -> Vec<OwnGuards> {
        let exit = |own: &Exit<Vec<Expr>>| Exit {
            transition: own.transition,
            from: own.from,
            point: compiler.program(&own.point),
            bounds: compiler.program(&own.bounds),
        };
        let guards = |(automaton, exits): (&usize, &Vec<Exit<Vec<Expr>>>)| OwnGuards {
            automaton: *automaton,
            mode: compiler.layout.slot(Symbol::Mode(*automaton as u32)),
            watched: Watched::read_by(
                &compiler.graph,
                &Vec::from_iter(exits.iter().flat_map(|exit| exit.point.clone())),
            ),
            exits: exits.iter().map(exit).collect(),
        };
        self.exits.iter().map(guards).collect()
    }
}

impl OwnGuards {
    fn serving(&self, arc: &ArcView) -> impl Iterator<Item = &Exit<Program>> + use<'_> {
        let mode = arc.get(self.mode) as usize;
        self.exits.iter().filter(move |exit| exit.from.is_none_or(|from| from == mode))
    }

    pub fn may_be_enabled(&self, arc: &mut ArcView, from: f64, to: f64) -> bool {
        let (mut exits, mut stretch) = (self.serving(arc), arc.stretch(&self.watched, from, to));
        exits.any(|exit| stretch.again().interpret(&exit.bounds).any(is_true))
    }

    /// The transitions that are enabled at a time. An error is one whose guard has no meaning then.
    pub fn enabled(&self, arc: &mut ArcView, time: f64) -> Result<Vec<usize>, usize> {
        let (exits, mut point, mut enabled) = (self.serving(arc), arc.point(&self.watched, time), Vec::new());
        for exit in exits {
            let mut truths = point.again().interpret(&exit.point).map(is_true);
            enabled.extend(truths.next().filter(|holds| *holds).map(|_| exit.transition));
            if truths.next() == Some(true) {
                return Err(exit.transition);
            }
        }
        Ok(enabled)
    }
}

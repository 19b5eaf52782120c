//! What a property reads of a trajectory: the atoms of a formula, or one quantity.

use super::compiler::{Compiler, Watch, WatchOutputs};
use crate::arcs::{ArcView, Watched, WholeArcs};
use crate::machine::BlockKernel;
use crate::rewrite::bounding::close_bounds;
use crate::rewrite::linear::linear;
use crate::rewrite::same_instant::{observed, within};
use crate::wide::{Flags, Wide};
use hybc_ir::{Errors, Expr, Graph, Grid, Model, Node, Place, Placed, Program, Symbol};
use std::ops::{self, ControlFlow};

/// Up to this many observations are quicker to evaluate than to bound.
pub const FEW_OBSERVATIONS: u64 = 3;

/// The largest parts of a formula that have no temporal operator.
pub struct Atoms {
    watch: Watch,
    survey: BlockKernel,
    /// Seldom needed, and so left to the interpreter.
    rough: Program,
    pub places: Vec<Place>,
}

pub struct AtomValues<'a> {
    pub holds: Flags<'a>,
    /// The atom compares a value that is not finite.
    pub undefined: Flags<'a>,
}

/// Over a stretch of one arc.
pub struct AtomBounds<'a> {
    pub holds_throughout: Flags<'a>,
    /// The atom may change, or be undefined.
    pub uncertain: Flags<'a>,
}

/// The same over the whole arcs of all lanes, as words of one bit for each atom.
pub struct AtomSurvey(Vec<Wide>);

impl AtomSurvey {
    #[inline(always)]
    pub fn holds_throughout(&self) -> &[Wide] {
        &self.0[..self.0.len() / 2]
    }

    #[inline(always)]
    pub fn uncertain(&self) -> &[Wide] {
        &self.0[self.0.len() / 2..]
    }
}

impl Atoms {
    pub fn compile(mut compiler: Compiler, model: &Model, atoms: &[Placed]) -> Self {
        let conditions = compiler.on_surfaces(&Vec::from_iter(atoms.iter().map(|atom| atom.expr)));
        let Compiler { graph, layout, .. } = &mut compiler;
        let checked = graph.checked(&conditions);
        let (holds, undefined): (Vec<_>, Vec<_>) =
            checked.iter().map(|atom| (atom.value, atom.undefined)).unzip();
        let [holds, undefined] = [holds, undefined].map(|conditions| observed(graph, model, &conditions));
        let rough = roughened(graph, &holds);
        let rough = graph.pack(&rough);
        let rough = layout.program(graph, &rough);
        let bounds =
            close_bounds(layout, graph, &holds).into_iter().zip(close_bounds(layout, graph, &undefined));
        let (throughout, uncertain): (Vec<_>, Vec<_>) = bounds
            .map(|(holds, undefined)| {
                let may_be_false = graph.not(holds.low);
                let may_change = graph.and(holds.high, may_be_false);
                (holds.low, graph.or(may_change, undefined.high))
            })
            .unzip();
        let outputs = WatchOutputs {
            point: [graph.pack(&holds), graph.pack(&undefined)].concat(),
            bounds: [graph.pack(&throughout), graph.pack(&uncertain)].concat(),
        };
        Self {
            watch: compiler.watch("property", &outputs),
            survey: compiler.for_all_lanes("property_survey", &outputs.bounds),
            rough,
            places: atoms.iter().map(|atom| atom.place).collect(),
        }
    }

    pub fn watched(&self) -> &Watched {
        &self.watch.watched
    }

    #[inline(always)]
    pub fn at<'a>(&self, arc: &'a mut ArcView, time: f64) -> AtomValues<'a> {
        let mut outputs = self.watch.at(arc, time);
        AtomValues { holds: outputs.flags(self.places.len()), undefined: outputs.flags(self.places.len()) }
    }

    #[inline(always)]
    pub fn over<'a>(&self, arc: &'a mut ArcView, from: f64, to: f64) -> AtomBounds<'a> {
        let mut outputs = self.watch.over(arc, from, to);
        AtomBounds {
            holds_throughout: outputs.flags(self.places.len()),
            uncertain: outputs.flags(self.places.len()),
        }
    }

    /// Tells `note` the atoms' values from an observation on, until it is told others. Bounds spare it most observations.
    pub fn scan<B>(
        &self,
        arc: &mut ArcView,
        grid: Grid,
        mut observations: ops::Range<u64>,
        note: &mut impl FnMut(u64, AtomValues) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let ops::Range { start, end } = observations;
        if end <= start + FEW_OBSERVATIONS {
            return observations.try_for_each(|own| note(own, self.at(arc, grid.time(own))));
        }
        let AtomBounds { holds_throughout: holds, uncertain } =
            self.over(arc, grid.time(start), grid.time(end - 1));
        if uncertain.is_empty() {
            return note(start, AtomValues { holds, undefined: uncertain });
        }
        self.scan(arc, grid, start..start.midpoint(end), note)?;
        self.scan(arc, grid, start.midpoint(end)..end, note)
    }

    /// Whether an atom holds if sides that differ by no more than the solver's error are equal.
    pub fn holds_roughly(&self, arc: &mut ArcView, time: f64, atom: usize) -> bool {
        let word = arc.point(self.watched(), time).interpret(&self.rough).nth(atom / 64);
        word.is_some_and(|word| word.to_bits() >> (atom % 64) & 1 == 1)
    }

    /// In operations.
    pub fn size(&self) -> usize {
        self.rough.nodes().len()
    }

    pub fn empty_survey(&self) -> AtomSurvey {
        AtomSurvey(vec![Wide::ZERO; 2 * self.places.len().div_ceil(64)])
    }

    #[inline(always)]
    pub fn survey(&self, arcs: &mut WholeArcs, survey: &mut AtomSurvey) {
        self.survey.run(arcs.machine, &mut survey.0);
    }
}

fn roughened(graph: &mut Graph, conditions: &[Expr]) -> Vec<Expr> {
    let mut errors = Errors::new(0.0, |graph: &mut Graph, symbol| match symbol {
        Symbol::Flowing(variable) => graph.symbol(Symbol::Slack(variable)),
        _ => Expr::ZERO,
    });
    graph.rewrite_flowing(conditions, |graph, node| match node {
        Node::Binary(operator, a, b) if operator.is_comparison() => {
            let difference = graph.subtract(a, b);
            let error = errors.of(graph, difference);
            within(graph, operator, a, b, error)
        }
        _ => graph.insert(node),
    })
}

/// A number that is measured.
pub struct Quantity {
    watch: Watch,
    survey: BlockKernel,
    pub place: Place,
    /// In the variables and the time.
    pub is_linear: bool,
}

/// They say nothing unless both are finite.
#[derive(Clone, Copy, Default)]
pub struct Range<T> {
    pub low: T,
    pub high: T,
}

impl Quantity {
    pub fn compile(mut compiler: Compiler, model: &Model, subject: Placed) -> Self {
        let point = compiler.on_surfaces(&[subject.expr]);
        let Compiler { graph, layout, .. } = &mut compiler;
        let is_linear = linear(graph, subject.expr).is_some();
        let point = graph.checked_values(&point);
        let point = observed(graph, model, &point);
        let bounds = close_bounds(layout, graph, &point)[0];
        let outputs = WatchOutputs { point, bounds: vec![bounds.low, bounds.high] };
        Self {
            watch: compiler.watch("property", &outputs),
            survey: compiler.for_all_lanes("property_survey", &outputs.bounds),
            place: subject.place,
            is_linear,
        }
    }

    pub fn watched(&self) -> &Watched {
        &self.watch.watched
    }

    #[inline(always)]
    pub fn at(&self, arc: &mut ArcView, time: f64) -> f64 {
        self.watch.at(arc, time).number()
    }

    pub fn over(&self, arc: &mut ArcView, from: f64, to: f64) -> Range<f64> {
        let mut outputs = self.watch.over(arc, from, to);
        Range { low: outputs.number(), high: outputs.number() }
    }

    #[inline(always)]
    pub fn survey(&self, arcs: &mut WholeArcs) -> Range<Wide> {
        let mut outputs = [Wide::ZERO; 2];
        self.survey.run(arcs.machine, &mut outputs);
        let [low, high] = outputs;
        Range { low, high }
    }
}

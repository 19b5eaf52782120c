//! The margins of a formula's atoms.

use super::compiler::Compiler;
use crate::arcs::{ArcView, Watched};
use crate::machine::LaneKernel;
use crate::rewrite::same_instant::observed;
use hybc_ir::{Expr, Model, Place, Placed, Unary};

/// Stands for a margin of 0, with the sign of the atom's truth. Zero itself stands for an atom with no meaning. The least
/// and the greatest of such margins then follow the three-valued logic of verdicts.
pub const BARELY: f64 = f64::MIN_POSITIVE;

pub struct Margins {
    pub watched: Watched,
    kernel: LaneKernel,
    pub places: Vec<Place>,
}

impl Margins {
    pub fn compile(mut compiler: Compiler, model: &Model, atoms: &[Placed]) -> Self {
        let written = Vec::from_iter(atoms.iter().map(|atom| atom.expr));
        let distance = |atom: &Expr| {
            compiler.graph.margin(*atom, |graph, difference| {
                let is_finite = graph.unary(Unary::IsFinite, difference);
                graph.select(is_finite, difference, Expr::ZERO)
            })
        };
        let distances: Vec<_> = written.iter().map(distance).collect();
        let [conditions, distances] = [written, distances].map(|roots| compiler.on_surfaces(&roots));
        let graph = &mut compiler.graph;
        let [above, below] = [BARELY, -BARELY].map(|value| graph.number(value));
        let mut margins = Vec::new();
        for (atom, distance) in graph.checked(&conditions).into_iter().zip(graph.checked_values(&distances)) {
            let (positive, negative) = (graph.max(distance, above), graph.min(distance, below));
            let signed = graph.select(atom.value, positive, negative);
            margins.push(graph.select(atom.undefined, Expr::ZERO, signed));
        }
        let margins = observed(graph, model, &margins);
        Self {
            watched: Watched::read_by(graph, &margins),
            kernel: compiler.for_one_lane("margins", &margins),
            places: atoms.iter().map(|atom| atom.place).collect(),
        }
    }

    #[inline(always)]
    pub fn at(&self, arc: &mut ArcView, time: f64, margins: &mut [f64]) {
        let mut outputs = arc.point(&self.watched, time).run(&self.kernel);
        margins.iter_mut().for_each(|margin| *margin = outputs.number());
    }
}

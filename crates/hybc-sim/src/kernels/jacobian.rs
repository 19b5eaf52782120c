//! The field's sparse symbolic Jacobian, compiled.

use super::compiler::Compiler;
use crate::machine::{Block, BlockKernel, Machine};
use crate::sparse::Pattern;
use crate::wide::Wide;
use hybc_ir::{Expr, Graph, Symbol, Unary};

/// Terms of the derivative, beyond a few for each operation of the field.
const BUDGET: usize = 1_000_000;

pub struct Jacobian {
    kernel: BlockKernel,
    /// The row and the column of each entry, row by row.
    pub entries: Vec<(usize, usize)>,
    pub pattern: Pattern,
    /// The hλ that a stiff step must exceed to be worth its cost.
    pub break_even: f64,
}

pub struct Derivatives<'a> {
    /// Of each rate.
    pub by_time: &'a [Wide],
    /// One for each of [`Jacobian::entries`].
    pub by_state: &'a [Wide],
}

impl Jacobian {
    pub fn compile(mut compiler: Compiler, rates: &[Expr]) -> Option<Self> {
        let graph = &mut compiler.graph;
        let count = rates.len();
        let field_size = graph.walk(rates, |expr| !graph.flows(expr)).len();
        let gradients = graph.gradients(rates, BUDGET + 20 * field_size)?;
        let mut outputs = vec![Expr::ZERO; count];
        let mut entries = Vec::new();
        for (row, gradient) in gradients.into_iter().enumerate() {
            for (symbol, term) in gradient {
                // A root has no slope at zero, where concentrations often start. Error control covers for it.
                let usable =
                    if graph.is_partial(term) { graph.unary(Unary::IsFinite, term) } else { Expr::TRUE };
                let instead = if symbol == Symbol::Flowing(row as u32) {
                    secant(graph, rates[row], symbol)
                } else {
                    Expr::ZERO
                };
                let term = graph.select(usable, term, instead);
                match symbol {
                    Symbol::Flowing(column) => {
                        entries.push((row, column as usize));
                        outputs.push(term);
                    }
                    _ => outputs[row] = term,
                }
            }
        }
        let pattern = Pattern::new(count, &entries)?;
        let explicit_cost = 6 * field_size + 15 * count;
        let stiff_cost =
            10 * field_size + 60 * count + compiler.program(&outputs).nodes().len() + pattern.cost(10);
        let break_even = 2.0 * stiff_cost as f64 / explicit_cost.max(1) as f64;
        Some(Self { kernel: compiler.for_all_lanes("jacobian", &outputs), entries, pattern, break_even })
    }

    /// `space` is where the result is kept.
    #[inline(always)]
    pub fn at<'a>(
        &self,
        machine: &mut Machine,
        time: Wide,
        state: &[Wide],
        space: &'a mut Vec<Wide>,
    ) -> Derivatives<'a> {
        let point = machine.block(Block::Point);
        point.state.copy_from_slice(state);
        *point.time = time;
        space.resize(state.len() + self.entries.len(), Wide::ZERO);
        self.kernel.run(machine, space);
        let (by_time, by_state) = space.split_at(state.len());
        Derivatives { by_time, by_state }
    }
}

/// The slope of a decay whose derivative overflows, as that of `1 / (1 + K / s)` does for a tiny `s`. Else zero.
fn secant(graph: &mut Graph, rate: Expr, own: Symbol) -> Expr {
    let value = graph.symbol(own);
    let slope = graph.divide(rate, value);
    let (is_finite, decays) = (graph.unary(Unary::IsFinite, slope), graph.less(slope, Expr::ZERO));
    let (size, tiny) = (graph.unary(Unary::Abs, rate), graph.number(1e-100));
    let is_tiny = graph.less(size, tiny);
    let usable = [decays, is_tiny].into_iter().fold(is_finite, |all, condition| graph.and(all, condition));
    graph.select(usable, slope, Expr::ZERO)
}

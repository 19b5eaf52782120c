//! The field's sparse symbolic Jacobian, compiled.

use super::sparse::Pattern;
use crate::{Dynamics, Kernel, Shape};
use hybc_ir::{Expr, Symbol, Unary};

/// Terms of the derivative, beyond a few for each operation of the field.
const BUDGET: usize = 1_000_000;

pub struct Jacobian {
    /// Gives the derivative of each rate by time, then the entries.
    pub kernel: Box<dyn Kernel>,
    /// The row and the column of each entry, row by row.
    pub entries: Vec<(usize, usize)>,
    pub pattern: Pattern,
    /// The hλ that a stiff step must exceed to be worth its cost.
    pub price: f64,
}

impl Jacobian {
    pub fn compile(dynamics: &Dynamics) -> Option<Self> {
        let (mut graph, count) = (dynamics.graph.clone(), dynamics.rates.len());
        let field = graph.walk(&dynamics.rates, |expr| !graph.flows(expr)).len();
        let gradients = graph.gradients(&dynamics.rates, BUDGET + 20 * field)?;
        let (mut outputs, mut entries) = (vec![Expr::ZERO; count], Vec::new());
        for (row, gradient) in gradients.into_iter().enumerate() {
            for (symbol, term) in gradient {
                // A root has no slope at zero, where concentrations often start. Error control covers for it.
                let usable =
                    if graph.is_partial(term) { graph.unary(Unary::IsFinite, term) } else { Expr::TRUE };
                let term = graph.select(usable, term, Expr::ZERO);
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
        let program = dynamics.hoisted.program(&graph, &outputs);
        let explicit_cost = 6 * field + 15 * count;
        let stiff_cost = 9 * field + 40 * count + program.nodes().len() + pattern.cost(8);
        let price = 2.0 * stiff_cost as f64 / explicit_cost.max(1) as f64;
        Some(Self {
            kernel: dynamics.backend.compile("jacobian", program, Shape::Block),
            entries,
            pattern,
            price,
        })
    }
}

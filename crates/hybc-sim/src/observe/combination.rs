//! Computes a property from its measures, as soon as those that are known settle it.
//!
//! Unlike a variable, a measure may be infinite: a time that never comes is later than any.

use hybc_ir::{Binary, Graph, Node, Place, Placed, Program, Symbol, is_true};

pub struct Combination {
    program: Program,
    is_condition: bool,
    pub place: Place,
}

impl Combination {
    pub fn new(graph: &Graph, whole: Placed, is_condition: bool) -> Self {
        let program = graph.program(&[whole.expr], |_, node| match node {
            Node::Symbol(Symbol::Measured(measure)) => Some(measure as usize),
            _ => None,
        });
        Self { program, is_condition, place: whole.place }
    }

    /// None if it needs a measure that is not known, or has no meaning, as ∞ − ∞ has none.
    pub fn value(&self, measures: &[Option<f64>], scratch: &mut Vec<Option<f64>>) -> Option<f64> {
        scratch.clear();
        for node in self.program.nodes() {
            let known = |operand: hybc_ir::Expr| scratch[operand.index()];
            let value = match *node {
                Node::Symbol(Symbol::Input(measure)) => measures[measure as usize],
                Node::Select(condition, yes, no) => {
                    known(condition).and_then(|truth| known(if is_true(truth) { yes } else { no }))
                }
                Node::Binary(operator @ (Binary::And | Binary::Or), a, b) => {
                    let decisive = [known(a), known(b)]
                        .into_iter()
                        .flatten()
                        .find(|truth| is_true(*truth) == (operator == Binary::Or));
                    decisive.or(known(a).and(known(b)))
                }
                _ if node.operands().any(|operand| known(operand).is_none()) => None,
                _ => {
                    let value = node.evaluate(|_| f64::NAN, |operand| known(operand).unwrap_or(f64::NAN));
                    // What is true has the bits of a NaN.
                    Some(value).filter(|value| !value.is_nan() || is_truth(*node))
                }
            };
            scratch.push(value);
        }
        let value = scratch[self.program.outputs()[0].index()]?;
        Some(if self.is_condition { is_true(value).into() } else { value })
    }
}

fn is_truth(node: Node) -> bool {
    match node {
        Node::Binary(operator, ..) => operator.is_comparison(),
        _ => matches!(node, Node::Truth(_) | Node::Unary(hybc_ir::Unary::Not, _)),
    }
}

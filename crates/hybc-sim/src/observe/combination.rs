//! Computes a property from its measures, as soon as those that are known settle it.
//!
//! Unlike a variable, a measure may be infinite: a time that never comes is later than any. Times that agree to 12 digits
//! are one instant here too, so that `first<=9 (b) - first<=9 (a) <= 0.3` holds from 0.1 to 0.4.

use hybc_ir::{
    Binary, Expr, Graph, Measure, Node, Place, Placed, Program, SIMULTANEOUS, Summary, Symbol, Unary,
    is_true, truth,
};

pub struct Combination {
    program: Program,
    /// By measure: the share of it that may be rounding.
    roundings: Vec<f64>,
    is_condition: bool,
    pub place: Place,
}

#[derive(Clone, Copy)]
pub struct Rounded {
    value: f64,
    error: f64,
}

impl Combination {
    pub fn new(graph: &Graph, whole: Placed, measures: &[Measure], is_condition: bool) -> Self {
        let program = graph.program(&[whole.expr], |_, node| match node {
            Node::Symbol(Symbol::Measured(measure)) => Some(measure as usize),
            _ => None,
        });
        let rounding = |measure: &Measure| match measure {
            Measure::Summary {
                summary:
                    Summary::First | Summary::Period | Summary::Duration | Summary::Integral | Summary::Mean,
                ..
            } => SIMULTANEOUS,
            _ => 0.0,
        };
        Self { program, roundings: measures.iter().map(rounding).collect(), is_condition, place: whole.place }
    }

    /// None if it needs a measure that is not known, or has no meaning, as ∞ − ∞ has none.
    pub fn value(&self, measures: &[Option<f64>], scratch: &mut Vec<Option<Rounded>>) -> Option<f64> {
        scratch.clear();
        for node in self.program.nodes() {
            let known = |operand: Expr| scratch[operand.index()];
            let value = match *node {
                Node::Symbol(Symbol::Input(measure)) => measures[measure as usize]
                    .map(|value| Rounded::new(value, value * self.roundings[measure as usize])),
                Node::Select(condition, yes, no) => {
                    known(condition).and_then(|truth| known(if is_true(truth.value) { yes } else { no }))
                }
                Node::Binary(operator @ (Binary::And | Binary::Or), a, b) => {
                    let mut both = [known(a), known(b)].into_iter().flatten();
                    both.find(|truth| is_true(truth.value) == (operator == Binary::Or))
                        .or(known(a).and(known(b)))
                }
                Node::Binary(operator, a, b) => {
                    known(a).zip(known(b)).and_then(|(a, b)| Rounded::binary(operator, a, b))
                }
                Node::Unary(operator, a) => known(a).and_then(|a| Rounded::unary(operator, a)),
                _ => Some(Rounded::new(node.evaluate(|_| f64::NAN, |_| f64::NAN), 0.0))
                    .filter(|constant| !constant.value.is_nan() || matches!(node, Node::Truth(_))),
            };
            scratch.push(value);
        }
        let value = scratch[self.program.outputs()[0].index()]?.value;
        Some(if self.is_condition { is_true(value).into() } else { value })
    }
}

impl Rounded {
    fn new(value: f64, error: f64) -> Self {
        Self { value, error: if error.is_finite() { error.abs() } else { 0.0 } }
    }

    fn unary(operator: Unary, Self { value, error }: Self) -> Option<Self> {
        let result = match operator {
            // What is true has the bits of a NaN.
            Unary::Not => return Some(Self::new(operator.apply(value), 0.0)),
            Unary::Floor => Self::new((value + error).floor(), 0.0),
            Unary::Ceil => Self::new((value - error).ceil(), 0.0),
            _ => Self::new(operator.apply(value), operator.apply(value + error) - operator.apply(value)),
        };
        (!result.value.is_nan()).then_some(result)
    }

    fn binary(operator: Binary, a: Self, b: Self) -> Option<Self> {
        let value = operator.apply(a.value, b.value);
        if operator.is_comparison() {
            let is_tie = (a.value - b.value).abs() <= a.error + b.error;
            return Some(Self::new(if is_tie { truth(operator != Binary::Less) } else { value }, 0.0));
        }
        let moved = [operator.apply(a.value + a.error, b.value), operator.apply(a.value, b.value + b.error)];
        let error = if operator == Binary::Mod {
            a.error
        } else {
            moved.iter().map(|moved| (moved - value).abs()).sum()
        };
        (!value.is_nan()).then(|| Self::new(value, error))
    }
}

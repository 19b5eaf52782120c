//! What is compared: the quantities that a property, a guard or a simulation reads.

use super::compare::Reading;
use hybc_ir::{Expr, Model, Node, Pace, Question, Symbol};
use hybc_sim::{Columns, Dynamics};

/// More would cost more than they could add.
const MOST_COMPARISONS: usize = 64;

pub struct Subject {
    pub columns: Columns,
    pub readings: Vec<Reading>,
    /// One for each reading.
    pub names: Vec<String>,
    /// The rows are themselves the answer, as a simulation's are.
    pub is_all_rows: bool,
}

impl Subject {
    pub fn of_question(dynamics: &Dynamics, question: &Question) -> Self {
        match question {
            Question::Mean { of, .. } => Self {
                columns: Columns::of(dynamics, &[of.expr]),
                readings: vec![Reading::Value(0)],
                names: vec![dynamics.model().describe(of.expr)],
                is_all_rows: false,
            },
            _ => Self::of_conditions(dynamics, question.readings().iter().map(|atom| atom.expr)),
        }
    }

    pub fn of_conditions(dynamics: &Dynamics, conditions: impl Iterator<Item = Expr>) -> Self {
        let model = dynamics.model();
        let comparisons: Vec<_> =
            comparisons(model, &Vec::from_iter(conditions)).take(MOST_COMPARISONS).collect();
        Self {
            columns: Columns::of(dynamics, comparisons.as_flattened()),
            readings: (0..comparisons.len()).map(|index| Reading::Sides(2 * index, 2 * index + 1)).collect(),
            names: comparisons.iter().map(|sides| name(model, *sides)).collect(),
            is_all_rows: false,
        }
    }
}

/// What changes in the first comparison of a condition.
pub fn name_in(model: &Model, condition: Expr) -> Option<String> {
    comparisons(model, &[condition]).next().map(|sides| name(model, sides))
}

/// The sides of those that read a variable.
fn comparisons(model: &Model, conditions: &[Expr]) -> impl Iterator<Item = [Expr; 2]> {
    let graph = &model.graph;
    let sides = |expr| match graph.node(expr) {
        Node::Binary(operator, a, b) if operator.is_comparison() => Some([a, b]),
        _ => None,
    };
    let reads_variable = |sides: &[Expr; 2]| {
        graph.symbols(sides).iter().any(|symbol| matches!(symbol, Symbol::Flowing(_) | Symbol::Held(_)))
    };
    graph.walk(conditions, |expr| sides(expr).is_some()).into_iter().filter_map(sides).filter(reads_variable)
}

fn name(model: &Model, [a, b]: [Expr; 2]) -> String {
    let pace = |side| model.graph.pace(side).max(Pace::PerTrajectory);
    model.describe(if pace(a) >= pace(b) { a } else { b })
}

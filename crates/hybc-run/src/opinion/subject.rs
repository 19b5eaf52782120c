//! What is compared: the quantities that a property, a guard or a simulation reads.

use super::compare::Reading;
use hybc_ir::{Expr, Measure, Model, Node, Pace, Property, Summary, Symbol};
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
    /// The answer is a number, but not the value of a reading.
    pub is_derived: bool,
}

impl Subject {
    pub fn of_property(dynamics: &Dynamics, property: &Property) -> Self {
        let [conditions, numbers] = [true, false].map(|is_condition| {
            let measures =
                property.measures.iter().filter(|measure| measure.reads_conditions() == is_condition);
            Vec::from_iter(measures.flat_map(Measure::readings).map(|reading| reading.expr))
        });
        let is_plain = matches!(
            (&property.measures[..], property.combined),
            ([Measure::Summary { summary: Summary::Last | Summary::Maximum | Summary::Minimum, .. }], None)
        );
        let is_derived = property.question.is_of_numbers() && !is_plain;
        Self {
            is_derived,
            ..Self::of(dynamics, &conditions, &numbers[..numbers.len().min(MOST_COMPARISONS)])
        }
    }

    pub fn of_conditions(dynamics: &Dynamics, conditions: impl Iterator<Item = Expr>) -> Self {
        Self::of(dynamics, &Vec::from_iter(conditions), &[])
    }

    fn of(dynamics: &Dynamics, conditions: &[Expr], numbers: &[Expr]) -> Self {
        let model = dynamics.model();
        let comparisons: Vec<_> = comparisons(model, conditions).take(MOST_COMPARISONS).collect();
        let sides = (0..comparisons.len()).map(|index| Reading::Sides(2 * index, 2 * index + 1));
        let values = (0..numbers.len()).map(|index| Reading::Value(2 * comparisons.len() + index));
        let names = comparisons.iter().map(|sides| name(model, *sides));
        Self {
            columns: Columns::of(dynamics, &[comparisons.as_flattened(), numbers].concat()),
            readings: sides.chain(values).collect(),
            names: names.chain(numbers.iter().map(|number| model.describe(*number))).collect(),
            is_all_rows: false,
            is_derived: false,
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

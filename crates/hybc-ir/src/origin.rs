//! Finds the operation that first made a value which is not finite.

use crate::{Binary, Expr, Model, Node, Place, Symbol, Unary, is_true};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Origin {
    pub operation: Expr,
    /// All finite. The second is 0 if there is none.
    pub operands: [f64; 2],
    /// The nearest of [`Model::named`] that holds the operation.
    pub within: Option<usize>,
}

impl Model {
    /// The condition, the reading or the arguments of the assignment that has this place.
    pub fn written_at(&self, place: Place) -> Vec<Expr> {
        let of_transitions =
            self.transitions.iter().flat_map(|transition| transition.operands().chain([transition.guard]));
        let invariants = self.invariants.iter().map(|invariant| invariant.condition);
        let readings = self.properties.iter().flat_map(|property| property.readings());
        let scenarios = self.scenarios.iter().flat_map(|scenario| &scenario.assignments);
        let assignments = self.resets().chain(&self.start).chain(scenarios);
        let arguments = assignments
            .filter(|assignment| assignment.place == place)
            .flat_map(|assignment| assignment.arguments);
        of_transitions
            .chain(invariants)
            .chain(readings)
            .filter(|found| found.place == place)
            .map(|found| found.expr)
            .chain(arguments)
            .collect()
    }

    /// None if `root` is finite at these values of the symbols, or a condition that compares only finite values.
    pub fn origin_of_non_finite(&self, root: Expr, symbol: impl Fn(Symbol) -> f64) -> Option<Origin> {
        let named: FxHashMap<_, _> =
            self.named.iter().enumerate().map(|(index, (_, expr))| (*expr, index)).rev().collect();
        let mut known: FxHashMap<Expr, (f64, Option<Origin>)> = FxHashMap::default();
        for expr in self.graph.walk(&[root], |_| false) {
            let node = self.graph.node(expr);
            let value = node.evaluate(&symbol, |operand| known[&operand].0);
            let inherited = || node.operands().find_map(|operand| known[&operand].1);
            let origin = match node {
                Node::Number(_) | Node::Truth(_) | Node::Symbol(_) => None,
                Node::Select(condition, yes, no) => {
                    let (holds, of_condition) = known[&condition];
                    of_condition.or(known[if is_true(holds) { &yes } else { &no }].1)
                }
                Node::Unary(Unary::Not, _) | Node::Binary(Binary::And | Binary::Or, ..) => inherited(),
                Node::Binary(operator, ..) if operator.is_comparison() => inherited(),
                _ if value.is_finite() => None,
                _ => inherited().or_else(|| {
                    let mut values = node.operands().map(|operand| known[&operand].0);
                    let operands = [(); 2].map(|()| values.next().unwrap_or(0.0));
                    operands.iter().all(|operand| operand.is_finite()).then_some(Origin {
                        operation: expr,
                        operands,
                        within: None,
                    })
                }),
            };
            let within =
                |origin: Origin| Origin { within: origin.within.or(named.get(&expr).copied()), ..origin };
            known.insert(expr, (value, origin.map(within)));
        }
        known[&root].1
    }
}

//! Builds the parts of a formula: temporal operators, and the logic above them.

use crate::place::place;
use crate::scope::Lowering;
use crate::values::{Context, Operands, Type, Value};
use hybc_ir::{Bound, Formula, Part, Placed};
use hybc_syntax::Span;
use hybc_syntax::tree::{self, Logic, NodeId, NodeKind};

pub const TIME_BOUND: &str = "a time bound";

impl Lowering<'_> {
    /// A condition becomes an atom where it meets a temporal operator.
    pub fn part(&mut self, value: Value, span: Span, context: &mut Context) -> Option<usize> {
        if let Value::Temporal(part) = value {
            return Some(part);
        }
        if self.is_measured(value, context) {
            let hint = "a measure is one number for the whole trajectory: compare it outside, as in `max<=10 (x) < 5`";
            self.error("a measure cannot stand under `F`, `G` or `U`", span, hint);
            return None;
        }
        let expr = self.coerce(value, Type::Condition, span, context)?;
        let formula = context.formula.as_mut()?;
        formula.atoms.push(Placed { expr, place: place(span) });
        Some(push(formula, Part::Atom(formula.atoms.len() - 1), span))
    }

    pub fn window(&mut self, bound: tree::Bound, operands: &Operands, context: &Context) -> Bound {
        let mut end = |node: NodeId| {
            let expr = self.all([node], Type::Number, operands, context).map(|[expr]| expr);
            let value = self.placed(expr, self.tree.nodes[node].span);
            self.require_constant(value, TIME_BOUND)
        };
        Bound { from: bound.from.map(&mut end), to: end(bound.to) }
    }

    /// Where logic joins temporal formulas with measures, makes measures of those too.
    pub fn join_measures(&mut self, id: NodeId, operands: &mut Operands, context: &mut Context) {
        let joined = match self.tree.nodes[id].kind {
            NodeKind::Logic(_, left, right) => [left, right, right],
            NodeKind::If(test, yes, no) => [test, yes, no],
            _ => return,
        };
        for node in joined {
            if let Value::Temporal(part) = operands.get(node)
                && joined.iter().any(|other| self.is_measured(operands.get(*other), context))
            {
                operands.values[node - operands.first] =
                    self.formula_as_measure(part, context).unwrap_or(Value::Error);
            }
        }
    }

    /// The value of a node that is, or has as an operand, a temporal formula.
    pub fn temporal(&mut self, id: NodeId, operands: &Operands, context: &mut Context) -> Option<Value> {
        let node = &self.tree.nodes[id];
        let any_temporal =
            |nodes: &[NodeId]| nodes.iter().any(|node| matches!(operands.get(*node), Value::Temporal(_)));
        let is_temporal = match node.kind {
            NodeKind::Eventually(..) | NodeKind::Always(..) | NodeKind::Until(..) => true,
            NodeKind::Not(operand) => any_temporal(&[operand]),
            NodeKind::Logic(_, left, right) => any_temporal(&[left, right]),
            NodeKind::If(test, yes, no) => any_temporal(&[test, yes, no]),
            _ => false,
        };
        if is_temporal && context.formula.is_none() {
            let hint = "guards, equations and `let`s see only the present state";
            self.error("`F`, `G` and `U` belong in the formula of a property", node.span, hint);
            return Some(Value::Error);
        }
        is_temporal.then(|| self.temporal_part(node, operands, context).map_or(Value::Error, Value::Temporal))
    }

    fn temporal_part(
        &mut self,
        node: &tree::Node,
        operands: &Operands,
        context: &mut Context,
    ) -> Option<usize> {
        let window = match node.kind {
            NodeKind::Eventually(bound, _) | NodeKind::Always(bound, _) | NodeKind::Until(bound, ..) => {
                Some(self.window(bound, operands, context))
            }
            _ => None,
        };
        let children = match node.kind {
            NodeKind::Not(a) | NodeKind::Eventually(_, a) | NodeKind::Always(_, a) => vec![a],
            NodeKind::Logic(_, a, b) | NodeKind::Until(_, a, b) => vec![a, b],
            NodeKind::If(a, b, c) => vec![a, b, c],
            _ => return None,
        };
        let parts: Vec<_> = children
            .iter()
            .map(|child| self.part(operands.get(*child), self.tree.nodes[*child].span, context))
            .collect();
        let parts: Vec<_> = parts.into_iter().collect::<Option<_>>()?;
        let formula = context.formula.as_mut()?;
        let mut add = |part| push(formula, part, node.span);
        let part = match node.kind {
            NodeKind::Eventually(..) => Part::Eventually(window?, parts[0]),
            NodeKind::Always(..) => Part::Always(window?, parts[0]),
            NodeKind::Until(..) => Part::Until(window?, parts[0], parts[1]),
            NodeKind::Logic(Logic::And, ..) => Part::And(parts[0], parts[1]),
            NodeKind::Logic(Logic::Or, ..) => Part::Or(parts[0], parts[1]),
            NodeKind::Logic(Logic::Implies, ..) => Part::Or(add(Part::Not(parts[0])), parts[1]),
            NodeKind::If(..) => {
                let otherwise = add(Part::Not(parts[0]));
                Part::Or(add(Part::And(parts[0], parts[1])), add(Part::And(otherwise, parts[2])))
            }
            _ => Part::Not(parts[0]),
        };
        Some(add(part))
    }
}

fn push(formula: &mut Formula, part: Part<Bound>, span: Span) -> usize {
    formula.parts.push(part);
    formula.places.push(place(span));
    formula.parts.len() - 1
}

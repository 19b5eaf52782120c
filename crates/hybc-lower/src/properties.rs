//! Properties: temporal formulas over atoms, and their `expect` lines.

use crate::expressions::{Context, Operands, Type, Value};
use crate::place;
use crate::scope::{Kind, Lowering, Space};
use hybc_ir::{Answer, Bound, Expectation, Formula, Part, Placed, Property, Question, Summary};
use hybc_syntax::tree::{self, Expression, Logic, Name, NodeId, NodeKind, QuestionKind};
use hybc_syntax::{Diagnostic, Span};

const TIME_BOUND: &str = "a time bound";

impl Lowering<'_> {
    pub fn property(&mut self, name: &str, question: &tree::Question, expectations: &[tree::Expectation]) {
        let subject = question.subject;
        let mean = |lowering: &mut Self, summary, from: Option<Expression>, to| {
            let window = Bound {
                from: from.map(|from| lowering.constant(from, TIME_BOUND)),
                to: lowering.constant(to, TIME_BOUND),
            };
            Question::Mean { of: lowering.typed(subject, Type::Number, None), summary, window }
        };
        let lowered = match question.kind {
            QuestionKind::AlmostSure => Question::AlmostSure(self.formula(subject)),
            QuestionKind::Probability => Question::Probability(self.formula(subject)),
            QuestionKind::Threshold { at_least, level } => Question::Threshold {
                at_least,
                level: self.constant(level, "a threshold"),
                formula: self.formula(subject),
            },
            QuestionKind::MeanAt(time) => mean(self, Summary::Last, None, time),
            QuestionKind::MeanExtremum { maximum, from, to } => {
                mean(self, if maximum { Summary::Maximum } else { Summary::Minimum }, from, to)
            }
        };
        let mut property = Property {
            name: name.to_owned(),
            place: place(question.span),
            question: lowered,
            expectations: Vec::new(),
        };
        expectations.iter().for_each(|line| self.expectation(line, &mut property));
        self.model.properties.push(property);
    }

    fn formula(&mut self, expression: Expression) -> Formula {
        let mut context = Context { formula: Some(Formula::default()), ..Context::default() };
        let value = self.value(expression, &mut context);
        self.part(value, expression.span, &mut context);
        context.formula.unwrap_or_default()
    }

    /// A condition becomes an atom where it meets a temporal operator.
    fn part(&mut self, value: Value, span: Span, context: &mut Context) -> Option<usize> {
        if let Value::Temporal(part) = value {
            return Some(part);
        }
        let expr = self.coerce(value, Type::Condition, span, context)?;
        let formula = context.formula.as_mut()?;
        formula.atoms.push(Placed { expr, place: place(span) });
        Some(push(formula, Part::Atom(formula.atoms.len() - 1), span))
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
                let mut end = |node: NodeId| {
                    let expr = self.all([node], Type::Number, operands, context).map(|[expr]| expr);
                    let value = self.placed(expr, self.tree.nodes[node].span);
                    self.require_constant(value, TIME_BOUND)
                };
                Some(Bound { from: bound.from.map(&mut end), to: end(bound.to) })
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

    fn expectation(&mut self, line: &tree::Expectation, property: &mut Property) {
        let is_estimate = matches!(property.question, Question::Probability(_) | Question::Mean { .. });
        let answer = match (line.answer, is_estimate) {
            (tree::Answer::Truth(holds), false) => Answer::Truth(holds),
            (tree::Answer::Near { value, tolerance }, true) => Answer::Near { value, tolerance },
            (_, true) => {
                return self.error(
                    "this property's answer is a number",
                    line.span,
                    "write `expect 0.25 +- 0.02`",
                );
            }
            (_, false) => {
                return self.error(
                    "this property's answer is true or false",
                    line.span,
                    "write `expect true` or `expect false`",
                );
            }
        };
        let default = [Vec::new()];
        for sum in if line.scenarios.is_empty() { &default[..] } else { &line.scenarios } {
            let found: Vec<_> =
                sum.iter().filter(|name| name.text != "default").map(|name| self.scenario(name)).collect();
            let Some(scenario) = found.into_iter().collect::<Option<Vec<_>>>() else { continue };
            if let Some(earlier) = property.expectations.iter().find(|earlier| earlier.scenario == scenario) {
                let message = format!(
                    "`{}` has two `expect`s in `{}`",
                    property.name,
                    self.model.scenario_name(&scenario)
                );
                self.diagnostics.push(
                    Diagnostic::error(message, line.span)
                        .related(crate::span(earlier.place), "the first")
                        .hint("keep one of them"),
                );
            }
            property.expectations.push(Expectation { answer, scenario, place: place(line.span) });
        }
    }

    fn scenario(&mut self, name: &Name) -> Option<usize> {
        if let Some(Kind::Scenario(index)) = self.mention(Space::Scenarios, name, true) {
            return Some(index);
        }
        self.unknown(
            "scenario",
            name,
            |kind| matches!(kind, Kind::Scenario(_)),
            format!("declare it with `scenario {} {{ … }}`", name.text),
        );
        None
    }
}

fn push(formula: &mut Formula, part: Part<Bound>, span: Span) -> usize {
    formula.parts.push(part);
    formula.places.push(place(span));
    formula.parts.len() - 1
}

//! Properties, and their `expect` lines.

use crate::place::{place, span};
use crate::scope::{Kind, Lowering, Space};
use crate::temporal::TIME_BOUND;
use crate::values::{Context, Type};
use hybc_ir::{Answer, Bound, Expectation, Formula, Property, Question, Summary};
use hybc_syntax::Diagnostic;
use hybc_syntax::tree::{self, Expression, Name, QuestionKind};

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
            QuestionKind::Threshold { at_least, strict, level } => Question::Threshold {
                at_least,
                strict,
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
                        .related(span(earlier.place), "the first")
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

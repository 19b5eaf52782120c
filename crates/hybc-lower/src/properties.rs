//! Properties, and their `expect` lines.

use crate::place::{place, span};
use crate::scope::{Kind, Lowering, Space};
use crate::values::{Context, Type};
use hybc_ir::{Answer, Bound, Expectation, Expr, Formula, Measure, Placed, Property, Question, Summary};
use hybc_syntax::Diagnostic;
use hybc_syntax::tree::{self, Expression, Name, QuestionKind};

impl Lowering<'_> {
    pub fn property(&mut self, name: &str, question: &tree::Question, expectations: &[tree::Expectation]) {
        let lowered = match question.kind {
            QuestionKind::AlmostSure => Question::AlmostSure,
            QuestionKind::Probability => Question::Probability,
            QuestionKind::Threshold { at_least, strict, level } => {
                Question::Threshold { at_least, strict, level: self.constant(level, "a threshold") }
            }
            QuestionKind::Mean => Question::Mean,
            QuestionKind::Distribution => Question::Distribution,
        };
        let (measures, combined) = self.subject(question.subject, lowered.is_of_numbers());
        let mut property = Property {
            name: name.to_owned(),
            place: place(question.span),
            question: lowered,
            measures,
            combined,
            expectations: Vec::new(),
            precision: None,
            guide: None,
        };
        expectations.iter().for_each(|line| self.expectation(line, &mut property));
        self.model.properties.push(property);
    }

    /// The `precision` and the `guide` of the latest property.
    pub fn rarity(&mut self, tree::Property { question, precision, guide, .. }: &tree::Property) {
        let is_estimate = matches!(question.kind, QuestionKind::Probability);
        if let Some((_, span)) = precision.filter(|_| !is_estimate) {
            self.error(
                "only a `P=?` has a precision",
                span,
                "ask `P=? [ formula ]`, and compare its interval with your threshold",
            );
        }
        if let Some(guide) =
            guide.filter(|_| !is_estimate && !matches!(question.kind, QuestionKind::AlmostSure))
        {
            self.error(
                "this property has no use for a guide",
                guide.span,
                "a guide serves a `P=?` with a `precision`, and `hybc falsify` on a plain formula",
            );
        }
        let guide = guide.map(|guide| self.typed(guide, Type::Number, None));
        if let Some(property) = self.model.properties.last_mut() {
            (property.precision, property.guide) = (precision.map(|(share, _)| share), guide);
        }
    }

    pub fn guide_all(&mut self, given: &[Expression]) {
        if let Some(second) = given.get(1) {
            self.error("a guide is one number", second.span, "combine them, as in `a + b` or `max(a, b)`");
        }
        if let Some(guide) = given.first().map(|guide| self.typed(*guide, Type::Number, None)) {
            self.model.properties.iter_mut().for_each(|property| property.guide = Some(guide));
        }
    }

    /// The measures, and how they combine.
    fn subject(&mut self, expression: Expression, is_number: bool) -> (Vec<Measure>, Option<Placed>) {
        let formula = Some(Formula::default());
        let mut context = Context { formula, measures: Some(Vec::new()), ..Context::default() };
        let value = self.value(expression, &mut context);
        if !is_number && !self.is_measured(value, &context) {
            self.part(value, expression.span, &mut context);
            return (Vec::from_iter(context.formula.map(Measure::Formula)), None);
        }
        let whole = self.coerce(
            value,
            if is_number { Type::Number } else { Type::Condition },
            expression.span,
            &context,
        );
        let (whole, mut measures) =
            (self.placed(whole, expression.span), context.measures.unwrap_or_default());
        if measures.is_empty() {
            // A constant condition has ruled all of them out.
            let window = Bound { from: None, to: Placed { expr: Expr::ZERO, ..whole } };
            return (
                vec![Measure::Summary { summary: Summary::Last, of: whole, window, place: whole.place }],
                None,
            );
        }
        let combined = self.combination(whole, &mut measures);
        (measures, combined)
    }

    fn expectation(&mut self, line: &tree::Expectation, property: &mut Property) {
        let is_estimate = !matches!(property.question, Question::AlmostSure | Question::Threshold { .. });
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

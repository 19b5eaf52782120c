//! Builds properties and their `expect` lines.

use crate::builder::{Builder, Pair, Parts};
use crate::expressions::comparison;
use crate::tree::*;
use hybc_grammar::Rule;

const MEAN_FORM: &str = "write `E=? [ x at 10 ]`, `E=? [ max<=10 (x) ]` or `E=? [ min<=10 (x) ]`";

impl<'t> Builder<'t> {
    pub fn property(&mut self, parts: &mut Parts<'t>) -> Option<Property> {
        let form = "write `property name: G<=10 (x > 0)`";
        let name = self.new_name(parts, form)?;
        if self.require(parts, Rule::colon, "`:`", form).is_none() {
            parts.accept(Rule::wrong_equals);
        }
        let question = self.question(parts.accept(Rule::question)?);
        let expectations = parts.filter_map(|line| self.expectation(line)).collect();
        Some(Property { name, question, expectations })
    }

    pub fn question(&mut self, pair: Pair<'t>) -> Question {
        let span = self.span(&pair);
        let mut outer = Parts::of(pair);
        let (kind, subject) = if let Some(threshold) = outer.accept(Rule::threshold) {
            self.threshold(&mut Parts::of(threshold))
        } else if let Some(probability) = outer.accept(Rule::probability) {
            let form = "write `P=? [ formula ]`";
            let mut parts = Parts::of(probability);
            self.open_square(&mut parts, span, form);
            (QuestionKind::Probability, self.bracketed(&mut parts, form))
        } else if let Some(mean) = outer.accept(Rule::mean) {
            let mut parts = Parts::of(mean);
            self.open_square(&mut parts, span, MEAN_FORM);
            let question = self.mean(&mut parts);
            self.require(&mut parts, Rule::close_square, "`]`", MEAN_FORM);
            question
        } else {
            (QuestionKind::AlmostSure, self.expression(&mut outer))
        };
        Question { kind, subject, span }
    }

    fn open_square(&mut self, parts: &mut Parts<'t>, question: crate::Span, form: &str) {
        if !parts.has(Rule::open_square) {
            self.slip("the subject of this question goes in square brackets", question, form);
        }
    }

    fn bracketed(&mut self, parts: &mut Parts<'t>, form: &str) -> Expression {
        let formula = self.expression(parts);
        self.require(parts, Rule::close_square, "`]`", form);
        formula
    }

    fn threshold(&mut self, parts: &mut Parts<'t>) -> (QuestionKind, Expression) {
        let form = "write `P>=0.9 [ formula ]`, `P<=0.1 [ formula ]` or `P=? [ formula ]`";
        let (mut at_least, mut strict) = (true, false);
        if let Some(sign) = parts.next() {
            strict = matches!(comparison(sign.as_rule()), Comparison::Greater | Comparison::Less);
            match comparison(sign.as_rule()) {
                Comparison::Greater | Comparison::GreaterEqual => {}
                Comparison::Less | Comparison::LessEqual => at_least = false,
                _ => self.error(
                    "sampling cannot show a probability to be exactly equal to a value",
                    self.span(&sign),
                    form,
                ),
            }
        }
        let level = self.ranged(|builder| match parts.next() {
            Some(level) => builder.operand(level),
            None => builder.hole(parts.end()),
        });
        (QuestionKind::Threshold { at_least, strict, level }, self.bracketed(parts, form))
    }

    fn mean(&mut self, parts: &mut Parts<'t>) -> (QuestionKind, Expression) {
        let Some(extremum) = parts.accept(Rule::extremum) else {
            let subject = self.expression(parts);
            self.require(parts, Rule::kw_at, "`at` and a time", MEAN_FORM);
            return (QuestionKind::MeanAt(self.expression(parts)), subject);
        };
        let mut parts = Parts::of(extremum);
        let maximum = parts.next().is_some_and(|word| word.as_rule() == Rule::kw_max);
        let first = self.tree.nodes.len();
        let bound = self.bound(&mut parts);
        let range = |first, root: NodeId| Expression { first, root, span: self.tree.nodes[root].span };
        let from = bound.from.map(|root| range(first, root));
        let to = range(bound.from.map_or(first, |root| root + 1), bound.to);
        (QuestionKind::MeanExtremum { maximum, from, to }, self.expression(&mut parts))
    }

    fn expectation(&mut self, pair: Pair<'t>) -> Option<Expectation> {
        let form = "write `expect true`, `expect false in a, b+c` or `expect 0.25 +- 0.02`";
        let span = self.span(&pair);
        let mut parts = Parts::after_keyword(pair);
        let answer = if parts.has(Rule::kw_true) {
            Answer::Truth(true)
        } else if parts.has(Rule::kw_false) {
            Answer::Truth(false)
        } else {
            let mut signed = Parts::of(self.require(&mut parts, Rule::signed_number, "an answer", form)?);
            let sign = if signed.has(Rule::minus) { -1.0 } else { 1.0 };
            let value = sign * self.number(&signed.next()?);
            self.require(&mut parts, Rule::plus_minus, "`+-` and a tolerance", form)?;
            Answer::Near { value, tolerance: self.number(&parts.next()?) }
        };
        if parts.has(Rule::kw_in) && !parts.next_is(Rule::scenarios) {
            self.missing(parts.end(), "a scenario", form);
        }
        let name = |pair: Pair| Name::new(pair.as_str(), self.span(&pair));
        let scenarios = parts.map(|sum| sum.into_inner().map(name).collect()).collect();
        Some(Expectation { answer, scenarios, span })
    }
}

//! Builds properties and their `expect` lines.

use crate::builder::{Builder, Pair, Parts};
use crate::expressions::comparison;
use crate::measures::MARGIN;
use crate::tree::*;
use hybc_grammar::Rule;

pub const PRECISIONS: std::ops::RangeInclusive<f64> = 0.001..=1.0;

const MEAN_FORM: &str =
    "write a measure, as in `E=? [ x at 10 ]`, `E=? [ max<=10 (x) ]` or `D=? [ first<=10 (x > 1) ]`";

impl<'t> Builder<'t> {
    pub fn property(&mut self, parts: &mut Parts<'t>) -> Option<Property> {
        let form = "write `property name: G<=10 (x > 0)`";
        let name = self.new_name(parts, form)?;
        if self.require(parts, Rule::colon, "`:`", form).is_none() {
            parts.accept(Rule::wrong_equals);
        }
        let question = self.question(parts.accept(Rule::question)?);
        let mut property =
            Property { name, question, expectations: Vec::new(), precision: None, guide: None };
        for line in parts {
            let span = self.span(&line);
            let is_repeated = match line.as_rule() {
                Rule::precision => {
                    self.precision(line).and_then(|share| property.precision.replace((share, span))).is_some()
                }
                Rule::guide => {
                    let mut parts = self.after_word(line);
                    property.guide.replace(self.expression(&mut parts)).is_some()
                }
                _ => {
                    property.expectations.extend(self.expectation(line));
                    false
                }
            };
            if is_repeated {
                self.error("this property has such a line already", span, "keep one of them");
            }
        }
        Some(property)
    }

    fn after_word(&mut self, line: Pair<'t>) -> Parts<'t> {
        let mut parts = Parts::after_keyword(line);
        if let Some(sign) = parts.accept(Rule::wrong_sign) {
            self.error("no sign stands here", self.span(&sign), "write `precision 10%` or `guide x`");
        }
        parts
    }

    fn precision(&mut self, line: Pair<'t>) -> Option<f64> {
        let (span, form) = (self.span(&line), "write `precision 10%`");
        let mut parts = self.after_word(line);
        let number = self.require(&mut parts, Rule::number, "a percentage", form)?;
        self.require(&mut parts, Rule::percent, "`%`", form)?;
        let share = self.number(&number) / 100.0;
        if !PRECISIONS.contains(&share) {
            self.error("a precision is from 0.1% to 100%", span, form);
        }
        Some(share)
    }

    pub fn question(&mut self, pair: Pair<'t>) -> Question {
        let span = self.span(&pair);
        let mut outer = Parts::of(pair);
        self.in_question = true;
        let (kind, subject) = if let Some(threshold) = outer.accept(Rule::threshold) {
            self.threshold(&mut Parts::of(threshold))
        } else if let Some(probability) = outer.accept(Rule::probability) {
            let form = "write `P=? [ formula ]`";
            let mut parts = Parts::of(probability);
            self.open_square(&mut parts, span, form);
            (QuestionKind::Probability, self.bracketed(&mut parts, form))
        } else if let Some(mean) = outer.accept(Rule::mean) {
            let kind =
                if mean.as_str().starts_with('E') { QuestionKind::Mean } else { QuestionKind::Distribution };
            let mut parts = Parts::of(mean);
            self.open_square(&mut parts, span, MEAN_FORM);
            let subject = self.ranged(|builder| builder.measured(&mut parts));
            self.require(&mut parts, Rule::close_square, "`]`", MEAN_FORM);
            (kind, subject)
        } else {
            (QuestionKind::AlmostSure, self.formula(&mut outer))
        };
        self.in_question = false;
        Question { kind, subject, span }
    }

    fn open_square(&mut self, parts: &mut Parts<'t>, question: crate::Span, form: &str) {
        if !parts.has(Rule::open_square) {
            self.slip("the subject of this question goes in square brackets", question, form);
        }
    }

    fn bracketed(&mut self, parts: &mut Parts<'t>, form: &str) -> Expression {
        let formula = self.formula(parts);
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

    fn formula(&mut self, parts: &mut Parts<'t>) -> Expression {
        let formula = self.expression(parts);
        let Some(rest) = parts.accept(Rule::wrong_at) else { return formula };
        self.error("`at` needs parentheses here", self.span(&rest), "write `(x at 10) > 1`");
        self.ranged(|builder| builder.node(NodeKind::Error, formula.span))
    }

    /// What `E=?` and `D=?` ask about.
    fn measured(&mut self, parts: &mut Parts<'t>) -> NodeId {
        let Some(extremum) = parts.accept(Rule::extremum) else {
            let subject = self.expression(parts);
            let nodes = &self.tree.nodes[subject.first..];
            let has_measure = nodes.iter().any(|node| matches!(node.kind, NodeKind::Measure(..)));
            let calls_margin =
                nodes.iter().any(|node| matches!(&node.kind, NodeKind::Call(name, _) if name.text == MARGIN));
            if !(parts.next_is(Rule::kw_at) || has_measure || calls_margin && self.is_margin(MARGIN)) {
                self.missing(parts.end(), "`at` and a time", MEAN_FORM);
            }
            return self.perhaps_at(subject.root, parts);
        };
        let is_combined = self.holds_measure(&extremum);
        let mut parts = Parts::of(extremum);
        let (head, position) = (self.head(&mut parts), parts.end());
        match parts.accept(Rule::expression) {
            Some(rest) if is_combined => self.operators(rest, position, Some(head)),
            Some(rest) => {
                let operand = self.operators(rest, position, None);
                self.measure_of(head, operand)
            }
            None => self.hole(position),
        }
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
            let tolerance = self.number(&parts.next()?);
            // Rounded, so that it reads well where it is quoted.
            let relative = format!("{:.11e}", value.abs() * tolerance / 100.0).parse().ok();
            Answer::Near {
                value,
                tolerance: relative.filter(|_| parts.has(Rule::percent)).unwrap_or(tolerance),
            }
        };
        if parts.has(Rule::kw_in) && !parts.next_is(Rule::scenarios) {
            self.missing(parts.end(), "a scenario", form);
        }
        let name = |pair: Pair| Name::new(pair.as_str(), self.span(&pair));
        let scenarios = parts.map(|sum| sum.into_inner().map(name).collect()).collect();
        Some(Expectation { answer, scenarios, span })
    }
}

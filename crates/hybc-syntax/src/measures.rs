//! Builds measures, such as `count<=10 (x > 1)`, and tells them from what only looks like one.

use crate::Span;
use crate::builder::{Builder, Pair, Parts};
use crate::tree::{Bound, NodeId, NodeKind, Summary};
use hybc_grammar::Rule;

/// The one measure that has no window, and so is written as a call.
pub const MARGIN: &str = "margin";

/// A measure's word and window, before its operand.
pub struct Head {
    summary: Summary,
    window: Bound,
    span: Span,
}

/// In `count <= f(x)`, which has the shape of a measure: the `f`.
pub fn named_bound<'t>(measure: &Pair<'t>) -> Option<Pair<'t>> {
    let mut bound = measure.clone().into_inner().nth(1)?.into_inner();
    bound.next().filter(|sign| sign.as_rule() == Rule::less_equal)?;
    let mut path = bound.next().filter(|value| value.as_rule() == Rule::path)?.into_inner();
    path.next().filter(|_| path.is_empty())
}

impl<'t> Builder<'t> {
    /// Whether the rule `measure` has matched a comparison with a call.
    pub fn is_comparison(&mut self, measure: &Pair<'t>) -> bool {
        let Some(name) = named_bound(measure) else { return false };
        let is_call = !self.in_question || self.tree.functions.contains(name.as_str());
        self.tree.named_bounds.extend((!is_call).then(|| name.as_str().to_owned()));
        is_call
    }

    /// The right side of such a comparison.
    pub fn compared_call(&mut self, measure: Pair<'t>) -> NodeId {
        let (Some(name), Some(group)) = (named_bound(&measure), measure.clone().into_inner().next_back())
        else {
            return self.hole(measure.as_span().end());
        };
        let span = self.span(&name).to(self.span(&group));
        let (name, mut parts) = (self.name(&name), Parts::of(group));
        let argument = self.expression(&mut parts).root;
        let kind =
            if self.close_paren(&mut parts) { NodeKind::Call(name, vec![argument]) } else { NodeKind::Error };
        self.node(kind, span)
    }

    /// Whether any measure stands within `pair`.
    pub fn holds_measure(&mut self, pair: &Pair<'t>) -> bool {
        pair.clone().into_inner().flatten().any(|inner| match inner.as_rule() {
            Rule::measure => !self.is_comparison(&inner),
            Rule::call => inner.into_inner().next().is_some_and(|name| self.is_margin(name.as_str())),
            rule => rule == Rule::kw_at,
        })
    }

    /// Whether a call of this name is the measure, which it is unless the model has such a function.
    pub fn is_margin(&mut self, name: &str) -> bool {
        let is_measure = name == MARGIN && !self.tree.functions.contains(name);
        self.tree.named_bounds.extend(is_measure.then(|| name.to_owned()));
        is_measure
    }

    /// Reads the word and the window.
    pub fn head(&mut self, parts: &mut Parts<'t>) -> Head {
        let word = parts.next().expect("the grammar starts a measure with its word");
        let summary = Summary::WORDS.iter().find(|(known, _)| *known == word.as_str());
        let summary = summary.expect("the grammar has the same words").1;
        Head { summary, span: self.span(&word), window: self.bound(parts) }
    }

    pub fn measure_of(&mut self, Head { summary, window, span }: Head, operand: NodeId) -> NodeId {
        self.node(NodeKind::Measure(summary, window, operand), span.to(self.tree.nodes[operand].span))
    }

    /// The `subject`, or its value at a time if `at` follows.
    pub fn perhaps_at(&mut self, subject: NodeId, parts: &mut Parts<'t>) -> NodeId {
        if !parts.has(Rule::kw_at) {
            return subject;
        }
        let time = self.expression(parts);
        let window = Bound { from: None, to: time.root, span: time.span };
        self.node(
            NodeKind::Measure(Summary::Last, window, subject),
            self.tree.nodes[subject].span.to(time.span),
        )
    }
}

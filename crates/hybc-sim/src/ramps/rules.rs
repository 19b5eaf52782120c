//! Finds out whether a model needs no solver, and rewrites it for [`Ramps`](super::Ramps).

use crate::agenda::schedule::Duties;
use crate::machine::{Hidden, Layout, Slot};
use crate::rewrite::conditions::{as_number, effective_rate};
use crate::rewrite::linear::linear;
use hybc_ir::{Expr, Graph, Model, Node, Symbol, Trigger, Unary};
use rustc_hash::FxHashMap;

/// The cells of the motion sheet are the slope of each ramp, and then those of the thresholds.
pub struct RampRules {
    pub thresholds: Vec<Threshold>,
    /// By ramp: the thresholds that read it.
    pub readers: Vec<Vec<usize>>,
    /// By cell, after the slopes: its threshold.
    pub owners: Vec<usize>,
}

/// Where two sides of a comparison meet. Their *gap* is a sum of ramps and the time, with cells as coefficients.
pub struct Threshold {
    pub terms: Vec<Term>,
    pub of_time: usize,
    pub constant: usize,
    /// Holds the sign of the gap, which conditions read in place of the comparison.
    symbol: Symbol,
    pub sign: Slot,
}

#[derive(Clone, Copy)]
pub struct Term {
    pub ramp: usize,
    pub coefficient: usize,
    /// The ramp is a whole side of the comparison, and so can be put exactly on the other.
    pub is_plain: bool,
}

impl RampRules {
    /// None if the model needs the solver. `slopes` are the rates of its flowing variables.
    pub fn of(
        graph: &mut Graph,
        model: &Model,
        slopes: &[Expr],
        hidden: &mut Hidden,
    ) -> Option<(Self, Duties)> {
        let is_plain = model.invariants.is_empty()
            && model.signals.is_empty()
            && !model.transitions.iter().any(|transition| model.draws_in_common(transition))
            && !slopes.iter().any(|slope| graph.flows(*slope));
        if !is_plain {
            return None;
        }
        let mut builder = Builder {
            rules: Self {
                thresholds: Vec::new(),
                readers: vec![Vec::new(); slopes.len()],
                owners: Vec::new(),
            },
            cells: slopes.to_vec(),
            signs: FxHashMap::default(),
            hidden: *hidden,
        };
        let (mut transitions, mut roots) = (Vec::new(), Vec::new());
        for (number, transition) in model.transitions.iter().enumerate() {
            roots.push(match transition.trigger {
                Trigger::Rate(rate) => effective_rate(graph, transition, rate.expr),
                Trigger::When | Trigger::Urgent | Trigger::Rise(_) => {
                    let serves = transition.serves(graph);
                    graph.and(serves, transition.condition().expr)
                }
                _ => continue,
            });
            transitions.push(number);
        }
        let roots = graph.rewrite_flowing(&roots, |graph, node| builder.by_signs(graph, node));
        if roots.iter().any(|root| graph.flows(*root)) {
            return None;
        }
        let mut duties = Duties { motion: graph.checked_values(&builder.cells), ..Duties::default() };
        for (transition, root) in transitions.into_iter().zip(roots) {
            match model.transitions[transition].trigger {
                Trigger::Rate(_) => duties.rates.push((transition, graph.checked_values(&[root])[0])),
                _ => duties.conditions.push((transition, as_number(graph, root))),
            }
        }
        *hidden = builder.hidden;
        Some((builder.rules, duties))
    }

    /// Once all hidden values are known.
    pub fn placed(mut self, layout: &Layout) -> Self {
        self.thresholds.iter_mut().for_each(|threshold| threshold.sign = layout.slot(threshold.symbol));
        self
    }
}

struct Builder {
    rules: RampRules,
    cells: Vec<Expr>,
    /// By the two sides, in order.
    signs: FxHashMap<[Expr; 2], Option<Expr>>,
    hidden: Hidden,
}

impl Builder {
    /// What is not linear is left flowing.
    fn by_signs(&mut self, graph: &mut Graph, node: Node) -> Expr {
        let Node::Binary(operator, a, b) = node else { return graph.insert(node) };
        if !operator.is_comparison() || !graph.flows(a) && !graph.flows(b) {
            return graph.insert(node);
        }
        let sides = [a.min(b), a.max(b)];
        if !self.signs.contains_key(&sides) {
            let sign = self.threshold(graph, sides);
            self.signs.insert(sides, sign);
        }
        match self.signs[&sides] {
            Some(sign) if a == sides[0] => graph.binary(operator, sign, Expr::ZERO),
            Some(sign) => graph.binary(operator, Expr::ZERO, sign),
            None => graph.insert(node),
        }
    }

    /// Adds the threshold of these sides, and gives the sign of its gap.
    fn threshold(&mut self, graph: &mut Graph, sides: [Expr; 2]) -> Option<Expr> {
        let gap = graph.subtract(sides[0], sides[1]);
        let sum = linear(graph, gap)?;
        let (number, rules) = (self.rules.thresholds.len(), &mut self.rules);
        let mut cell = |term| {
            rules.owners.push(number);
            self.cells.push(sum.get(&term).copied().unwrap_or(Expr::ZERO));
            self.cells.len() - 1
        };
        let mut terms = Vec::new();
        for (term, coefficient) in &sum {
            if let Some(symbol @ Symbol::Flowing(ramp)) = *term {
                let is_plain = sides.iter().any(|side| graph.node(*side) == Node::Symbol(symbol))
                    && graph.as_number(*coefficient).is_some_and(|coefficient| coefficient.abs() == 1.0);
                terms.push(Term { ramp: ramp as usize, coefficient: cell(*term), is_plain });
            }
        }
        let (of_time, constant, symbol) = (cell(Some(Symbol::Time)), cell(None), self.hidden.add());
        terms.iter().for_each(|term| rules.readers[term.ramp].push(number));
        rules.thresholds.push(Threshold { terms, of_time, constant, symbol, sign: Slot::default() });
        let sign = graph.symbol(symbol);
        if !graph.is_partial(gap) {
            return Some(sign);
        }
        // The sign is NaN where the gap is not finite. This form lets `checked` know that it can be.
        let (is_finite, nan) = (graph.unary(Unary::IsFinite, sign), graph.number(f64::NAN));
        Some(graph.select(is_finite, sign, nan))
    }
}

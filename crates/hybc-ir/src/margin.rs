//! How far a condition is from changing: positive where it holds, and negative where it does not.

use crate::{Binary, Expr, Graph, Measure, Node, Part, Placed, Property, Symbol, Unary};
use rustc_hash::FxHashMap;

/// Whether there are several ways to be false, and to be true.
type Alternatives = [bool; 2];

impl Graph {
    /// `gap` is given the difference between the sides of each comparison, and may amend it.
    pub fn margin(&mut self, condition: Expr, mut gap: impl FnMut(&mut Self, Expr) -> Expr) -> Expr {
        let mut margins = FxHashMap::default();
        for expr in self.logic_of(condition) {
            let margin = match self.node(expr) {
                Node::Unary(Unary::Not, a) => self.negate(margins[&a]),
                Node::Binary(Binary::And, a, b) => self.min(margins[&a], margins[&b]),
                Node::Binary(Binary::Or, a, b) => self.max(margins[&a], margins[&b]),
                Node::Binary(operator, a, b) if self.has_distance(expr) => {
                    let difference = self.subtract(b, a);
                    let difference = gap(self, difference);
                    let opposite = self.negate(difference);
                    if operator == Binary::Equal { self.min(difference, opposite) } else { difference }
                }
                _ => {
                    let [yes, no] = [f64::INFINITY, f64::NEG_INFINITY].map(|value| self.number(value));
                    self.select(expr, yes, no)
                }
            };
            margins.insert(expr, margin);
        }
        margins[&condition]
    }

    /// Whether its margin can be finite.
    pub fn has_margin(&self, condition: Expr) -> bool {
        self.logic_of(condition).into_iter().any(|expr| self.has_distance(expr))
    }

    fn alternatives(&self, condition: Expr) -> Alternatives {
        let mut found = FxHashMap::<_, Alternatives>::default();
        for expr in self.logic_of(condition) {
            let own = match self.node(expr) {
                Node::Unary(Unary::Not, a) => [found[&a][1], found[&a][0]],
                Node::Binary(Binary::And, a, b) => [true, found[&a][1] || found[&b][1]],
                Node::Binary(Binary::Or, a, b) => [found[&a][0] || found[&b][0], true],
                _ => [false; 2],
            };
            found.insert(expr, own);
        }
        found[&condition]
    }

    /// Its logical operators, and the conditions that they join.
    pub(crate) fn logic_of(&self, condition: Expr) -> Vec<Expr> {
        self.walk(&[condition], |expr| {
            !matches!(
                self.node(expr),
                Node::Unary(Unary::Not, _) | Node::Binary(Binary::And | Binary::Or, ..)
            )
        })
    }

    /// A mode and an event are comparisons too, but have none.
    fn has_distance(&self, condition: Expr) -> bool {
        let is_label = |side| matches!(self.node(side), Node::Symbol(Symbol::Mode(_) | Symbol::Emitted(_)));
        matches!(self.node(condition), Node::Binary(operator, a, b) if operator.is_comparison() && !is_label(a) && !is_label(b))
    }

    /// The margin of a condition on measures. The formulas that it joins become their own margins.
    pub fn margin_of_measures(&mut self, condition: Expr, measures: &mut [Measure]) -> Expr {
        for expr in self.logic_of(condition) {
            if let Node::Binary(Binary::Less, Expr::ZERO, truth) = self.node(expr)
                && let Node::Symbol(Symbol::Measured(index)) = self.node(truth)
            {
                measures[index as usize].turn_into_margin();
            }
        }
        self.margin(condition, |_, difference| difference)
    }
}

impl Measure {
    fn turn_into_margin(&mut self) {
        if let Self::Formula(formula) = self {
            *self = Self::Margin(std::mem::take(formula));
        }
    }
}

impl Property {
    /// For one about a condition: that condition's margin. `graph` is the model's, or a copy.
    pub fn margin(&self, graph: &mut Graph) -> Self {
        let mut own = Self { question: crate::Question::Mean, ..self.clone() };
        match &mut own.combined {
            Some(Placed { expr, .. }) => *expr = graph.margin_of_measures(*expr, &mut own.measures),
            None => own.measures[0].turn_into_margin(),
        }
        own
    }

    /// Whether an `or`, or the denial of an `and`, lets it hold in several ways.
    pub fn has_alternatives(&self, graph: &Graph) -> bool {
        let Some(formula) = self.formula() else {
            let readings = graph.walk(&Vec::from_iter(self.readings().map(|own| own.expr)), |_| false);
            return self.combined.is_some_and(|whole| graph.alternatives(whole.expr)[1])
                || readings.into_iter().any(|expr| matches!(graph.node(expr), Node::Binary(Binary::Or, ..)));
        };
        let mut found: Vec<Alternatives> = Vec::new();
        for part in &formula.parts {
            found.push(match *part {
                Part::Atom(atom) => graph.alternatives(formula.atoms[atom].expr),
                Part::Not(a) => [found[a][1], found[a][0]],
                Part::And(a, b) => [true, found[a][1] || found[b][1]],
                Part::Or(a, b) => [found[a][0] || found[b][0], true],
                Part::Eventually(_, a) | Part::Always(_, a) => found[a],
                Part::Until(_, a, b) => [true, found[a][1] || found[b][1]],
            });
        }
        found.last().is_some_and(|root| root[1])
    }

    /// False for a formula of modes and events alone.
    pub fn has_margin(&self, graph: &Graph) -> bool {
        self.combined.is_some() || self.readings().any(|atom| graph.has_margin(atom.expr))
    }
}

//! Measures, and the expressions that combine them.

use crate::place::{place, span};
use crate::scope::{Kind, Lowering, Meaning, Space};
use crate::values::{Context, Operands, Type, UNKNOWN, Value};
use hybc_ir::{Bound, Expr, Formula, Measure, Node, Part, Placed, Summary, Symbol};
use hybc_syntax::Span;
use hybc_syntax::tree::{self, NodeId};
use rustc_hash::FxHashMap;

impl Lowering<'_> {
    pub fn measure(
        &mut self,
        (written, window, operand): (tree::Summary, tree::Bound, NodeId),
        span: Span,
        operands: &Operands,
        context: &mut Context,
    ) -> Option<Value> {
        if context.measures.is_none() {
            let hint = "guards, equations and `let`s see only the present state; to keep a total, give it a variable";
            self.error("a measure belongs in a property", span, hint);
            return None;
        }
        let summary = match written {
            tree::Summary::Last => Summary::Last,
            tree::Summary::Max => Summary::Maximum,
            tree::Summary::Min => Summary::Minimum,
            tree::Summary::Integral => Summary::Integral,
            tree::Summary::Mean => Summary::Mean,
            tree::Summary::Duration => Summary::Duration,
            tree::Summary::First => Summary::First,
            tree::Summary::Count => Summary::Count,
            tree::Summary::Period => Summary::Period,
        };
        let (window, within) = (self.window(window, operands, context), self.tree.nodes[operand].span);
        if self.is_measured(operands.get(operand), context)
            || matches!(operands.get(operand), Value::Temporal(_))
        {
            let hint = "what is measured must have a value at each observation; measures combine outside, as in `max<=9 (x) - min<=9 (x)` or `(x at 4) - (x at 1)`";
            self.error("a measure cannot hold another, or a temporal formula", within, hint);
            return None;
        }
        let wanted = if summary.is_of_condition() { Type::Condition } else { Type::Number };
        let [expr] = self.all([operand], wanted, operands, context)?;
        let measure = Measure::Summary {
            summary,
            of: Placed { expr, place: place(within) },
            window,
            place: place(span),
        };
        Some(Value::Plain(Type::Number, self.add_measure(measure, context.measures.as_mut()?)))
    }

    pub fn is_margin(&self, name: &tree::Name) -> bool {
        let is_function = |meaning: &Meaning| matches!(meaning.kind, Kind::Function(_));
        name.text == hybc_syntax::MARGIN && !self.lookup(Space::Values, &name.text).is_some_and(is_function)
    }

    pub fn margin(
        &mut self,
        arguments: &[NodeId],
        span: Span,
        operands: &Operands,
        context: &mut Context,
    ) -> Option<Value> {
        if context.measures.is_none() {
            self.error(
                "`margin` belongs in a property",
                span,
                "to use the name otherwise, declare it with `fn`",
            );
            return None;
        }
        let &[operand] = arguments else {
            return self.wrong_count(hybc_syntax::MARGIN, &["formula"], arguments.len(), span);
        };
        let (value, within) = (operands.get(operand), self.tree.nodes[operand].span);
        if self.is_measured(value, context) {
            let condition = self.coerce(value, Type::Condition, within, context)?;
            let margin = self.model.graph.margin_of_measures(condition, context.measures.as_mut()?);
            return Some(Value::Plain(Type::Number, margin));
        }
        let root = self.part(value, within, context)?;
        let mut formula = subformula(context.formula.as_ref()?, root);
        *formula.places.last_mut()? = place(span);
        Some(Value::Plain(
            Type::Number,
            self.add_measure(Measure::Margin(formula), context.measures.as_mut()?),
        ))
    }

    fn add_measure(&mut self, measure: Measure, measures: &mut Vec<Measure>) -> Expr {
        measures.push(measure);
        self.model.graph.symbol(Symbol::Measured(measures.len() as u32 - 1))
    }

    /// Whether it belongs to the trajectory as a whole, and not to one observation.
    pub fn is_measured(&self, value: Value, context: &Context) -> bool {
        let (Value::Plain(_, expr), Some([_, ..])) = (value, context.measures.as_deref()) else {
            return false;
        };
        self.model.graph.symbols(&[expr]).iter().any(|symbol| matches!(symbol, Symbol::Measured(_)))
    }

    /// A temporal formula that is joined with measures becomes one of them.
    pub fn formula_as_measure(&mut self, root: usize, context: &mut Context) -> Option<Value> {
        let formula = Measure::Formula(subformula(context.formula.as_ref()?, root));
        let truth = self.add_measure(formula, context.measures.as_mut()?);
        Some(Value::Plain(Type::Condition, self.model.graph.less(Expr::ZERO, truth)))
    }

    /// Makes `whole` an expression of measures alone, or None if it is the only one. A parameter may be random, and so
    /// is measured too.
    pub fn combination(&mut self, whole: Placed, measures: &mut Vec<Measure>) -> Option<Placed> {
        if measures.len() == 1 && self.model.graph.node(whole.expr) == Node::Symbol(Symbol::Measured(0)) {
            return None;
        }
        let mut parameters = FxHashMap::default();
        for symbol in self.model.graph.symbols(&[whole.expr]) {
            match symbol {
                Symbol::Measured(_) | UNKNOWN => {}
                Symbol::Parameter(_) => {
                    let of = Placed { expr: self.model.graph.symbol(symbol), ..whole };
                    let window = Bound { from: None, to: Placed { expr: Expr::ZERO, ..whole } };
                    let measure = Measure::Summary { summary: Summary::Last, of, window, place: whole.place };
                    parameters.insert(Node::Symbol(symbol), self.add_measure(measure, measures));
                }
                _ => {
                    let name = self.model.symbol_name(symbol);
                    let hint = "say when it is read, as in `(x at 0)`, or put it inside a measure's brackets";
                    self.error(
                        format!("`{name}` changes with time, but stands outside every measure"),
                        span(whole.place),
                        hint,
                    );
                    return None;
                }
            }
        }
        let rebuilt = self.model.graph.rewrite(&[whole.expr], |graph, node| {
            parameters.get(&node).copied().unwrap_or_else(|| graph.insert(node))
        });
        Some(Placed { expr: rebuilt[0], ..whole })
    }
}

/// The parts of one subformula stand together, and so do its atoms.
fn subformula(all: &Formula, root: usize) -> Formula {
    let (mut first, mut own) = (root, Formula::default());
    for index in (0..=root).rev() {
        if index < first {
            break;
        }
        all.parts[index].map_operands(|operand| {
            first = first.min(operand);
            operand
        });
    }
    for (part, place) in all.parts[first..=root].iter().zip(&all.places[first..]) {
        own.places.push(*place);
        own.parts.push(match *part {
            Part::Atom(atom) => {
                own.atoms.push(all.atoms[atom]);
                Part::Atom(own.atoms.len() - 1)
            }
            _ => part.map_operands(|operand| operand - first),
        });
    }
    own
}

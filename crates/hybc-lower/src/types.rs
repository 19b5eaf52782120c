//! Checks that a value is of the kind that its place needs: a number, a condition or a constant.

use crate::place::{place, span};
use crate::scope::Lowering;
use crate::values::{Context, Operands, Type, UNKNOWN, Value};
use hybc_ir::{Expr, Pace, Placed, Symbol};
use hybc_syntax::Span;
use hybc_syntax::tree::NodeId;

impl Lowering<'_> {
    pub fn placed(&mut self, expr: Option<Expr>, span: Span) -> Placed {
        Placed { expr: expr.unwrap_or_else(|| self.model.graph.symbol(UNKNOWN)), place: place(span) }
    }

    pub fn require_constant(&mut self, value: Placed, what: &str) -> Placed {
        let hint = "use only numbers and parameters here; a quantity that changes is named with `let`";
        self.require_constant_or(value, what, hint)
    }

    pub fn require_constant_or(&mut self, value: Placed, what: &str, hint: &str) -> Placed {
        if self.model.graph.pace(value.expr) <= Pace::PerTrajectory {
            return value;
        }
        let symbols = self.model.graph.symbols(&[value.expr]);
        let span = span(value.place);
        if let Some(symbol) = symbols
            .iter()
            .find(|symbol| !matches!(symbol, Symbol::Parameter(_)))
            .filter(|_| !symbols.contains(&UNKNOWN))
        {
            let culprit = match symbol {
                Symbol::Input(_) => "the function's argument".to_owned(),
                Symbol::Measured(_) => "a measure".to_owned(),
                _ => format!("`{}`", self.model.symbol_name(*symbol)),
            };
            self.error(format!("{what} must be constant, but this depends on {culprit}"), span, hint);
        }
        self.placed(None, span)
    }

    /// Gives an argument whose type is still open the `default` one.
    pub fn settled(&mut self, value: Value, default: Type, span: Span, context: &Context) -> Value {
        let (Value::Argument(position), Some(function)) = (value, context.function) else { return value };
        let own = self.definitions[function].argument_types[position].unwrap_or(default);
        self.coerce(value, own, span, context).map_or(Value::Error, |expr| Value::Plain(own, expr))
    }

    pub fn coerce(&mut self, value: Value, wanted: Type, span: Span, context: &Context) -> Option<Expr> {
        let found = match value {
            Value::Error => return None,
            Value::Plain(found, expr) => (found == wanted).then_some(expr),
            Value::Argument(position) => {
                let own = self.definitions[context.function?].argument_types[position].get_or_insert(wanted);
                (*own == wanted).then(|| self.model.graph.symbol(Symbol::Input(position as u32)))
            }
            Value::Temporal(_) => {
                self.error(
                    "a temporal formula cannot stand here",
                    span,
                    "it can be joined with `and`, `or`, `not` and `implies`, and nested in `F`, `G` and `U`",
                );
                return None;
            }
        };
        let text = Some(self.sources.text(span))
            .filter(|text| text.len() < 40 && !text.contains('\n'))
            .unwrap_or("…");
        match (found, wanted) {
            (None, Type::Number) => self.error(
                "this is a condition, where a number is needed",
                span,
                format!("for 1 or 0, write `(if {text} then 1 else 0)`"),
            ),
            (None, Type::Condition) => self.error(
                "this is a number, where a condition is needed",
                span,
                format!("compare it with something, as in `{text} > 0`"),
            ),
            _ => {}
        }
        found
    }

    /// Coerces all of `nodes`, so that each wrong one is reported.
    pub fn all<const N: usize>(
        &mut self,
        nodes: [NodeId; N],
        wanted: Type,
        operands: &Operands,
        context: &Context,
    ) -> Option<[Expr; N]> {
        let exprs =
            nodes.map(|node| self.coerce(operands.get(node), wanted, self.tree.nodes[node].span, context));
        exprs.iter().all(Option::is_some).then(|| exprs.map(|expr| expr.unwrap_or(Expr::ZERO)))
    }
}

//! The columns that a simulation is asked for.

use crate::families::stem;
use crate::scope::{Kind, Lowering, Space};
use crate::values::{Context, Type, Value};
use hybc_ir::{Expr, Placed};
use hybc_syntax::Span;
use hybc_syntax::tree::{Expression, Name, NodeKind, Path};

#[derive(Clone, Debug)]
pub struct Column {
    /// A number, or a condition as 1 and 0.
    pub value: Placed,
    /// If it is one name. Otherwise its text serves.
    pub name: Option<String>,
}

impl Lowering<'_> {
    /// One column, or for `u`, one for each of `u[…]`.
    pub fn columns(&mut self, expression: Expression) -> Vec<Column> {
        let name = match &self.tree.nodes[expression.root].kind {
            NodeKind::Name(Path { automaton: None, name }) => Some(name),
            _ => None,
        };
        let members = name.map_or(Vec::new(), |name| self.members(name));
        if members.is_empty() {
            let value = self.value(expression, &mut Context::default());
            return vec![self.column(value, name, expression.span)];
        }
        let column = |name| {
            let path = Path { automaton: None, name };
            let value = self.name(&path, &Context::default()).unwrap_or(Value::Error);
            self.column(value, Some(&path.name), expression.span)
        };
        members.into_iter().map(column).collect()
    }

    fn members(&self, name: &Name) -> Vec<Name> {
        if self.lookup(Space::Values, &name.text).is_some() {
            return Vec::new();
        }
        let is_value =
            |own: &str, kind: Kind| self.lookup(Space::Values, own).is_some_and(|found| found.kind == kind);
        let members =
            self.index.iter().filter(|own| stem(&own.name) == name.text && is_value(&own.name, own.kind));
        members.map(|own| Name::new(&own.name, name.span)).collect()
    }

    fn column(&mut self, value: Value, name: Option<&Name>, span: Span) -> Column {
        let expr = match value {
            Value::Plain(Type::Number, expr) => Some(expr),
            Value::Plain(Type::Condition, expr) => Some(self.model.graph.select(expr, Expr::ONE, Expr::ZERO)),
            _ => None,
        };
        Column { value: self.placed(expr, span), name: name.map(|name| name.text.clone()) }
    }
}

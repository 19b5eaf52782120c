//! Distributions: after `~`, and within expressions.

use crate::place::{place, span};
use crate::scope::Lowering;
use crate::values::{Context, Type, Value};
use hybc_ir::{Arguments, Draw, Expr, Law, Objection, Place, Placed, Symbol};
use hybc_syntax::tree::{Expression, NodeKind};
use hybc_syntax::{Diagnostic, Span};

pub fn law_named(name: &str) -> Option<Law> {
    Law::NAMED.into_iter().find(|law| law.1 == name).map(|law| law.0)
}

impl Lowering<'_> {
    /// Each call draws on its own, even where another has the same arguments.
    pub fn draw(&mut self, law: Law, given: &[Expr], span: Span) -> Option<Value> {
        if given.len() != law.argument_names().len() {
            return self.wrong_count(law.name(), law.argument_names(), given.len(), span);
        }
        let arguments = std::array::from_fn(|position| given.get(position).copied().unwrap_or(Expr::ZERO));
        let symbol = Symbol::Drawn(self.model.draws.len() as u32);
        self.model.draws.push(Draw { law, arguments, place: place(span) });
        Some(Value::Plain(Type::Number, self.model.graph.symbol(symbol)))
    }

    /// What follows a `~`.
    pub fn distribution(&mut self, call: Expression, context: &mut Context) -> Option<(Law, Vec<Placed>)> {
        let known =
            format!("the distributions are {}", Law::NAMED.map(|law| format!("`{}`", law.1)).join(", "));
        let (name, arguments) = match &self.tree.nodes[call.root].kind {
            NodeKind::Call(name, arguments) => (name, arguments),
            NodeKind::Error => return None,
            _ => {
                let hint = match context.may_draw {
                    true => "to compute with a draw, write `=` in `init`, or `:=` in a reset".to_owned(),
                    false => known,
                };
                self.error(
                    "`~` must be followed by one distribution, such as `normal(1, 0.1)`",
                    call.span,
                    hint,
                );
                return None;
            }
        };
        let Some(law) = law_named(&name.text) else {
            let error = Diagnostic::error(format!("unknown distribution `{}`", name.text), name.span);
            self.diagnostics.push(error.suggest(&name.text, Law::NAMED.map(|law| law.1), known));
            return None;
        };
        if arguments.len() != law.argument_names().len() {
            return self.wrong_count(&name.text, law.argument_names(), arguments.len(), call.span);
        }
        let operands = self.operands(call.first..call.root, context);
        let argument = |node: &usize| {
            let expr = self.all([*node], Type::Number, &operands, context).map(|[expr]| expr);
            self.placed(expr, self.tree.nodes[*node].span)
        };
        Some((law, arguments.iter().map(argument).collect()))
    }
}

/// What is wrong with giving `target` a value from this law, or with drawing from it if there is no target.
pub fn objection(
    target: Option<String>,
    law: Law,
    arguments: Arguments<f64>,
    place: Place,
) -> Option<Diagnostic> {
    let objection = law.objection(arguments)?;
    let hint = match (objection, &target) {
        (Objection::NotFinite(_), _) => {
            "look for a division by zero, or a root or logarithm of a negative number".to_owned()
        }
        (Objection::BackwardRange(low, high), _) => format!("write the lower end first: `({high}, {low})`"),
        (Objection::EmptyRange(low, _), Some(name)) => format!("for a single value, write `{name} = {low}`"),
        (Objection::EmptyRange(low, _), None) => format!("for a single value, write just `{low}`"),
        _ if law == Law::Box => "narrow it".to_owned(),
        _ => format!("the form is `{}({})`", law.name(), law.argument_names().join(", ")),
    };
    let subject = target.map_or("nothing can be drawn from this".to_owned(), |name| {
        format!("`{name}` cannot be given a value")
    });
    Some(Diagnostic::error(format!("{subject}: {objection}"), span(place)).hint(hint))
}

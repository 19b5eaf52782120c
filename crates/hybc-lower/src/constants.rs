//! Evaluates what must be the same in every trajectory.

use crate::place::span;
use crate::values::UNKNOWN;
use hybc_ir::{Expr, Model, Placed, Signal, Symbol, Table};
use hybc_syntax::Diagnostic;

pub struct Constants<'a> {
    pub model: &'a Model,
    pub parameters: &'a [f64],
}

impl Constants<'_> {
    /// The value, or else the first symbol that has none.
    pub fn value(&self, expr: Expr) -> Result<f64, Symbol> {
        let open = std::cell::Cell::new(None);
        let value = self.model.graph.evaluate(expr, |symbol| match symbol {
            Symbol::Parameter(index) if !self.parameters[index as usize].is_nan() => {
                self.parameters[index as usize]
            }
            _ => {
                open.set(open.get().or(Some(symbol)));
                f64::NAN
            }
        });
        open.get().map_or(Ok(value), Err)
    }

    /// The value of `what`, which must be finite and as the `rule` says.
    pub fn checked(
        &self,
        written: Placed,
        what: &str,
        rule: &str,
        fits: impl Fn(f64) -> bool,
        errors: &mut Vec<Diagnostic>,
    ) -> Option<f64> {
        let (message, hint) = match self.value(written.expr) {
            Ok(value) if value.is_finite() && fits(value) => return Some(value),
            Ok(value) => (format!("{what} cannot be {value}"), format!("it must be {rule}")),
            Err(symbol) if symbol == UNKNOWN || self.is_broken(symbol) => return None,
            Err(symbol) => (
                format!("{what} cannot depend on `{}`, which is random", self.model.symbol_name(symbol)),
                "use a number, or a parameter with a fixed value".to_owned(),
            ),
        };
        errors.push(Diagnostic::error(message, span(written.place)).hint(hint));
        None
    }

    /// Whether a parameter has no value because of a mistake that is reported elsewhere.
    fn is_broken(&self, symbol: Symbol) -> bool {
        self.model.start.iter().any(|assignment| {
            assignment.target == symbol && self.model.graph.symbols(&assignment.arguments).contains(&UNKNOWN)
        })
    }

    pub fn table(&self, signal: &Signal, errors: &mut Vec<Diagnostic>) -> Table {
        let nouns = ["a signal's time", "a signal's value"];
        let (times, values) = self.points(&signal.knots, nouns, "later than the time", errors);
        Table { linear: signal.linear, repeats: signal.repeats, times, values }
    }

    pub fn check_lookups(&self, errors: &mut Vec<Diagnostic>) {
        for points in &self.model.lookups {
            self.points(points, ["a table's argument", "a table's value"], "greater than the one", errors);
        }
    }

    /// `nouns` name the two parts of a point in an error, and `order` says how the first must rise.
    fn points(
        &self,
        points: &[(Placed, Placed)],
        nouns: [&str; 2],
        order: &str,
        errors: &mut Vec<Diagnostic>,
    ) -> (Vec<f64>, Vec<f64>) {
        let (mut places, mut values) = (Vec::new(), Vec::new());
        for (at, value) in points {
            let last = places.last().copied().unwrap_or(f64::NEG_INFINITY);
            let rule = if last.is_finite() && self.value(at.expr).is_ok_and(|at| at <= last) {
                format!("{order} before it, {last}")
            } else {
                "finite".to_owned()
            };
            let at = self.checked(*at, nouns[0], &rule, |at| at > last, errors);
            if let (Some(at), Some(value)) = (at, self.checked(*value, nouns[1], "finite", |_| true, errors))
            {
                places.push(at);
                values.push(value);
            }
        }
        (places, values)
    }
}

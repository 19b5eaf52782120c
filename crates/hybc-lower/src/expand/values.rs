//! The values of constant expressions, and the reasons why others have none.

use hybc_ir::Binary;
use hybc_syntax::Span;
use hybc_syntax::tree::{Comparison, Logic};

#[derive(Clone, Copy, PartialEq)]
pub enum Constant {
    Number(f64),
    Truth(bool),
}

/// Each holds the place of what is to blame.
#[derive(Clone, Copy, PartialEq)]
pub enum Unknown {
    Varies(Span),
    Random(Span),
    Argument(Span),
    Undeclared(Span),
    Circular(Span),
    TooDeep(Span),
    Table(Span),
    /// Such as a condition in a sum, or a comparison of what is not finite.
    Senseless(Span),
    /// A mistake that is reported where it stands.
    Hole,
}

pub type Known = Result<Constant, Unknown>;

pub fn number(value: Known, span: Span) -> Result<f64, Unknown> {
    if let Constant::Number(number) = value? { Ok(number) } else { Err(Unknown::Senseless(span)) }
}

pub fn truth(value: Known, span: Span) -> Result<bool, Unknown> {
    if let Constant::Truth(holds) = value? { Ok(holds) } else { Err(Unknown::Senseless(span)) }
}

pub fn arithmetic(operator: Binary, left: Known, right: Known, span: Span) -> Known {
    Ok(Constant::Number(operator.apply(number(left, span)?, number(right, span)?)))
}

pub fn compare(comparison: Comparison, left: Known, right: Known, span: Span) -> Known {
    let (a, b) = (number(left, span)?, number(right, span)?);
    if !a.is_finite() || !b.is_finite() {
        return Err(Unknown::Senseless(span));
    }
    Ok(Constant::Truth(match comparison {
        Comparison::Less => a < b,
        Comparison::LessEqual => a <= b,
        Comparison::Greater => a > b,
        Comparison::GreaterEqual => a >= b,
        Comparison::Equal => a == b,
        Comparison::NotEqual => a != b,
    }))
}

/// The values of the left and the right side that each settle the matter alone, and the outcome then.
pub fn decisive(logic: Logic) -> ([Known; 2], bool) {
    let (left, outcome) = match logic {
        Logic::And => (false, false),
        Logic::Or => (true, true),
        Logic::Implies => (false, true),
    };
    ([left, outcome].map(|holds| Ok(Constant::Truth(holds))), outcome)
}

impl Unknown {
    /// The message and the hint for `what`, which had to be constant. `quote` gives the text of a span.
    pub fn objection(self, what: &str, quote: impl Fn(Span) -> String) -> Option<(String, &'static str)> {
        Some(match self {
            Self::Varies(span) => (
                format!("{what} must be constant, but this depends on `{}`", quote(span)),
                "use numbers, parameters and loop indices; to pick by the state, write `sum(i in 1..N: if i == n then u[i] else 0)`",
            ),
            Self::Random(span) => (
                format!("{what} cannot depend on `{}`, which is random", quote(span)),
                "all trajectories share one shape: give it a fixed value, and vary that with `hybc sweep`",
            ),
            Self::Argument(span) => (
                format!("{what} cannot depend on the function's argument `{}`", quote(span)),
                "pass the function the values that it needs, or write `for i in 1..N { let f[i] = … }`",
            ),
            Self::Undeclared(span) => (
                format!("{what} needs `{}`, which is not declared", quote(span)),
                "declare it with `param`, or make it the index of a loop around this",
            ),
            Self::Circular(span) => (
                format!("{what} needs `{}`, which is defined in terms of itself", quote(span)),
                "give it a value of its own",
            ),
            Self::TooDeep(span) => (
                format!("{what} needs `{}` through a chain of more than 200 definitions", quote(span)),
                "that is the limit: compute it more directly",
            ),
            Self::Table(span) => (
                format!("{what} cannot depend on the look-up table `{}`", quote(span)),
                "list the values as parameters, as in `param next[1] = 3, next[2] = 1`",
            ),
            Self::Senseless(span) => (
                format!("{what} must be a number, but `{}` has no value", quote(span)),
                "check the number of arguments, and that no condition stands for a number",
            ),
            Self::Hole => return None,
        })
    }
}

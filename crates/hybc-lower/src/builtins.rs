//! The built-in functions.

use hybc_ir::{Binary, Expr, Graph, Unary};

#[derive(Clone, Copy)]
pub enum Builtin {
    One(Unary),
    Two(Binary),
    /// Takes two arguments or more.
    Many(Binary),
    Sign,
    Factorial,
    Exprel,
    Round,
}

const BUILTINS: [(&str, Builtin); 32] = [
    ("exp", Builtin::One(Unary::Exp)),
    ("exprel", Builtin::Exprel),
    ("expm1", Builtin::One(Unary::Expm1)),
    ("ln", Builtin::One(Unary::Ln)),
    ("log", Builtin::One(Unary::Ln)),
    ("log1p", Builtin::One(Unary::Log1p)),
    ("log10", Builtin::One(Unary::Log10)),
    ("log2", Builtin::One(Unary::Log2)),
    ("sqrt", Builtin::One(Unary::Sqrt)),
    ("pow", Builtin::Two(Binary::Power)),
    ("abs", Builtin::One(Unary::Abs)),
    ("sign", Builtin::Sign),
    ("min", Builtin::Many(Binary::Min)),
    ("max", Builtin::Many(Binary::Max)),
    ("floor", Builtin::One(Unary::Floor)),
    ("ceil", Builtin::One(Unary::Ceil)),
    ("round", Builtin::Round),
    ("factorial", Builtin::Factorial),
    ("mod", Builtin::Two(Binary::Mod)),
    ("sin", Builtin::One(Unary::Sin)),
    ("cos", Builtin::One(Unary::Cos)),
    ("tan", Builtin::One(Unary::Tan)),
    ("asin", Builtin::One(Unary::Asin)),
    ("acos", Builtin::One(Unary::Acos)),
    ("atan", Builtin::One(Unary::Atan)),
    ("atan2", Builtin::Two(Binary::Atan2)),
    ("sinh", Builtin::One(Unary::Sinh)),
    ("cosh", Builtin::One(Unary::Cosh)),
    ("tanh", Builtin::One(Unary::Tanh)),
    ("erf", Builtin::One(Unary::Erf)),
    ("tgamma", Builtin::One(Unary::Tgamma)),
    ("lgamma", Builtin::One(Unary::Lgamma)),
];

pub fn builtin_names() -> impl Iterator<Item = &'static str> {
    BUILTINS.iter().map(|(name, _)| *name)
}

impl Builtin {
    pub fn named(name: &str) -> Option<Self> {
        BUILTINS.iter().find(|(known, _)| *known == name).map(|(_, builtin)| *builtin)
    }

    pub fn argument_names(self) -> &'static [&'static str] {
        match self {
            Self::One(_) | Self::Sign | Self::Factorial | Self::Exprel | Self::Round => &["x"],
            Self::Two(Binary::Atan2) => &["y", "x"],
            Self::Two(_) | Self::Many(_) => &["a", "b"],
        }
    }

    /// None if the number of arguments is wrong.
    pub fn apply(self, graph: &mut Graph, arguments: &[Expr]) -> Option<Expr> {
        Some(match (self, arguments) {
            (Self::One(operator), [x]) => graph.unary(operator, *x),
            (Self::Two(operator), [a, b]) => graph.binary(operator, *a, *b),
            (Self::Many(operator), [first, rest @ ..]) if !rest.is_empty() => {
                rest.iter().fold(*first, |best, next| graph.binary(operator, best, *next))
            }
            // The `floor` shows the solver where the value jumps.
            (Self::Factorial, [x]) => {
                let whole = graph.unary(Unary::Floor, *x);
                graph.unary(Unary::Factorial, whole)
            }
            (Self::Exprel, [x]) => exprel(graph, *x),
            (Self::Round, [x]) => round(graph, *x),
            (Self::Sign, [x]) => {
                let (positive, negative, minus_one) =
                    (graph.less(Expr::ZERO, *x), graph.less(*x, Expr::ZERO), graph.number(-1.0));
                let otherwise = graph.select(negative, minus_one, Expr::ZERO);
                graph.select(positive, Expr::ONE, otherwise)
            }
            _ => return None,
        })
    }
}

/// Halves go away from zero. The `floor` and the `ceil` show the solver where the value jumps, and a choice by
/// sign would add a switch at 0, where it does not.
fn round(graph: &mut Graph, x: Expr) -> Expr {
    // With 0.5 itself, the sum would round up for the number just under 0.5, and for odd ones above 2⁵².
    let almost_half = graph.number(0.5f64.next_down());
    let (raised, lowered) = (graph.add(x, almost_half), graph.subtract(x, almost_half));
    let (if_positive, if_negative) = (graph.unary(Unary::Floor, raised), graph.unary(Unary::Ceil, lowered));
    let (positive, negative) = (graph.max(if_positive, Expr::ZERO), graph.min(if_negative, Expr::ZERO));
    graph.add(positive, negative)
}

/// (eˣ − 1) / x, with no cancellation near 0 and no branch: 1 − e⁻ᵃ is 2t / (1 + t), for t = tanh(a / 2).
fn exprel(graph: &mut Graph, x: Expr) -> Expr {
    let [half, tiny] = [0.5, 1e-100].map(|number| graph.number(number));
    let (size, positive) = (graph.unary(Unary::Abs, x), graph.max(x, Expr::ZERO));
    let half_size = graph.multiply(half, size);
    let angle = graph.max(half_size, tiny);
    let (t, growth) = (graph.unary(Unary::Tanh, angle), graph.unary(Unary::Exp, positive));
    let (ratio, sum) = (graph.divide(t, angle), graph.add(Expr::ONE, t));
    let of_negative = graph.divide(ratio, sum);
    graph.multiply(growth, of_negative)
}

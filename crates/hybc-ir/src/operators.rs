//! The operators, and their reference meaning.
//!
//! A condition is an `f64` with all bits set or none, as in a vector unit, so that one kind of
//! register and of memory serves both types.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Negate,
    Abs,
    Floor,
    Ceil,
    /// Of the whole part.
    Factorial,
    Sqrt,
    Exp,
    Expm1,
    Ln,
    Log1p,
    Log2,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    /// (1 + tanh x) / 2, which is quicker than tanh, since it needs no relative accuracy near 0.
    Gate,
    Erf,
    Tgamma,
    /// The logarithm of the size of the gamma function.
    Lgamma,
    /// The slope of `Lgamma`. A model cannot call it.
    Digamma,
    IsFinite,
    Not,
    /// The value that the operand had when the solver last started afresh.
    Frozen,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    Mod,
    Atan2,
    Less,
    LessEqual,
    Equal,
    And,
    Or,
}

pub fn truth(holds: bool) -> f64 {
    f64::from_bits(if holds { u64::MAX } else { 0 })
}

pub fn is_true(condition: f64) -> bool {
    condition.to_bits() != 0
}

impl Unary {
    #[inline]
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Negate => -x,
            Self::Abs => x.abs(),
            Self::Floor => x.floor(),
            Self::Ceil => x.ceil(),
            Self::Factorial if x >= 0.0 => (2..=x.min(171.0) as u32).map(f64::from).product(),
            Self::Factorial => f64::NAN,
            Self::Sqrt => x.sqrt(),
            Self::Exp => x.exp(),
            Self::Expm1 => libm::expm1(x),
            Self::Ln => x.ln(),
            Self::Log1p => libm::log1p(x),
            Self::Log2 => x.log2(),
            Self::Log10 => x.log10(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Atan => x.atan(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
            Self::Gate => (1.0 + x.tanh()) / 2.0,
            Self::Erf => libm::erf(x),
            Self::Tgamma => libm::tgamma(x),
            Self::Lgamma => libm::lgamma(x),
            Self::Digamma => statrs::function::gamma::digamma(x),
            Self::IsFinite => truth(x.is_finite()),
            Self::Not => f64::from_bits(!x.to_bits()),
            Self::Frozen => x,
        }
    }

    /// Whether an ordinary operand can give NaN or an infinity.
    pub(crate) fn is_partial(self) -> bool {
        use Unary::*;
        matches!(self, Factorial | Sqrt | Exp | Ln | Log2 | Log10 | Asin | Acos | Sinh | Cosh)
            || matches!(self, Expm1 | Log1p | Tgamma | Lgamma | Digamma)
    }
}

impl Binary {
    #[inline]
    pub fn apply(self, x: f64, y: f64) -> f64 {
        match self {
            Self::Add => x + y,
            Self::Subtract => x - y,
            Self::Multiply => x * y,
            Self::Divide => x / y,
            Self::Power => x.powf(y),
            // Unlike `f64::min`, these do not hide a NaN.
            Self::Min | Self::Max if x.is_nan() || y.is_nan() => f64::NAN,
            Self::Min => std::cmp::min_by(x, y, f64::total_cmp),
            Self::Max => std::cmp::max_by(x, y, f64::total_cmp),
            Self::Mod => match x % y {
                0.0 => 0.0,
                remainder if (remainder < 0.0) != (y < 0.0) => remainder + y,
                remainder => remainder,
            },
            Self::Atan2 => x.atan2(y),
            Self::Less => truth(x < y),
            Self::LessEqual => truth(x <= y),
            Self::Equal => truth(x == y),
            Self::And => f64::from_bits(x.to_bits() & y.to_bits()),
            Self::Or => f64::from_bits(x.to_bits() | y.to_bits()),
        }
    }

    pub fn commutes(self) -> bool {
        matches!(self, Self::Add | Self::Multiply | Self::Equal | Self::And | Self::Or)
    }

    pub fn is_comparison(self) -> bool {
        matches!(self, Self::Less | Self::LessEqual | Self::Equal)
    }
}

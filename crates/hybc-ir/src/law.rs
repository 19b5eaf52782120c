//! The distributions that a value can be drawn from.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Law {
    Exactly,
    /// `x in (low, high)`.
    Box,
    Uniform,
    Normal,
    LogNormal,
    LogUniform,
    Exponential,
    Gamma,
    Bernoulli,
    Beta,
    Weibull,
    Poisson,
    TruncatedNormal,
}

/// Those that a law does not take are zero.
pub type Arguments<T> = [T; 4];

/// Beyond this, floating point cannot count.
const LARGEST_COUNT: f64 = 1e15;

impl Law {
    /// The laws that are written as `name(arguments)`.
    pub const NAMED: [(Law, &str, &[&str]); 11] = [
        (Law::Uniform, "uniform", &["lo", "hi"]),
        (Law::Normal, "normal", &["mean", "sd"]),
        (Law::LogNormal, "lognormal", &["mu", "sigma"]),
        (Law::LogUniform, "loguniform", &["lo", "hi"]),
        (Law::Exponential, "exponential", &["rate"]),
        (Law::Gamma, "gamma", &["shape", "scale"]),
        (Law::Bernoulli, "bernoulli", &["p"]),
        (Law::Beta, "beta", &["a", "b"]),
        (Law::Weibull, "weibull", &["shape", "scale"]),
        (Law::Poisson, "poisson", &["mean"]),
        (Law::TruncatedNormal, "truncnormal", &["mean", "sd", "lo", "hi"]),
    ];

    /// Empty for a law that is not written as a call.
    pub fn name(self) -> &'static str {
        Self::NAMED.iter().find(|named| named.0 == self).map_or("", |named| named.1)
    }

    pub fn argument_names(self) -> &'static [&'static str] {
        let unnamed: &[&str] = if self == Self::Box { &["low", "high"] } else { &["value"] };
        Self::NAMED.iter().find(|named| named.0 == self).map_or(unnamed, |named| named.2)
    }

    /// As a call.
    pub fn written(self, arguments: Arguments<f64>) -> String {
        let taken = arguments.iter().take(self.argument_names().len());
        let shortest = |value: &f64| {
            [format!("{value}"), format!("{value:e}")].into_iter().min_by_key(|text| text.len().max(8))
        };
        format!("{}({})", self.name(), Vec::from_iter(taken.filter_map(shortest)).join(", "))
    }

    /// What is wrong with these arguments, if anything.
    pub fn objection(self, arguments: Arguments<f64>) -> Option<Objection> {
        if let Some(argument) = arguments.into_iter().find(|argument| !argument.is_finite()) {
            return Some(Objection::NotFinite(argument));
        }
        let [a, b, low, high] = arguments;
        Some(match self {
            Self::Box | Self::Uniform | Self::LogUniform if a > b => Objection::BackwardRange(a, b),
            Self::Box | Self::Uniform | Self::LogUniform if a.next_up() >= b => Objection::EmptyRange(a, b),
            Self::Box | Self::Uniform if !(b - a).is_finite() => Objection::WideRange,
            Self::LogUniform if a <= 0.0 => Objection::LowerEnd(a),
            Self::Normal | Self::LogNormal | Self::TruncatedNormal if b < 0.0 => {
                Objection::StandardDeviation(b)
            }
            Self::Exponential if a <= 0.0 => Objection::Rate(a),
            Self::Gamma | Self::Weibull if a <= 0.0 || b <= 0.0 => Objection::ShapeAndScale(a, b),
            Self::Bernoulli if !(0.0..=1.0).contains(&a) => Objection::Probability(a),
            Self::Beta if a <= 0.0 || b <= 0.0 => Objection::Shapes(a, b),
            Self::Poisson if !(0.0..=LARGEST_COUNT).contains(&a) => Objection::Count(a),
            Self::TruncatedNormal if low > high => Objection::BackwardRange(low, high),
            Self::TruncatedNormal if low == high => Objection::EmptyRange(low, high),
            _ => return None,
        })
    }
}

/// The arguments that a law cannot take, with their values.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Objection {
    NotFinite(f64),
    BackwardRange(f64, f64),
    EmptyRange(f64, f64),
    WideRange,
    LowerEnd(f64),
    StandardDeviation(f64),
    Rate(f64),
    ShapeAndScale(f64, f64),
    Probability(f64),
    Shapes(f64, f64),
    Count(f64),
}

impl fmt::Display for Objection {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::NotFinite(value) => write!(out, "it comes to {value}"),
            Self::BackwardRange(a, b) => write!(out, "the range ({a}, {b}) is backwards"),
            Self::EmptyRange(a, b) => write!(out, "the range ({a}, {b}) is empty"),
            Self::WideRange => write!(out, "the range is too wide"),
            Self::LowerEnd(end) => write!(out, "the lower end is {end}, and must be positive"),
            Self::StandardDeviation(sd) => {
                write!(out, "the standard deviation is {sd}, and cannot be negative")
            }
            Self::Rate(rate) => write!(out, "the rate is {rate}, and must be positive"),
            Self::ShapeAndScale(a, b) => {
                write!(out, "the shape is {a} and the scale {b}, and both must be positive")
            }
            Self::Probability(p) => write!(out, "the probability is {p}, and must be from 0 to 1"),
            Self::Shapes(a, b) => write!(out, "its arguments are {a} and {b}, and both must be positive"),
            Self::Count(mean) => write!(out, "the mean is {mean}, and must be from 0 to {LARGEST_COUNT:e}"),
        }
    }
}

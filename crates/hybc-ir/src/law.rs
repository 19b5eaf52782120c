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
}

impl Law {
    /// The laws that are written as `name(arguments)`.
    pub const NAMED: [(Law, &str, &[&str]); 7] = [
        (Law::Uniform, "uniform", &["lo", "hi"]),
        (Law::Normal, "normal", &["mean", "sd"]),
        (Law::LogNormal, "lognormal", &["mu", "sigma"]),
        (Law::LogUniform, "loguniform", &["lo", "hi"]),
        (Law::Exponential, "exponential", &["rate"]),
        (Law::Gamma, "gamma", &["shape", "scale"]),
        (Law::Bernoulli, "bernoulli", &["p"]),
    ];

    /// What is wrong with these arguments, if anything.
    pub fn objection(self, [a, b]: [f64; 2]) -> Option<Objection> {
        Some(match self {
            _ if !(a.is_finite() && b.is_finite()) => Objection::NotFinite(if a.is_finite() { b } else { a }),
            Self::Box | Self::Uniform | Self::LogUniform if a > b => Objection::BackwardRange(a, b),
            Self::Box | Self::Uniform | Self::LogUniform if a.next_up() >= b => Objection::EmptyRange(a, b),
            Self::Box | Self::Uniform if !(b - a).is_finite() => Objection::WideRange,
            Self::LogUniform if a <= 0.0 => Objection::LowerEnd(a),
            Self::Normal | Self::LogNormal if b < 0.0 => Objection::StandardDeviation(b),
            Self::Exponential if a <= 0.0 => Objection::Rate(a),
            Self::Gamma if a <= 0.0 || b <= 0.0 => Objection::ShapeAndScale(a, b),
            Self::Bernoulli if !(0.0..=1.0).contains(&a) => Objection::Probability(a),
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
        }
    }
}

//! What a `D=?` has found beside its median. JSON has no infinite number, and writes null for one.

use crate::rounded;
use serde::Serialize;
use std::collections::BTreeMap;

/// By level, such as "0.05".
pub type Quantiles = BTreeMap<String, Quantile>;

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Quantile {
    pub estimate: f64,
    pub interval: [f64; 2],
}

#[derive(Clone, Debug, Serialize)]
pub struct Extremes {
    pub least: Extreme,
    pub greatest: Extreme,
}

#[derive(Clone, Debug, Serialize)]
pub struct Extreme {
    pub sample: u64,
    pub value: f64,
    pub drawn: BTreeMap<String, f64>,
    pub replay: Option<String>,
}

/// With enough digits to show the width of the interval.
pub fn with_interval(estimate: f64, [low, high]: [f64; 2]) -> String {
    let digits = match high - low {
        0.0 => 8,
        width if !width.is_finite() => 5,
        width => (estimate.abs().max(high.abs()) / width).log10().ceil().clamp(1.0, 8.0) as usize + 2,
    };
    format!("{} in [{}, {}]", rounded(estimate, digits), rounded(low, digits), rounded(high, digits))
}

pub fn quantile_lines(quantiles: &Quantiles) -> impl Iterator<Item = String> {
    let may_be_finite =
        quantiles.iter().filter(|(_, own)| own.interval[0] != own.interval[1] || own.estimate.is_finite());
    may_be_finite.map(|(level, Quantile { estimate, interval })| {
        let percent = rounded(100.0 * level.parse().unwrap_or(f64::NAN), 3);
        format!("{percent:>2}% are at most {}", with_interval(*estimate, *interval))
    })
}

impl Extremes {
    pub fn lines(&self) -> [String; 2] {
        [("Least", &self.least), ("Greatest", &self.greatest)].map(
            |(word, Extreme { sample, value, replay, .. })| {
                let replay = replay.as_ref().map_or(String::new(), |command| format!(" Replay: {command}"));
                format!("{word}: {}, in sample {sample}.{replay}", rounded(*value, 6))
            },
        )
    }
}

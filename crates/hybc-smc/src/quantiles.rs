//! The distribution of a measure, with intervals that assume nothing about its shape.

use crate::intervals::ranks_around;

pub const LEVELS: [f64; 7] = [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99];

#[derive(Clone, Copy, Debug)]
pub struct Quantile {
    pub level: f64,
    /// The least sample that this share of the samples do not exceed.
    pub estimate: f64,
    /// An end is infinite if there are too few samples to bound it.
    pub interval: [f64; 2],
}

#[derive(Clone, Debug)]
pub struct Distribution {
    /// One for each of the [`LEVELS`].
    pub quantiles: [Quantile; LEVELS.len()],
    /// The first samples that have the least value and the greatest.
    pub extremes: [u64; 2],
}

impl Distribution {
    /// There must be some `values`.
    pub fn of(values: &[f64], alpha: f64) -> Self {
        let mut sorted = values.to_vec();
        sorted.sort_unstable_by(f64::total_cmp);
        let count = sorted.len() as u64;
        let ranked = |rank: u64| match rank.checked_sub(1) {
            Some(index) => sorted.get(index as usize).copied().unwrap_or(f64::INFINITY),
            None => f64::NEG_INFINITY,
        };
        let quantile = |level: f64| Quantile {
            level,
            estimate: ranked(((level * 100.0).round() as u64 * count).div_ceil(100)),
            interval: ranks_around(count, level, alpha).map(ranked),
        };
        let first_with = |rank| values.iter().position(|value| *value == ranked(rank)).unwrap_or(0) as u64;
        Self { quantiles: LEVELS.map(quantile), extremes: [1, count].map(first_with) }
    }

    pub fn median(&self) -> Quantile {
        self.quantiles[LEVELS.len() / 2]
    }
}

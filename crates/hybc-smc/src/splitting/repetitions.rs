//! An interval from the estimates of independent repetitions.

use crate::intervals::student;
use serde::{Deserialize, Serialize};

pub(super) const LEAST_REPETITIONS: u64 = 64;
/// An estimate that rests on fewer repetitions than this, counted by their weight, has no interval to trust.
const LEAST_EFFECTIVE: f64 = 40.0;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Repetition {
    pub(super) estimate: f64,
    pub(super) trajectories: u64,
}

/// The estimates of the repetitions so far.
#[derive(Clone, Debug, Default)]
pub struct Repetitions {
    pub count: u64,
    pub trajectories: u64,
    sum: f64,
    squares: f64,
    cubes: f64,
}

impl Repetitions {
    pub fn add(&mut self, Repetition { estimate, trajectories }: Repetition) {
        self.count += 1;
        self.trajectories += trajectories;
        self.sum += estimate;
        self.squares += estimate * estimate;
        self.cubes += estimate.powi(3);
    }

    pub fn mean(&self) -> f64 {
        self.sum / self.count as f64
    }

    fn variance(&self) -> f64 {
        (self.squares - self.sum * self.mean()).max(0.0) / (self.count - 1) as f64
    }

    /// None while it would rest on too few.
    pub fn interval(&self, alpha: f64) -> Option<[f64; 2]> {
        if self.count < LEAST_REPETITIONS
            || self.sum == 0.0
            || self.sum * self.sum < LEAST_EFFECTIVE * self.squares
        {
            return None;
        }
        let [low, high] = student(self.count, self.mean(), self.variance().sqrt(), alpha)?;
        // The estimates are skewed, so that a low mean comes with a low variance. This is the first term of Edgeworth's
        // series for that (Johnson, 1978), at the end that it widens.
        let (count, mean, variance) = (self.count as f64, self.mean(), self.variance());
        let third_moment = (self.cubes - 3.0 * mean * self.squares) / count + 2.0 * mean.powi(3);
        let quantile_squared = (high - mean).powi(2) * count / variance;
        let shift = third_moment / (6.0 * variance * count) * (1.0 + 2.0 * quantile_squared);
        Some([low.max(0.0), (high + shift.max(0.0)).min(1.0)])
    }

    pub fn is_precise(&self, precision: f64, alpha: f64) -> bool {
        self.interval(alpha).is_some_and(|[low, high]| high - low <= 2.0 * precision * self.mean())
    }

    /// About how many it will take in all. None until that can be guessed.
    pub fn needed(&self, precision: f64, alpha: f64) -> Option<f64> {
        if self.count < LEAST_REPETITIONS / 2 {
            return None;
        }
        let [low, high] = student(self.count, self.mean(), self.variance().sqrt(), alpha)?;
        let ratio =
            if self.sum > 0.0 { (high - low) / (2.0 * precision * self.mean()) } else { f64::INFINITY };
        Some((self.count as f64 * ratio * ratio).max(LEAST_REPETITIONS as f64))
    }
}

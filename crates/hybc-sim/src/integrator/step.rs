//! What the two methods share: the ends of a step, its estimates, and sums of stages.

use crate::wide::{Real, Wide};

/// A value of each flowing variable, with the field there.
pub struct Position {
    pub state: Vec<Wide>,
    pub rates: Vec<Wide>,
}

impl Position {
    pub fn new(variables: usize) -> Self {
        Self { state: vec![Wide::ZERO; variables], rates: vec![Wide::ZERO; variables] }
    }
}

/// What a method makes of a step.
#[derive(Clone, Copy, Default)]
pub struct Estimates {
    /// The square of the error, relative to the tolerance.
    pub error: Wide,
    /// The square of hλ: the step times an estimate of the largest eigenvalue.
    pub stiffness: Wide,
    /// By how much the next step may grow.
    pub growth: Wide,
}

impl Estimates {
    /// Allows a lane no more than this multiple of its step, and rejects one that was far too long. True if it did.
    pub fn limit(&mut self, lane: usize, multiple: f64) -> bool {
        self.growth[lane] = self.growth[lane].min(multiple);
        let is_too_long = multiple < 0.5 && self.error[lane] <= 1.0;
        if is_too_long {
            self.error[lane] = f64::MAX;
        }
        is_too_long
    }
}

/// A root mean square, in which one bad variable among thousands cannot hide.
#[derive(Default)]
pub struct Norm {
    sum: Wide,
    worst: Wide,
}

impl Norm {
    #[inline(always)]
    pub fn add(&mut self, weighted: Wide) {
        self.sum += weighted * weighted;
        self.worst = self.worst.greater(weighted * weighted);
    }

    /// NaN if any term was.
    #[inline(always)]
    pub fn squared(&self, count: usize) -> Wide {
        (self.worst * (1.0 / 16.0)).greater(self.sum * (1.0 / count.max(1) as f64))
    }
}

/// Slices of a known length need no check of each index.
#[inline(always)]
pub fn cut<const N: usize>(terms: [&Vec<Wide>; N], count: usize) -> [&[Wide]; N] {
    let mut slices = [&[][..]; N];
    for term in 0..N {
        slices[term] = &terms[term][..count];
    }
    slices
}

/// A weighted sum of one variable's stages.
#[inline(always)]
pub fn combine<const N: usize>(weights: [f64; N], terms: [&[Wide]; N], index: usize) -> Wide {
    let mut sum = terms[0][index] * weights[0];
    for term in 1..N {
        if weights[term] != 0.0 {
            sum += terms[term][index] * weights[term];
        }
    }
    sum
}

/// 1.1 times the high word of 1.0, less a little to centre the error of taking bits for a logarithm.
const TENTH_ROOT_BIAS: u64 = 0x3FF0_0000 / 10 * 11 - 55_000;

/// 0.9 / error^(1/5), from 0.2 to 5, given the square of the error. A power would cost as much as the
/// rest of the step, so the exponent's bits stand in for a logarithm and one Newton step mends that.
#[inline(always)]
pub fn growth(squared_error: Wide) -> Wide {
    let error = squared_error.lesser(Wide::splat(3.4e6)).greater(Wide::splat(3.6e-8));
    let guess = error.map(|error| {
        let logarithm = error.to_bits() >> 32;
        f64::from_bits((TENTH_ROOT_BIAS - ((logarithm * ((1 << 32) / 10)) >> 32)) << 32)
    });
    let square = guess * guess;
    let fourth = square * square;
    guess * (Wide::splat(0.99) - error * 0.09 * square * (fourth * fourth))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growth_is_close_to_its_power_law() {
        for error in (-70..60).map(|tenths| 10f64.powf(f64::from(tenths) / 10.0)) {
            assert!(
                (growth(Wide::splat(error))[0] / (0.9 * error.powf(-0.1)) - 1.0).abs() < 0.015,
                "{error}"
            );
        }
        assert!((growth(Wide::splat(f64::NAN))[0] - 0.2).abs() < 0.01);
    }
}

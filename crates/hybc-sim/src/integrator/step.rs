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

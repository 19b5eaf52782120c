//! What the two methods share: what a step starts from, what it gives, and sums of stages.

use super::tolerance::Tolerance;
use crate::kernels::flow::Field;
use crate::wide::Wide;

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

/// A step to be tried, in all lanes.
pub struct Step<'a> {
    pub field: &'a Field,
    pub tolerance: Tolerance,
    pub from: &'a Position,
    pub start: Wide,
    pub end: Wide,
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

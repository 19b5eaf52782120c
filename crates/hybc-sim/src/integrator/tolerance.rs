//! How the error of a step is measured.

use crate::wide::{Real, Wide};
use hybc_ir::Setup;

#[derive(Clone, Copy)]
pub struct Tolerance {
    relative: f64,
    absolute: f64,
}

impl Tolerance {
    pub fn of(setup: &Setup) -> Self {
        Self { relative: setup.relative_tolerance, absolute: setup.absolute_tolerance.max(1e-300) }
    }

    /// One over the error that a variable is allowed, given its values at the two ends of a step.
    #[inline(always)]
    pub fn weight(self, before: Wide, after: Wide) -> Wide {
        Wide::splat(1.0) / (before.size().greater(after.size()) * self.relative + self.absolute)
    }

    /// Ends a decay far below the tolerance at zero, before it reaches subnormal numbers, which are slow.
    #[inline(always)]
    pub fn flush(self, before: Wide, after: Wide) -> Wide {
        let floor = before.size().lesser(Wide::splat(self.absolute * 1e-80));
        after.zip(floor, |value, floor| if value.abs() < floor { 0.0 } else { value })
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

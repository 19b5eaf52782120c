//! The evenly spaced times at which a trajectory is observed.

/// Times that differ by less than this share of themselves are one instant.
pub const SIMULTANEOUS: f64 = 1e-12;

/// The times 0, Δ, 2Δ, … each rounded as its decimal would be: the third of 0.1 is 0.3, exactly as
/// written in `time >= 0.3`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    step: f64,
    inverse: f64,
    numerator: f64,
    denominator: f64,
}

impl Grid {
    pub fn new(step: f64) -> Self {
        let decimals = (0..16).map(|digits| 10f64.powi(digits)).map(|scale| ((step * scale).round(), scale));
        let mut fractions = [(1.0, step.recip().round())].into_iter().chain(decimals);
        let fraction =
            fractions.find(|(numerator, denominator)| *numerator < 1e6 && numerator / denominator == step);
        let (numerator, denominator) = fraction.unwrap_or((step, 1.0));
        Self { step, inverse: step.recip(), numerator, denominator }
    }

    pub fn step(&self) -> f64 {
        self.step
    }

    #[inline]
    pub fn time(&self, index: u64) -> f64 {
        index as i64 as f64 * self.numerator / self.denominator
    }

    /// The step that `time` lies in: the last index at or before it.
    #[inline]
    pub fn index_at(&self, time: f64) -> u64 {
        let position = time * self.inverse;
        let index = position as i64;
        // Only a time within rounding of a grid point needs the exact comparison.
        let slack = position * 1e-14;
        if (slack..1.0 - slack).contains(&(position - index as f64)) {
            return index as u64;
        }
        let nearest = (position + 0.5) as i64 as u64;
        if self.time(nearest) <= time { nearest } else { nearest.saturating_sub(1) }
    }

    /// The time that `time` stands for: an observation's, or a short decimal, that it misses only by rounding.
    /// Instants that follow from one another then do not drift.
    pub fn exact(&self, time: f64) -> f64 {
        let observation = self.time((time * self.inverse).round().min(1e15) as u64);
        if (observation - time).abs() <= 0.25 * SIMULTANEOUS * observation {
            return observation;
        }
        // Powers of ten are exact up to the 22nd.
        let digits = 11.0 - time.log10().floor();
        let scale = 10f64.powi(digits as i32);
        let decimal = (time * scale).round() / scale;
        if (0.0..=22.0).contains(&digits) && (decimal - time).abs() <= 8.0 * f64::EPSILON * time {
            decimal
        } else {
            time
        }
    }

    /// `duration` in steps. A whole number is returned as one, forgiving rounding.
    pub fn steps_in(&self, duration: f64) -> f64 {
        let steps = duration / self.step;
        if (steps - steps.round()).abs() <= 1e-9 + 1e-13 * steps { steps.round() } else { steps }
    }
}

#[cfg(test)]
mod tests {
    use super::Grid;

    #[test]
    fn times_are_their_decimals() {
        assert_eq!(Grid::new(0.1).time(3), 0.3);
        assert_eq!(Grid::new(0.07).time(3), 0.21);
        assert_eq!(Grid::new(1.0 / 3.0).time(6), 2.0);
        assert_eq!(Grid::new(0.1).steps_in(0.3), 3.0);
    }

    #[test]
    fn only_rounding_is_taken_off_a_time() {
        let thirds = Grid::new(1.0 / 3.0);
        assert_eq!(thirds.exact(2.0 / 3.0 + 1e-13), 2.0 / 3.0);
        assert_eq!(thirds.exact(0.1 + 0.2), 0.3);
        for time in [0.0, 1e-200, std::f64::consts::PI, 0.3 + 1e-13, 1e200, f64::INFINITY] {
            assert_eq!(thirds.exact(time), time);
        }
    }

    #[test]
    fn index_at_inverts_time() {
        for grid in [0.1, 0.07, 1.0 / 3.0, 40.0, std::f64::consts::PI, 1e-20].map(Grid::new) {
            for index in (1..3000).chain(999_999_000..1_000_000_000) {
                assert_eq!(grid.index_at(grid.time(index)), index);
                assert_eq!(grid.index_at(grid.time(index).next_down()), index - 1);
            }
        }
    }
}

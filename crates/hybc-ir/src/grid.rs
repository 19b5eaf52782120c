//! The evenly spaced times at which a trajectory is observed.

/// Times that differ by less than this share of themselves are one instant.
pub const SIMULTANEOUS: f64 = 1e-12;

/// Those that are exact.
const POWERS_OF_TEN: [f64; 23] = {
    let (mut powers, mut power) = ([1.0; 23], 1);
    while power < powers.len() {
        powers[power] = 10.0 * powers[power - 1];
        power += 1;
    }
    powers
};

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
    #[inline]
    pub fn exact(&self, time: f64) -> f64 {
        let observation = self.time((time * self.inverse + 0.5).min(1e15) as i64 as u64);
        if (observation - time).abs() <= 0.25 * SIMULTANEOUS * observation {
            return observation;
        }
        if !(1e-11..1e12).contains(&time) {
            return time;
        }
        // For twelve digits. The binary exponent tells the decimal one to within 1.
        let exponent = (time.to_bits() >> 52) as i32 - 1023;
        let scale = POWERS_OF_TEN[(11 - ((exponent * 1233) >> 12)).clamp(0, 22) as usize];
        let scale = if time * scale >= 1e12 { scale / 10.0 } else { scale };
        let decimal = (time * scale + 0.5) as i64 as f64 / scale;
        if (decimal - time).abs() <= 8.0 * f64::EPSILON * time { decimal } else { time }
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
        for exponent in -11..11 {
            for digits in ["1.00000000001", "3.14159265359", "9.99999999999"] {
                let decimal: f64 = format!("{digits}e{exponent}").parse().unwrap();
                assert_eq!(Grid::new(1e20).exact(decimal.next_up()), decimal);
            }
        }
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

//! From values to pixels, and round values to label an axis with.

use crate::{rounded, tidy};

/// Maps values to pixels along one axis.
#[derive(Clone, Copy)]
pub struct Scale {
    values: [f64; 2],
    pub pixels: [f64; 2],
    logarithmic: bool,
}

impl Scale {
    /// Covers the finite `values`, with a `margin` on each side as a share of their range.
    pub fn covering(
        values: impl IntoIterator<Item = f64>,
        margin: f64,
        pixels: [f64; 2],
        logarithmic: bool,
    ) -> Self {
        let finite = values
            .into_iter()
            .map(|value| if logarithmic { value.log10() } else { value })
            .filter(|value| value.abs() < 1e300);
        let [low, high] = finite
            .map(|value| [value; 2])
            .reduce(|all, one| [all[0].min(one[0]), all[1].max(one[1])])
            .unwrap_or([0.0, 1.0]);
        let size = low.abs().max(high.abs());
        let margin = if high - low > 1e-9 * size + 1e-300 {
            margin * (high - low)
        } else if size > 1e-300 {
            0.1 * size
        } else {
            1.0
        };
        Self { values: [low - margin, high + margin], pixels, logarithmic }
    }

    pub fn at(&self, value: f64) -> f64 {
        let ([low, high], [from, to]) = (self.values, self.pixels);
        from + (to - from)
            * (((if self.logarithmic { value.log10() } else { value }) - low) / (high - low)).clamp(0.0, 1.0)
    }

    /// The inverse of `at`, on a scale that is not logarithmic.
    pub fn value_at(&self, pixel: f64) -> f64 {
        self.values[0]
            + (self.values[1] - self.values[0])
                * ((pixel - self.pixels[0]) / (self.pixels[1] - self.pixels[0]))
    }

    /// Round values about `spacing` pixels apart, as positions with labels.
    pub fn ticks(&self, spacing: f64) -> Vec<(f64, String)> {
        self.labelled(&self.round_values(spacing))
    }

    /// The same, for what takes only whole values.
    pub fn whole_ticks(&self, spacing: f64) -> Vec<(f64, String)> {
        let [low, high] = self.values;
        self.labelled(&multiples(self.values, round_step((high - low) * self.share(spacing)).max(1.0)))
    }

    fn share(&self, pixels: f64) -> f64 {
        pixels / (self.pixels[1] - self.pixels[0]).abs()
    }

    fn round_values(&self, spacing: f64) -> Vec<f64> {
        let evenly =
            |[low, high]: [f64; 2]| multiples([low, high], round_step((high - low) * self.share(spacing)));
        let [low, high] = self.values;
        let wanted = (high - low) * self.share(spacing);
        let power = |exponent: f64| 10f64.powf(exponent);
        match self.logarithmic {
            false => evenly(self.values),
            true if high - low < 1.0 => evenly(self.values.map(power)),
            true if wanted > 0.45 && high - low > 2.0 => {
                multiples(self.values, round_step(wanted).max(1.0)).into_iter().map(power).collect()
            }
            true => multiples([low - 1.0, high], 1.0)
                .into_iter()
                .flat_map(|exponent| [1.0, 2.0, 5.0].map(|factor| factor * power(exponent)))
                .filter(|value| (low - 1e-9..=high + 1e-9).contains(&value.log10()))
                .collect(),
        }
    }

    /// All with exponents, if that keeps long rows of zeros out of the margin.
    fn labelled(&self, values: &[f64]) -> Vec<(f64, String)> {
        let plain = Vec::from_iter(values.iter().map(|value| rounded(*value, 12)));
        let with_exponent =
            |value: &f64| if *value == 0.0 { "0".to_owned() } else { format!("{:e}", tidy(*value)) };
        let short = Vec::from_iter(values.iter().map(with_exponent));
        let longest = |labels: &[String]| labels.iter().map(String::len).max().unwrap_or(0);
        let is_mixed = plain.iter().any(|label| label.contains('e'));
        let is_long = longest(&plain) > longest(&short).max(6);
        values
            .iter()
            .map(|value| self.at(*value))
            .zip(if is_mixed || is_long { short } else { plain })
            .collect()
    }
}

/// 1, 2 or 5 times a power of ten, and not much less than `wanted`.
pub fn round_step(wanted: f64) -> f64 {
    let unit = 10f64.powf(wanted.log10().floor());
    let steps = [1.0, 2.0, 5.0].map(|factor| factor * unit);
    steps.into_iter().find(|step| *step >= 0.8 * wanted).unwrap_or(10.0 * unit)
}

fn multiples([low, high]: [f64; 2], step: f64) -> Vec<f64> {
    let counts = (low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64;
    counts.take(40).map(|count| count as f64 * step).collect()
}

//! The bins of a histogram.

use super::scale::round_step;

/// Beyond this, every number is whole.
const LARGEST_WHOLE: f64 = 1e15;

pub struct Bins {
    start: f64,
    pub width: f64,
    pub counts: Vec<u64>,
    pub are_whole: bool,
}

impl Bins {
    /// The values must be finite, rising, and not none. A far tail is left out, since it would squeeze the rest
    /// into one bin.
    pub fn of(sorted: &[f64]) -> Self {
        let ends = |left_out: usize| [sorted[left_out], sorted[sorted.len() - 1 - left_out]];
        let [all, most] = [0, sorted.len() / 200].map(ends);
        let has_far_tail = most[0] < most[1] && all[1] - all[0] > 5.0 * (most[1] - most[0]);
        let [low, high] = if has_far_tail { most } else { all };
        let size = low.abs().max(high.abs());
        let are_whole = size < LARGEST_WHOLE && sorted.iter().all(|value| value.fract() == 0.0);
        let wanted = (high - low) / (2.0 * (sorted.len() as f64).cbrt()).clamp(8.0, 50.0);
        let unit = if are_whole { Some(1.0) } else { lattice(sorted, size) };
        let (start, width) = match unit {
            // Each bin holds as many of the possible values, or some would stand out for no reason.
            Some(unit) => {
                let width =
                    unit * if high - low <= 30.0 * unit { 1.0 } else { round_step(wanted / unit).max(1.0) };
                (if are_whole { (low / width).floor() * width } else { low } - unit / 2.0, width)
            }
            None if high - low <= 1e-9 * size + 1e-290 => {
                let width = if size > 1e-290 { round_step(size / 50.0) } else { 1.0 };
                (low - width / 2.0, width)
            }
            None => ((low / round_step(wanted)).floor() * round_step(wanted), round_step(wanted)),
        };
        let bin = |value: f64| ((value - start) / width) as usize;
        let mut counts = vec![0; bin(high) + 1];
        for value in sorted.iter().filter(|value| **value >= start.min(low)) {
            counts.get_mut(bin(*value)).into_iter().for_each(|count| *count += 1);
        }
        Self { start, width, counts, are_whole }
    }

    /// The lower one of a bin.
    pub fn edge(&self, bin: usize) -> f64 {
        self.start + bin as f64 * self.width
    }
}

/// The distance between neighbours, if the values are evenly spaced as the times of observations are.
fn lattice(sorted: &[f64], size: f64) -> Option<f64> {
    let gaps = || sorted.windows(2).map(|pair| pair[1] - pair[0]);
    let unit = gaps().filter(|gap| *gap > 1e-9 * size).min_by(f64::total_cmp)?;
    let is_multiple = |gap: f64| (gap / unit - (gap / unit).round()).abs() < 1e-4;
    // Without a value that comes twice, the spacing is chance.
    (gaps().any(|gap| gap < unit) && gaps().all(is_multiple)).then_some(unit)
}

//! Confidence intervals, and tests of whether two estimates differ.

use statrs::distribution::{ContinuousCDF, Normal, StudentsT};
use statrs::function::factorial::ln_binomial;

/// P(X ≥ `count`) for a binomial X whose mean is at most `count`. The terms are summed because the
/// incomplete beta function of statrs stops converging for large samples.
fn upper_tail(trials: u64, count: u64, p: f64) -> f64 {
    let mut term =
        (ln_binomial(trials, count) + count as f64 * p.ln() + (trials - count) as f64 * (-p).ln_1p()).exp();
    let mut sum = term;
    for successes in count..trials {
        term *= (trials - successes) as f64 / (successes + 1) as f64 * p / (1.0 - p);
        sum += term;
        if term <= sum * 1e-17 {
            break;
        }
    }
    sum
}

/// The exact binomial interval at confidence 1 − `alpha`.
pub fn clopper_pearson(trials: u64, successes: u64, alpha: f64) -> [f64; 2] {
    let lower_end = |count: u64| {
        let (mut low, mut high) = (0.0, count as f64 / trials as f64);
        while count > 0 && high - low > 1e-13 * high {
            let middle = f64::midpoint(low, high);
            *(if upper_tail(trials, count, middle) < alpha / 2.0 { &mut low } else { &mut high }) = middle;
        }
        low
    };
    [lower_end(successes), 1.0 - lower_end(trials - successes)]
}

/// An even number of samples, the least at which that interval is never wider than 2 `epsilon`.
pub fn samples_for_width(epsilon: f64, alpha: f64) -> u64 {
    // The widest interval is that of an even split. Hoeffding's bound is always enough.
    let (mut too_few, mut enough) = (0, ((2.0 / alpha).ln() / (4.0 * epsilon * epsilon)).ceil() as u64);
    while enough - too_few > 1 {
        let half = too_few.midpoint(enough);
        *(if epsilon >= 0.5 || upper_tail(2 * half, half, 0.5 - epsilon) <= alpha / 2.0 {
            &mut enough
        } else {
            &mut too_few
        }) = half;
    }
    2 * enough
}

/// Student's interval for a mean, at confidence 1 − `alpha`. None for a single sample.
pub fn student(samples: u64, mean: f64, std_dev: f64, alpha: f64) -> Option<[f64; 2]> {
    let freedom = samples.checked_sub(1)? as f64;
    let quantile = if freedom < 1000.0 {
        -StudentsT::new(0.0, 1.0, freedom).ok()?.inverse_cdf(alpha / 2.0)
    } else {
        // Fisher's expansion (Abramowitz and Stegun 26.7.5), for the same reason as above.
        let z = -Normal::standard().inverse_cdf(alpha / 2.0);
        z + (z.powi(3) + z) / (4.0 * freedom)
            + (5.0 * z.powi(5) + 16.0 * z.powi(3) + 3.0 * z) / (96.0 * freedom * freedom)
    };
    let half_width = quantile * std_dev / (samples as f64).sqrt();
    Some([mean - half_width, mean + half_width])
}

/// The two-sided p-value of Fisher's exact test that two equal numbers of trials share a probability.
pub fn counts_differ(trials: u64, one: u64, other: u64) -> f64 {
    let total = one + other;
    let chance = |count: u64| {
        (ln_binomial(trials, count) + ln_binomial(trials, total - count) - ln_binomial(2 * trials, total))
            .exp()
    };
    let tail = (one.max(other)..=total.min(trials)).map(chance).take_while(|chance| *chance > 1e-300);
    (2.0 * tail.sum::<f64>()).min(1.0)
}

/// The two-sided p-value that two means, each with its standard deviation, of large equal samples are
/// the same, up to `slack`.
pub fn means_differ(samples: u64, [one, other]: [(f64, f64); 2], slack: f64) -> f64 {
    let (gap, error) = ((one.0 - other.0).abs() - slack, one.1.hypot(other.1) / (samples as f64).sqrt());
    if gap <= 0.0 { 1.0 } else { 2.0 * Normal::standard().sf(gap / error) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_close(found: [f64; 2], expected: [f64; 2]) {
        assert!(
            found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-8),
            "{found:?}"
        );
    }

    /// The figures are SciPy's: `beta.ppf`, `t.ppf` and `fisher_exact`.
    #[test]
    fn values_agree_with_scipy() {
        assert_close(clopper_pearson(20, 3, 0.05), [0.0320709372, 0.3789268265]);
        assert_close(clopper_pearson(459, 459, 0.01), [0.9885231917, 1.0000000000]);
        assert_close(clopper_pearson(1_000, 0, 0.01), [0.0000000000, 0.0052843060]);
        assert_close(clopper_pearson(10_000_000, 3_591_000, 0.01), [0.3587092483, 0.3594908858]);
        assert_close(student(2, 1.0, 2.0, 0.01).unwrap(), [-89.0242266890, 91.0242266890]);
        assert_close(student(30, 1.0, 2.0, 0.01).unwrap(), [-0.0064898244, 2.0064898244]);
        assert_close(student(10_000, 1.0, 2.0, 0.01).unwrap(), [0.9484735781, 1.0515264219]);
        assert_close(
            [counts_differ(100, 90, 99), counts_differ(20_000, 0, 12)],
            [0.0096581159, 0.0004874760],
        );
    }

    #[test]
    fn the_sample_size_is_just_enough() {
        for (epsilon, alpha) in [(0.01, 0.01), (0.05, 0.1), (0.001, 0.05), (0.3, 0.2)] {
            let half_width = |trials: u64| {
                (clopper_pearson(trials, trials / 2, alpha)[1]
                    - clopper_pearson(trials, trials / 2, alpha)[0])
                    / 2.0
            };
            let samples = samples_for_width(epsilon, alpha);
            assert!(half_width(samples) <= epsilon && half_width(samples - 2) > epsilon);
        }
    }
}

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

/// The ranks, from 1, of two of so many samples that enclose a quantile with confidence 1 − `alpha`. 0, or one more
/// than there are samples, where none is far enough out.
pub fn ranks_around(samples: u64, level: f64, alpha: f64) -> [u64; 2] {
    // The least count that is unlikely to be reached.
    let beyond = |share: f64| {
        let (mut likely, mut unlikely) = ((share * samples as f64) as u64, samples + 1);
        while unlikely - likely > 1 {
            let middle = likely.midpoint(unlikely);
            *(if upper_tail(samples, middle, share) <= alpha / 2.0 { &mut unlikely } else { &mut likely }) =
                middle;
        }
        unlikely
    };
    [samples + 1 - beyond(1.0 - level), beyond(level)]
}

/// The least number of successes at which that interval's half-width is at most this share of the estimate, however
/// many trials they took. Stopping at a fixed number of successes keeps its coverage.
pub fn successes_for_precision(precision: f64, alpha: f64) -> u64 {
    // The interval is widest, for its size, where successes are rarest.
    let is_enough = |successes: u64| {
        let trials = successes * 10_000;
        let [low, high] = clopper_pearson(trials, successes, alpha);
        high - low <= 2.0 * precision * 0.9999e-4
    };
    let (mut too_few, mut enough) = (0, 1);
    while !is_enough(enough) {
        (too_few, enough) = (enough, 2 * enough);
    }
    while enough - too_few > 1 {
        let middle = too_few.midpoint(enough);
        *(if is_enough(middle) { &mut enough } else { &mut too_few }) = middle;
    }
    enough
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
        // statrs's own inverse gives up, or never returns, far out in the tail.
        let student = StudentsT::new(0.0, 1.0, freedom).ok()?;
        let (mut low, mut high) = (1e-20, 1e120);
        while high > low * (1.0 + 1e-13) {
            let middle = f64::sqrt(low * high);
            *(if student.sf(middle) > alpha / 2.0 { &mut low } else { &mut high }) = middle;
        }
        high
    } else {
        // Fisher's expansion (Abramowitz and Stegun 26.7.5), for the same reason as above.
        let z = -Normal::standard().inverse_cdf(alpha / 2.0);
        z + (z.powi(3) + z) / (4.0 * freedom)
            + (5.0 * z.powi(5) + 16.0 * z.powi(3) + 3.0 * z) / (96.0 * freedom * freedom)
    };
    let half_width = quantile * std_dev / (samples as f64).sqrt();
    Some([mean - half_width, mean + half_width])
}

/// The two-sided p-value of McNemar's exact test on paired trials, of which so many went only one way or only
/// the other.
pub fn counts_differ(only_one: u64, only_other: u64) -> f64 {
    match only_one + only_other {
        0 => 1.0,
        trials => (2.0 * upper_tail(trials, only_one.max(only_other), 0.5)).min(1.0),
    }
}

/// The two-sided p-value of Student's test that paired values have the same mean, up to `slack`.
pub fn means_differ(one: &[f64], other: &[f64], slack: f64) -> f64 {
    let differences = || one.iter().zip(other).map(|(one, other)| one - other);
    let count = differences().count() as f64;
    let mean = differences().sum::<f64>() / count;
    let variance = differences().map(|difference| (difference - mean).powi(2)).sum::<f64>() / (count - 1.0);
    let statistic = (mean.abs() - slack) / (variance / count).sqrt();
    match StudentsT::new(0.0, 1.0, (count - 1.0).min(1000.0)) {
        Ok(student) if statistic > 0.0 => 2.0 * student.sf(statistic.min(1e100)),
        _ => 1.0,
    }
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

    /// The figures are SciPy's: `beta.ppf` and `t.ppf`.
    #[test]
    fn values_agree_with_scipy() {
        assert_close(clopper_pearson(20, 3, 0.05), [0.0320709372, 0.3789268265]);
        assert_close(clopper_pearson(459, 459, 0.01), [0.9885231917, 1.0000000000]);
        assert_close(clopper_pearson(1_000, 0, 0.01), [0.0000000000, 0.0052843060]);
        assert_close(clopper_pearson(10_000_000, 3_591_000, 0.01), [0.3587092483, 0.3594908858]);
        assert_close(student(2, 1.0, 2.0, 0.01).unwrap(), [-89.0242266890, 91.0242266890]);
        assert_close(student(30, 1.0, 2.0, 0.01).unwrap(), [-0.0064898244, 2.0064898244]);
        assert_close(student(10_000, 1.0, 2.0, 0.01).unwrap(), [0.9484735781, 1.0515264219]);
    }

    /// Conover's tables give ranks 6 and 15 of 20 for the median at 95%, and 40 and 61 of 100.
    #[test]
    fn ranks_agree_with_the_tables() {
        assert_eq!([ranks_around(20, 0.5, 0.05), ranks_around(100, 0.5, 0.05)], [[6, 15], [40, 61]]);
        // All of 5 fall on one side of the median once in 16 times.
        assert_eq!([ranks_around(5, 0.5, 0.05), ranks_around(5, 0.5, 0.07)], [[0, 6], [1, 5]]);
    }

    #[test]
    fn paired_tests_agree_with_closed_forms() {
        // Binomial tails: 2 (1 + 10) / 2¹⁰, and 2 / 2¹².
        assert_close([counts_differ(1, 9), counts_differ(12, 0)], [22.0 / 1024.0, 2.0 / 4096.0]);
        // The differences 1 and 3 give t = 2 with one degree of freedom, which is Cauchy's distribution.
        let p_value = 1.0 - 2.0 * 2f64.atan() / std::f64::consts::PI;
        assert_close(
            [means_differ(&[11.0, 53.0], &[10.0, 50.0], 0.0), means_differ(&[1.0; 2], &[1.5; 2], 0.6)],
            [p_value, 1.0],
        );
    }

    #[test]
    fn students_quantile_is_right_far_out_in_the_tail() {
        let quantile =
            |samples: u64, alpha| student(samples, 0.0, (samples as f64).sqrt(), alpha).unwrap()[1];
        for alpha in [1e-9, 1e-100] {
            // Closed forms for one and for two degrees of freedom.
            let exact = [
                1.0 / (std::f64::consts::FRAC_PI_2 * alpha).tan(),
                (1.0 - alpha) * (2.0 / (alpha * (2.0 - alpha))).sqrt(),
            ];
            assert_close([quantile(2, alpha) / exact[0], quantile(3, alpha) / exact[1]], [1.0; 2]);
            // On either side of the change to Fisher's expansion.
            assert!((quantile(1000, alpha) / quantile(1001, alpha) - 1.0).abs() < 0.002);
        }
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

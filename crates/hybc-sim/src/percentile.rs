//! A random number as a place in its distribution, which a search can move by as little as it likes.

use crate::random::Key;
use crate::wide::Real;
use hybc_ir::{Arguments, Law, Objection};
use statrs::function::{beta, erf, gamma};
use std::f64::consts::SQRT_2;

/// The thinnest tail that is told from none.
const THINNEST: f64 = 1e-300;
/// From this shape on, a law is as good as normal, and its own function is slow to compute.
const NEARLY_NORMAL: f64 = 1e9;
/// The same for both shapes of a beta, on the logit scale.
const NEARLY_NORMAL_BETA: f64 = 5e3;

/// The share of a distribution that lies below a value, or if negative, above it. Whichever is less is kept, so that
/// both tails have all their digits.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Percentile(f64);

impl Percentile {
    /// From a share of 0 to 1.
    #[inline]
    pub fn with_below(share: f64) -> Self {
        // The side is random, so neither this nor `below` has a branch to mispredict.
        Self(share.lesser(1.0 - share).greater(THINNEST).copysign(0.5 - share))
    }

    pub fn with_above(share: f64) -> Self {
        Self::with_below(share).mirrored()
    }

    /// That of a standard normal value.
    pub fn of_score(score: f64) -> Self {
        Self(tail(score.abs()).max(THINNEST).copysign(-score))
    }

    pub fn score(self) -> f64 {
        (SQRT_2 * erf::erfc_inv(2.0 * self.tail())).copysign(-self.0)
    }

    pub fn mirrored(self) -> Self {
        Self(-self.0)
    }

    /// The lesser of the two shares.
    pub fn tail(self) -> f64 {
        self.0.abs()
    }

    pub fn is_high(self) -> bool {
        self.0 < 0.0
    }

    #[inline]
    pub fn below(self) -> f64 {
        (f64::from(self.is_high()) + self.0).lesser(1f64.next_down())
    }

    pub fn above(self) -> f64 {
        self.mirrored().below()
    }

    /// With a mean of 1.
    #[inline]
    pub fn exponential(self) -> f64 {
        // `ln_1p` is slow, and only a thin tail needs it.
        if self.tail() < 1e-3 && !self.is_high() { -(-self.0).ln_1p() } else { -self.above().ln() }
    }

    /// One whose uniform number this is.
    #[inline]
    pub fn key(self) -> Key {
        Key::with_uniform(self.below())
    }

    /// The finite value of `law` that stands here, or what is wrong with its arguments.
    pub fn value(self, law: Law, arguments: Arguments<f64>) -> Result<f64, Objection> {
        if let Some(objection) = law.objection(arguments) {
            return Err(objection);
        }
        let [a, b, low, high] = arguments;
        let value = match law {
            Law::Exactly => a,
            Law::Box | Law::Uniform => self.between(a, b).clamp(a.next_up(), b.next_down()),
            Law::Normal => a + b * self.score(),
            Law::LogNormal => (a + b * self.score()).exp(),
            Law::LogUniform => self.between(a.ln(), b.ln()).exp().clamp(a, b),
            Law::Exponential => self.exponential() / a,
            Law::Weibull => b * self.exponential().powf(a.recip()),
            Law::Bernoulli => f64::from(self.above() < a),
            Law::Gamma if a > NEARLY_NORMAL => b * (a + a.sqrt() * self.score()),
            Law::Gamma => b * self.least(1e12, |x| gamma::gamma_lr(a, x), |x| gamma::gamma_ur(a, x)),
            Law::Beta if a.min(b) > NEARLY_NORMAL_BETA => {
                let logit =
                    gamma::digamma(a) - gamma::digamma(b) + (a.recip() + b.recip()).sqrt() * self.score();
                (1.0 + (-logit).exp()).recip()
            }
            Law::Beta => self.least(1.0, |x| beta::beta_reg(a, b, x), |x| beta::beta_reg(b, a, 1.0 - x)),
            Law::Poisson if a == 0.0 => 0.0,
            Law::Poisson if a > NEARLY_NORMAL => (a + a.sqrt() * self.score()).round(),
            Law::Poisson => self
                .least(1e12, |x| gamma::gamma_ur(x.floor() + 1.0, a), |x| gamma::gamma_lr(x.floor() + 1.0, a))
                .floor(),
            Law::TruncatedNormal if b == 0.0 => a.clamp(low, high),
            Law::TruncatedNormal => {
                (a + b * self.score_within((low - a) / b, (high - a) / b)).clamp(low, high)
            }
        };
        Law::Exactly.objection([value, 0.0, 0.0, 0.0]).map_or(Ok(value), Err)
    }

    fn between(self, low: f64, high: f64) -> f64 {
        (if self.is_high() { high } else { low }) + self.0 * (high - low)
    }

    /// The least positive value, up to `most`, with this share of the distribution at or below it.
    fn least(self, most: f64, below: impl Fn(f64) -> f64, above: impl Fn(f64) -> f64) -> f64 {
        let (mut short, mut enough) = (THINNEST.to_bits(), most.to_bits());
        // Positive numbers are in the order of their bits, of which the last ten do not matter.
        while enough - short > 1 << 10 {
            let middle = short.midpoint(enough);
            let value = f64::from_bits(middle);
            let is_enough =
                if self.is_high() { above(value) <= self.tail() } else { below(value) >= self.tail() };
            *(if is_enough { &mut enough } else { &mut short }) = middle;
        }
        f64::from_bits(enough)
    }

    /// Of a standard normal that is cut to a range.
    fn score_within(self, low: f64, high: f64) -> f64 {
        if low + high < 0.0 {
            return -self.mirrored().score_within(-high, -low);
        }
        if tail(low) < 1e-200 {
            // So far out, the density falls as an exponential's does.
            let beyond = self.between(1.0, (-(high - low) * low).exp());
            return low - beyond.ln() / low;
        }
        let (below, above) = (self.between(tail(-low), tail(-high)), self.between(tail(low), tail(high)));
        (if below < above { Self::with_below(below) } else { Self::with_above(above) }).score()
    }
}

/// The chance that a standard normal value is above this one.
fn tail(score: f64) -> f64 {
    0.5 * erf::erfc(score / SQRT_2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_law_is_the_one_that_keys_draw_from() {
        let laws = [
            (Law::Box, [1.0, 4.0, 0.0, 0.0]),
            (Law::Normal, [-2.0, 3.0, 0.0, 0.0]),
            (Law::LogNormal, [1.0, 0.5, 0.0, 0.0]),
            (Law::LogUniform, [0.1, 9.0, 0.0, 0.0]),
            (Law::Exponential, [4.0, 0.0, 0.0, 0.0]),
            (Law::Weibull, [2.0, 3.0, 0.0, 0.0]),
            (Law::Bernoulli, [0.2, 0.0, 0.0, 0.0]),
            (Law::Gamma, [0.4, 2.0, 0.0, 0.0]),
            (Law::Gamma, [4e10, 2.0, 0.0, 0.0]),
            (Law::Beta, [2.0, 0.6, 0.0, 0.0]),
            (Law::Beta, [3.0, 1e6, 0.0, 0.0]),
            (Law::Beta, [3e4, 1e6, 0.0, 0.0]),
            (Law::Poisson, [3.5, 0.0, 0.0, 0.0]),
            (Law::Poisson, [4e6, 0.0, 0.0, 0.0]),
            (Law::TruncatedNormal, [1.0, 2.0, 0.0, 9.0]),
            (Law::TruncatedNormal, [5.0, 1.0, -9.0, -8.0]),
            (Law::TruncatedNormal, [0.0, 1.0, 50.0, 50.03]),
        ];
        for (law, arguments) in laws {
            let draws = Vec::from_iter(
                (0..20_000).map(|index| Key::default().at(index).draw(law, arguments).unwrap()),
            );
            for share in [0.02, 0.3, 0.5, 0.75, 0.98] {
                let value = Percentile::with_below(share).value(law, arguments).unwrap();
                let [less, at_most] = [value.next_down(), value]
                    .map(|limit| draws.iter().filter(|draw| **draw <= limit).count() as f64 / 20_000.0);
                assert!(less - 0.012 < share && share < at_most + 0.012, "{law:?}{arguments:?} at {share}");
            }
        }
    }

    #[test]
    fn far_tails_keep_their_digits() {
        let high = Percentile::with_above(7.619853024160527e-24);
        assert!((high.score() - 10.0).abs() < 1e-9 && (high.mirrored().score() + 10.0).abs() < 1e-9);
        assert!((Percentile::of_score(10.0).above() / high.above() - 1.0).abs() < 1e-9);
        let gamma = high.value(Law::Gamma, [1.0, 1.0, 0.0, 0.0]).unwrap();
        assert!((gamma - high.exponential()).abs() < 1e-9 && (gamma + high.above().ln()).abs() < 1e-9);
        assert!(high.value(Law::Box, [0.0, 1.0, 0.0, 0.0]).unwrap() < 1.0);
    }
}

//! Importance sampling that favours the far tails of all draws, and the unlikely options of all choices.

use super::{Heading, Hunt};
use crate::pursuit::{Cancelled, Path, Pursuit};
use hybc_sim::random::Key;
use hybc_sim::{Boldness, Draw, Purpose, Script, odds};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// A way to the event may need one draw far out, or several less far, among few or many.
const STYLES: [Boldness; 18] = [
    Boldness { share: 0.5, depth: 36.0, upper: 0.5, choices: 0.5 },
    Boldness { share: 0.06, depth: 24.0, upper: 0.5, choices: 0.06 },
    Boldness { share: 0.7, depth: 16.0, upper: 0.5, choices: 0.7 },
    Boldness { share: 0.8, depth: 8.0, upper: 0.5, choices: 0.8 },
    Boldness { share: 0.2, depth: 8.0, upper: 0.5, choices: 0.2 },
    Boldness { share: 0.8, depth: 4.0, upper: 0.5, choices: 0.8 },
    // Many waits that are all short, or many shocks that are all large.
    Boldness { share: 0.98, depth: 3.5, upper: 0.0, choices: 0.98 },
    Boldness { share: 0.98, depth: 9.0, upper: 0.0, choices: 0.98 },
    Boldness { share: 0.98, depth: 3.5, upper: 1.0, choices: 0.98 },
    Boldness { share: 0.98, depth: 9.0, upper: 1.0, choices: 0.98 },
    // The same for a few, among draws that do not matter.
    Boldness { share: 0.7, depth: 5.0, upper: 0.0, choices: 0.3 },
    Boldness { share: 0.7, depth: 5.0, upper: 1.0, choices: 0.3 },
    Boldness { share: 0.5, depth: 18.0, upper: 0.0, choices: 0.3 },
    Boldness { share: 0.6, depth: 10.0, upper: 0.0, choices: 0.3 },
    Boldness { share: 0.6, depth: 10.0, upper: 1.0, choices: 0.3 },
    // An unlikely rate or branch, among ordinary waits.
    Boldness { share: 0.0, depth: 0.0, upper: 0.5, choices: 0.02 },
    Boldness { share: 0.0, depth: 0.0, upper: 0.5, choices: 0.15 },
    Boldness { share: 0.0, depth: 0.0, upper: 0.5, choices: 0.7 },
];
/// A fitted mixture keeps this share even, for what it was not fitted to.
const EVEN_SHARE: f64 = 0.1;
const FITTING_ROUNDS: usize = 12;
const TRAJECTORIES_PER_TASK: u64 = 2048;
/// By Markov's inequality, an unbiased estimate is seldom so many times too large.
const FAR_MORE: f64 = 30.0;

type ByStyle = [f64; STYLES.len()];

/// The share of the trajectories that each style draws.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Mixture(ByStyle);

/// A trajectory's least likely draw: what it was for, and roughly where it fell. Ways to the event mostly differ in that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Signature {
    purpose: Option<Purpose>,
    is_high: bool,
    powers_of_a_hundred: i32,
}

/// What is kept of a trajectory whose choices were weighed.
#[derive(Clone)]
pub struct Sighting {
    pub height: f64,
    pub signature: Signature,
    /// How many times likelier than usual each style makes it.
    odds: ByStyle,
}

impl Sighting {
    /// None unless it is a hit. A failure so far out says nothing of the model.
    pub fn of<Failure>(path: Result<&mut Path, Failure>) -> Option<Self> {
        path.ok().filter(|path| path.is_hit).map(|path| Self::new(path))
    }

    pub fn new(path: &Path) -> Self {
        let chance = |draw: &Draw| draw.likelihood().unwrap_or(draw.percentile.tail());
        let rarest = path.draws.iter().min_by(|one, other| chance(one).total_cmp(&chance(other)));
        let signature = Signature {
            purpose: rarest.map(|draw| draw.purpose),
            is_high: rarest.is_some_and(|draw| draw.pick().is_none() && draw.percentile.is_high()),
            powers_of_a_hundred: rarest.map_or(0, |draw| -chance(draw).log(100.0) as i32),
        };
        Self { height: path.height(), signature, odds: odds(&path.draws, &STYLES) }
    }
}

impl Mixture {
    pub const EVEN: Self = Self([1.0 / STYLES.len() as f64; STYLES.len()]);

    pub fn script(&self, key: Key) -> Script {
        let mut left = key.at(0).uniform();
        let covers = |share: &f64| {
            left -= share;
            left < 0.0
        };
        let style = self.0.iter().position(covers).unwrap_or(0);
        Script { boldness: Some(STYLES[style]), ..Script::new(Vec::new(), key.at(1).bits()) }
    }

    /// How many times likelier the hit is in the model than in the mixture.
    pub fn weight(&self, sighting: &Sighting) -> f64 {
        self.0.iter().zip(sighting.odds).map(|(share, odds)| share * odds).sum::<f64>().recip()
    }

    /// The hits among the trajectories with these numbers, in order, each with its key.
    pub fn sample(
        &self,
        pursuit: &mut Pursuit,
        key: Key,
        numbers: Range<u64>,
    ) -> Result<Vec<(Key, Sighting)>, Cancelled> {
        let keys = Vec::from_iter(numbers.map(|number| key.at(number)));
        let mut hits = Vec::new();
        pursuit.run_each(keys.iter().map(|key| self.script(*key)), |position, path| {
            hits.extend(Sighting::of(path).map(|sighting| (position, sighting)));
        })?;
        hits.sort_by_key(|(position, _)| *position);
        Ok(hits.into_iter().map(|(position, sighting)| (keys[position], sighting)).collect())
    }
}

/// Many bold trajectories.
#[derive(Clone)]
pub struct Sample {
    pub mixture: Mixture,
    pub count: u64,
    pub hits: Vec<(Key, Sighting)>,
}

impl Sample {
    /// On all threads.
    pub fn draw(
        hunt: &Hunt,
        heading: Heading,
        mixture: Mixture,
        key: Key,
        count: u64,
    ) -> Result<Self, Cancelled> {
        let task = |pursuit: &mut Pursuit, task: u64| {
            let first = task * TRAJECTORIES_PER_TASK;
            mixture.sample(pursuit, key, first..count.min(first + TRAJECTORIES_PER_TASK))
        };
        let tasks = (0..count.div_ceil(TRAJECTORIES_PER_TASK)).into_par_iter();
        let hits: Result<Vec<_>, _> = tasks.map_init(|| hunt.pursuit(heading), task).collect();
        Ok(Self { mixture, count, hits: hits?.concat() })
    }

    /// Each hit with the probability that it stands for.
    pub fn weighted(&self) -> impl Iterator<Item = (&Sighting, f64)> {
        self.hits.iter().map(|(_, hit)| (hit, self.mixture.weight(hit) / self.count as f64))
    }

    pub fn estimate(&self) -> f64 {
        self.weighted().map(|(_, weight)| weight).sum()
    }

    pub fn effective_hits(&self) -> f64 {
        effective(self.weighted().map(|(_, weight)| weight), self.estimate())
    }

    /// The mixture that is likeliest to give these hits, by expectation and maximisation.
    pub fn fitted(&self) -> Mixture {
        let estimate = self.estimate();
        if estimate == 0.0 {
            return self.mixture;
        }
        let mut fitted = Mixture::EVEN;
        for _ in 0..FITTING_ROUNDS {
            let mut shares = Mixture::EVEN.0.map(|even| EVEN_SHARE * even);
            for (hit, weight) in self.weighted().filter(|(_, weight)| *weight > 0.0) {
                let scale = (1.0 - EVEN_SHARE) * weight / estimate * fitted.weight(hit);
                for (style, share) in shares.iter_mut().enumerate() {
                    *share += scale * fitted.0[style] * hit.odds[style];
                }
            }
            fitted = Mixture(shares);
        }
        fitted
    }

    /// The estimate is mostly far too low, and now and then far too high. This is seldom too high.
    pub fn at_least(&self) -> f64 {
        let mut weights = Vec::from_iter(self.weighted().map(|(_, weight)| weight));
        weights.sort_by(f64::total_cmp);
        let estimate: f64 = weights.iter().sum();
        // Capping the weights can only lower the estimate, and makes it nearly normal once enough reach the cap.
        let capped = |rank: usize| {
            let cap = weights[weights.len() - rank];
            let [sum, squares] =
                [1, 2].map(|power| weights.iter().map(|weight| weight.min(cap).powi(power)).sum::<f64>());
            sum - 3.0 * squares.sqrt()
        };
        let ranks = [1, 2, 4, 8, 16, 32].into_iter().filter(|rank| *rank <= weights.len());
        ranks.map(capped).fold(estimate / FAR_MORE, f64::max)
    }
}

/// How many of equal weight would be as good as these, whose sum is the `total`.
pub fn effective(weights: impl Iterator<Item = f64>, total: f64) -> f64 {
    weights.map(|weight| (weight / total).powi(2)).sum::<f64>().recip()
}

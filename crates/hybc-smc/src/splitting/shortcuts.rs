//! A *shortcut* is a way to the event through a few very unlikely draws, such as a failure of all parts from one cause.
//!
//! No guide rises on the way to it, so ladders miss it. Bold draws meet it often, and measure it.

use super::bold::{Mixture, Sample, Sighting, Signature};
use super::referee::weighed;
use super::ways::MISSED;
use super::{Hunt, Pilot, Purse, Setback};
use crate::pursuit::{Cancelled, Pursuit};
use hybc_sim::random::Key;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// The first sample is rough, and so is followed up if it finds this share of what would matter.
const SUSPICIOUS: f64 = 0.2;
/// Each is fitted to the one before, until one has enough hits.
const FURTHER_SAMPLES: [u64; 4] = [1 << 14, 1 << 14, 1 << 16, 1 << 18];
const ENOUGH_HITS: f64 = 25.0;
/// A hit that weighs so many times more than is usual would seldom be drawn, and is left to the ladders.
const HEAVIEST: f64 = 100.0;
/// What they may add to the variance of a repetition, as a share of the probability's square.
const VARIANCE: f64 = 0.2;
const FEWEST_TRAJECTORIES: f64 = 256.0;
/// Ladders get effort by the root of their share, allowing for a pilot that is so many times too low.
const PILOT_ERROR: f64 = 2.0;
const LEAST_EFFORT: f64 = 0.25;

/// The part of the event that bold draws measure.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Shortcuts {
    signatures: BTreeSet<Signature>,
    heaviest: f64,
    mixture: Mixture,
    /// In each repetition.
    pub trajectories: u64,
}

impl Shortcuts {
    pub fn cover(&self, hit: &Sighting) -> bool {
        self.signatures.contains(&hit.signature) && self.mixture.weight(hit) <= self.heaviest
    }

    /// One repetition's estimate.
    pub fn measure(&self, pursuit: &mut Pursuit, key: Key) -> Result<f64, Cancelled> {
        let mut hits = self.mixture.sample(pursuit, key, 0..self.trajectories)?;
        hits.retain(|(_, hit)| self.cover(hit));
        Ok(Sample { mixture: self.mixture, count: self.trajectories, hits }.estimate())
    }
}

/// Gives the pilot the shortcuts that a `first` sample points to, unless they are worth less than `negligible`. If they
/// cannot be measured, it gives back what bold draws make of them.
pub fn add_shortcuts(
    hunt: &Hunt,
    pilot: &mut Pilot,
    first: &Sample,
    negligible: f64,
    purse: &mut Purse,
) -> Result<Option<f64>, Setback> {
    let heading = pilot.ladders.all[0].heading;
    purse.pay(pilot.hits.len() as u64)?;
    let own = weighed(&mut hunt.pursuit(heading), &pilot.hits)?;
    let known = by_signature(own.iter().flatten().map(|hit| (hit, pilot.estimate / own.len() as f64)));
    let mut sample = missed(first.clone(), &known);
    if sample.estimate() < SUSPICIOUS * negligible {
        return Ok(None);
    }
    for (round, count) in (0..).zip(FURTHER_SAMPLES) {
        purse.pay(count)?;
        let key = hunt.key(heading, 5).at(round);
        sample = missed(Sample::draw(hunt, heading, sample.fitted(), key, count)?, &known);
        let (estimate, hits) = (sample.estimate(), sample.effective_hits());
        if estimate < negligible {
            return Ok(None);
        }
        // The first mixture was fitted to very few.
        if hits >= ENOUGH_HITS && round > 0 {
            let signatures = BTreeSet::from_iter(sample.hits.iter().map(|(_, hit)| hit.signature));
            pilot.estimate += estimate - signatures.iter().filter_map(|own| known.get(own)).sum::<f64>();
            let effort = (PILOT_ERROR * (1.0 - estimate / pilot.estimate)).sqrt().clamp(LEAST_EFFORT, 1.0);
            pilot.ladders.scale(effort);
            let usual_weight = estimate * count as f64 / hits;
            let trajectories = estimate / pilot.estimate * usual_weight / pilot.estimate / VARIANCE;
            pilot.ladders.shortcuts = Some(Shortcuts {
                signatures,
                heaviest: HEAVIEST * usual_weight,
                mixture: sample.mixture,
                trajectories: trajectories.max(FEWEST_TRAJECTORIES) as u64,
            });
            return Ok(None);
        }
    }
    Ok(Some(sample.at_least()))
}

fn by_signature<'a>(hits: impl Iterator<Item = (&'a Sighting, f64)>) -> BTreeMap<Signature, f64> {
    let mut sums = BTreeMap::new();
    hits.for_each(|(hit, weight)| *sums.entry(hit.signature).or_default() += weight);
    sums
}

/// Keeps the hits of the signatures of which far less is `known`.
fn missed(mut sample: Sample, known: &BTreeMap<Signature, f64>) -> Sample {
    let found = by_signature(sample.weighted());
    sample.hits.retain(|(_, hit)| found[&hit.signature] > MISSED * known.get(&hit.signature).unwrap_or(&0.0));
    sample
}

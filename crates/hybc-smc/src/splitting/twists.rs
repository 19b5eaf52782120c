//! A *twist* is an unlikely pick, such as a defect, after which the event is still rare, but far less so.
//!
//! Bold draws supply trajectories that have it, and a ladder climbs from those, by moves that keep it.

use super::bold::{Mixture, Sample, Sighting, effective};
use super::pilot::Climber;
use super::referee::{replay, weighing};
use super::ways::{
    COMMON, Climbs, FAMILIAR, MISSED, PATIENCE, PLAIN_TRAJECTORIES, add_ladder, least_worth_climbing,
};
use super::{Heading, Hunt, Pilot, Purse, Setback};
use crate::pursuit::{Cancelled, Path, Pursuit};
use hybc_sim::random::Key;
use hybc_sim::{Pick, Script};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

const SURVEY_TRAJECTORIES: u64 = 4096;
/// A trajectory with more unlikely picks says little of any, and in a large network they would fill the memory.
const MOST_PICKS: usize = 32;
const PILOT_TRAJECTORIES: u64 = 4096;
/// So many trajectories start a ladder. A repetition draws enough for the second number of equal weight, within limits.
const STARTS: usize = 192;
const EFFECTIVE_STARTS: f64 = 32.0;
const TRAJECTORIES: [u64; 2] = [64, 8192];

/// Where a twist's ladder starts.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Origin {
    pub pick: Pick,
    mixture: Mixture,
    pub trajectories: u64,
}

pub struct Starts {
    /// They are equally likely, and none if the pick was not met.
    pub paths: Vec<Rc<Path>>,
    /// Of the pick.
    pub chance: f64,
    effective: f64,
}

impl Origin {
    pub fn draw(&self, pursuit: &mut Pursuit, key: Key) -> Result<Starts, Cancelled> {
        let mut found = BTreeMap::new();
        let scripts =
            (0..self.trajectories as usize).map(|number| self.mixture.script(key.at(number as u64)));
        pursuit.run_each(scripts, |number, path| {
            if let Some(path) = path.ok().filter(|path| path.position_of(self.pick).is_some()) {
                found.insert(number, (self.mixture.weight(&Sighting::new(path)), Rc::new(path.clone())));
            }
        })?;
        let total: f64 = found.values().map(|(weight, _)| weight).sum();
        let effective = effective(found.values().map(|(weight, _)| *weight), total);
        // Each is taken as often as its weight covers points that are evenly spaced.
        let (mut paths, mut covered) = (Vec::new(), key.uniform());
        for (weight, path) in found.into_values().filter(|_| total > 0.0) {
            covered += weight / total * STARTS as f64;
            paths.resize(covered as usize, path);
        }
        Ok(Starts { paths, chance: total / self.trajectories as f64, effective })
    }
}

/// Gives the pilot a ladder for each twist that may be worth more than `negligible`.
pub fn add_twists(hunt: &Hunt, pilot: &mut Pilot, negligible: f64, purse: &mut Purse) -> Result<(), Setback> {
    let heading = if pilot.is_guided() { Heading::Guide } else { Heading::Margin };
    let (mut pursuit, key, least) =
        (hunt.pursuit(heading), hunt.key(heading, 7), least_worth_climbing(negligible));
    purse.pay((PLAIN_TRAJECTORIES + pilot.hits.len()) as u64 + SURVEY_TRAJECTORIES)?;
    let fresh = |number: usize| Script::new(Vec::new(), key.at(0).at(number as u64).bits());
    let plain = shares(&mut pursuit, (0..PLAIN_TRAJECTORIES).map(fresh))?;
    let known = shares(&mut pursuit, pilot.hits.iter().map(|hit| replay(hit)))?;
    let share = |shares: &BTreeMap<Pick, f64>, pick: Pick| shares.get(&pick).copied().unwrap_or(0.0);
    let is_new = |pick| share(&plain, pick) <= COMMON && share(&known, pick) <= FAMILIAR;
    let mut candidates = Vec::from_iter(survey(&mut pursuit, key.at(1), is_new)?);
    candidates.retain(|(_, sample)| sample.estimate() >= least);
    // The less likely a pick is, the less do the other ladders meet it.
    candidates.sort_by_cached_key(|(pick, sample)| (known.contains_key(pick), sample.estimate().to_bits()));

    let mut climbs = Climbs::default();
    for (number, (pick, sample)) in (2..).zip(candidates) {
        if climbs.are_spent() {
            // Bold draws try the rest too, but are no match for a ladder where one has proved needed.
            pilot.has_unclimbed |= climbs.with_ladder > 0;
            break;
        }
        climbs.started += 1;
        purse.pay(PILOT_TRAJECTORIES + pilot.hits.len() as u64)?;
        let seen = share(&shares(&mut pursuit, pilot.hits.iter().map(|hit| replay(hit)))?, pick);
        let origin = Origin { pick, mixture: sample.fitted(), trajectories: PILOT_TRAJECTORIES };
        let starts = origin.draw(&mut pursuit, key.at(number))?;
        let trajectories = (PILOT_TRAJECTORIES as f64 * EFFECTIVE_STARTS / starts.effective) as u64;
        let origin = Origin { trajectories: trajectories.clamp(TRAJECTORIES[0], TRAJECTORIES[1]), ..origin };
        let own_draws = &Hunt { seed: key.at(number).bits(), ..*hunt };
        let climber = Climber::new(own_draws, heading, purse.left, PATIENCE).starting_at(origin, starts);
        // A pick with nothing left to climb is a shortcut, and is measured better as one.
        if let Some(ascent) = climber.explore(least, purse)?.filter(|ascent| ascent.ladder.stages.len() > 1) {
            climbs.with_ladder += usize::from(add_ladder(pilot, ascent, seen, MISSED, least));
        }
    }
    Ok(())
}

fn picks(path: &Path) -> BTreeSet<Pick> {
    path.draws.iter().filter_map(|draw| draw.pick()).collect()
}

/// By pick: the share of the scripts that make it.
fn shares(
    pursuit: &mut Pursuit,
    scripts: impl ExactSizeIterator<Item = Script>,
) -> Result<BTreeMap<Pick, f64>, Cancelled> {
    let (mut shares, each) = (BTreeMap::new(), 1.0 / scripts.len() as f64);
    pursuit.run_each(scripts.map(weighing), |_, path| {
        path.iter().flat_map(|path| picks(path)).for_each(|pick| *shares.entry(pick).or_default() += each);
    })?;
    Ok(shares)
}

/// By `wanted` pick: the bold trajectories that make it.
fn survey(
    pursuit: &mut Pursuit,
    key: Key,
    wanted: impl Fn(Pick) -> bool,
) -> Result<BTreeMap<Pick, Sample>, Cancelled> {
    let (mixture, count, mut found) = (Mixture::EVEN, SURVEY_TRAJECTORIES, BTreeMap::new());
    pursuit.run_each(
        (0..count as usize).map(|number| mixture.script(key.at(number as u64))),
        |number, path| {
            let Ok(path) = path else { return };
            let own = Vec::from_iter(picks(path).into_iter().filter(|pick| wanted(*pick)));
            if (1..=MOST_PICKS).contains(&own.len()) {
                found.insert(number as u64, (own, Sighting::new(path)));
            }
        },
    )?;
    let mut samples = BTreeMap::new();
    for (number, (picks, sighting)) in found {
        for pick in picks {
            let sample = samples.entry(pick).or_insert(Sample { mixture, count, hits: Vec::new() });
            sample.hits.push((key.at(number), sighting.clone()));
        }
    }
    Ok(samples)
}

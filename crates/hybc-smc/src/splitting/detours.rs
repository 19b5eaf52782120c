//! A *detour* is a way to the event through a fork of the model that the pilot never took, such as a guard that holds
//! only in a narrow band. The fork's own guide leads there, and gets a ladder.

use super::pilot::{Climber, Landing};
use super::referee::replay;
use super::ways::{
    COMMON, Climbs, FAMILIAR, MISSED, PATIENCE, PLAIN_TRAJECTORIES, add_ladder, least_worth_climbing,
};
use super::{Heading, Hunt, Pilot, Purse, Setback, resampled};
use crate::pursuit::{Cancelled, Pursuit};
use hybc_sim::Script;
use hybc_sim::random::Key;

/// Each costs a kernel and some hundred trajectories.
const MOST_FORKS: usize = 256;
/// A ladder leads to a fork if so many steps at one of its stages take the second number of trajectories there.
const STEPS: u64 = 3;
const ARRIVALS: usize = 2;

/// Gives the pilot a ladder for each detour that may be worth more than `negligible`.
pub fn add_detours(
    hunt: &Hunt,
    pilot: &mut Pilot,
    negligible: f64,
    purse: &mut Purse,
) -> Result<(), Setback> {
    let (least, mut climbs) = (least_worth_climbing(negligible), Climbs::default());
    for (number, fork) in hunt.forks.iter().enumerate() {
        // Conditions come first. Whether the other forks are taken cannot be told without a climb.
        if number == MOST_FORKS || climbs.are_spent() && !fork.is_gate() {
            pilot.has_unclimbed |= fork.is_gate();
            break;
        }
        let heading = Heading::Fork { fork: number, is_guided: pilot.is_guided() };
        let (mut pursuit, key) = (hunt.pursuit(heading), hunt.key(heading, 2));
        purse.pay(PLAIN_TRAJECTORIES as u64)?;
        let fresh = |number: usize| Script::new(Vec::new(), key.at(number as u64).bits());
        let plain = heights(&mut pursuit, (0..PLAIN_TRAJECTORIES).map(fresh))?;
        if plain.iter().all(|height| *height == plain[0]) || share(&plain, fork.taken_at()) > COMMON {
            continue;
        }
        purse.pay(pilot.hits.len() as u64)?;
        let known = heights(&mut pursuit, pilot.hits.iter().map(|hit| replay(hit)))?;
        let is_familiar = share(&known, fork.taken_at()) > FAMILIAR;
        if is_familiar && is_led_to(hunt, &mut pursuit, &pilot.landings, key.at(u64::MAX), purse)? {
            continue;
        }
        if climbs.are_spent() {
            pilot.has_unclimbed = true;
            break;
        }
        climbs.started += 1;
        if let Some(mut ascent) = Climber::new(hunt, heading, purse.left, PATIENCE).explore(least, purse)? {
            let (claim, count) = (ascent.ladder.claim(hunt), ascent.hits.len());
            ascent.hits.retain(|hit| hit.height() >= claim);
            ascent.chance *= ascent.hits.len() as f64 / count as f64;
            // What the pilot has met by luck, its repetitions would miss, so any fair ladder is better.
            let times = if is_familiar { 1.0 / MISSED } else { MISSED };
            climbs.with_ladder += usize::from(add_ladder(pilot, ascent, share(&known, claim), times, least));
        }
    }
    Ok(())
}

/// Whether chains that have not taken the fork of a `gate` come to take it, at some stage.
fn is_led_to(
    hunt: &Hunt,
    gate: &mut Pursuit,
    landings: &[Landing],
    key: Key,
    purse: &mut Purse,
) -> Result<bool, Setback> {
    for (number, Landing { heading, moves, paths }) in landings.iter().enumerate().rev() {
        let (key, mut outside) = (key.at(number as u64), Vec::new());
        purse.pay(paths.len() as u64)?;
        let replayed = gate.run(paths.iter().map(|path| replay(path)))?;
        for (path, replayed) in paths.iter().zip(replayed) {
            outside.extend(replayed.is_ok_and(|own| own.height() < 0.0).then(|| path.clone()));
        }
        // The first stage has no paths, and draws its own.
        if outside.is_empty() && !paths.is_empty() {
            continue;
        }
        purse.pay((STEPS + 1) * PLAIN_TRAJECTORIES as u64)?;
        let (mut pursuit, mut chains) =
            (hunt.pursuit(*heading), resampled(&outside, PLAIN_TRAJECTORIES, key));
        for step in 0..STEPS {
            moves.step(&mut pursuit, &mut chains, PLAIN_TRAJECTORIES, key.at(step))?;
        }
        let arrived = heights(gate, chains.iter().map(|path| replay(path)))?;
        if arrived.iter().filter(|height| **height >= 0.0).count() >= ARRIVALS {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Of those that do not fail.
fn heights(
    pursuit: &mut Pursuit,
    scripts: impl ExactSizeIterator<Item = Script>,
) -> Result<Vec<f64>, Cancelled> {
    Ok(pursuit.run(scripts)?.iter().flatten().map(|path| path.height()).collect())
}

fn share(heights: &[f64], level: f64) -> f64 {
    heights.iter().filter(|height| **height >= level).count() as f64 / heights.len().max(1) as f64
}

//! A *detour* is a way to the event through a fork of the model that the pilot never took, such as a guard that holds
//! only in a narrow band. The fork's own guide leads there, and gets a ladder.

use super::pilot::Climber;
use super::referee::replay;
use super::ways::{COMMON, Climbs, FAMILIAR, PATIENCE, PLAIN_TRAJECTORIES, add_ladder, least_worth_climbing};
use super::{Heading, Hunt, Pilot, Purse, Setback};
use crate::pursuit::{Cancelled, Pursuit};
use hybc_sim::Script;

/// Each costs a kernel and some hundred trajectories.
const MOST_FORKS: usize = 256;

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
        if share(&known, fork.taken_at()) > FAMILIAR {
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
            climbs.with_ladder += usize::from(add_ladder(pilot, ascent, share(&known, claim), least));
        }
    }
    Ok(())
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

//! A *detour* is a way to the event through a fork of the model that the pilot never took, such as a guard that holds
//! only in a narrow band. The fork's own guide leads there, and gets a ladder.

use super::pilot::{Ascent, Climber, HITS_KEPT, effort};
use super::referee::replay;
use super::{Heading, Hunt, Pilot, Purse, Setback, resampled};
use crate::pursuit::{Cancelled, Pursuit};
use hybc_sim::Script;
use hybc_sim::random::Key;

pub const MOST_CLIMBS: usize = 12;
pub const PLAIN_TRAJECTORIES: usize = 192;
pub const PATIENCE: u64 = 6000;
/// Ladders need no help to a fork or a pick that this share of all trajectories takes, or the second share of their hits.
pub const COMMON: f64 = 0.02;
pub const FAMILIAR: f64 = 0.1;
/// A pilot has missed a part of the event if a new ladder finds so many times more of it.
const MISSED: f64 = 5.0;
/// One climb can be so many times too low.
const CLIMB_ERROR: f64 = 3.0;

/// Gives the pilot a ladder for each detour that may be worth more than `negligible`.
pub fn add_detours(
    hunt: &Hunt,
    pilot: &mut Pilot,
    negligible: f64,
    purse: &mut Purse,
) -> Result<(), Setback> {
    let (least, mut climbs) = (least_worth_climbing(negligible), 0);
    for (number, fork) in hunt.forks.iter().enumerate() {
        if climbs == MOST_CLIMBS {
            break;
        }
        let heading = Heading::Fork(number);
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
        climbs += 1;
        if let Some(mut ascent) = Climber::new(hunt, heading, purse.left, PATIENCE).explore(least, purse)? {
            let (top, count) = (ascent.ladder.top(), ascent.hits.len());
            ascent.hits.retain(|hit| hit.height() >= top);
            ascent.chance *= ascent.hits.len() as f64 / count as f64;
            add_ladder(pilot, ascent, share(&known, top), least);
        }
    }
    Ok(())
}

pub fn least_worth_climbing(negligible: f64) -> f64 {
    negligible / CLIMB_ERROR
}

/// Unless the pilot has `seen` the same part of the event, in this share of its hits.
pub fn add_ladder(
    pilot: &mut Pilot,
    Ascent { mut ladder, chance: estimate, hits }: Ascent,
    seen: f64,
    least: f64,
) {
    if estimate < least.max(MISSED * seen * pilot.estimate) {
        return;
    }
    pilot.estimate += estimate - seen * pilot.estimate;
    let own = estimate / pilot.estimate;
    ladder.scale(effort(own));
    pilot.ladders.all.push(ladder);
    let (key, taken) = (Key::default().at(0), (own * HITS_KEPT as f64).ceil() as usize);
    pilot.hits =
        [resampled(&pilot.hits, HITS_KEPT.saturating_sub(taken), key), resampled(&hits, taken, key)].concat();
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

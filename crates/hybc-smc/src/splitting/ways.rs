//! What twists and detours share: when a further way to the event is worth a climb, and when a ladder.

use super::pilot::{Ascent, HITS_KEPT, effort};
use super::{Pilot, resampled};
use hybc_sim::random::Key;

/// Of one kind, so many ways are climbed in vain, and so many get a ladder.
const MOST_IN_VAIN: usize = 12;
const MOST_LADDERS: usize = 32;
pub const PLAIN_TRAJECTORIES: usize = 192;
pub const PATIENCE: u64 = 6000;
/// Ladders need no help to a fork or a pick that this share of all trajectories takes, or the second share of their hits.
pub const COMMON: f64 = 0.02;
pub const FAMILIAR: f64 = 0.1;
/// A pilot has missed a part of the event if another method finds so many times more of it.
pub const MISSED: f64 = 5.0;
/// One climb can be so many times too low.
const CLIMB_ERROR: f64 = 3.0;

#[derive(Default)]
pub struct Climbs {
    pub started: usize,
    pub with_ladder: usize,
}

impl Climbs {
    pub fn are_spent(&self) -> bool {
        self.with_ladder == MOST_LADDERS || self.started - self.with_ladder == MOST_IN_VAIN
    }
}

pub fn least_worth_climbing(negligible: f64) -> f64 {
    negligible / CLIMB_ERROR
}

/// The pilot has `seen` the same part of the event in this share of its hits, and the ascent must find `times` as much.
/// Gives whether it did.
pub fn add_ladder(
    pilot: &mut Pilot,
    Ascent { mut ladder, chance: estimate, hits, landings }: Ascent,
    seen: f64,
    times: f64,
    least: f64,
) -> bool {
    if estimate < least.max(times * seen * pilot.estimate) {
        return false;
    }
    pilot.estimate += estimate - seen * pilot.estimate;
    let own = estimate / pilot.estimate;
    ladder.scale(effort(own));
    pilot.ladders.all.push(ladder);
    pilot.landings.extend(landings);
    let (key, taken) = (Key::default().at(0), (own * HITS_KEPT as f64).ceil() as usize);
    pilot.hits =
        [resampled(&pilot.hits, HITS_KEPT.saturating_sub(taken), key), resampled(&hits, taken, key)].concat();
    true
}

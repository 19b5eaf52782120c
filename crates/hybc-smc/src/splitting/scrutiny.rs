//! Looks for a part of the event that a ladder would miss.
//!
//! Repetitions are unbiased, but if the event is mostly reached where the guide stays low, they would have to be
//! astronomically many to show it. Their spread says nothing of that, so the event is also sought in other ways.

use super::moves::Moves;
use super::{Hunt, Ladder, Pilot, Setback, resampled};
use crate::pursuit::{Path, Pursuit};
use hybc_sim::Script;
use std::rc::Rc;

const CHAINS: usize = 32;
const STEPS: u64 = 160;
/// Each is tried on so many trajectories.
const BOLDNESS: [f64; 3] = [0.5, 0.15, 0.04];
const BOLD_TRAJECTORIES: usize = 4096;
/// A part of the event is seen if a hundred repetitions would meet it this often.
const SIGHTINGS: f64 = 10.0;
/// By Markov's inequality, an unbiased estimate is seldom so many times too large.
const FAR_MORE: f64 = 30.0;

pub enum Doubt {
    /// Much of the event is reached with the guide below this height.
    Bypassed { height: f64 },
    /// Bold draws give about this probability.
    Contradicted { estimate: f64 },
}

pub struct Scrutiny<'h, 'a> {
    hunt: &'h Hunt<'a>,
    pilot: &'h Pilot,
    pursuit: Pursuit<'a>,
    /// The share of the event that may go unseen.
    tolerated: f64,
}

impl<'h, 'a> Scrutiny<'h, 'a> {
    /// At most.
    pub const TRAJECTORIES: u64 = (BOLDNESS.len() * BOLD_TRAJECTORIES) as u64 + CHAINS as u64 * STEPS + 256;

    pub fn new(hunt: &'h Hunt<'a>, pilot: &'h Pilot, precision: f64) -> Self {
        Self { hunt, pilot, pursuit: hunt.pursuit(), tolerated: (precision / 2.0).max(0.05) }
    }

    pub fn trajectories(&self) -> u64 {
        self.pursuit.trajectories
    }

    /// `other` is a pilot for the same event that went by the margin.
    pub fn doubt(&mut self, other: Option<&Pilot>) -> Result<Option<Doubt>, Setback> {
        if self.pilot.ladder.is_guided {
            let wandered = self.wander()?;
            if let Some(doubt) = self.bypass(&wandered) {
                return Ok(Some(doubt));
            }
        }
        if let Some(other) = other {
            let theirs = resampled(&other.hits, 256, self.hunt.key(2));
            let paths = self.pursuit.run(theirs.iter().map(|path| Script::new(path.draws.clone(), 0)))?;
            let weight = other.estimate / self.pilot.estimate / paths.len() as f64;
            let hits = paths.into_iter().flatten().filter(|path| path.is_hit);
            if let Some(doubt) = self.bypass(&Vec::from_iter(hits.map(|path| (path.height(), weight)))) {
                return Ok(Some(doubt));
            }
        }
        let bold = self.draw_boldly()?;
        let total: f64 = bold.iter().map(|(_, weight)| weight).sum();
        let contradiction =
            (total > FAR_MORE).then_some(Doubt::Contradicted { estimate: total * self.pilot.estimate });
        Ok(contradiction.or_else(|| self.bypass(&bold).filter(|_| self.pilot.ladder.is_guided)))
    }

    /// Chains that are held to the event alone drift to where most of it is. Gives heights, each with its share.
    fn wander(&mut self) -> Result<Vec<(f64, f64)>, Setback> {
        let key = self.hunt.key(3);
        let stride = self.pilot.ladder.stages.last().map_or(1.0, |last| last.moves.stride);
        let moves = Moves { level: f64::INFINITY, splitting: 0.0, stride };
        let mut chains: Vec<Rc<Path>> = resampled(&self.pilot.hits, CHAINS, key);
        let mut heights = Vec::new();
        for step in 0..STEPS {
            moves.step(&mut self.pursuit, &mut chains, CHAINS, key.at(step))?;
            heights.extend(chains.iter().filter(|_| step >= STEPS / 2).map(|path| path.height()));
        }
        Ok(heights.iter().map(|height| (*height, 1.0 / heights.len() as f64)).collect())
    }

    /// Importance sampling far into all tails. Gives the heights of hits, each with its weight as a share of the pilot's estimate.
    fn draw_boldly(&mut self) -> Result<Vec<(f64, f64)>, Setback> {
        let unit = 1.0 / (self.pilot.estimate * (BOLDNESS.len() * BOLD_TRAJECTORIES) as f64);
        let mut hits = Vec::new();
        for (number, boldness) in BOLDNESS.into_iter().enumerate() {
            let key = self.hunt.key(4).at(number as u64);
            let script =
                |index: usize| Script { draws: Vec::new(), seed: key.at(index as u64).bits(), boldness };
            for first in (0..BOLD_TRAJECTORIES).step_by(256) {
                // A failure so far out says nothing of the model.
                let paths = self.pursuit.run((first..first + 256).map(script))?.into_iter().flatten();
                let weight = |path: &Path| {
                    path.draws.iter().fold(unit, |weight, draw| weight / draw.percentile.bold_odds(boldness))
                };
                hits.extend(paths.filter(|path| path.is_hit).map(|path| (path.height(), weight(&path))));
            }
        }
        Ok(hits)
    }

    /// A hit whose guide stays below a level can be met only at the stages before it.
    fn bypass(&self, hits: &[(f64, f64)]) -> Option<Doubt> {
        let Ladder { stages, chains, .. } = &self.pilot.ladder;
        stages.windows(2).find_map(|pair| {
            let height = pair[1].moves.level;
            let share: f64 = hits.iter().filter(|(own, _)| *own < height).map(|(_, weight)| weight).sum();
            let sightings =
                share * self.pilot.estimate / pair[0].chance * (100 * chains * pair[0].length) as f64;
            (share > self.tolerated && sightings < SIGHTINGS).then_some(Doubt::Bypassed { height })
        })
    }
}

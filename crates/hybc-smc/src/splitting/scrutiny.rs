//! Looks for a part of the event that a ladder would miss.
//!
//! Repetitions are unbiased, but if the event is mostly reached where the guide stays low, they would have to be
//! astronomically many to show it. Their spread says nothing of that, so the event is also sought in other ways.

use super::moves::Moves;
use super::{Hunt, Ladder, Pilot, Setback, resampled};
use crate::pursuit::{Cancelled, Path, Pursuit};
use hybc_sim::{Boldness, Script};
use rayon::prelude::*;
use std::rc::Rc;

const CHAINS: usize = 32;
const STEPS: u64 = 160;
/// A way to the event may need one draw far out, or several less far, among few or many. Each is tried on so many trajectories.
const BOLDNESS: [Boldness; 10] = [
    Boldness { share: 0.5, depth: 36.0, upper: 0.5 },
    Boldness { share: 0.06, depth: 24.0, upper: 0.5 },
    Boldness { share: 0.7, depth: 16.0, upper: 0.5 },
    Boldness { share: 0.8, depth: 8.0, upper: 0.5 },
    Boldness { share: 0.2, depth: 8.0, upper: 0.5 },
    Boldness { share: 0.8, depth: 4.0, upper: 0.5 },
    // Many waits that are all short, or many shocks that are all large.
    Boldness { share: 0.98, depth: 3.5, upper: 0.0 },
    Boldness { share: 0.98, depth: 9.0, upper: 0.0 },
    Boldness { share: 0.98, depth: 3.5, upper: 1.0 },
    Boldness { share: 0.98, depth: 9.0, upper: 1.0 },
];
const BOLD_TRAJECTORIES: usize = 4096;
/// A part of the event is seen if a hundred repetitions would meet it this often.
const SIGHTINGS: f64 = 10.0;
/// By Markov's inequality, an unbiased estimate is seldom so many times too large.
const FAR_MORE: f64 = 30.0;
/// Nor is a pilot's estimate so many times too small. A lesser gap is left for the repetitions to settle.
const PILOT_ERROR: f64 = 30.0;

pub enum Doubt {
    /// Much of the event is reached with the guide below this height.
    Bypassed { height: f64 },
    /// Bold draws find far more.
    Contradicted,
}

pub struct Scrutiny<'h, 'a> {
    hunt: &'h Hunt<'a>,
    pilot: &'h Pilot,
    /// A pilot with a guide has no other. For the rest, only the verdicts matter.
    ladder: &'h Ladder,
    pursuit: Pursuit<'a>,
    /// The share of the event that may go unseen.
    tolerated: f64,
    pub bold: Bold,
}

/// What importance sampling far into all tails makes of the probability. It is mostly far too low.
#[derive(Clone, Copy, Default)]
pub struct Bold {
    pub estimate: f64,
    pub at_least: f64,
}

impl Bold {
    /// The `weights` of the hits sum to the estimate.
    fn of(mut weights: Vec<f64>) -> Self {
        weights.sort_by(f64::total_cmp);
        let estimate = weights.iter().sum();
        // Capping the weights can only lower the estimate, and makes it nearly normal once enough reach the cap.
        let capped = |rank: usize| {
            let cap = weights[weights.len() - rank];
            let [sum, squares] =
                [1, 2].map(|power| weights.iter().map(|weight| weight.min(cap).powi(power)).sum::<f64>());
            sum - 3.0 * squares.sqrt()
        };
        let ranks = [1, 2, 4, 8, 16, 32].into_iter().filter(|rank| *rank <= weights.len());
        Self { estimate, at_least: ranks.map(capped).fold(estimate / FAR_MORE, f64::max) }
    }
}

impl<'h, 'a> Scrutiny<'h, 'a> {
    /// At most.
    pub const TRAJECTORIES: u64 = (BOLDNESS.len() * BOLD_TRAJECTORIES) as u64 + CHAINS as u64 * STEPS + 256;

    pub fn new(hunt: &'h Hunt<'a>, pilot: &'h Pilot, precision: f64) -> Self {
        let ladder = &pilot.ladders.0[0];
        Self {
            hunt,
            pilot,
            ladder,
            pursuit: hunt.pursuit(ladder.heading),
            tolerated: (precision / 2.0).max(0.05),
            bold: Bold::default(),
        }
    }

    pub fn trajectories(&self) -> u64 {
        self.pursuit.trajectories
    }

    /// `other` is a pilot for the same event that went by the margin.
    pub fn doubt(&mut self, other: Option<&Pilot>) -> Result<Option<Doubt>, Setback> {
        if self.pilot.is_guided() {
            let wandered = self.wander()?;
            if let Some(doubt) = self.bypass(&wandered) {
                return Ok(Some(doubt));
            }
        }
        if let Some(other) = other {
            let theirs = resampled(&other.hits, 256, self.hunt.key(self.ladder.heading, 2));
            let paths = self.pursuit.run(theirs.iter().map(|path| Script::new(path.draws.clone(), 0)))?;
            let weight = other.estimate / self.pilot.estimate / paths.len() as f64;
            let hits = paths.into_iter().flatten().filter(|path| path.is_hit);
            if let Some(doubt) = self.bypass(&Vec::from_iter(hits.map(|path| (path.height(), weight)))) {
                return Ok(Some(doubt));
            }
        }
        let bold = self.draw_boldly()?;
        self.bold = Bold::of(bold.iter().map(|(_, weight)| weight * self.pilot.estimate).collect());
        let contradiction =
            (self.bold.at_least > PILOT_ERROR * self.pilot.estimate).then_some(Doubt::Contradicted);
        Ok(contradiction.or_else(|| self.bypass(&bold).filter(|_| self.pilot.is_guided())))
    }

    /// Chains that are held to the event alone drift to where most of it is. Gives heights, each with its share.
    fn wander(&mut self) -> Result<Vec<(f64, f64)>, Setback> {
        let key = self.hunt.key(self.ladder.heading, 3);
        let stride = self.ladder.stages.last().map_or(1.0, |last| last.moves.stride);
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
        let (hunt, heading) = (self.hunt, self.ladder.heading);
        let unit = 1.0 / (self.pilot.estimate * BOLD_TRAJECTORIES as f64);
        // Against all the ways together, so that one which seldom gives a path does not inflate it.
        let odds = |path: &Path, way: &Boldness| {
            path.draws.iter().map(|draw| draw.odds(*way).ln()).sum::<f64>().exp()
        };
        let weight = |path: &Path| unit / BOLDNESS.iter().map(|way| odds(path, way)).sum::<f64>();
        let one_way = |(number, boldness): (usize, Boldness)| {
            let key = hunt.key(heading, 4).at(number as u64);
            let script =
                |index: usize| Script { draws: Vec::new(), seed: key.at(index as u64).bits(), boldness };
            let mut hits = vec![None; BOLD_TRAJECTORIES];
            hunt.pursuit(heading).run_each((0..BOLD_TRAJECTORIES).map(script), |index, path| {
                // A failure so far out says nothing of the model.
                hits[index] = path.ok().filter(|path| path.is_hit).map(|path| (path.height(), weight(path)));
            })?;
            Ok(hits)
        };
        let hits: Result<Vec<_>, Cancelled> = BOLDNESS.into_par_iter().enumerate().map(one_way).collect();
        let hits = hits?.into_iter().flatten();
        self.pursuit.trajectories += (BOLDNESS.len() * BOLD_TRAJECTORIES) as u64;
        Ok(hits.flatten().collect())
    }

    /// A hit whose guide stays below a level can be met only at the stages before it.
    fn bypass(&self, hits: &[(f64, f64)]) -> Option<Doubt> {
        self.ladder.stages.windows(2).find_map(|pair| {
            let height = pair[1].moves.level;
            let share: f64 = hits.iter().filter(|(own, _)| *own < height).map(|(_, weight)| weight).sum();
            let sightings =
                share * self.pilot.estimate / pair[0].chance * (100 * pair[0].chains * pair[0].length) as f64;
            (share > self.tolerated && sightings < SIGHTINGS).then_some(Doubt::Bypassed { height })
        })
    }
}

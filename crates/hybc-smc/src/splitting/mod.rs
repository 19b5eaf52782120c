//! Estimates a small probability as a product of larger ones.
//!
//! A *ladder* has rising levels of a guide, and the event at its top. At each *stage*, Markov chains start from the
//! trajectories that have reached its level, and count how often they reach the next. This is subset simulation (Au and
//! Beck, 2001) in its waste-free form (Dau and Chopin, 2022), with splitting (Cérou and Guyader, 2007) as one of its moves.
//!
//! A *pilot* chooses the ladder, which then stays fixed. Each *repetition* is therefore unbiased, whatever the guide, and
//! the interval comes from their spread.
//!
//! One ladder follows one way to the event. So the margin of an `or` has a ladder for each side, and they share the hits.

mod moves;
mod pilot;
mod scrutiny;

pub use pilot::{Pilot, pilot};
pub use scrutiny::{Bold, Doubt, Scrutiny};

use crate::Progress;
use crate::intervals::student;
use crate::pursuit::{Cancelled, Mishap, Path, Pursuit};
use hybc_sim::random::Key;
use hybc_sim::{Guide, Plan, Quarry, Script, Target};
use moves::Moves;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::rc::Rc;

const LEAST_REPETITIONS: u64 = 64;
/// An estimate that rests on fewer repetitions than this, counted by their weight, has no interval to trust.
const LEAST_EFFECTIVE: f64 = 40.0;

/// What is looked for, where.
#[derive(Clone, Copy)]
pub struct Hunt<'a> {
    pub plan: &'a Plan<'a>,
    pub target: Target<'a>,
    /// The target's, if it has several.
    pub routes: &'a [Target<'a>],
    pub guide: Option<&'a Guide>,
    pub seed: u64,
    pub progress: &'a Progress,
}

/// What a ladder's levels are of.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Heading {
    Guide,
    Margin,
    /// The margin of one route.
    Route(usize),
}

/// What one repetition climbs.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ladders(Vec<Ladder>);

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Ladder {
    heading: Heading,
    /// The first has no level, and samples plainly.
    stages: Vec<Stage>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Stage {
    moves: Moves,
    chains: usize,
    /// How often each chain moves.
    length: usize,
    /// The pilot's estimate of the chance of reaching this stage.
    chance: f64,
}

impl Stage {
    /// A split forgets how the chain's start went on, so that start is as good as a step, and costs nothing. A nudge does not.
    fn counts_starts(&self) -> bool {
        self.moves.splitting == 1.0
    }
}

/// Why there is no ladder, or no repetition.
#[derive(Clone, Serialize, Deserialize)]
pub enum Setback {
    Cancelled,
    Failed(Mishap),
    /// Nothing passed this height, which was reached with about this chance.
    Stuck {
        height: f64,
        chance: f64,
    },
    /// The guide rose to this height, at a chance below this, and the event did not come.
    Unreached {
        height: f64,
        chance: f64,
    },
    OutOfSamples,
}

impl From<Cancelled> for Setback {
    fn from(_: Cancelled) -> Self {
        Self::Cancelled
    }
}

impl<'a> Hunt<'a> {
    fn pursuit(&self, heading: Heading) -> Pursuit<'a> {
        let measured = if let Heading::Route(route) = heading { self.routes[route] } else { self.target };
        self.pursuit_of(self.target, measured, self.guide.filter(|_| heading == Heading::Guide))
    }

    fn pursuit_of(&self, judged: Target<'a>, measured: Target<'a>, guide: Option<&'a Guide>) -> Pursuit<'a> {
        let quarry = Quarry { judged, sought: true, measured, guide, needs_margin: false };
        Pursuit::new(self.plan, quarry, self.progress)
    }

    /// For the pilot, the repetitions or the scrutiny. Those of different headings are independent.
    fn key(&self, heading: Heading, purpose: u64) -> Key {
        let number = match heading {
            Heading::Margin => 0,
            Heading::Guide => 1,
            Heading::Route(route) => 2 + route as u64,
        };
        Key::from_bits(self.seed).at(2).at(number).at(purpose)
    }

    /// On all threads, and in order.
    pub fn repeat(
        &self,
        Ladders(ladders): &Ladders,
        numbers: Range<u64>,
    ) -> Vec<Result<Repetition, Setback>> {
        let start = || {
            let pursuits = ladders.iter().map(|ladder| self.pursuit(ladder.heading));
            (Vec::from_iter(pursuits), Referee::new(self, ladders))
        };
        let one = |(pursuits, referee): &mut (Vec<Pursuit>, Referee), number| {
            let mut estimate = 0.0;
            for (position, (ladder, pursuit)) in ladders.iter().zip(&mut *pursuits).enumerate() {
                let (hits, weight) = ladder.climb(pursuit, self.key(ladder.heading, 1).at(number))?;
                estimate += weight * referee.share(position, &hits)?;
            }
            let trajectories =
                pursuits.iter_mut().map(Pursuit::take_count).sum::<u64>() + referee.take_count();
            Ok(Repetition { estimate, trajectories })
        };
        numbers.into_par_iter().map_init(start, one).collect()
    }
}

/// Shares each hit evenly among the ladders whose route it takes, or if there is none, among all.
struct Referee<'a>(Vec<Pursuit<'a>>);

impl<'a> Referee<'a> {
    fn new(hunt: &Hunt<'a>, ladders: &[Ladder]) -> Self {
        let pursuit = |ladder: &Ladder| match ladder.heading {
            Heading::Route(own) if ladders.len() > 1 => {
                Some(hunt.pursuit_of(hunt.routes[own], hunt.routes[own], None))
            }
            _ => None,
        };
        Self(ladders.iter().filter_map(pursuit).collect())
    }

    /// How many of the hits are due to one ladder.
    fn share(&mut self, ladder: usize, hits: &[Rc<Path>]) -> Result<f64, Cancelled> {
        let (mut takers, mut is_own) = (vec![0.0; hits.len()], vec![false; hits.len()]);
        // A route may come true after the hit has ended, with draws that all must agree on and that no other hit shares.
        let seed = |hit: &Path| {
            hit.draws.iter().fold(Key::default(), |key, draw| key.at(draw.percentile.tail().to_bits())).bits()
        };
        for (position, pursuit) in self.0.iter_mut().enumerate() {
            let paths = pursuit.run(hits.iter().map(|hit| Script::new(hit.draws.clone(), seed(hit))))?;
            for (hit, _) in
                paths.iter().enumerate().filter(|(_, path)| path.as_ref().is_ok_and(|own| own.is_hit))
            {
                takers[hit] += 1.0;
                is_own[hit] |= position == ladder;
            }
        }
        let all = self.0.len().max(1) as f64;
        let share =
            |(takers, is_own): (f64, bool)| if takers > 0.0 { f64::from(is_own) / takers } else { 1.0 / all };
        Ok(takers.into_iter().zip(is_own).map(share).sum())
    }

    fn take_count(&mut self) -> u64 {
        self.0.iter_mut().map(Pursuit::take_count).sum()
    }
}

impl Ladders {
    /// Of one repetition, but for the sharing of hits.
    pub fn trajectories(&self) -> u64 {
        self.0
            .iter()
            .flat_map(|ladder| &ladder.stages)
            .map(|stage| (stage.chains * stage.length) as u64)
            .sum()
    }

    pub fn most_trajectories(&self) -> u64 {
        let referees = if self.0.len() > 1 { self.0.len() } else { 0 };
        let last_stages = self.0.iter().filter_map(|ladder| ladder.stages.last());
        self.trajectories()
            + last_stages.map(|last| (referees * last.chains * (last.length + 1)) as u64).sum::<u64>()
    }
}

impl Ladder {
    /// The hits, and the probability that each stands for.
    fn climb(&self, pursuit: &mut Pursuit, key: Key) -> Result<(Vec<Rc<Path>>, f64), Setback> {
        let (mut survivors, mut weight) = (Vec::new(), 1.0);
        for (number, stage) in self.stages.iter().enumerate() {
            let key = key.at(number as u64);
            let next_level = self.stages.get(number + 1).map_or(f64::INFINITY, |next| next.moves.level);
            let survives = |path: &&Rc<Path>| path.score() >= next_level;
            let mut chains = resampled(&survivors, stage.chains, key);
            let starts = if stage.counts_starts() { &chains[..] } else { &[] };
            weight *= survivors.len().max(1) as f64 / (starts.len() + stage.chains * stage.length) as f64;
            survivors = starts.iter().filter(survives).cloned().collect();
            for step in 0..stage.length {
                stage.moves.step(pursuit, &mut chains, stage.chains, key.at(step as u64))?;
                survivors.extend(chains.iter().filter(survives).cloned());
            }
            if survivors.is_empty() {
                break;
            }
        }
        Ok((survivors, weight))
    }
}

/// Each path has the same chance, and they are taken as evenly as can be. None if there are none.
fn resampled(paths: &[Rc<Path>], count: usize, key: Key) -> Vec<Rc<Path>> {
    let (offset, gap) = (key.uniform(), paths.len() as f64 / count as f64);
    let pick = |index| paths.get(((index as f64 + offset) * gap) as usize).or(paths.last()).cloned();
    (0..count).filter_map(pick).collect()
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Repetition {
    estimate: f64,
    trajectories: u64,
}

/// The estimates of the repetitions so far.
#[derive(Clone, Debug, Default)]
pub struct Repetitions {
    pub count: u64,
    pub trajectories: u64,
    sum: f64,
    squares: f64,
    cubes: f64,
}

impl Repetitions {
    pub fn add(&mut self, Repetition { estimate, trajectories }: Repetition) {
        self.count += 1;
        self.trajectories += trajectories;
        self.sum += estimate;
        self.squares += estimate * estimate;
        self.cubes += estimate.powi(3);
    }

    pub fn mean(&self) -> f64 {
        self.sum / self.count as f64
    }

    fn variance(&self) -> f64 {
        (self.squares - self.sum * self.mean()).max(0.0) / (self.count - 1) as f64
    }

    /// None while it would rest on too few.
    pub fn interval(&self, alpha: f64) -> Option<[f64; 2]> {
        if self.count < LEAST_REPETITIONS
            || self.sum == 0.0
            || self.sum * self.sum < LEAST_EFFECTIVE * self.squares
        {
            return None;
        }
        let [low, high] = student(self.count, self.mean(), self.variance().sqrt(), alpha)?;
        // The estimates are skewed, so that a low mean comes with a low variance. This is the first term of Edgeworth's
        // series for that (Johnson, 1978), at the end that it widens.
        let (count, mean, variance) = (self.count as f64, self.mean(), self.variance());
        let third_moment = (self.cubes - 3.0 * mean * self.squares) / count + 2.0 * mean.powi(3);
        let quantile_squared = (high - mean).powi(2) * count / variance;
        let shift = third_moment / (6.0 * variance * count) * (1.0 + 2.0 * quantile_squared);
        Some([low.max(0.0), (high + shift.max(0.0)).min(1.0)])
    }

    pub fn is_precise(&self, precision: f64, alpha: f64) -> bool {
        self.interval(alpha).is_some_and(|[low, high]| high - low <= 2.0 * precision * self.mean())
    }

    /// About how many it will take in all. None until that can be guessed.
    pub fn needed(&self, precision: f64, alpha: f64) -> Option<f64> {
        if self.count < LEAST_REPETITIONS / 2 {
            return None;
        }
        let [low, high] = student(self.count, self.mean(), self.variance().sqrt(), alpha)?;
        let ratio =
            if self.sum > 0.0 { (high - low) / (2.0 * precision * self.mean()) } else { f64::INFINITY };
        Some((self.count as f64 * ratio * ratio).max(LEAST_REPETITIONS as f64))
    }
}

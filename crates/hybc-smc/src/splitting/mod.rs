//! Estimates a small probability as a product of larger ones.
//!
//! A *ladder* has rising levels of a guide, and the event at its top. At each *stage*, Markov chains start from the
//! trajectories that have reached its level, and count how often they reach the next. This is subset simulation (Au and
//! Beck, 2001) in its waste-free form (Dau and Chopin, 2022), with splitting (Cérou and Guyader, 2007) as one of its moves.
//!
//! A *pilot* chooses the ladder, which then stays fixed. Each *repetition* is therefore unbiased, whatever the guide, and
//! the interval comes from their spread.

mod moves;
mod pilot;
mod scrutiny;

pub use pilot::{Pilot, pilot};
pub use scrutiny::{Bold, Doubt, Scrutiny};

use crate::Progress;
use crate::intervals::student;
use crate::pursuit::{Cancelled, Mishap, Path, Pursuit};
use hybc_sim::random::Key;
use hybc_sim::{Plan, Quarry};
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
    pub quarry: Quarry<'a>,
    pub seed: u64,
    pub progress: &'a Progress,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ladder {
    pub is_guided: bool,
    chains: usize,
    /// The first has no level, and samples plainly.
    stages: Vec<Stage>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Stage {
    moves: Moves,
    /// Of each chain.
    length: usize,
    /// The pilot's estimate of the chance of reaching this stage.
    chance: f64,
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
    fn pursuit(&self) -> Pursuit<'a> {
        Pursuit::new(self.plan, self.quarry, self.progress)
    }

    /// For the pilot, the repetitions or the scrutiny. Those of a guide and of the margin are independent.
    fn key(&self, purpose: u64) -> Key {
        Key::from_bits(self.seed).at(2).at(self.quarry.is_guided.into()).at(purpose)
    }

    /// On all threads, and in order.
    pub fn repeat(&self, ladder: &Ladder, numbers: Range<u64>) -> Vec<Result<Repetition, Setback>> {
        let one = |pursuit: &mut Pursuit, number| ladder.climb(pursuit, self.key(1).at(number));
        numbers.into_par_iter().map_init(|| self.pursuit(), one).collect()
    }
}

impl Ladder {
    /// Of one repetition, at most.
    pub fn trajectories(&self) -> u64 {
        self.stages.iter().map(|stage| (self.chains * stage.length) as u64).sum()
    }

    fn climb(&self, pursuit: &mut Pursuit, key: Key) -> Result<Repetition, Setback> {
        let before = pursuit.trajectories;
        let (mut survivors, mut estimate) = (Vec::new(), 1.0);
        for (number, stage) in self.stages.iter().enumerate() {
            let key = key.at(number as u64);
            let next_level = self.stages.get(number + 1).map_or(f64::INFINITY, |next| next.moves.level);
            let mut chains = resampled(&std::mem::take(&mut survivors), self.chains, key);
            for step in 0..stage.length {
                stage.moves.step(pursuit, &mut chains, self.chains, key.at(step as u64))?;
                survivors.extend(chains.iter().filter(|path| path.score() >= next_level).cloned());
            }
            estimate *= survivors.len() as f64 / (self.chains * stage.length) as f64;
            if survivors.is_empty() {
                break;
            }
        }
        Ok(Repetition { estimate, trajectories: pursuit.trajectories - before })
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
}

impl Repetitions {
    pub fn add(&mut self, Repetition { estimate, trajectories }: Repetition) {
        self.count += 1;
        self.trajectories += trajectories;
        self.sum += estimate;
        self.squares += estimate * estimate;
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
        student(self.count, self.mean(), self.variance().sqrt(), alpha)
            .map(|[low, high]| [low.max(0.0), high.min(1.0)])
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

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
//! A *scrutiny* looks for the ways that they would still miss.

mod bold;
mod detours;
mod moves;
mod pilot;
mod referee;
mod repetitions;
mod scrutiny;
mod shortcuts;
mod stage;
mod strides;
mod twists;
mod ways;

pub use pilot::{Pilot, pilot};
pub use repetitions::{Repetition, Repetitions};
pub use scrutiny::{Doubt, Scrutiny};

use crate::Progress;
use crate::pursuit::{Cancelled, Mishap, Path, Pursuit};
use hybc_sim::random::Key;
use hybc_sim::{ForkCode, Guide, Plan, Quarry, Target};
use rayon::prelude::*;
use referee::Referee;
use repetitions::LEAST_REPETITIONS;
use serde::{Deserialize, Serialize};
use shortcuts::Shortcuts;
use stage::Stage;
use std::ops::Range;
use std::rc::Rc;
use twists::{Origin, Starts};

/// Thinner ladders are more uneven, so they leave room for more repetitions than the least, and only so thin are they made.
const THINNING: f64 = 0.6;
const LEAST_AFFORDABLE: f64 = 0.25;

/// What is looked for, where.
#[derive(Clone, Copy)]
pub struct Hunt<'a> {
    pub plan: &'a Plan<'a>,
    pub target: Target<'a>,
    /// The target's, if it has several.
    pub routes: &'a [Target<'a>],
    pub guide: Option<&'a Guide>,
    pub forks: &'a [ForkCode],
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
    /// The guide of one fork of the model. Once that is known to be taken, the user's guide leads on, or else the margin.
    Fork {
        fork: usize,
        is_guided: bool,
    },
}

/// What one repetition climbs.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ladders {
    /// Those of twists and detours come last.
    all: Vec<Ladder>,
    shortcuts: Option<Shortcuts>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Ladder {
    heading: Heading,
    /// For a twist.
    origin: Option<Origin>,
    /// The first has no level. With no origin, it samples plainly.
    stages: Vec<Stage>,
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

/// The trajectories that may still be run.
pub struct Purse {
    pub left: u64,
}

impl Purse {
    fn pay(&mut self, trajectories: u64) -> Result<(), Setback> {
        self.left = self.left.checked_sub(trajectories).ok_or(Setback::OutOfSamples)?;
        Ok(())
    }
}

impl<'a> Hunt<'a> {
    /// With other draws, from the second attempt on.
    pub fn in_attempt(&self, attempt: u64) -> Self {
        let seed = if attempt == 0 { self.seed } else { Key::from_bits(self.seed).at(4).at(attempt).bits() };
        Self { seed, ..*self }
    }

    fn pursuit(&self, heading: Heading) -> Pursuit<'a> {
        let quarry = self.quarry(self.target);
        let quarry = match heading {
            Heading::Margin => quarry,
            Heading::Guide => Quarry { guide: self.guide, ..quarry },
            Heading::Route(route) => Quarry { measured: self.routes[route], ..quarry },
            Heading::Fork { fork, is_guided } => match Some(self.forks[fork].guide(self.plan)) {
                gate if self.forks[fork].is_gate() => {
                    Quarry { gate, guide: self.guide.filter(|_| is_guided), ..quarry }
                }
                guide => Quarry { guide, ..quarry },
            },
        };
        Pursuit::new(self.plan, quarry, self.progress)
    }

    fn quarry(&self, target: Target<'a>) -> Quarry<'a> {
        Quarry {
            judged: target,
            sought: true,
            measured: target,
            guide: None,
            gate: None,
            needs_margin: false,
        }
    }

    /// For the pilot, the repetitions or the scrutiny. Those of different headings are independent.
    fn key(&self, heading: Heading, purpose: u64) -> Key {
        let number = match heading {
            Heading::Margin => 0,
            Heading::Guide => 1,
            Heading::Route(route) => 2 + route as u64,
            Heading::Fork { fork, .. } => 1 << 32 | fork as u64,
        };
        Key::from_bits(self.seed).at(2).at(number).at(purpose)
    }

    /// On all threads, and in order.
    pub fn repeat(&self, ladders: &Ladders, numbers: Range<u64>) -> Vec<Result<Repetition, Setback>> {
        let start = || {
            let pursuits = ladders.all.iter().map(|ladder| self.pursuit(ladder.heading));
            (Vec::from_iter(pursuits), Referee::new(self, ladders))
        };
        let one = |(pursuits, referee): &mut (Vec<Pursuit>, Referee), number| {
            let mut estimate = 0.0;
            for (position, (ladder, pursuit)) in ladders.all.iter().zip(&mut *pursuits).enumerate() {
                let purpose = if ladder.origin.is_some() { 8 + position as u64 } else { 1 };
                let (hits, weight) = ladder.climb(pursuit, self.key(ladder.heading, purpose).at(number))?;
                estimate += weight * referee.share(position, hits)?;
            }
            if let Some(shortcuts) = &ladders.shortcuts {
                estimate +=
                    shortcuts.measure(&mut pursuits[0], self.key(ladders.all[0].heading, 6).at(number))?;
            }
            let trajectories =
                pursuits.iter_mut().map(Pursuit::take_count).sum::<u64>() + referee.take_count();
            Ok(Repetition { estimate, trajectories })
        };
        numbers.into_par_iter().map_init(start, one).collect()
    }
}

impl Ladders {
    /// With fewer trajectories, if that is the only way to an interval within the `budget`.
    pub fn within(mut self, budget: u64) -> Self {
        let affordable = budget as f64 / (LEAST_REPETITIONS * self.trajectories()) as f64;
        if (LEAST_AFFORDABLE..1.0).contains(&affordable) {
            let effort = THINNING * affordable;
            self.scale(effort);
            if let Some(Shortcuts { trajectories, .. }) = &mut self.shortcuts {
                *trajectories = (*trajectories as f64 * effort).ceil() as u64;
            }
        }
        self
    }

    fn scale(&mut self, effort: f64) {
        self.all.iter_mut().for_each(|ladder| ladder.scale(effort));
    }

    /// Of one repetition, but for the sharing of hits.
    pub fn trajectories(&self) -> u64 {
        let stages = self.all.iter().flat_map(|ladder| &ladder.stages);
        stages.map(|stage| (stage.chains * stage.length) as u64).sum::<u64>()
            + self
                .all
                .iter()
                .filter_map(|ladder| ladder.origin)
                .map(|origin| origin.trajectories)
                .sum::<u64>()
            + self.shortcuts.as_ref().map_or(0, |shortcuts| shortcuts.trajectories)
    }

    pub fn most_trajectories(&self) -> u64 {
        let referees =
            if self.all.len() > 1 { self.all.len() } else { 0 } + usize::from(self.shortcuts.is_some());
        let last_stages = self.all.iter().filter_map(|ladder| ladder.stages.last());
        self.trajectories()
            + last_stages.map(|last| (referees * last.chains * (last.length + 1)) as u64).sum::<u64>()
    }
}

impl Ladder {
    /// The height from which a hit is a detour's own: where its fork is taken, or else the last level below the event.
    fn claim(&self, hunt: &Hunt) -> f64 {
        let top = self.stages.last().map_or(f64::NEG_INFINITY, |last| last.moves.level);
        if let Heading::Fork { fork, .. } = self.heading { top.min(hunt.forks[fork].taken_at()) } else { top }
    }

    fn scale(&mut self, effort: f64) {
        self.stages
            .iter_mut()
            .for_each(|stage| stage.chains = (stage.chains as f64 * effort).ceil() as usize);
    }

    /// The hits, and the probability that each stands for.
    fn climb(&self, pursuit: &mut Pursuit, key: Key) -> Result<(Vec<Rc<Path>>, f64), Setback> {
        let (mut survivors, mut weight) = (Vec::new(), 1.0);
        if let Some(origin) = &self.origin {
            let Starts { paths, chance, .. } = origin.draw(pursuit, key.at(u64::MAX - 1))?;
            if paths.is_empty() {
                return Ok((paths, 0.0));
            }
            (weight, survivors) = (chance / paths.len() as f64, paths);
        }
        for (number, stage) in self.stages.iter().enumerate() {
            let key = key.at(number as u64);
            let next_level = self.stages.get(number + 1).map_or(f64::INFINITY, |next| next.moves.level);
            let survives = |path: &&Rc<Path>| stage.moves.reaches(path, next_level);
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

//! Sobol's indices: which share of an outcome's variance each random input explains.
//!
//! Each base point is two independent sets of inputs, A and B. For each input, A is run again with that one taken from B.
//! The estimators are Saltelli's (2010) for the first order and Jansen's (1999) for the total. The points are those of
//! several independently scrambled Sobol sequences, and the intervals come from leaving out one sequence at a time.

use crate::Progress;
use crate::intervals::student;
use hybc_ir::Symbol;
use hybc_sim::random::Key;
use hybc_sim::{Draw, Failure, Percentile, Plan, PropertyObserver, Purpose, Sampler, Script};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

/// The least number of sequences, and so of base points.
pub const SEQUENCES: u64 = 32;
const LONGEST_SEQUENCE: u64 = 1 << 16;
/// About so many trajectories are one thread's task.
const TASK: u64 = 2048;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Input {
    /// A parameter or an `init` entry.
    Start(Symbol),
    /// All that is drawn after the start.
    Switching,
}

pub struct Index {
    pub estimate: f64,
    pub interval: [f64; 2],
}

pub struct Indices {
    pub input: Input,
    pub first_order: Index,
    pub total: Index,
}

pub enum Obstacle {
    Cancelled,
    /// Of the first trajectory that failed.
    Failed(Box<Failure>, Script),
    Infinite,
    /// Every trajectory gave this.
    Constant(f64),
}

pub struct Design<'a> {
    plan: &'a Plan<'a>,
    seed: u64,
    draws: Vec<Draw>,
    inputs: Vec<Input>,
    points: u64,
    sequences: u64,
    /// What an infinite outcome counts as.
    pub ceiling: f64,
}

/// Over some base points, of outcomes that are shifted to lie around zero.
#[derive(Clone, Default)]
struct Sums {
    points: f64,
    /// Of both A and B.
    values: f64,
    squares: f64,
    inputs: Vec<InputSums>,
}

/// Of the change that one input makes to A.
#[derive(Clone, Copy, Default)]
struct InputSums {
    changes: f64,
    squares: f64,
    times_b: f64,
}

impl<'a> Design<'a> {
    pub fn new(plan: &'a Plan<'a>, has_switching: bool, seed: u64, points: u64) -> Self {
        let draws = hybc_sim::first_draws(plan);
        let start = |draw: &Draw| {
            if let Purpose::Start(symbol) = draw.purpose { Some(Input::Start(symbol)) } else { None }
        };
        let mut inputs: Vec<_> =
            draws.iter().filter_map(start).chain(has_switching.then_some(Input::Switching)).collect();
        inputs.dedup();
        Self {
            plan,
            seed,
            draws,
            inputs,
            points,
            sequences: SEQUENCES.max(points.div_ceil(LONGEST_SEQUENCE)),
            ceiling: f64::INFINITY,
        }
    }

    pub fn trajectories(&self) -> u64 {
        self.points.saturating_mul(self.runs_per_point())
    }

    fn runs_per_point(&self) -> u64 {
        self.inputs.len() as u64 + 2
    }

    /// `centre` is near the mean outcome. If outcomes are 0 or 1, the intervals allow for a change that no point has met.
    pub fn run<'o>(
        &self,
        observer: impl Fn() -> PropertyObserver<'o> + Sync,
        centre: f64,
        is_of_truths: bool,
        alpha: f64,
        progress: &Progress,
    ) -> Result<Vec<Indices>, Obstacle> {
        progress.planned.fetch_add(self.trajectories(), Relaxed);
        let size = (TASK / self.runs_per_point()).max(1);
        let mut sequences = vec![Sums::default(); self.sequences as usize];
        let mut tasks = (0..self.sequences).flat_map(|sequence| {
            let length = (self.points + sequence) / self.sequences;
            (0..length).step_by(size as usize).map(move |first| (sequence, first..length.min(first + size)))
        });
        loop {
            let round: Vec<_> = tasks.by_ref().take(16 * rayon::current_num_threads()).collect();
            if round.is_empty() {
                break;
            }
            let run = |(sequence, points): &(u64, Range<u64>)| {
                self.sums(observer(), *sequence, points.clone(), centre, progress)
            };
            let found: Vec<_> = round.par_iter().with_max_len(1).map(run).collect();
            for ((sequence, _), sums) in round.iter().zip(found) {
                sequences[*sequence as usize].add(&sums?, 1.0);
            }
        }
        let mut all = Sums::default();
        sequences.iter().for_each(|own| all.add(own, 1.0));
        if all.variance() <= 1e-14 * all.squares / all.points {
            return Err(Obstacle::Constant(centre + all.mean() * unit(centre)));
        }
        let all_but = |own: &Sums| {
            let mut rest = all.clone();
            rest.add(own, -1.0);
            rest
        };
        let rests: Vec<_> = sequences.iter().map(all_but).collect();
        let unseen = if is_of_truths {
            -alpha.ln() / (2.0 * all.points * all.variance() * unit(centre).powi(2))
        } else {
            0.0
        };
        let index = |of: &dyn Fn(&Sums) -> f64| {
            jackknife(of(&all), &Vec::from_iter(rests.iter().map(of)), unseen, alpha)
        };
        let indices = |(position, input): (usize, &Input)| {
            let total = index(&|sums| sums.total(position));
            let Index { estimate, interval } = index(&|sums| sums.first_order(position));
            // Only noise can put it above the total.
            let first_order = Index { estimate: estimate.min(total.estimate).max(interval[0]), interval };
            Indices { input: *input, first_order, total }
        };
        Ok(self.inputs.iter().enumerate().map(indices).collect())
    }

    fn sums(
        &self,
        observer: PropertyObserver,
        sequence: u64,
        points: Range<u64>,
        centre: f64,
        progress: &Progress,
    ) -> Result<Sums, Obstacle> {
        let scripts = || points.clone().flat_map(|point| self.scripts(sequence, point));
        let mut answers = vec![Ok(0.0); ((points.end - points.start) * self.runs_per_point()) as usize];
        let wanted = &|| !progress.is_cancelled();
        Sampler::new(self.plan, vec![observer]).run_scripts(scripts(), wanted, |position, outcome, _| {
            answers[position] = outcome.value;
        });
        progress.started.fetch_add(answers.len() as u64, Relaxed);
        if progress.is_cancelled() {
            return Err(Obstacle::Cancelled);
        }
        let value = |(position, answer): (usize, Result<f64, _>)| match answer {
            Ok(value) if value.is_finite() => Ok((value - centre) / unit(centre)),
            Ok(f64::INFINITY) if self.ceiling.is_finite() => Ok((self.ceiling - centre) / unit(centre)),
            Ok(_) => Err(Obstacle::Infinite),
            Err(failure) => Err(Obstacle::Failed(failure, scripts().nth(position).unwrap_or_default())),
        };
        let values: Vec<_> = answers.into_iter().enumerate().map(value).collect::<Result<_, _>>()?;
        let mut sums = Sums { inputs: vec![InputSums::default(); self.inputs.len()], ..Sums::default() };
        values
            .chunks(self.runs_per_point() as usize)
            .for_each(|own| sums.add_point(own[0], own[1], &own[2..]));
        Ok(sums)
    }

    /// A, B, and A with each input from B.
    fn scripts(&self, sequence: u64, point: u64) -> impl Iterator<Item = Script> {
        let key = Key::from_bits(self.seed).at(1).at(sequence);
        let side = |side: usize| {
            let draw = |(position, draw): (usize, &Draw)| Draw {
                percentile: coordinate(key, point, 2 * position + side),
                ..*draw
            };
            Script::new(
                self.draws.iter().enumerate().map(draw).collect(),
                key.at(point).at(side as u64).bits(),
            )
        };
        let (a, b) = (side(0), side(1));
        [a.clone(), b.clone()].into_iter().chain(self.inputs.iter().map(move |input| {
            let mut mixed = a.clone();
            match *input {
                Input::Switching => mixed.seed = b.seed,
                Input::Start(symbol) => {
                    let own = mixed
                        .draws
                        .iter_mut()
                        .zip(&b.draws)
                        .filter(|(draw, _)| draw.purpose == Purpose::Start(symbol));
                    own.for_each(|(draw, other)| *draw = *other);
                }
            }
            mixed
        }))
    }
}

/// Keeps squares from overflowing, whatever the outcome's units.
fn unit(centre: f64) -> f64 {
    if centre == 0.0 { 1.0 } else { centre.abs() }
}

fn coordinate(sequence: Key, point: u64, dimension: usize) -> Percentile {
    // The sequence has only so many dimensions, and 23 bits. Other scrambles give more of both.
    let (group, within) =
        (dimension as u32 / sobol_burley::NUM_DIMENSIONS, dimension as u32 % sobol_burley::NUM_DIMENSIONS);
    let coarse =
        sobol_burley::sample(point as u32, within, sequence.at(1 << 32 | u64::from(group)).bits() as u32);
    let fine = sequence.at(point).at(2 + dimension as u64).uniform();
    Percentile::with_below(f64::from(coarse) + fine * f64::from(f32::EPSILON))
}

/// `rests` are the estimates without each sequence in turn.
fn jackknife(estimate: f64, rests: &[f64], allowance: f64, alpha: f64) -> Index {
    let count = rests.len() as f64;
    let mean = rests.iter().sum::<f64>() / count;
    let std_dev = ((count - 1.0) * rests.iter().map(|rest| (rest - mean).powi(2)).sum::<f64>()).sqrt();
    let estimate = estimate.clamp(0.0, 1.0);
    let [low, high] = student(rests.len() as u64, estimate, std_dev, alpha)
        .filter(|_| std_dev.is_finite())
        .unwrap_or([0.0, 1.0]);
    Index { estimate, interval: [(low - allowance).max(0.0), (high + allowance).min(1.0)] }
}

impl Sums {
    fn add_point(&mut self, a: f64, b: f64, mixed: &[f64]) {
        self.points += 1.0;
        self.values += a + b;
        self.squares += a * a + b * b;
        for (sums, mixed) in self.inputs.iter_mut().zip(mixed) {
            let change = mixed - a;
            sums.changes += change;
            sums.squares += change * change;
            sums.times_b += change * b;
        }
    }

    fn add(&mut self, other: &Self, sign: f64) {
        self.points += sign * other.points;
        self.values += sign * other.values;
        self.squares += sign * other.squares;
        self.inputs.resize(other.inputs.len(), InputSums::default());
        for (own, other) in self.inputs.iter_mut().zip(&other.inputs) {
            own.changes += sign * other.changes;
            own.squares += sign * other.squares;
            own.times_b += sign * other.times_b;
        }
    }

    fn mean(&self) -> f64 {
        self.values / (2.0 * self.points)
    }

    fn variance(&self) -> f64 {
        self.squares / (2.0 * self.points) - self.mean().powi(2)
    }

    fn first_order(&self, input: usize) -> f64 {
        let InputSums { changes, times_b, .. } = self.inputs[input];
        (times_b - self.mean() * changes) / (self.points * self.variance())
    }

    fn total(&self, input: usize) -> f64 {
        self.inputs[input].squares / (2.0 * self.points * self.variance())
    }
}

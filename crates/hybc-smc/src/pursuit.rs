//! Runs scripts, and says how near each came to the verdict that is sought: what splitting and falsifying share.

use crate::Progress;
use hybc_ir::Law;
use hybc_sim::random::Key;
use hybc_sim::{
    Approach, Bookmark, Cue, Draw, Failure, Peak, Percentile, Pick, Plan, Pursuer, Quarry, Sampler, Script,
};
use serde::{Deserialize, Serialize};
use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;

pub struct Pursuit<'a> {
    sampler: Sampler<'a, Pursuer<'a>>,
    finished: Rc<RefCell<Approach>>,
    sought: f64,
    progress: &'a Progress,
    pub trajectories: u64,
}

/// One trajectory.
#[derive(Clone, Default)]
pub struct Path {
    pub draws: Vec<Draw>,
    /// It serves only the pursuit that ran it.
    pub bookmark: Option<Bookmark>,
    pub peaks: Vec<Peak>,
    /// It has the verdict that is sought.
    pub is_hit: bool,
    pub margin: Option<f64>,
}

/// A trajectory that failed.
#[derive(Clone, Serialize, Deserialize)]
pub struct Mishap {
    pub failure: Box<Failure>,
    pub draws: Vec<Draw>,
}

pub struct Cancelled;

impl<'a> Pursuit<'a> {
    pub fn new(plan: &'a Plan<'a>, quarry: Quarry<'a>, progress: &'a Progress) -> Self {
        let finished = Rc::default();
        let sampler = Sampler::new(plan, vec![Pursuer::new(quarry, plan.setup.grid, Rc::clone(&finished))]);
        Self { sampler, finished, sought: quarry.sought.into(), progress, trajectories: 0 }
    }

    /// The trajectories since the last time.
    pub fn take_count(&mut self) -> u64 {
        std::mem::take(&mut self.trajectories)
    }

    /// In the order of the scripts.
    pub fn run(
        &mut self,
        scripts: impl ExactSizeIterator<Item = Script>,
    ) -> Result<Vec<Result<Path, Mishap>>, Cancelled> {
        let mut paths = vec![None; scripts.len()];
        self.run_each(scripts, |position, path| paths[position] = Some(path.cloned()))?;
        Ok(paths.into_iter().flatten().collect())
    }

    /// Lends each path to `take`, with its script's position, in any order. What is left in its place is used for its memory.
    pub fn run_each(
        &mut self,
        scripts: impl ExactSizeIterator<Item = impl Into<Cue>>,
        mut take: impl FnMut(usize, Result<&mut Path, Mishap>),
    ) -> Result<(), Cancelled> {
        let (count, mut ended, mut path) = (scripts.len() as u64, 0, Path::default());
        self.sampler.run_scripts(scripts, &|| !self.progress.is_cancelled(), |position, outcome, notes| {
            ended += 1;
            let verdict = match outcome.value {
                Ok(verdict) => verdict,
                Err(failure) => return take(position, Err(Mishap { failure, draws: notes.draws.clone() })),
            };
            let mut approach = self.finished.borrow_mut();
            std::mem::swap(&mut path.draws, &mut notes.draws);
            std::mem::swap(&mut path.peaks, &mut approach.trail.peaks);
            path.bookmark = notes.bookmark.take();
            path.is_hit = verdict == self.sought;
            path.margin = approach.margin;
            take(position, Ok(&mut path));
        });
        self.trajectories += count;
        self.progress.started.fetch_add(count, Relaxed);
        if ended == count { Ok(()) } else { Err(Cancelled) }
    }
}

impl Path {
    /// The greatest value of its guide.
    pub fn height(&self) -> f64 {
        self.peaks.last().map_or(f64::NEG_INFINITY, |peak| peak.height)
    }

    /// Of the first draw that made a pick, if its choices were weighed.
    pub fn position_of(&self, pick: Pick) -> Option<usize> {
        self.draws.iter().position(|draw| draw.pick() == Some(pick))
    }

    /// When its guide first reached a level.
    pub fn crossing(&self, level: f64) -> f64 {
        self.peaks.iter().find(|peak| peak.height >= level).map_or(f64::INFINITY, |peak| peak.time)
    }
}

pub fn standard_normal(key: Key) -> f64 {
    key.draw(Law::Normal, [0.0, 1.0, 0.0, 0.0]).unwrap_or(0.0)
}

/// A step that leaves a percentile uniform if it was (Crank and Nicolson's, on its normal score). A `stride` of 1 forgets it.
pub fn nudged(percentile: Percentile, stride: f64, key: Key) -> Percentile {
    Percentile::of_score((1.0 - stride * stride).sqrt() * percentile.score() + stride * standard_normal(key))
}

//! Who runs a job's trajectories: this machine's threads, or a cluster. Either gives the same results, in the same order.

use crate::Progress;
use crate::falsify;
use crate::job::{Asked, Job};
use hybc_smc::falsify::Search;
use hybc_smc::splitting::{Ladders, Repetition, Setback};
use std::convert::Infallible;

pub trait Workers {
    type Error;

    /// Brings every tally of the job to its conclusion.
    fn sample(&mut self, job: &mut Job) -> Result<(), Self::Error>;

    /// Hands `take` up to `limit` repetitions, for as long as it wants more.
    fn repeat(
        &mut self,
        job: &Job,
        asked: &Asked,
        ladders: &Ladders,
        limit: u64,
        take: impl FnMut(Result<Repetition, Setback>) -> bool,
    ) -> Result<(), Self::Error>;

    /// The searches of a budget, up to the first that ends them.
    fn search(&mut self, job: &Job, asked: &Asked, budget: u64) -> Result<Search, Self::Error>;
}

pub struct Here<'p>(pub &'p Progress);

impl Workers for Here<'_> {
    type Error = Infallible;

    fn sample(&mut self, job: &mut Job) -> Result<(), Infallible> {
        job.sample(self.0);
        Ok(())
    }

    fn repeat(
        &mut self,
        job: &Job,
        asked: &Asked,
        ladders: &Ladders,
        limit: u64,
        mut take: impl FnMut(Result<Repetition, Setback>) -> bool,
    ) -> Result<(), Infallible> {
        let round = 4 * rayon::current_num_threads() as u64;
        job.hunt(asked, self.0, |hunt| {
            let rounds = (0..limit).step_by(round as usize);
            rounds.flat_map(|first| hunt.repeat(ladders, first..limit.min(first + round))).all(&mut take)
        });
        Ok(())
    }

    fn search(&mut self, job: &Job, asked: &Asked, budget: u64) -> Result<Search, Infallible> {
        Ok(falsify::search(job, asked, budget, 0..falsify::searches(budget), self.0))
    }
}

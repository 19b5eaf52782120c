//! Sampling in one process and judging in another.

use crate::answer::answer;
use crate::job::{Job, Request};
use crate::record::{Detail, record};
use crate::{Error, Loaded, Options, Progress};
use hybc_report::Record;
use std::ops::Range;

/// A job of one question. The workers and the judge each make their own, from the same request.
pub struct RemoteJob<'a>(Job<'a>);

/// What the judge asks of the workers.
#[derive(Clone, Copy)]
pub struct Order {
    /// The samples from here on will not be needed.
    pub limit: u64,
    /// How often the solver's settings have been tightened.
    pub tightenings: usize,
}

impl<'a> RemoteJob<'a> {
    pub fn new(loaded: &'a Loaded, request: Request, options: &Options) -> Result<Self, Error> {
        Ok(Self(Job::for_requests(loaded, &[request], options)?.remove(0)))
    }

    /// For a worker: the outcomes of these samples, up to the first that ends the question.
    pub fn sample_range(
        &self,
        samples: Range<u64>,
        tightenings: usize,
        progress: &Progress,
    ) -> Result<Vec<u8>, Error> {
        let tightened = self.0.tightened(&self.0.questions[0]);
        let job = [&self.0].into_iter().chain(&tightened).nth(tightenings);
        let job = job.ok_or_else(|| Error::internal("the settings cannot be tightened so often"))?;
        let outcomes = hybc_smc::sample_range(&job.plan(), &job.tasks(), samples.clone(), progress).remove(0);
        postcard::to_allocvec(&(samples.start, outcomes))
            .map_err(|error| Error::internal(format!("outcomes could not be encoded: {error}")))
    }

    /// For the judge. `order` gives the workers' results of `sample_range`, in order and with no gap.
    pub fn judge<E: From<Error>, I: Iterator<Item = Result<Vec<u8>, E>>>(
        mut self,
        progress: &Progress,
        mut order: impl FnMut(Order) -> Result<I, E>,
    ) -> Result<Self, E> {
        let mut tightened = answer(&mut self.0, progress, |job| {
            for tally in job.questions.iter_mut().map(|asked| &mut asked.tally) {
                let mut ranges = order(Order { limit: tally.limit(), tightenings: job.tightenings })?;
                while tally.conclusion.is_none() {
                    let encoded = ranges.next().ok_or_else(|| Error::internal("the samples ran out"))??;
                    match postcard::from_bytes::<(u64, Vec<_>)>(&encoded) {
                        Ok((start, outcomes)) if start == tally.samples => {
                            outcomes.into_iter().for_each(|outcome| tally.consume(outcome))
                        }
                        _ => return Err(E::from(garbled(tally.samples))),
                    }
                }
            }
            Ok(())
        })?;
        Ok(tightened.pop().map_or(self, Self))
    }

    /// Once it has been judged.
    pub fn record(&self, detail: Detail, progress: &Progress) -> Option<Record> {
        record(&self.0, &self.0.questions[0], detail, progress)
    }
}

fn garbled(first_sample: u64) -> Error {
    Error::new(
        format!("the outcomes from sample {first_sample} on did not arrive whole"),
        "check that every worker has the same hybc",
    )
}

//! Sampling in one process and judging in another.

use crate::job::{Job, Request};
use crate::record::{Detail, record};
use crate::{Error, Loaded, Options, Progress};
use hybc_report::Record;
use std::ops::Range;

/// A job of one question. The workers and the judge each make their own, from the same request.
pub struct RemoteJob<'a>(Job<'a>);

impl<'a> RemoteJob<'a> {
    pub fn new(loaded: &'a Loaded, request: Request, options: &Options) -> Result<Self, Error> {
        Ok(Self(Job::for_requests(loaded, &[request], options)?.remove(0)))
    }

    /// The outcomes of these samples, up to the first that ends the question, for [`Self::consume`].
    pub fn sample_range(&self, samples: Range<u64>, progress: &Progress) -> Result<Vec<u8>, Error> {
        let outcomes =
            hybc_smc::sample_range(&self.0.plan(), &self.0.tasks(), samples.clone(), progress).remove(0);
        postcard::to_allocvec(&(samples.start, outcomes))
            .map_err(|error| Error::internal(format!("outcomes could not be encoded: {error}")))
    }

    /// The samples from here on will not be needed. None once the question is answered.
    pub fn sample_limit(&self) -> Option<u64> {
        let tally = &self.0.questions[0].tally;
        tally.conclusion.is_none().then(|| tally.limit())
    }

    /// Ranges must come in order, with no gap.
    pub fn consume(&mut self, encoded: &[u8]) -> Result<(), Error> {
        let tally = &mut self.0.questions[0].tally;
        match postcard::from_bytes::<(u64, Vec<_>)>(encoded) {
            Ok((start, outcomes)) if start == tally.samples => {
                outcomes.into_iter().for_each(|outcome| tally.consume(outcome));
                Ok(())
            }
            _ => Err(Error::new(
                format!("the outcomes from sample {} on did not arrive whole", tally.samples),
                "check that every worker has the same hybc",
            )),
        }
    }

    /// None while the question is open.
    pub fn record(&self, detail: Detail, progress: &Progress) -> Option<Record> {
        record(&self.0, &self.0.questions[0], detail, progress)
    }
}

//! Sampling in one process and judging in another, for a job of one question.

use crate::{Error, Job, Progress};
use std::ops::Range;

impl Job<'_> {
    /// The outcomes of these samples, up to the first that ends the question, for [`Job::consume`].
    pub fn sample_range(&self, samples: Range<u64>, progress: &Progress) -> Vec<u8> {
        let outcomes =
            hybc_smc::sample_range(&self.plan(), &self.tasks(), samples.clone(), progress).remove(0);
        postcard::to_allocvec(&(samples.start, outcomes)).unwrap_or_default()
    }

    /// The samples from here on will not be needed. None once the question is answered.
    pub fn sample_limit(&self) -> Option<u64> {
        let tally = &self.questions[0].tally;
        tally.conclusion.is_none().then(|| tally.limit())
    }

    /// Ranges must come in order, with no gap.
    pub fn consume(&mut self, encoded: &[u8]) -> Result<(), Error> {
        let tally = &mut self.questions[0].tally;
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
}

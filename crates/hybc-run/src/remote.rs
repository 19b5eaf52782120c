//! Running trajectories in one process, and judging them in another.

use crate::answer::answer;
use crate::falsify::{self, Falsifying, falsify_with};
use crate::job::{Asked, Job, Request};
use crate::record::{Detail, record};
use crate::workers::Workers;
use crate::{Error, Loaded, Options, Progress};
use hybc_report::Record;
use hybc_smc::Counts;
use hybc_smc::falsify::Search;
use hybc_smc::splitting::{Ladders, Repetition, Setback};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// A job of one question. The workers and the judge each make their own, from the same request.
pub struct RemoteJob<'a>(Job<'a>);

/// What the judge asks of the workers: pieces of work that are numbered from 0.
pub struct Order {
    /// The pieces from here on will not be needed.
    pub limit: u64,
    /// About how many trajectories one piece has.
    pub cost: u64,
    /// For [`RemoteJob::work`].
    pub errand: Vec<u8>,
}

#[derive(Serialize, Deserialize)]
struct Errand {
    /// How often the solver's settings have been tightened.
    tightenings: usize,
    pieces: Pieces,
}

#[derive(Serialize, Deserialize)]
enum Pieces {
    Samples {
        first: u64,
    },
    /// The same samples, with one reply for all.
    Counted {
        first: u64,
    },
    Repetitions(Box<Ladders>),
    Searches {
        budget: u64,
    },
}

#[derive(Serialize, Deserialize)]
struct Reply<T> {
    /// They end early where one settles the question.
    pieces: Range<u64>,
    answers: Vec<T>,
}

impl<T: Serialize> Reply<T> {
    fn of_each(start: u64, answers: Vec<T>) -> Result<Vec<u8>, Error> {
        encode(&Self { pieces: start..start + answers.len() as u64, answers })
    }
}

impl<'a> RemoteJob<'a> {
    pub fn new(loaded: &'a Loaded, request: Request, options: &Options) -> Result<Self, Error> {
        Ok(Self(Job::for_requests(loaded, &[request], options)?.remove(0)))
    }

    /// For a worker: what these pieces of an order's errand come to.
    pub fn work(&self, errand: &[u8], pieces: Range<u64>, progress: &Progress) -> Result<Vec<u8>, Error> {
        let Errand { tightenings, pieces: kind } =
            postcard::from_bytes(errand).map_err(|_| garbled("an order"))?;
        let tightened = self.0.tightened(&self.0.questions[0]);
        let job = [&self.0].into_iter().chain(&tightened).nth(tightenings);
        let job = job.ok_or_else(|| Error::internal("the settings cannot be tightened so often"))?;
        let (asked, start) = (&job.questions[0], pieces.start);
        let outcomes = |first: u64| {
            let samples = first + start..first.saturating_add(pieces.end);
            hybc_smc::sample_range(&job.plan(), &job.tasks(), samples, progress).remove(0)
        };
        match kind {
            Pieces::Samples { first } => Reply::of_each(start, outcomes(first)),
            Pieces::Counted { first } => {
                let counts = asked.tally.count(outcomes(first));
                encode(&Reply { pieces: start..start + counts.samples(), answers: vec![counts] })
            }
            Pieces::Repetitions(ladders) => {
                Reply::of_each(start, job.hunt(asked, progress, |hunt| hunt.repeat(&ladders, pieces)))
            }
            Pieces::Searches { budget } => {
                let answers = vec![falsify::search(job, asked, budget, pieces.clone(), progress)];
                encode(&Reply { pieces, answers })
            }
        }
    }

    /// For the judge. `order` gives the workers' results of `work`, in order and with no gap.
    pub fn judge<E: From<Error>, I: Iterator<Item = Result<Vec<u8>, E>>>(
        mut self,
        progress: &Progress,
        order: impl FnMut(Order) -> Result<I, E>,
    ) -> Result<Self, E> {
        Ok(answer(&mut self.0, progress, &mut Cluster(order))?.pop().map_or(self, Self))
    }

    /// Once it has been judged.
    pub fn record(&self, detail: Detail, progress: &Progress) -> Option<Record> {
        record(&self.0, &self.0.questions[0], detail, progress)
    }

    /// In place of those two.
    pub fn falsify<E: From<Error>, I: Iterator<Item = Result<Vec<u8>, E>>>(
        &self,
        how: Falsifying,
        progress: &Progress,
        order: impl FnMut(Order) -> Result<I, E>,
    ) -> Result<Option<Record>, E> {
        falsify_with(&self.0, &self.0.questions[0], how, progress, &mut Cluster(order))
    }
}

struct Cluster<F>(F);

impl<E: From<Error>, I: Iterator<Item = Result<Vec<u8>, E>>, F: FnMut(Order) -> Result<I, E>> Cluster<F> {
    /// Hands `take` the answers of up to `limit` pieces, for as long as it wants more.
    fn gather<T: DeserializeOwned>(
        &mut self,
        errand: Errand,
        limit: u64,
        cost: u64,
        mut take: impl FnMut(T) -> bool,
    ) -> Result<(), E> {
        let mut replies = (self.0)(Order { limit, cost, errand: encode(&errand)? })?;
        let mut next = 0;
        while next < limit {
            let reply = replies.next().ok_or_else(|| Error::internal("the workers' replies ran out"))??;
            let decoded =
                postcard::from_bytes::<Reply<T>>(&reply).ok().filter(|own| own.pieces.start == next);
            let Reply { pieces, answers } =
                decoded.ok_or_else(|| garbled(&format!("the outcomes from sample {next} on")))?;
            next = pieces.end;
            if !answers.into_iter().all(&mut take) {
                break;
            }
        }
        Ok(())
    }
}

impl<E: From<Error>, I: Iterator<Item = Result<Vec<u8>, E>>, F: FnMut(Order) -> Result<I, E>> Workers
    for Cluster<F>
{
    type Error = E;

    fn sample(&mut self, job: &mut Job) -> Result<(), E> {
        let errand = |pieces| Errand { tightenings: job.tightenings, pieces };
        for tally in job.questions.iter_mut().map(|asked| &mut asked.tally) {
            while tally.samples < tally.limit() {
                // Counts serve until a task's may hide the conclusion. Its samples are then fetched one by one.
                let mut in_doubt = tally.limit() - tally.samples;
                if tally.can_count() {
                    let left = std::mem::take(&mut in_doubt);
                    self.gather(
                        errand(Pieces::Counted { first: tally.samples }),
                        left,
                        1,
                        |counts: Counts| {
                            let samples = counts.samples();
                            in_doubt = if tally.absorb(counts) { 0 } else { samples };
                            in_doubt == 0 && tally.conclusion.is_none()
                        },
                    )?;
                }
                if in_doubt > 0 {
                    self.gather(errand(Pieces::Samples { first: tally.samples }), in_doubt, 1, |outcome| {
                        tally.consume(outcome);
                        tally.conclusion.is_none()
                    })?;
                }
            }
        }
        Ok(())
    }

    fn repeat(
        &mut self,
        job: &Job,
        _: &Asked,
        ladders: &Ladders,
        limit: u64,
        take: impl FnMut(Result<Repetition, Setback>) -> bool,
    ) -> Result<(), E> {
        let errand =
            Errand { tightenings: job.tightenings, pieces: Pieces::Repetitions(Box::new(ladders.clone())) };
        self.gather(errand, limit, ladders.trajectories(), take)
    }

    fn search(&mut self, job: &Job, _: &Asked, budget: u64) -> Result<Search, E> {
        let (count, mut all) = (falsify::searches(budget), Search::default());
        let errand = Errand { tightenings: job.tightenings, pieces: Pieces::Searches { budget } };
        self.gather(errand, count, budget / count, |search| {
            all.add(search);
            !all.is_over()
        })?;
        Ok(all)
    }
}

fn encode(value: &impl Serialize) -> Result<Vec<u8>, Error> {
    postcard::to_allocvec(value)
        .map_err(|error| Error::internal(format!("a message could not be encoded: {error}")))
}

fn garbled(what: &str) -> Error {
    Error::new(format!("{what} did not arrive whole"), "check that every worker has the same hybc")
}

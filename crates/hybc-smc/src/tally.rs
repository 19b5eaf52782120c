//! Consumes outcomes in the order of their samples, until a question is answered.

use crate::intervals::{clopper_pearson, samples_for_width, student, successes_for_precision};
use crate::quantiles::Distribution;
use hybc_sim::{Failure, Outcome, Overdue};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::OnceLock;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Statistics {
    pub delta: f64,
    /// Bounds the chance of a wrong "holds", and of an interval that misses.
    pub alpha: f64,
    /// Bounds the chance of a wrong "violated", for a threshold.
    pub beta: f64,
    pub epsilon: f64,
    /// The size of estimates.
    pub samples: Option<u64>,
    pub max_samples: Option<u64>,
    /// The half-width of a probability's interval, as a share of its estimate, in place of `epsilon`.
    pub precision: Option<f64>,
}

impl Default for Statistics {
    fn default() -> Self {
        Self {
            delta: 0.01,
            alpha: 0.01,
            beta: 0.01,
            epsilon: 0.01,
            samples: None,
            max_samples: None,
            precision: None,
        }
    }
}

const SAMPLES_FOR_A_MEAN: u64 = 10_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    AlmostSure,
    /// Being `strict` makes a difference only at 0 and 1.
    Threshold {
        at_least: bool,
        strict: bool,
        level: f64,
    },
    Probability,
    Mean,
    Distribution,
}

impl Goal {
    /// Whether each sample gives it a number, and not a truth value.
    pub fn is_of_numbers(self) -> bool {
        matches!(self, Self::Mean | Self::Distribution)
    }

    /// For a threshold: half its distance from 0 or 1. With a wider δ, a probability of many times the threshold
    /// could pass for less than it.
    pub fn widest_delta(self) -> Option<f64> {
        let Self::Threshold { level, .. } = self else { return None };
        Some(level.min(1.0 - level) / 2.0).filter(|delta| *delta > 0.0)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Conclusion {
    Holds,
    Violated,
    Estimated,
    /// The last sample consumed has failed.
    Failed(Box<Failure>),
    OutOfSamples,
    /// There is no mean, since some values are infinite.
    Infinite,
    /// Too few samples have satisfied the formula by the checkpoint.
    Rare,
}

#[derive(Clone, Debug)]
pub struct Tally {
    pub goal: Goal,
    pub statistics: Statistics,
    /// How many samples settle the question, if that is known beforehand.
    pub planned: Option<u64>,
    /// For a precision: how many must satisfy the formula.
    pub needed: Option<u64>,
    pub checkpoint: Option<Checkpoint>,
    pub samples: u64,
    pub satisfied: u64,
    pub infinite: u64,
    pub conclusion: Option<Conclusion>,
    /// Whether a draw of the last sample landed on a constant of the formula, and was made again.
    pub redrawn: bool,
    pub switches: u64,
    pub overdue: u64,
    /// In how many samples each pair of transitions was the first to fall into one step.
    pub overdue_pairs: BTreeMap<[u32; 2], u64>,
    /// Each sample's value, if they are to be kept.
    pub values: Option<Vec<f64>>,
    distribution: OnceLock<Distribution>,
    /// What a sample for, and one against, a threshold adds to the logarithm of the likelihood ratio.
    evidence: [f64; 2],
    mean: f64,
    squares: f64,
}

/// At least so many of the first samples must satisfy the formula, for plain sampling to be worth going on with.
#[derive(Clone, Copy, Debug)]
pub struct Checkpoint {
    pub samples: u64,
    pub satisfied: u64,
}

/// Consecutive outcomes of a formula, in a size that does not grow with their number.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Counts {
    /// The only one that may settle a question by itself. The other fields leave it out.
    last: Option<Outcome>,
    samples: u64,
    satisfied: u64,
    switches: u64,
    overdue: u64,
    overdue_pairs: BTreeMap<[u32; 2], u64>,
    /// The least and the most that a threshold's evidence had gained on the way.
    swing: [f64; 2],
}

impl Counts {
    pub fn samples(&self) -> u64 {
        self.samples + u64::from(self.last.is_some())
    }
}

/// Below a probability of about 1 in 350, splitting is quicker.
const FIRST_CHECKPOINT: Checkpoint = Checkpoint { samples: 4096, satisfied: 12 };

impl Tally {
    pub fn new(goal: Goal, statistics: Statistics) -> Self {
        let Statistics { delta, alpha, epsilon, samples, .. } = statistics;
        let mut evidence = [0.0; 2];
        let needed = statistics
            .precision
            .filter(|_| goal == Goal::Probability && samples.is_none())
            .map(|precision| successes_for_precision(precision, alpha));
        let planned = match goal {
            _ if needed.is_some() => None,
            Goal::AlmostSure => Some((alpha.ln() / (-delta).ln_1p()).ceil() as u64),
            Goal::Probability => Some(samples.unwrap_or_else(|| samples_for_width(epsilon, alpha))),
            Goal::Mean | Goal::Distribution => Some(samples.unwrap_or(SAMPLES_FOR_A_MEAN)),
            Goal::Threshold { at_least, strict, level } => {
                let level = if at_least { level } else { 1.0 - level };
                // Near 0 and 1 the region narrows, or a single sample would settle the test. That only adds to its promise.
                let (low, high) =
                    ((level - delta).max(level / 2.0), (level + delta).min(level.midpoint(1.0)));
                evidence = [(high / low).ln(), ((1.0 - high) / (1.0 - low)).ln()];
                // Every probability is at least zero, and none is above one.
                (level == f64::from(strict)).then_some(0)
            }
        };
        let is_strict = matches!(goal, Goal::Threshold { strict: true, .. });
        let conclusion =
            (planned == Some(0)).then_some(if is_strict { Conclusion::Violated } else { Conclusion::Holds });
        let overdue_pairs = BTreeMap::new();
        Self {
            goal,
            statistics,
            planned,
            needed,
            checkpoint: needed.map(|_| FIRST_CHECKPOINT),
            samples: 0,
            satisfied: 0,
            infinite: 0,
            conclusion,
            redrawn: false,
            switches: 0,
            overdue: 0,
            overdue_pairs,
            values: (goal == Goal::Distribution).then(Vec::new),
            distribution: OnceLock::new(),
            evidence,
            mean: 0.0,
            squares: 0.0,
        }
    }

    /// The samples from here on will not be needed.
    pub fn limit(&self) -> u64 {
        match self.conclusion {
            Some(_) => self.samples,
            None => self.planned.unwrap_or(u64::MAX).min(self.statistics.max_samples.unwrap_or(u64::MAX)),
        }
    }

    /// Takes the outcome of sample number `self.samples`. Does nothing once there is a conclusion.
    pub fn consume(&mut self, outcome: Outcome) {
        if self.conclusion.is_some() {
            return;
        }
        self.samples += 1;
        self.redrawn = outcome.redrawn;
        self.switches += u64::from(outcome.switches);
        note_overdue(outcome.overdue, &mut self.overdue, &mut self.overdue_pairs);
        let settled = match outcome.value {
            Ok(value) => self.weigh(value),
            Err(failure) => Some(Conclusion::Failed(failure)),
        };
        let is_rare =
            self.checkpoint.is_some_and(|own| self.samples == own.samples && self.satisfied < own.satisfied);
        self.conclusion = settled.or(is_rare.then_some(Conclusion::Rare)).or_else(|| {
            (Some(self.samples) == self.statistics.max_samples).then_some(Conclusion::OutOfSamples)
        });
    }

    /// Whether [`Counts`] have all that it needs of most samples.
    pub fn can_count(&self) -> bool {
        !self.goal.is_of_numbers() && self.values.is_none()
    }

    /// Of the outcomes up to the first that settles the question by itself.
    pub fn count(&self, outcomes: impl IntoIterator<Item = Outcome>) -> Counts {
        let mut counts = Counts::default();
        for outcome in outcomes {
            let is_final = self.is_settled_by(&outcome);
            if let Some(Outcome { value, switches, overdue, .. }) = counts.last.replace(outcome) {
                counts.samples += 1;
                counts.satisfied += u64::from(value != Ok(0.0));
                counts.switches += u64::from(switches);
                note_overdue(overdue, &mut counts.overdue, &mut counts.overdue_pairs);
                let (gain, [least, most]) =
                    (self.evidence_of(counts.satisfied, counts.samples), counts.swing);
                counts.swing = [least.min(gain), most.max(gain)];
            }
            if is_final {
                break;
            }
        }
        counts
    }

    pub fn is_settled_by(&self, outcome: &Outcome) -> bool {
        outcome.value.as_ref().map_or(true, |value| *value == 0.0 && self.goal == Goal::AlmostSure)
    }

    /// The same as to consume each. False, with nothing taken, if the conclusion may come before the last of them.
    pub fn absorb(&mut self, counts: Counts) -> bool {
        const ROUNDING: f64 = 1e-6;
        let (samples, satisfied) = (self.samples + counts.samples, self.satisfied + counts.satisfied);
        let ([least, most], so_far) = (counts.swing, self.evidence_of(self.satisfied, self.samples));
        let may_end = samples >= self.limit()
            || self.needed.is_some_and(|needed| satisfied >= needed)
            || self.checkpoint.is_some_and(|own| (self.samples + 1..=samples).contains(&own.samples))
            || self.test(so_far + least - ROUNDING).or(self.test(so_far + most + ROUNDING)).is_some();
        if may_end {
            return false;
        }
        (self.samples, self.satisfied) = (samples, satisfied);
        self.switches += counts.switches;
        self.overdue += counts.overdue;
        for (pair, count) in counts.overdue_pairs {
            *self.overdue_pairs.entry(pair).or_default() += count;
        }
        counts.last.into_iter().for_each(|last| self.consume(last));
        true
    }

    /// The logarithm of a threshold's likelihood ratio.
    fn evidence_of(&self, satisfied: u64, samples: u64) -> f64 {
        let Goal::Threshold { at_least, .. } = self.goal else { return 0.0 };
        let (yes, no) = (satisfied, samples - satisfied);
        let counts = if at_least { [yes, no] } else { [no, yes] };
        let weighed = counts.iter().zip(self.evidence).filter(|(count, _)| **count > 0);
        weighed.map(|(count, weight)| *count as f64 * weight).sum()
    }

    fn test(&self, evidence: f64) -> Option<Conclusion> {
        // Wald's usual (1 − β)/α and β/(1 − α) bound the two error rates only together.
        let holds = (evidence >= -self.statistics.alpha.ln()).then_some(Conclusion::Holds);
        holds.or((evidence <= self.statistics.beta.ln()).then_some(Conclusion::Violated))
    }

    fn weigh(&mut self, value: f64) -> Option<Conclusion> {
        let complete = Some(self.samples) == self.planned;
        self.satisfied += u64::from(value != 0.0);
        self.infinite += u64::from(value.is_infinite());
        self.values.iter_mut().for_each(|values| values.push(value));
        match self.goal {
            Goal::AlmostSure if value == 0.0 => Some(Conclusion::Violated),
            Goal::AlmostSure => complete.then_some(Conclusion::Holds),
            Goal::Probability if Some(self.satisfied) == self.needed => Some(Conclusion::Estimated),
            Goal::Probability | Goal::Distribution => complete.then_some(Conclusion::Estimated),
            Goal::Mean if self.infinite > 0 => complete.then_some(Conclusion::Infinite),
            Goal::Mean => {
                // Welford's update.
                let gap = value - self.mean;
                self.mean += gap / self.samples as f64;
                self.squares += gap * (value - self.mean);
                complete.then_some(Conclusion::Estimated)
            }
            Goal::Threshold { .. } => self.test(self.evidence_of(self.satisfied, self.samples)),
        }
    }

    /// For an estimate that is complete, or was cut short at a number of samples fixed beforehand.
    pub fn estimate(&self) -> Option<f64> {
        match (self.goal, self.conclusion.as_ref()?) {
            (_, Conclusion::Failed(_)) | (Goal::AlmostSure | Goal::Threshold { .. }, _) => None,
            (Goal::Probability, _) => Some(self.satisfied as f64 / self.samples as f64),
            (Goal::Mean, _) => Some(self.mean).filter(|_| self.infinite == 0),
            (Goal::Distribution, _) => Some(self.distribution()?.median().estimate),
        }
    }

    /// Under the same conditions.
    pub fn distribution(&self) -> Option<&Distribution> {
        let has_failed = matches!(self.conclusion.as_ref()?, Conclusion::Failed(_));
        let values = self.values.as_ref().filter(|_| self.goal == Goal::Distribution && !has_failed)?;
        Some(self.distribution.get_or_init(|| Distribution::of(values, self.statistics.alpha)))
    }

    pub fn std_dev(&self) -> Option<f64> {
        self.estimate()
            .filter(|_| self.goal == Goal::Mean && self.samples > 1)
            .map(|_| (self.squares / (self.samples - 1) as f64).sqrt())
    }

    pub fn interval(&self) -> Option<[f64; 2]> {
        let estimate = self.estimate()?;
        match self.goal {
            Goal::Mean => student(self.samples, estimate, self.std_dev()?, self.statistics.alpha),
            Goal::Distribution => Some(self.distribution()?.median().interval),
            _ => Some(clopper_pearson(self.samples, self.satisfied, self.statistics.alpha)),
        }
    }
}

fn note_overdue(
    Overdue { count, taken, left }: Overdue,
    total: &mut u64,
    pairs: &mut BTreeMap<[u32; 2], u64>,
) {
    if count > 0 {
        *total += u64::from(count);
        *pairs.entry([taken, left]).or_default() += 1;
    }
}

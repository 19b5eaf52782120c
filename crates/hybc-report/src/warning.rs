//! Doubts about a result, and the only place that words them.

use crate::numbers::{Exact, grouped, rounded};
use serde::{Serialize, Serializer};
use std::fmt;

/// It displays and serialises as one sentence, with no full stop.
#[derive(Clone, Debug, PartialEq)]
pub enum Warning {
    /// A time bound lies between two observations.
    OffGridBound {
        bound: f64,
        step: f64,
        acts_as: f64,
    },
    /// Both ends of a window lie between the same two observations.
    EmptyWindow {
        from: f64,
        to: f64,
        step: f64,
    },
    /// After `overdue` of the `switches`, another was due in the same step: most often `due` after `taken`.
    CoarseStep {
        step: f64,
        overdue: u64,
        switches: u64,
        taken: Switch,
        due: Switch,
    },
    /// A variable starts so small that the solver takes it for noise.
    TinyStart {
        variable: String,
        value: f64,
        absolute_tolerance: f64,
    },
    /// A comparison in this part of the formula is decided by less than the solver's error.
    RestsOnRounding {
        time: f64,
        part: String,
    },
    /// The cautious solver gives this sample another course, and no tighter settings agree with it.
    SolverDecides {
        quantity: Option<String>,
        time: f64,
        sample: u64,
    },
    /// A simulation runs with tighter settings than it was given, which these flags would give.
    Tightened {
        quantity: Option<String>,
        time: f64,
        flags: Vec<String>,
    },
    /// A threshold is tested with a δ that was given, and is more than `most`.
    WideDelta {
        delta: f64,
        level: f64,
        most: f64,
    },
    /// A condition of the formula had this `truth` between observations, and at none of them.
    BetweenObservations {
        condition: String,
        truth: bool,
        time: f64,
    },
    /// Over the first samples, the mean of an extreme at the observations, and at many times `between` them too.
    MissedPeak {
        seen: f64,
        between: f64,
    },
    /// The formula reads this outside any temporal operator.
    ReadAtStartOnly {
        name: String,
    },
    /// `--samples` was given, and no question is an estimate.
    /// The mean of a measure over a few samples, as it is `seen`, and with more observations `between` those.
    TooFewObservations {
        measure: String,
        seen: f64,
        between: f64,
    },
    /// A time that is found only by looking between the observations.
    InfiniteByStep {
        measure: String,
    },
    /// A spread of everything has left out these, which are listed as in a sentence.
    NotSpread {
        names: String,
        first: String,
    },
    /// The answer was found without it.
    PoorGuide(crate::rare::Lesson),
    SeveralRoutes,
    TooManyWays,
    /// So many violations of a search were none to the cautious solver.
    Unconfirmed {
        count: u64,
    },
    SamplesIgnored,
    NothingRandom,
    /// This `share` of an automaton's switches would have come in steps that others, such as `rival`, took.
    Displaced {
        automaton: String,
        rival: String,
        share: f64,
        step: f64,
    },
}

/// A transition, by the names of its modes.
#[derive(Clone, Debug, PartialEq)]
pub struct Switch {
    pub from: String,
    pub to: String,
}

impl Warning {
    pub const LOOK_FURTHER: &'static str = "put it under `G<=T (…)` for every observation up to T, or `F<=T (…)` for some; `F[0, 0] (…)` says that time 0 is meant";

    /// What is wrong, without the evidence and the advice. Of warnings that share it, a person is shown one.
    pub fn headline(&self) -> String {
        match self {
            Self::OffGridBound { bound, step, acts_as } => {
                format!("the bound {bound} is not a multiple of the step {step}, and acts as {acts_as}")
            }
            Self::EmptyWindow { from, to, step } => format!(
                "the window [{from}, {to}] holds no multiple of the step {step}, so it covers no observation"
            ),
            Self::CoarseStep { step, .. } => format!("the step {} may be too coarse", Exact(*step)),
            Self::TinyStart { variable, value, absolute_tolerance } => format!(
                "`{variable}` starts at {}, which the absolute tolerance {} cannot tell from zero",
                rounded(*value, 3),
                rounded(*absolute_tolerance, 3)
            ),
            Self::RestsOnRounding { time, part } => format!(
                "by time {} the two sides of a comparison in `{part}` come closer than the solver's \
                 tolerance, so this violation may be numerical",
                Exact(*time)
            ),
            Self::SolverDecides { quantity, .. } => format!("{} depends on the solver", named(quantity)),
            Self::Tightened { .. } => "the solver's settings were tightened".to_owned(),
            Self::WideDelta { delta, level, .. } => {
                format!("delta {} is too wide for the threshold {}", Exact(*delta), Exact(*level))
            }
            Self::BetweenObservations { condition, truth, .. } => {
                format!("`{condition}` is {truth} only between observations")
            }
            Self::ReadAtStartOnly { name } => format!("the formula reads {name} at time 0 only"),
            Self::MissedPeak { .. } => "the extreme lies between observations".to_owned(),
            Self::TooFewObservations { measure, .. } | Self::InfiniteByStep { measure } => {
                format!("`{measure}` depends on the step")
            }
            Self::NotSpread { names, .. } => format!("the spread leaves out {names}"),
            Self::SeveralRoutes | Self::TooManyWays => "this interval may be too low".to_owned(),
            Self::PoorGuide(_) => "the guide was not followed".to_owned(),
            Self::Unconfirmed { .. } => "the cautious solver did not confirm some violations".to_owned(),
            Self::SamplesIgnored => "`--samples` has no effect here".to_owned(),
            Self::NothingRandom => "nothing is random, so all samples are the same trajectory".to_owned(),
            Self::Displaced { automaton, .. } => {
                format!("switches of `{automaton}` are lost or put off by those of other automata")
            }
        }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.headline())?;
        match self {
            Self::OffGridBound { .. } | Self::EmptyWindow { .. } => Ok(()),
            Self::CoarseStep { step, overdue, switches, taken, due } => write!(
                out,
                ": the method takes at most one switch in a step, but after {}% of the switches ({} of {}) \
                 a second was already due, such as {due} after {taken}. Try `--step {}`, or `hybc audit`",
                rounded(100.0 * (*overdue as f64 / *switches as f64), 2),
                grouped(*overdue),
                grouped(*switches),
                Exact(step / 2.0)
            ),
            Self::WideDelta { most, .. } => write!(out, ": the verdict may be wrong for any probability that close to it. Use {} or less, or leave `--delta` out", Exact(*most)),
            Self::BetweenObservations { time, .. } => write!(
                out,
                ", such as at time {}, and a formula sees only observations. Use a shorter `step`, or have an urgent transition record it in a variable",
                rounded(*time, 5)
            ),
            Self::MissedPeak { seen, between } => write!(out, ": in the first samples they see {}, and closer ones would see {}. Use a shorter `step`", rounded(*seen, 4), rounded(*between, 4)),
            Self::ReadAtStartOnly { .. } => write!(out, ": {}", Self::LOOK_FURTHER),
            Self::TooFewObservations { seen, between, .. } => write!(out, ": in the first samples it is {} on average, but {} with 16 times the observations. Try a smaller `--step`", rounded(*seen, 3), rounded(*between, 3)),
            Self::InfiniteByStep { .. } => out.write_str(": in one of the first samples it is infinite, but not with 16 times the observations. Try a smaller `--step`"),
            Self::NotSpread { first, .. } => write!(out, ", since time bounds, settings and the points of signals and tables are the same in every trajectory. If that is meant, add `spread 0% of {first}`"),
            Self::SeveralRoutes => out.write_str(": the event can come about in several ways, and splitting could not follow each of them. Ask for each side of the `or` on its own, to be sure"),
            Self::TooManyWays => out.write_str(": the model has more conditions and choices that are seldom met than splitting can follow, and some may lead to the event. Leave out those that cannot, or ask for each cause on its own"),
            Self::PoorGuide(lesson) => write!(out, ". {lesson}"),
            Self::Unconfirmed { count } => write!(out, ", {} in all: they rest on the solver's error, or the model is chaotic. Try a smaller `--rtol`", crate::grouped(*count)),
            Self::SamplesIgnored => out.write_str(": it sizes `P=?`, `E=?` and `D=?`. A test's size follows from `--delta` and `--alpha`, and `--max-samples` caps it"),
            Self::NothingRandom => out.write_str(", and a probability is 0 or 1. Draw a value, as in `x in (1, 2)` or `k ~ normal(1, 0.1)`, or try `--spread 10%`"),
            Self::Displaced { automaton, rival, share, step } => write!(
                out,
                ": a whole network makes one switch in a step, and about {}% of its chances went to another, such as `{rival}`. \
                 Write `automaton {automaton} independent` to give it a draw of its own, or try `--step {}`",
                rounded(100.0 * share, 2),
                Exact(crate::tidy(step / 10.0))
            ),
            Self::TinyStart { .. } => {
                out.write_str(": if such values matter, lower it with `tolerance` or `--atol`")
            }
            Self::RestsOnRounding { .. } => out.write_str(". Leave a margin, or tighten `tolerance`"),
            Self::SolverDecides { time, sample, .. } => write!(
                out,
                ": a more cautious one disagrees from about time {} in sample {sample}. The model may be chaotic, \
                 a threshold may be only approached, or a tolerance that was given may be too loose",
                rounded(*time, 4)
            ),
            Self::Tightened { quantity, time, flags } => write!(
                out,
                " to `{}`: a more cautious one disagreed on {} from about time {}",
                flags.join(" "),
                named(quantity),
                rounded(*time, 4)
            ),
        }
    }
}

fn named(quantity: &Option<String>) -> String {
    quantity.as_ref().map_or("the trajectory".to_owned(), |name| format!("`{name}`"))
}

impl fmt::Display for Switch {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "`{}` → `{}`", self.from, self.to)
    }
}

impl Serialize for Warning {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

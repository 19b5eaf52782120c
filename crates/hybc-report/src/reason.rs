//! Why a result is violated or undecided, and the only place that words it.

use crate::failure::Failure;
use crate::numbers::{Exact, grouped, rounded};
use crate::rare::Shortfall;
use serde::{Serialize, Serializer};
use std::fmt;

/// It displays and serialises as whole sentences.
#[derive(Clone, Debug)]
pub enum Reason {
    /// `planned` is None for a test that finds its own size.
    OutOfSamples {
        samples: u64,
        planned: Option<u64>,
    },
    /// The share of samples that satisfied the formula is on the wrong side of the threshold.
    MissedThreshold {
        satisfied: u64,
        samples: u64,
    },
    /// One trajectory broke the formula: after the `premises`, the `breach` should not have happened.
    /// A witness is no numbered sample.
    Violation {
        sample: Option<u64>,
        premises: Vec<Clause>,
        breach: Box<Clause>,
    },
    /// One trajectory broke a formula of `measures`, which are given as written, with their values.
    Measured {
        sample: Option<u64>,
        measures: Vec<(String, String)>,
    },
    /// A mean was asked for, and so many values were infinite.
    Infinite {
        infinite: u64,
        samples: u64,
    },
    Failed(Failure),
    Imprecise(Shortfall),
    /// A search found no violation. It is `blind` if nothing told one trajectory from another.
    NotFound {
        trajectories: u64,
        is_blind: bool,
    },
}

/// What a `part` of a formula, given as written, did in one trajectory.
#[derive(Clone, Debug)]
pub enum Clause {
    EmptyWindow {
        part: String,
    },
    At {
        part: String,
        truth: bool,
        time: f64,
        readings: Vec<Reading>,
    },
    Throughout {
        part: String,
        truth: bool,
        from: f64,
        to: f64,
        near_miss: Option<NearMiss>,
        readings: Vec<Reading>,
    },
}

/// How close the operand of an `F` or a `G` came to turning it: its longest spell of being `truth`.
#[derive(Clone, Debug)]
pub struct NearMiss {
    pub operand: String,
    pub truth: bool,
    pub longest: Spell,
}

#[derive(Clone, Copy, Debug)]
pub enum Spell {
    Never,
    Moment { time: f64 },
    Lasting { from: f64, duration: f64 },
}

/// The state of something that a part of a formula reads.
#[derive(Clone, Debug)]
pub enum Reading {
    Mode(String),
    Number { name: String, low: f64, high: f64 },
}

impl fmt::Display for Reason {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::OutOfSamples { samples, planned } => {
                write!(out, "The limit of {} samples was reached. ", grouped(*samples))?;
                match planned {
                    Some(planned) => write!(out, "The question takes {}.", grouped(*planned)),
                    None => out.write_str("The test had not yet decided; a larger delta decides sooner."),
                }
            }
            Self::MissedThreshold { samples: 0, .. } => out.write_str("No probability lies beyond 0 or 1."),
            Self::MissedThreshold { satisfied, samples } => write!(
                out,
                "The formula held in {} of {} samples, a share of {}.",
                grouped(*satisfied),
                grouped(*samples),
                // Enough digits for a share near 1 to differ from it.
                rounded(
                    *satisfied as f64 / *samples as f64,
                    3 + (samples / (samples - satisfied).max(1)).ilog10() as usize
                )
            ),
            Self::Violation { sample, premises, breach } if premises.is_empty() => {
                write!(out, "In {}, {breach}.", named(*sample))
            }
            Self::Violation { sample, premises, breach } => {
                write!(out, "In {}, {}.\nBut {breach}.", named(*sample), joined(premises, ", and "))
            }
            Self::Measured { sample, measures } => {
                let values: Vec<_> =
                    measures.iter().map(|(measure, value)| format!("`{measure}` was {value}")).collect();
                write!(out, "In {}, {}.", named(*sample), joined(&values, ", and "))
            }
            Self::Infinite { infinite, samples } => write!(
                out,
                "There is no mean, since the measure was infinite in {} of {} samples, as a `first` that never comes is, \
                 or a `period` with fewer than two turns. Ask `D=?` for its distribution, or widen its window.",
                grouped(*infinite),
                grouped(*samples)
            ),
            Self::Imprecise(shortfall) => shortfall.fmt(out),
            Self::NotFound { trajectories, is_blind } => {
                write!(
                    out,
                    "No violation was found in {} {}.",
                    grouped(*trajectories),
                    if *trajectories == 1 { "trajectory" } else { "trajectories" }
                )?;
                let advice = " But the search was blind, since all came equally near, as they do for modes and events alone. \
                              It needs a `--guide` that rises as a violation nears.";
                out.write_str(if *is_blind { advice } else { "" })
            }
            Self::Failed(failure) => out.write_str(&failure.message),
        }
    }
}

impl fmt::Display for Clause {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let readings = match self {
            Self::EmptyWindow { part } => return write!(out, "the window of `{part}` holds no observation"),
            Self::At { part, truth, time, readings } => {
                write!(out, "`{part}` {} at time {}", held(*truth), Exact(*time))?;
                readings
            }
            Self::Throughout { part, truth, from, to, near_miss, readings } => {
                let state = if *truth { "held all the way" } else { "never held" };
                write!(out, "`{part}` {state} from time {} to {}", Exact(*from), Exact(*to))?;
                if let Some(near_miss) = near_miss {
                    write!(out, ": {near_miss}")?;
                }
                readings
            }
        };
        if readings.is_empty() { Ok(()) } else { write!(out, " ({})", joined(readings, ", ")) }
    }
}

impl fmt::Display for NearMiss {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "`{}` {} ", self.operand, held(self.truth))?;
        match self.longest {
            Spell::Never => out.write_str("at no time"),
            Spell::Moment { time } => write!(out, "only for a moment, at {}", Exact(time)),
            Spell::Lasting { from, duration } => {
                write!(out, "for {} at most, from {}", Exact(duration), Exact(from))
            }
        }
    }
}

impl fmt::Display for Reading {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Mode(name) => write!(out, "in mode {name}"),
            Self::Number { name, low, high } if low == high => write!(out, "{name} = {}", rounded(*low, 5)),
            Self::Number { name, low, high } => {
                write!(out, "{name} stayed between {} and {}", rounded(*low, 5), rounded(*high, 5))
            }
        }
    }
}

impl Serialize for Reason {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

fn named(sample: Option<u64>) -> String {
    sample.map_or("the witness".to_owned(), |sample| format!("sample {sample}"))
}

fn held(truth: bool) -> &'static str {
    if truth { "held" } else { "was false" }
}

fn joined(items: &[impl ToString], separator: &str) -> String {
    items.iter().map(ToString::to_string).collect::<Vec<_>>().join(separator)
}

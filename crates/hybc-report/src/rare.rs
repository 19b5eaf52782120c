//! What was learnt of a rare event on the way to no answer, and the only place that words it.

use crate::numbers::{grouped, rounded};
use std::fmt;

/// Why a probability is not as precise as was asked.
#[derive(Clone, Debug)]
pub struct Shortfall {
    pub ending: Ending,
    pub trajectories: u64,
    /// Of plain sampling.
    pub satisfied: u64,
    pub samples: u64,
    pub lessons: Vec<Lesson>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    Limit,
    Interrupted,
    /// Neither splitting nor plain sampling would get there.
    Hopeless,
}

/// What came of splitting, by the guide or by the margin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lesson {
    pub is_guided: bool,
    pub finding: Finding,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Finding {
    /// The formula has only modes and events.
    NoDistance,
    Stuck {
        height: f64,
        chance: f64,
    },
    Unreached {
        height: f64,
        chance: f64,
    },
    Bypassed {
        height: f64,
    },
    Contradicted {
        estimate: f64,
        other: f64,
    },
    Uneven,
    /// There were too few repetitions for an interval.
    Rough {
        estimate: f64,
    },
}

const GOOD_GUIDE: &str =
    "`guide`: a number that rises, step by step, in every way in which the event can come about";

impl fmt::Display for Shortfall {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let trajectories = grouped(self.trajectories);
        match self.ending {
            Ending::Limit => write!(
                out,
                "The limit on samples came before the precision, after {trajectories} trajectories."
            )?,
            Ending::Interrupted => write!(out, "It was interrupted after {trajectories} trajectories.")?,
            Ending::Hopeless => {
                write!(out, "The precision is out of reach, after {trajectories} trajectories.")?
            }
        }
        write!(
            out,
            " The formula held in {} of {} plain samples.",
            grouped(self.satisfied),
            grouped(self.samples)
        )?;
        self.lessons.iter().try_for_each(|lesson| write!(out, "\n{lesson}."))?;
        let needs_guide =
            self.lessons.last().is_some_and(|last| !matches!(last.finding, Finding::Rough { .. }));
        let was_met = |lesson: &Lesson| {
            !matches!(lesson.finding, Finding::NoDistance | Finding::Stuck { .. } | Finding::Unreached { .. })
        };
        let may_be_impossible = self.satisfied == 0 && !self.lessons.iter().any(was_met);
        let which = if self.lessons.iter().any(|lesson| lesson.is_guided) { "another" } else { "a" };
        match self.ending {
            _ if needs_guide && may_be_impossible => {
                write!(out, "\nThe event may be impossible. If it is not, try {which} {GOOD_GUIDE}.")
            }
            _ if needs_guide => {
                write!(out, "\nTry {which} {GOOD_GUIDE}. Or ask for each of those ways on its own.")
            }
            Ending::Interrupted => Ok(()),
            _ => out.write_str("\nRaise `--max-samples`, or ask for a looser `precision`."),
        }
    }
}

impl fmt::Display for Lesson {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let subject = if self.is_guided { "The guide" } else { "The margin" };
        // The margin of a strict comparison between equals is just below 0.
        let shown = |height: f64, digits| {
            rounded(if height.abs() <= f64::MIN_POSITIVE { 0.0 } else { height }, digits)
        };
        match self.finding {
            Finding::NoDistance => {
                out.write_str("Modes and events have no margin, so nothing shows how near a trajectory comes")
            }
            Finding::Stuck { height, .. } if !height.is_finite() => {
                write!(out, "{subject} never had a finite value to follow")
            }
            Finding::Stuck { height, chance } if chance > 0.5 => {
                let when = if self.is_guided { "" } else { " at an observation" };
                write!(
                    out,
                    "{subject} is flat: hardly any trajectory took it above {}{when}",
                    shown(height, 6)
                )
            }
            Finding::Stuck { height, chance } => {
                write!(
                    out,
                    "{subject} reached {}, with a chance of about {}, and rose no further",
                    shown(height, 6),
                    rounded(chance, 1)
                )
            }
            Finding::Unreached { height, chance } => {
                write!(
                    out,
                    "{subject} rose to {}, with a chance of about {}, and the event did not come",
                    shown(height, 6),
                    rounded(chance, 1)
                )
            }
            Finding::Bypassed { height } => write!(
                out,
                "{subject} misleads: much of the event happens while it stays below {}",
                shown(height, 4)
            ),
            Finding::Contradicted { estimate, other } => write!(
                out,
                "{subject} misleads: it leads to a probability of about {}, but draws from far in the tails find at least about {}",
                rounded(estimate, 2),
                rounded(other, 2)
            ),
            Finding::Uneven => write!(out, "{subject} gives estimates too uneven to settle"),
            Finding::Rough { estimate } => write!(
                out,
                "Splitting suggests about {}, but has too little to give an interval",
                rounded(estimate, 1)
            ),
        }
    }
}

//! Why a trajectory could not go on.

use hybc_ir::{Assignment, Objection, Origin, Place, Symbol};

#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Failure {
    pub time: f64,
    /// The mode of each automaton.
    pub modes: Vec<usize>,
    pub problem: Problem,
    /// Of a value that is not finite.
    pub origin: Option<Origin>,
}

/// A `variable` is the number of a flowing variable.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Problem {
    Rate {
        variable: usize,
        rate: f64,
        value: f64,
    },
    Overflow {
        variable: usize,
    },
    /// A draw or a reset had arguments that make no sense.
    Assignment {
        target: Symbol,
        place: Place,
        objection: Objection,
    },
    /// A guard or an invariant compared a non-finite value.
    Guard {
        place: Place,
    },
    /// The property asked for a non-finite value.
    Property {
        place: Place,
    },
    StepTooSmall {
        variable: usize,
        value: f64,
    },
    TooManySteps {
        variable: usize,
        slowness: Slowness,
    },
    Deadlock {
        invariant: usize,
    },
    /// Not piled up at one instant, but too close together to get through.
    TooManyEvents {
        transition: Option<usize>,
        slowness: Slowness,
    },
    /// `at_once` if no time at all passed between the last jumps.
    EndlessJumps {
        transition: usize,
        at_once: bool,
    },
    /// The flow is thrown back and forth across a discontinuity, in this variable's equation if known.
    Chatter {
        variable: Option<usize>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Slowness {
    /// A million steps have not gained a tenth of Δ.
    Stuck,
    /// The horizon is more than a billion steps away, at a pace that has lasted.
    Crawling,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    NonFinite,
    Solver,
    Deadlock,
    Zeno,
}

impl Problem {
    pub(crate) fn assignment(assignment: &Assignment, objection: Objection) -> Self {
        Self::Assignment { target: assignment.target, place: assignment.place, objection }
    }

    pub fn cause(&self) -> Cause {
        match self {
            Self::Rate { .. }
            | Self::Overflow { .. }
            | Self::Assignment { .. }
            | Self::Guard { .. }
            | Self::Property { .. } => Cause::NonFinite,
            Self::StepTooSmall { .. } | Self::TooManySteps { .. } => Cause::Solver,
            Self::Deadlock { .. } => Cause::Deadlock,
            Self::TooManyEvents { .. } | Self::EndlessJumps { .. } | Self::Chatter { .. } => Cause::Zeno,
        }
    }
}

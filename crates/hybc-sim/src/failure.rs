//! Why a trajectory could not go on.

use hybc_ir::{Assignment, Expr, Model, Objection, Origin, Place, Symbol, Transition};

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
    /// A distribution in a wait had such arguments.
    Draw {
        place: Place,
        objection: Objection,
    },
    /// A number of a transition had a value that it cannot have. For a weight, 0 means that all were.
    Senseless {
        amount: Amount,
        place: Place,
        value: f64,
    },
    /// A guard or an invariant compared a non-finite value.
    Guard {
        place: Place,
    },
    /// The property asked for a non-finite value.
    Property {
        place: Place,
    },
    /// Its measures combine to nothing, as ∞ − ∞ does.
    Measures {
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
    /// The same, in jumps that need no solver.
    Countless,
}

#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Amount {
    Rate,
    Weight,
    Wait,
    Period,
    FirstTime,
    Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    NonFinite,
    Solver,
    Deadlock,
    Zeno,
}

impl Problem {
    /// A value that is NaN may be so for the `inner` objection to a draw in its expression.
    pub(crate) fn assignment(
        assignment: &Assignment,
        objection: Objection,
        inner: Option<Objection>,
    ) -> Self {
        let objection = inner
            .filter(|_| matches!(objection, Objection::NotFinite(value) if value.is_nan()))
            .unwrap_or(objection);
        Self::Assignment { target: assignment.target, place: assignment.place, objection }
    }

    /// Of a `rate` or an `after`.
    pub(crate) fn of_trigger(amount: Amount, transition: &Transition, value: f64) -> Self {
        let place = transition.trigger.operands().next().map_or(transition.head, |operand| operand.place);
        Self::Senseless { amount, place, value }
    }

    /// The expressions that may have made a value which is not finite.
    pub(crate) fn suspects(&self, model: &Model, modes: &[usize]) -> Vec<Expr> {
        match *self {
            Self::Rate { variable, .. } => {
                Vec::from_iter(model.equations[variable].in_modes(modes).map(|rate| rate.expr))
            }
            Self::Guard { place }
            | Self::Property { place }
            | Self::Assignment { place, .. }
            | Self::Senseless { place, .. } => model.written_at(place),
            _ => Vec::new(),
        }
    }

    pub fn cause(&self) -> Cause {
        match self {
            Self::Rate { .. }
            | Self::Overflow { .. }
            | Self::Assignment { .. }
            | Self::Draw { .. }
            | Self::Senseless { .. }
            | Self::Guard { .. }
            | Self::Measures { .. }
            | Self::Property { .. } => Cause::NonFinite,
            Self::StepTooSmall { .. } | Self::TooManySteps { .. } => Cause::Solver,
            Self::Deadlock { .. } => Cause::Deadlock,
            Self::TooManyEvents { .. } | Self::EndlessJumps { .. } | Self::Chatter { .. } => Cause::Zeno,
        }
    }
}
